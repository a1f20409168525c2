"""Fields that follow from an atmosphere's own, and the way from σ layers to pressure levels.

Layered fields have the shape (..., level, *points), and others (..., *points). Columns are whole on
every rank. The sums over layers are those of the model's own vertical scheme.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._support import Array, FloatArray
from ..core import Layers

# The fall of temperature with height under the ground, in K/m, as in the standard atmosphere.
_LAPSE_RATE = 0.0065


def orography(model: Any) -> Array:
    """The height of the ground in m, as the model's truncation has it."""
    return np.asarray(model.sht.inverse(model.topography))


def geopotential(model: Any, state: Array, fields: Mapping[str, Array]) -> Array:
    """Φ = Φₛ + R ∫_σ¹ T dlnσ."""
    matrix = model.gas_constant * Layers(model.interfaces).integral_from_ground()
    ground: Array = model.planet.gravity * orography(model)
    return np.asarray(ground + _mixed(model, matrix, fields["temperature"]))


def omega(model: Any, state: Array, fields: Mapping[str, Array]) -> Array:
    """ω = p (v·∇q − (1/σ) ∫₀^σ (δ + v·∇q) dσ), with q = ln pₛ."""
    layers = Layers(model.interfaces)
    east, north = model.sphere.gradient(model.split(state)["log_surface_pressure"])
    along = fields["u"] * east + fields["v"] * north
    over_p = along - _mixed(model, layers.mean_from_top(), fields["divergence"] + along)
    axes = len(model.grid.shape)
    sigma = _by_level(layers.sigma.astype(over_p.dtype), axes)
    return np.asarray(over_p * sigma * np.expand_dims(fields["surface_pressure"], -1 - axes))


def sea_level_pressure(model: Any, state: Array, fields: Mapping[str, Array]) -> Array:
    """pₛ (1 + Γz/Tₛ)^(g/RΓ), where T rises by Γ from the lowest layer down to sea level."""
    exponent = model.gas_constant * _LAPSE_RATE / model.planet.gravity  # T goes as p to this power
    lowest = fields["temperature"].take(-1, axis=-1 - len(model.grid.shape))
    ground = lowest * float(model.sigma[-1]) ** -exponent
    rise = np.log1p(_LAPSE_RATE * orography(model) / ground) / exponent
    return np.asarray(fields["surface_pressure"] * np.exp(rise))


DERIVED: dict[str, Callable[[Any, Array, Mapping[str, Array]], Array]] = {
    "geopotential": geopotential,
    "omega": omega,
    "sea_level_pressure": sea_level_pressure,
}


def _by_level(values: Array, axes: int) -> Array:
    return values.reshape(-1, *(1,) * axes)


def _mixed(model: Any, matrix: FloatArray, field: Array) -> Array:
    """Return `matrix` times each column. BLAS's threads would slow the model's."""
    points = "xy"[: len(model.grid.shape)]
    return np.asarray(
        np.einsum(f"kl,...l{points}->...k{points}", matrix.astype(field.dtype), field)
    )


class PressureLevels:
    """Interpolation in each column to `levels` in Pa, linear in ln p between the layers' middles.

    Attributes
    ----------
    above_ground : ndarray of bool, shape (..., pressure, *points)
    """

    def __init__(
        self, levels: FloatArray, sigma: FloatArray, surface_pressure: Array, axes: int
    ) -> None:
        self._axis, known = -1 - axes, np.log(sigma)
        wanted = _by_level(levels, axes) / np.expand_dims(surface_pressure, self._axis)
        # A surface pressure of 1000 hPa may have come out a few bits lower.
        self.above_ground = wanted <= 1 + 16 * np.finfo(surface_pressure.dtype).eps
        wanted = np.minimum(np.log(wanted), 0)
        place = np.interp(wanted, known, np.arange(len(sigma)))
        self._upper = np.minimum(place.astype(int), max(len(sigma) - 2, 0))
        self._lower = np.minimum(self._upper + 1, len(sigma) - 1)
        self._part = (place - self._upper).astype(surface_pressure.dtype)
        # How far in ln p a level is below the lowest middle, or (negative) above the highest.
        self._beyond = (wanted - wanted.clip(known[0], known[-1])).astype(surface_pressure.dtype)
        self._last_gap = float(known[-1] - known[-2]) if len(sigma) > 1 else 1.0

    def _around(self, field: Array) -> tuple[Array, Array]:
        field = field.reshape((1,) * (self._upper.ndim - field.ndim) + field.shape)  # for members
        upper, lower = (
            np.take_along_axis(field, i, self._axis) for i in (self._upper, self._lower)
        )
        return upper, lower

    def of(self, field: Array) -> Array:
        """Return a layered field on the levels. Beyond the middles the nearest value holds."""
        upper, lower = self._around(field)
        return np.asarray(upper + self._part * (lower - upper))

    def of_temperature(self, temperature: Array) -> Array:
        """Likewise, but down to the ground T goes on as between the two lowest layers."""
        upper, lower = self._around(temperature)
        part = self._part + np.maximum(self._beyond, 0) / self._last_gap
        return np.asarray(upper + part * (lower - upper))

    def of_geopotential(
        self, geopotential: Array, temperature: Array, gas_constant: float
    ) -> Array:
        """Likewise, but beyond the middles ∂Φ/∂ln p = −RT, so that Φ meets the ground."""
        return np.asarray(
            self.of(geopotential) - gas_constant * self.of(temperature) * self._beyond
        )
