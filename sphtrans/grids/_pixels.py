"""The HEALPix map that the grid mapping of a labelled array describes."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._support import Array, IntArray
from ..cf import LabelledArray, mappings, named_mappings, number_in
from ._grid import Grid

_FINEST_LEVEL = 29


class Pixels(NamedTuple):
    """A whole HEALPix map along `dim`. `places` are its pixels' indices, if out of order."""

    grid: Grid
    dim: Hashable
    places: IntArray | None


def is_healpix(array: LabelledArray) -> bool:
    """Say whether `array` is meant as a HEALPix map, usable or not."""
    found = _healpix_mappings(array)
    if named_mappings(array) or _index(array) is not None:
        return bool(found and array.ndim)
    return any(12 * (_nside(attrs) or 0) ** 2 in array.shape for attrs in found)


def healpix_pixels(array: LabelledArray) -> Pixels:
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


def _healpix_mappings(array: LabelledArray) -> list[Mapping[Any, Any]]:
    return [attrs for attrs in mappings(array) if str(attrs["grid_mapping_name"]) == "healpix"]


def _index(array: LabelledArray) -> Any:
    for name, coord in array.coords.variables.items():
        if coord.ndim == 1 and "healpix_index" in (name, str(coord.attrs.get("standard_name"))):
            return coord
    return None


def _nside(attrs: Mapping[Any, Any]) -> int | None:
    nside, level = (number_in(attrs, key) for key in ("healpix_nside", "refinement_level"))
    if nside is None:
        return None if level is None else int(2 ** min(level, _FINEST_LEVEL))
    return int(nside)


def _pixels(array: LabelledArray, attrs: Mapping[Any, Any]) -> Pixels:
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
