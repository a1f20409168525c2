"""The keys of GRIB 2 that describe a field's grid, and the order in which its values are stored."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ..._support import Array, FloatArray
from ...cf import EARTH_RADIUS, degrees, find_horizontal, prime_meridian, with_radius
from ...coefficients import positive_number, to_convention
from ...grids import Grid
from ...xarray.spaces import Gridded, Spectral, is_spectral
from ._levels import coded

# In degrees: more than the rounding of coordinates in single precision.
_EVEN = 1e-4
_KINDS = "spectral, regular, Gauss, reduced Gauss or HEALPix"


@dataclass(frozen=True)
class Layout:
    """`keys` turn ecCodes' `sample` into the grid. `arrange` takes one field along `dims`."""

    sample: str
    keys: dict[str, Any]
    dims: tuple[Hashable, ...]
    size: int
    arrange: Callable[[Array], Array]
    lmax: int | None = None
    unused: set[str] = field(default_factory=set)


def layout_of(array: xr.DataArray) -> Layout:
    radius = positive_number(with_radius(array).attrs.get("earth_radius", EARTH_RADIUS), "radius")
    if is_spectral(array):
        return _spectral(Spectral.of(array), radius)
    earth = {"shapeOfTheEarth": 6}
    if radius != EARTH_RADIUS:
        earth = {"shapeOfTheEarth": 1} | coded("RadiusOfSphericalEarth", radius)
    space = None
    with suppress(ValueError):
        space = Gridded.of(array)
    if space is not None and len(space.grid.shape) == 1:
        sample, keys, order = _by_point(space.grid)
        return Layout(
            sample,
            keys | earth,
            tuple(space.sizes),
            order.size,
            lambda values: space.unpack(values)[order].astype(np.float64),
        )
    if space is None:  # It may be a region.
        lat, lon = (array[name] for name in find_horizontal(array))
        if lat.ndim != 1 or lon.ndim != 1 or lat.dims == lon.dims:
            raise ValueError(f"its grid is not {_KINDS}; regrid it")
        dims, angles = lat.dims + lon.dims, (degrees(lat), degrees(lon) + prime_meridian(array))
        keys, unpack = _regular(*angles, gauss=False), np.asarray
    else:
        grid, dims = space.grid, tuple(space.sizes)
        keys = _regular(np.ravel(grid.lat), np.ravel(grid.lon), gauss=grid.family == "gauss")
        unpack = space.unpack  # type: ignore[assignment]
    sample = "regular_gg_sfc_grib2" if "N" in keys else "regular_ll_sfc_grib2"
    size = keys["numberOfDataPoints"]
    return Layout(sample, keys | earth, dims, size, lambda v: unpack(v).ravel().astype(np.float64))


def _spectral(space: Spectral, radius: float) -> Layout:
    def arrange(values: Array) -> Array:
        coeffs = space.unpack(values).astype(np.complex128)
        stored = to_convention(np.where(np.isfinite(coeffs), coeffs, 0), "ecmwf")
        return np.where(np.repeat(np.isfinite(coeffs), 2), stored, np.nan)

    lmax, size = space.lmax, (space.lmax + 1) * (space.lmax + 2)
    unused = set() if radius == EARTH_RADIUS else {"earth_radius"}
    keys = dict.fromkeys("JKM", lmax)
    return Layout("sh_sfc_grib2", keys, tuple(space.sizes), size, arrange, lmax, unused)


def _regular(lat: FloatArray, lon: FloatArray, *, gauss: bool) -> dict[str, Any]:
    lon = np.unwrap(lon, period=360)
    for name, angles in (("longitudes", lon), *[("latitudes", lat)] * (not gauss)):
        even = np.linspace(angles[0], angles[-1], angles.size)
        if not abs(angles - even).max() < _EVEN or angles[0] == angles[-1]:
            raise ValueError(f"its {name} are not two or more, evenly spaced; regrid it")
    if abs(lat).max() > 90 + _EVEN or np.ptp(lon) > 360 + _EVEN:
        raise ValueError("its latitudes pass a pole, or its longitudes a full turn")
    if gauss and lat.size % 2:
        raise ValueError(
            f"a Gauss grid must have an even number of latitudes, not {lat.size}; use the grid "
            f"F{lat.size // 2 + 1}"
        )
    keys = {"Ni": lon.size, "Nj": lat.size, "numberOfDataPoints": lat.size * lon.size}
    keys |= {"iScansNegatively": int(lon[0] > lon[-1]), "jScansPositively": int(lat[0] < lat[-1])}
    keys["iDirectionIncrement"] = _micro(np.ptp(lon) / (lon.size - 1))
    if gauss:
        keys["N"] = lat.size // 2
    else:
        keys["jDirectionIncrement"] = _micro(np.ptp(lat) / (lat.size - 1))
    return keys | _corners(lat[0], lat[-1], lon[0], lon[-1])


def _by_point(grid: Grid) -> tuple[str, dict[str, Any], Array]:
    """Return the sample, keys and order of points: from the north, and then from longitude 0."""
    size, order = grid.shape[0], np.arange(grid.shape[0])
    keys: dict[str, Any]
    if grid.family == "healpix":
        nside = math.isqrt(size // 12)
        for nested in (False, True)[: 1 + (nside.bit_count() == 1)]:
            if grid == Grid.healpix(nside, nested):
                keys = {"gridType": "healpix", "Nside": nside, "ordering": int(nested)}
                keys |= {"longitudeOfFirstGridPoint": _micro(45), "numberOfDataPoints": size}
                return "GRIB2", keys, order
    elif grid.family in ("reduced_gauss", "octahedral") and grid.nlat % 2 == 0:
        lat, lon = grid.lat, (grid.lon + _EVEN) % 360 - _EVEN
        order = np.lexsort([lon, -lat])
        points = np.unique(-lat, return_counts=True)[1]
        if abs(lon[order] - Grid.reduced_gauss(points).lon).max() < _EVEN:
            keys = {"N": grid.nlat // 2, "Nj": grid.nlat, "pl": points, "numberOfDataPoints": size}
            keys |= _corners(lat.max(), lat.min(), 0, 360 - 360 / points.max())
            return "reduced_gg_pl_32_grib2", keys, order
    raise ValueError("its rings must be in pairs, and begin at their usual longitudes; regrid it")


def _corners(north: float, south: float, west: float, east: float) -> dict[str, int]:
    turn = _micro(360)
    first, last = _micro(west) % turn, _micro(east) % turn
    if first == last == 0:  # A repeated column.
        first, last = (0, turn) if west < east else (turn, 0)
    return {
        "latitudeOfFirstGridPoint": _micro(north),
        "latitudeOfLastGridPoint": _micro(south),
        "longitudeOfFirstGridPoint": first,
        "longitudeOfLastGridPoint": last,
    }


def _micro(angle: float) -> int:
    return round(float(angle) * 1e6)
