"""The Helmholtz decomposition of a wind, v = k × ∇ψ + ∇χ, and what else derives from it."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Unpack

import numpy as np
import xarray as xr

from ..._support import Array, as_real
from ...cf import EARTH_ROTATION, MOVED_POLE, ROTATION, SPEED, TILT, Attrs, context, times
from ...coefficients import lmax_of
from ..engine import Operation, Options, operation
from ..spaces import Call, GridLike, Transforms, Two, cut, transforms_of
from ..vectors import Pair, standard_name
from ._analysis import VectorAnalysis, eigenvalues, gradient_of


class _Default(float):
    """A default that can be told from the same number given as an argument."""


_UNLESS_STATED = _Default(EARTH_ROTATION)


class _Output(NamedTuple):
    standard_name: str | None  # For a wind.
    wind: str  # The long name, for a wind.
    other: str | None  # The same for any vector, if it has such a field.
    metres: int = 0  # The units are the vector's to the `power`, times this power of metres.
    power: int = 1


_DEFAULT_OUTPUTS = {
    "u": _Output("eastward_wind", "eastward wind", "eastward {}"),
    "v": _Output("northward_wind", "northward wind", "northward {}"),
    "vorticity": _Output(
        "atmosphere_upward_relative_vorticity", "relative vorticity", "curl of {}", -1
    ),
    "divergence": _Output("divergence_of_wind", "divergence", "divergence of {}", -1),
    "streamfunction": _Output(
        "atmosphere_horizontal_streamfunction", "streamfunction", "streamfunction of {}", 1
    ),
    "velocity_potential": _Output(
        "atmosphere_horizontal_velocity_potential", "velocity potential", "potential of {}", 1
    ),
    **{
        f"{component}_{part}": _Output(None, f"{way} {words} wind", f"{way} {words} {{}}")
        for part, words in (
            ("rotational", "rotational (non-divergent)"),
            ("divergent", "divergent (irrotational)"),
        )
        for component, way in (("u", "eastward"), ("v", "northward"))
    },
}
_OUTPUTS = _DEFAULT_OUTPUTS | {
    "speed": _Output("wind_speed", "wind speed", "magnitude of {}"),
    "stretching_deformation": _Output(
        None, "stretching deformation", "stretching deformation of {}", -1
    ),
    "shearing_deformation": _Output(None, "shearing deformation", "shearing deformation of {}", -1),
    "planetary_vorticity": _Output("coriolis_parameter", "planetary vorticity", None, -1),
    "absolute_vorticity": _Output(
        "atmosphere_upward_absolute_vorticity", "absolute vorticity", None, -1
    ),
    "rossby_wave_source": _Output(None, "Rossby wave source", None, -2, 2),
}


def winds(
    first: xr.DataArray,
    second: xr.DataArray,
    *,
    fields: Iterable[str] | None = None,
    lmax: int | None = None,
    radius: float | None = None,
    rotation: float | None = _UNLESS_STATED,
    grid: GridLike | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return a wind with its vorticity, divergence, potentials, and two parts.

    Parameters
    ----------
    first, second
        Eastward and northward wind, each on a grid, or vorticity and divergence; in SI unless
        their units say otherwise. Vorticity and divergence on a grid must be labelled as such. Any
        other vector, such as a flux, gives results in its own units.
    fields
        The names of the results to compute. Beside the default ones there are `speed`,
        `stretching_deformation`, `shearing_deformation`, `planetary_vorticity`,
        `absolute_vorticity` and `rossby_wave_source`.
    lmax
        Truncate every result at this degree. By default, the highest that the input holds.
    radius
        In metres. By default the input's `earth_radius` attribute, or else 6371229.
    rotation
        The planet's angular velocity, in 1/s. By default the one that the input's file states, or
        else 7.292e-5.
    grid
        The grid of the results: by default that of `first`, or the smallest exact Gauss grid.
    **options
        `lat`, `lon`, `fill` and `threads`, as for the `.sph` accessor.

    Returns
    -------
    xarray.Dataset
        By default `u`, `v`, `vorticity`, `divergence`, `streamfunction`, `velocity_potential`, and
        the parts `u_rotational`, `v_rotational`, `u_divergent` and `v_divergent`, which sum to `u`
        and `v`.
    """
    rotation = None if rotation is _UNLESS_STATED else rotation
    return wind_operation(first, second, lmax, fields, radius, rotation, grid, **options).run()


def wind_operation(
    first: xr.DataArray,
    second: xr.DataArray,
    lmax: int | None = None,
    fields: Iterable[str] | None = None,
    radius: float | None = None,
    rotation: float | None = None,
    grid: GridLike | None = None,
    **options: Unpack[Options],
) -> Operation:
    names = _checked_names(fields)
    pair = Pair.of(first, second, options)
    pair.warn_of_doubts()
    radius, attrs = pair.first.radius(radius), pair.first.array.attrs
    rotation = attrs.get(ROTATION, EARTH_ROTATION) if rotation is None else rotation
    if not math.isfinite(rotation):
        raise ValueError(f"rotation must be a finite number, not {rotation!r}")
    tilt = as_real(attrs.get(TILT, 0), TILT)
    analysis = VectorAnalysis.of(pair, lmax, radius)
    target = pair.first.output_grid(grid, analysis.degrees.lmax)
    outputs: dict[Hashable, Attrs] = {name: _labels(name, pair) for name in names}
    function = _Decomposition(analysis, transforms_of(target), radius, rotation, names, tilt)
    return operation(
        function, pair.sides, target, outputs, analysis.degrees.lmax, vector=pair.is_true_vector
    )


