"""From the coefficients of a planet's potential to the geoid, gravity and the magnetic field."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr
from scipy.special import ive

from ..._support import Array, FloatArray
from ...cf import Attrs, context
from ...coefficients import degrees_and_orders, positive_number
from ...points import evaluate
from ..engine import Input, operation
from ..spaces import Call, GridLike, Spectral, Transforms, cut, transforms_of
from ..vectors import units_of
from ._analysis import Degrees, gradient_of
from ._ellipsoid import Ellipsoid

EllipsoidLike: TypeAlias = str | tuple[float, float, float, float] | None

_MILLIGAL = 1e-5  # m s-2
# A model and an ellipsoid of one planet agree this well in GM, and of the Earth in C20 too.
_SAME_PLANET = 0.01
# Where the series in the radius stops, relative to its largest term.
_NEGLIGIBLE = 1e-14


def geoid_height(
    potential: xr.DataArray,
    grid: GridLike | None = None,
    lmax: int | None = None,
    *,
    ellipsoid: EllipsoidLike = "WGS84",
    threads: int | None = None,
) -> xr.DataArray:
    """Return the height above the ellipsoid at which the potential is the ellipsoid's own.

    That is Bruns's T / γ, with the terms of second order, where T is the model less the normal
    field. It makes no allowance for the rock above the geoid.

    Parameters
    ----------
    potential
        Coefficients as `sphtrans.open` reads them, with the attributes `gravity_constant` (GM, in
        m3 s-2) and `earth_radius` (m). A C00 of zero is taken as left out, and so as 1.
    grid
        As for `.sph.inverse`. Its latitudes are geodetic.
    lmax
        The highest degree, of the model and of the normal field. By default the model's.
    ellipsoid
        "WGS84", "GRS80", or (equatorial radius in m, flattening, GM in m3 s-2, rotation in 1/s).
        With None the coefficients are T itself, such as the difference of two models, and the
        reference is the model's sphere.
    threads
        By default all cores.

    Returns
    -------
    xarray.DataArray
        In m.
    """
    return _gravity("geoid_height", potential, grid, lmax, ellipsoid, threads)


def gravity_anomaly(
    potential: xr.DataArray,
    grid: GridLike | None = None,
    lmax: int | None = None,
    *,
    ellipsoid: EllipsoidLike = "WGS84",
    threads: int | None = None,
) -> xr.DataArray:
    """Return the free-air anomaly −∂T/∂r − 2 T / r on the ellipsoid.

    Parameters
    ----------
    potential, grid, lmax, ellipsoid, threads
        As for `geoid_height`.

    Returns
    -------
    xarray.DataArray
        In mGal, which is 1e-5 m s-2.
    """
    return _gravity("gravity_anomaly", potential, grid, lmax, ellipsoid, threads)


def _gravity(
    name: Literal["geoid_height", "gravity_anomaly"],
    potential: xr.DataArray,
    grid: GridLike | None,
    lmax: int | None,
    ellipsoid: EllipsoidLike,
    threads: int | None,
) -> xr.DataArray:
    source, lmax = _source(potential, lmax, threads)
    gm, radius = (_stated(potential, key) for key in ("gravity_constant", "earth_radius"))
    if units_of(potential) not in ("", "1"):
        raise ValueError(f"{potential.name} is in {units_of(potential)}, but must have no units")
    shape = Ellipsoid(radius, 0, gm, 0) if ellipsoid is None else Ellipsoid.of(ellipsoid)
    if max(abs(shape.gm / gm - 1), abs(shape.a / radius - 1)) > _SAME_PLANET:
        raise ValueError(
            f"{potential.name} has GM {gm:.6g} m3 s-2 and radius {radius:.7g} m, so {ellipsoid} is "
            "not of its planet; give ellipsoid=(radius, flattening, GM, rotation)"
        )
    target = source.output_grid(grid, lmax)
    lat, lon = np.broadcast_arrays(target.grid.lat, target.grid.lon)
    normal = None if ellipsoid is None else shape.zonal(lmax)
    function = _Gravity(name, lmax, gm, radius, shape, normal, isinstance(ellipsoid, str), lat, lon)
    attrs = context(potential.attrs) | {"long_name": name.replace("_", " ")}
    attrs["units"] = "m" if name == "geoid_height" else "mGal"
    return operation(function, [source], target, {name: attrs}, lmax).run()[name]


@dataclass(frozen=True)
class _Gravity:
    """`normal` holds the ellipsoid's C[l, 0], if they are to be taken from the model's."""

    name: str
    lmax: int
    gm: float
    radius: float
    shape: Ellipsoid
    normal: FloatArray | None
    of_the_earth: bool
    lat: FloatArray
    lon: FloatArray

    def __call__(self, coeffs: Array, call: Call) -> list[Array]:
        l, _ = degrees_and_orders(self.lmax, self.lmax)
        disturbing, geodetic = self._less_normal(cut(coeffs, self.lmax)), np.radians(self.lat)
        r, lat = self.shape.geocentric(geodetic)
        # T is GM / r times Σ (R / r)^l of its series, and each degree falls off as r^−(l + 1).
        series = partial(_on_surface, l, np.log(self.radius / r), np.degrees(lat), self.lon, call)
        if self.name == "gravity_anomaly":
            return [self.gm / r**2 * series(disturbing * (l - 1)) / _MILLIGAL]
        gravity = self.shape.gravity(geodetic)
        first = self.gm / r * series(disturbing) / gravity
        if self.normal is None:  # Differences of models stay additive.
            return [first]
        slope = -self.gm / r**2 * series(disturbing * (l + 1))
        return [first * (1 + slope / gravity + first / r)]

    def _less_normal(self, coeffs: Array) -> Array:
        if self.normal is None:
            return coeffs
        rescaled = (
            self.shape.gm / self.gm * (self.shape.a / self.radius) ** np.arange(self.lmax + 1)
        )
        one = np.sqrt(4 * np.pi)  # The coefficient of a 4π-normalised zonal harmonic.
        disturbing = coeffs.copy()
        disturbing[:, 0] = np.where(coeffs[:, 0] == 0, one, coeffs[:, 0])
        disturbing[:, : self.lmax + 1] -= one * self.normal * rescaled
        flattened = self.of_the_earth and self.lmax >= 2
        if flattened and (abs(disturbing[:, 2]) > _SAME_PLANET * one * abs(self.normal[2])).any():
            raise ValueError(
                "the model lacks the Earth's flattening in C20; if it is a difference of two "
                "models, or filtered, give ellipsoid=None"
            )
        return disturbing


def _on_surface(
    l: Array, x: FloatArray, lat: FloatArray, lon: FloatArray, call: Call, coeffs: Array
) -> Array:
    """Return the series with each degree multiplied by exp(l x), where x varies with the point.

    With x = middle + half cos θ that factor is exp(l middle) Σ (2 − δ[k,0]) I_k(l half) cos kθ.
    So a few series on a sphere do it: for the Earth, about 20 at degree 2190.
    """
    middle, half = (x.max() + x.min()) / 2, np.ptp(x) / 2
    angle = np.arccos(np.clip((x - middle) / (half or 1), -1, 1))
    degrees = np.arange(l.max() + 1)
    total, k = np.zeros((len(coeffs), *x.shape)), 0
    while (bessel := ive(k, degrees * half))[-1] > _NEGLIGIBLE:
        weights = (2 if k else 1) * bessel * np.exp(degrees * (middle + half))
        total += np.cos(k * angle) * evaluate(coeffs * weights[l], lat, lon, threads=call.threads)
        k += 1
    return total


def magnetic_field(
    potential: xr.DataArray,
    grid: GridLike | None = None,
    lmax: int | None = None,
    *,
    radius: float | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """Return B = −∇V on a sphere outside the sources, where V = R Σ (R / r)^(l + 1) of the series.

    Parameters
    ----------
    potential
        Gauss coefficients as `sphtrans.open` reads them, or their secular variation. The attribute
        `earth_radius` is their reference radius R, in m.
    grid
        As for `.sph.inverse`. Its latitudes are geocentric.
    lmax
        The highest degree. By default the model's.
    radius
        The distance from the planet's centre, in m. By default R.
    threads
        By default all cores.

    Returns
    -------
    xarray.Dataset
        `east`, `north`, `up` and their `intensity`, in the units of `potential`.
    """
    source, lmax = _source(potential, lmax, threads)
    if "gravity_constant" in potential.attrs:
        raise ValueError(f"{potential.name} has a gravity_constant, so it is no magnetic potential")
    ratio, attrs = 1.0, context(potential.attrs)
    if radius is not None:
        ratio = _stated(potential, "earth_radius") / positive_number(radius, "radius")
        if ratio > 10:
            raise ValueError(
                f"radius is in m, from the planet's centre; {radius:g} is near that centre"
            )
        attrs["scalar_radius"] = f"{radius:.10g} m"
    attrs |= {"units": units_of(potential)} if units_of(potential) else {}
    ways = {
        "east": "eastward",
        "north": "northward",
        "up": "upward",
        "intensity": "intensity of the",
    }
    what = "secular variation" if "year" in units_of(potential) else "magnetic field"
    outputs: dict[Hashable, Attrs] = {
        name: attrs | {"long_name": f"{way} {what}"} for name, way in ways.items()
    }
    target = source.output_grid(grid, lmax)
    function = partial(_magnetic, lmax, ratio, transforms_of(target))
    return operation(function, [source], target, outputs, lmax).run()


def _magnetic(
    lmax: int, ratio: float, target: Transforms, coeffs: Array, call: Call
) -> list[Array]:
    l, _ = degrees_and_orders(lmax, lmax)
    continued = cut(coeffs, lmax) * ratio ** (l + 2)
    east, north = gradient_of(-continued, target, call)
    up = target.synthesize(continued * (l + 1), call)
    return [east, north, up, np.sqrt(east**2 + north**2 + up**2)]


def _source(potential: xr.DataArray, lmax: int | None, threads: int | None) -> tuple[Input, int]:
    source = Input.of(potential, {"threads": threads})
    Spectral.of(potential)
    return source, Degrees.choose(lmax, [source.transforms]).lmax


def _stated(potential: xr.DataArray, key: str) -> float:
    if key not in potential.attrs:
        unit = "m" if key == "earth_radius" else "m3 s-2"
        raise ValueError(
            f"{potential.name or 'the potential'} needs the attribute {key}, in {unit}, which a "
            f"plain table does not state; add it with .assign_attrs({key}=...)"
        )
    return positive_number(potential.attrs[key], key)
