"""CF's grid mappings (appendix F): the size of the planet, its prime meridian, and HEALPix."""

import math
import re
import warnings
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._support import Array, IntArray
from ...grids import Grid

# The mappings whose axes are true latitude and longitude, or have none.
GEOGRAPHIC = ("latitude_longitude", "healpix")
_FINEST_LEVEL = 29


def named_mappings(array: xr.DataArray) -> list[str]:
    """Return the names in `grid_mapping`, which reads "crs" or "crs: x y other: lat lon"."""
    text = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping", "")))
    return re.findall(r"(\S+):", text) or text.split()


def mapping_coords(array: xr.DataArray) -> dict[Hashable, xr.Variable]:
    """Return the mappings that `array` names, or else all that it has."""
    present = {n: c for n, c in array.coords.variables.items() if "grid_mapping_name" in c.attrs}
    return {name: present[name] for name in named_mappings(array) or present if name in present}


def mappings(array: xr.DataArray) -> list[Mapping[Any, Any]]:
    return [coord.attrs for coord in mapping_coords(array).values()]


def with_radius(array: xr.DataArray) -> xr.DataArray:
    """Copy the radius of the grid mapping to `earth_radius`, which outlasts a change of grid."""
    radii = {_radius(attrs) for attrs in mappings(array)} - {None}
    if "earth_radius" in array.attrs or len(radii) != 1:
        return array
    return array.assign_attrs(earth_radius=radii.pop())


def stated_radius(array: xr.DataArray) -> Any:
    """Return the radius in metres that the variable or its grid mapping states, or None."""
    array = with_radius(array)
    if "earth_radius" in array.attrs:
        return array.attrs["earth_radius"]
    name = array.name or "the field"
    if any(_radius(attrs) for attrs in mappings(array)):
        raise ValueError(
            f"{name} has grid mappings of different radii; name its own in the attribute "
            "grid_mapping, or give --radius (radius= in Python)"
        )
    if absent := [other for other in named_mappings(array) if other not in array.coords]:
        warnings.warn(
            f"the grid mapping {absent[0]} did not come with {name}, so the radius is the Earth's; "
            "open the file with sphtrans.open, or give radius=",
            stacklevel=2,
        )
    others = (c.attrs for c in array.coords.values() if "grid_mapping_name" not in c.attrs)
    return next((attrs["earth_radius"] for attrs in others if "earth_radius" in attrs), None)


def _radius(attrs: Mapping[Any, Any]) -> float | None:
    """Return the radius of a sphere, or the mean radius (2 a + b) / 3 of an ellipsoid."""
    if "earth_radius" in attrs or "semi_major_axis" not in attrs:
        return _number(attrs, "earth_radius")
    major = _number(attrs, "semi_major_axis") or 0.0
    inverse_flattening = _number(attrs, "inverse_flattening") or math.inf
    minor = _number(attrs, "semi_minor_axis") or major * (1 - 1 / inverse_flattening)
    return major - (major - minor) / 3


def _number(attrs: Mapping[Any, Any], key: str) -> float | None:
    try:
        return float(np.asarray(attrs[key]).item()) if key in attrs else None
    except (TypeError, ValueError):
        raise ValueError(f"the grid mapping's {key} must be a number, not {attrs[key]!r}") from None


def prime_meridian(array: xr.DataArray) -> float:
    """Return the longitude east of Greenwich from which the array's longitudes are counted."""
    stated = {_number(attrs, "longitude_of_prime_meridian") or 0.0 for attrs in mappings(array)}
    return stated.pop() if len(stated) == 1 else 0.0


class Pixels(NamedTuple):
    """A whole HEALPix map along `dim`. `places` are its pixels' indices, if out of order."""

    grid: Grid
    dim: Hashable
    places: IntArray | None


def is_healpix(array: xr.DataArray) -> bool:
    """Say whether `array` is meant as a HEALPix map, usable or not."""
    found = _healpix_mappings(array)
    if named_mappings(array) or _index(array) is not None:
        return bool(found and array.ndim)
    return any(12 * (_nside(attrs) or 0) ** 2 in array.shape for attrs in found)


def healpix_pixels(array: xr.DataArray) -> Pixels:
    """Return the map that a HEALPix grid mapping describes, or say why it cannot be used."""
    found, faults = {}, []
    for attrs in _healpix_mappings(array):
        try:
            pixels = _pixels(array, attrs)
            found[pixels.grid] = pixels
        except ValueError as fault:
            faults.append(fault)
    if len(found) > 1:
        raise ValueError(
            "several HEALPix grid mappings fit; name one in the attribute grid_mapping"
        )
    if not found:
        raise faults[0]
    return found.popitem()[1]


def _healpix_mappings(array: xr.DataArray) -> list[Mapping[Any, Any]]:
    return [attrs for attrs in mappings(array) if str(attrs["grid_mapping_name"]) == "healpix"]


def _index(array: xr.DataArray) -> xr.Variable | None:
    for name, coord in array.coords.variables.items():
        if coord.ndim == 1 and "healpix_index" in (name, str(coord.attrs.get("standard_name"))):
            index: xr.Variable = coord
            return index
    return None


def _nside(attrs: Mapping[Any, Any]) -> int | None:
    nside, level = (_number(attrs, key) for key in ("healpix_nside", "refinement_level"))
    if nside is None:
        return None if level is None else int(2 ** min(level, _FINEST_LEVEL))
    return int(nside)


def _pixels(array: xr.DataArray, attrs: Mapping[Any, Any]) -> Pixels:
    scheme = str(attrs.get("healpix_order", attrs.get("indexing_scheme"))).lower()
    if scheme not in ("ring", "nest", "nested", "nuniq", "zuniq"):
        raise ValueError(
            f"the HEALPix indexing_scheme is {scheme}, not ring, nested, nuniq or zuniq"
        )
    index = _index(array)
    nside = _nside(attrs) or (1 if index is None else max(math.isqrt(index.size // 12), 1))
    count = 12 * nside**2
    if index is None:
        dims = [dim for dim, size in array.sizes.items() if size == count]
        # Where another dimension happens to be as long, the cells' has the indices or no labels.
        dims.sort(key=lambda dim: array[dim].dtype.kind not in "iu")
        index = array[dims[0]].variable if dims else None
    if index is not None and index.size == count and index.dtype.kind in "iuf":
        places = _plain_indices(index.values, scheme, nside)
        grid, ordered = Grid.healpix(nside, nest=scheme != "ring"), np.arange(count)
        if np.array_equal(places, ordered):
            return Pixels(grid, index.dims[0], None)
        if np.array_equal(np.sort(places), ordered):
            return Pixels(grid, index.dims[0], places.astype(np.int64))
    raise ValueError(
        f"the HEALPix map must be global, with each of the {count} pixels of nside {nside} once "
        f"and numbered from 0, but its dimensions are {dict(array.sizes)}"
        + (
            ""
            if index is None
            else f" and its indices run {index.values.min()} to {index.values.max()}"
        )
    )


def _plain_indices(indices: Array, scheme: str, nside: int) -> Array:
    """Take the level out of indices that hold it. Those of another level fall out of range."""
    if scheme == "nuniq":
        return indices.astype(np.int64) - 4 * nside**2
    if scheme == "zuniq":
        unit = 4**_FINEST_LEVEL // nside**2
        nested, rest = np.divmod(indices.astype(np.int64), 2 * unit)
        return np.where(rest == unit, nested, -1)
    return indices
