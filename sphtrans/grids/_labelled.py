"""Laying out a DataArray as a grid's fields are, by its coordinates."""

from collections.abc import Hashable
from contextlib import suppress
from typing import NoReturn

import numpy as np

from .._support import FloatArray, IntArray, warn
from ..cf import (
    SAME_ANGLE,
    UNLABELLED,
    LabelledArray,
    apart,
    at_points,
    both_in_degrees,
    degree_and_order,
    degrees,
    has_true_angles,
    horizontal_names,
    is_count,
    prime_meridian,
)
from ._grid import Grid
from ._pixels import healpix_pixels, is_healpix


def on_grid(array: LabelledArray, grid: Grid, name: str, *, quietly: bool = False) -> LabelledArray:
    """Return `array` with the points of `grid`, in its order, along the last axes.

    Rows and columns are rearranged if need be. Other points than the grid's are refused.
    """
    lat, lon = horizontal_names(array)
    if is_healpix(array) and not has_true_angles(array, lat, lon):
        own, dim, places = healpix_pixels(array)
        if own != grid:
            _refuse(name, f"it is on {own!r}", grid)
        array = array.transpose(..., dim)
        return array if places is None else array.isel({dim: np.argsort(places)})
    if lat is None and lon is None:
        if degree_and_order(array):
            _refuse(name, "it holds coefficients", grid)
        return array
    dims = [() if axis is None else array[axis].dims for axis in (lat, lon)]
    if len(grid.shape) == 1 or max(map(len, dims)) > 1 or dims[0] == dims[1]:
        return at_points(array, name, grid.lat, grid.lon)
    if array.ndim < 2:
        return array
    spare = [dim for dim in array.dims if (dim,) not in dims]
    rows, columns = (known[0] if known else spare[-1] for known in dims)
    picks = {}
    axes = zip((rows, columns), _axes(array, lat, lon), (grid.lat[:, 0], grid.lon[0]), strict=True)
    for (dim, given, wanted), word in zip(axes, ("latitudes", "longitudes"), strict=True):
        if given is None or (
            given.size == wanted.size and apart(given, wanted).max() <= SAME_ANGLE
        ):
            continue
        picks[dim] = _places(given, wanted)
        if (
            given.size > wanted.size + (dim == columns)
            or apart(given[picks[dim]], wanted).max() > SAME_ANGLE
        ):
            _refuse(name, f"its {given.size} {word} run from {given[0]:g} to {given[-1]:g}", grid)
    if picks and not quietly:
        warn(
            f"{name} is rearranged along {' and '.join(map(str, picks))}, since its coordinates "
            f"are in another order than those of {grid!r}. Results on the grid are in the grid's "
            "order; to keep the array's, make the grid with Grid.from_coords"
        )
    return array.transpose(..., rows, columns).isel(picks)


def grid_of(array: LabelledArray) -> Grid | None:
    """Return the grid that two axes describe, or None if `array` has no such coordinates."""
    lat, lon = horizontal_names(array)
    if not has_true_angles(array, lat, lon) or {array[lat].ndim, array[lon].ndim} != {1}:
        return None
    north, east = both_in_degrees(array[lat], array[lon])
    return Grid.from_coords(north, east + prime_meridian(array)) if east.size > 1 else None


def _axes(array: LabelledArray, lat: Hashable, lon: Hashable) -> list[FloatArray | None]:
    """Return the angles along each axis, without a file's rounding; None for one that has none."""
    with suppress(ValueError):
        if own := grid_of(array):
            return [own.lat[:, 0], own.lon[0]]
    if lat in array.coords and lon in array.coords and not has_true_angles(array, lat, lon):
        return [None, None]
    north = degrees(array[lat]) if lat in array.coords and not is_count(array[lat]) else None
    return [north, degrees(array[lon]) + prime_meridian(array) if lon in array.coords else None]


def _places(given: FloatArray, wanted: FloatArray) -> IntArray:
    """Return where each wanted angle lies among the given ones, if it is among them."""
    order = np.argsort(given % 360, kind="stable")
    return order[np.searchsorted(given[order] % 360, (wanted - SAME_ANGLE) % 360) % given.size]


def _refuse(name: str, found: str, grid: Grid) -> NoReturn:
    raise ValueError(
        f"the coordinates of {name} are not those of {grid!r}: {found}. Make the grid with "
        f"Grid.from_coords, or use the .sph accessor; {UNLABELLED}"
    )