def _checked_names(fields: Iterable[str] | None) -> tuple[str, ...]:
    fields = [fields] if isinstance(fields, str) else fields
    names = tuple(dict.fromkeys(_DEFAULT_OUTPUTS if fields is None else fields))
    unknown = [name for name in names if name not in _OUTPUTS]
    if unknown or not names:
        fault = f"there is no field {unknown[0]!r}" if unknown else "no field is named"
        raise ValueError(f"{fault}; choose from {', '.join(_OUTPUTS)}")
    return names


def _labels(name: str, pair: Pair) -> Attrs:
    output, attrs = _OUTPUTS[name], context(pair.first.array.attrs)
    if output.other is None and pair.units != SPEED:
        units = pair.units or "no units"
        raise ValueError(f"{name} needs a velocity, but {pair.subject} has {units}")
    if output.other is None and MOVED_POLE in attrs:
        raise ValueError(f"{name} needs the planet's own pole; compute it before `move_pole`")
    standard = output.standard_name if pair.is_wind else None
    if not pair.is_wind and pair.components and name in ("u", "v"):
        standard = standard_name(pair.sides[name == "v"].array)
        standard = None if standard.endswith("ward_wind") else standard  # Left by arithmetic.
    if standard:
        attrs["standard_name"] = standard
    plain = pair.is_wind or output.other is None
    attrs["long_name"] = output.wind if plain else str(output.other).format(pair.subject)
    if pair.units:
        attrs["units"] = times(pair.units, metres=output.metres, power=output.power)
    return attrs


@dataclass(frozen=True)
class _Decomposition:
    analysis: VectorAnalysis
    target: Transforms
    radius: float
    rotation: float
    names: tuple[str, ...]
    tilt: float = 0.0  # Of the axis of rotation, in degrees towards longitude 180°.

    def __call__(self, first: Array, second: Array, call: Call) -> list[Array]:
        flow = _Flow(self, *self.analysis(first, second, call), call)
        return [getattr(flow, name) for name in self.names]


@dataclass
class _Flow:
    """The fields of one block, each computed when it is first wanted."""

    setup: _Decomposition
    vort: Array  # Coefficients, on the unit sphere.
    div: Array
    call: Call

    def _values(self, coeffs: Array, metres: int) -> Array:
        return self.setup.target.synthesize(coeffs * self.setup.radius**metres, self.call)

    def _potential(self, coeffs: Array) -> Array:
        factors = eigenvalues(coeffs)
        factors[0] = np.inf
        return self._values(coeffs / factors, 1)

    @cached_property
    def _rotational(self) -> Two:
        return self.setup.target.synthesize_vector(self.vort, np.zeros_like(self.div), self.call)

    @cached_property
    def _divergent(self) -> Two:
        return self.setup.target.synthesize_vector(np.zeros_like(self.vort), self.div, self.call)

    @cached_property
    def _wind(self) -> Two:
        if {"u_rotational", "u_divergent"} <= set(self.setup.names):
            u, v = map(np.add, self._rotational, self._divergent)
            return u, v
        return self.setup.target.synthesize_vector(self.vort, self.div, self.call)

    @cached_property
    def _deformation(self) -> Array:
        """Stretching + i shearing is −ð²(χ + iψ), a field of spin 2.

        ð² multiplies by √((l − 1) l (l + 1) (l + 2)), and χ is −D / (l (l + 1)).
        """
        size = -eigenvalues(self.div)
        factors = -np.sqrt(np.maximum(size - 2, 0) / np.maximum(size, 1)) / self.setup.radius
        coeffs = np.stack([self.div, self.vort], axis=1) * factors
        return self.setup.target.synthesize_spin(coeffs, 2, self.call)

    u = property(lambda self: self._wind[0])
    v = property(lambda self: self._wind[1])
    u_rotational = property(lambda self: self._rotational[0])
    v_rotational = property(lambda self: self._rotational[1])
    u_divergent = property(lambda self: self._divergent[0])
    v_divergent = property(lambda self: self._divergent[1])
    stretching_deformation = property(lambda self: self._deformation[:, 0])
    shearing_deformation = property(lambda self: self._deformation[:, 1])
    speed = property(lambda self: np.hypot(*self._wind))
    streamfunction = property(lambda self: self._potential(self.vort))
    velocity_potential = property(lambda self: self._potential(self.div))

    @cached_property
    def vorticity(self) -> Array:
        return self._values(self.vort, -1)

    @cached_property
    def divergence(self) -> Array:
        return self._values(self.div, -1)

    @property
    def _coriolis(self) -> Array:
        """The coefficients of f = 2 Ω sin φ, with φ the latitude about the axis of rotation."""
        tilt = math.radians(self.setup.tilt)
        sine = np.array([[0, math.cos(tilt), math.sin(tilt) / math.sqrt(2)]], complex)
        sine *= 2 * self.setup.rotation * math.sqrt(4 * math.pi / 3)
        return sine

    @cached_property
    def planetary_vorticity(self) -> Array:
        f = self._values(self._coriolis, 0)
        return np.broadcast_to(f, (len(self.vort), *f.shape[1:]))

    @property
    def absolute_vorticity(self) -> Array:
        """η = ζ + f."""
        eta: Array = self.vorticity + self.planetary_vorticity
        return eta

    @property
    def rossby_wave_source(self) -> Array:
        """S = −η D − ∇χ·∇η, multiplied point by point, so that the product is not truncated."""
        setup = self.setup
        lmax = max(lmax_of(self.vort.shape[-1]), 1)
        eta = cut(self.vort, lmax) / setup.radius + cut(self._coriolis, lmax)
        east, north = gradient_of(eta, setup.target, self.call)
        u, v = self._divergent
        advection = (u * east + v * north) / setup.radius
        source: Array = -self.absolute_vorticity * self.divergence - advection
        return source
