"""Which space an array is in, which one a result goes to, and the transforms of each."""

import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import xarray as xr

from ..._support import warn
from ...cf import count_cells, find_horizontal, has_angles, mapping_coords
from ...grids import Grid
from ..labels import has_horizontal, promote_coordinates
from ._scattered import Located, Scattered, area_names
from ._spaces import Gridded, Space, Spectral, claims_coefficients, is_spectral
from ._transforms import CoefficientTransforms, GridTransforms, Transforms

GridLike: TypeAlias = Grid | str | xr.DataArray | xr.Dataset

_CELLS = re.compile("cell|face|element|^ncol$", re.IGNORECASE)


def space_of(array: xr.DataArray, lat: Hashable = None, lon: Hashable = None) -> Located | Spectral:
    """Return the space of an input, or say why it cannot be transformed."""
    if array.dtype.kind == "c" and not is_spectral(array) and has_horizontal(array, lat, lon):
        raise ValueError(
            f"{array.name or 'the array'} is a complex field; transform its .real and .imag parts "
            "one by one, or use SHT.forward_complex"
        )
    if claims_coefficients(array):
        return Spectral.of(array)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{array.name or 'the array'} must hold numbers, not {array.dtype}")
    try:
        return Gridded.of(array, lat, lon)
    except ValueError:
        if not _has_angles_for_each_point(array, lat, lon):
            with suppress(ValueError):
                if (axes := Scattered.of(array, lat, lon)).global_axes:
                    return axes
            raise
    space = Scattered.of(array, lat, lon)
    space.require_global()
    return space


def target_of(grid: GridLike) -> Located:
    """Return the space of a grid, of a grid's name, or of a field on any points."""
    if isinstance(grid, xr.Dataset):
        grid = field_like(grid)
    if not isinstance(grid, xr.DataArray):
        return Gridded.new(grid)
    space: Located
    try:
        space = Gridded.of(grid)
    except ValueError:
        if not has_angles(grid, None, None):
            raise
        space = Scattered.of(grid)
        if count_cells(grid, space.lat, space.lon):
            warn(
                f"{space.lat} and {space.lon} are taken for degrees, but look like indices that "
                "count cells; if they are, give the true latitudes and longitudes"
            )
    others = {dim: 0 for c in space.coords.values() for dim in c.dims if dim not in space.sizes}
    # Some files repeat the angles at every time. Nothing else that has such a dimension is kept.
    own = {
        name: coord.isel(others, missing_dims="ignore")
        for name, coord in space.coords.items()
        if name in (space.lat, space.lon) or others.keys().isdisjoint(coord.dims)
    }
    # Its grid mapping comes too, since without it the coordinates may mean something else.
    return replace(space, coords=own | mapping_coords(grid))


def transforms_of(space: Space) -> Transforms:
    if isinstance(space, Gridded):
        return GridTransforms(space.grid)
    if isinstance(space, Spectral):
        return CoefficientTransforms(space.lmax)
    if isinstance(space, Scattered):
        from ._cell_transforms import CellTransforms  # Files on rings start sooner without it.
        from ._ring_transforms import RingTransforms

        cells = space.grid
        return RingTransforms(cells, space.rings) if space.rings else CellTransforms(cells)
    raise TypeError(f"there is no transform of a {type(space).__name__}")


def field_like(dataset: xr.Dataset, name: Hashable = None) -> xr.DataArray:
    """Return an array on the points of `dataset`: the variable `name`, or any if all agree.

    Of a mesh's cells, edges and vertices, the cells are taken.
    """
    dataset = with_areas(promote_coordinates(dataset))
    if name is not None:
        if name not in dataset.variables:
            listed = ", ".join(map(str, dataset.variables))
            raise ValueError(f"there is no variable {name!r}; the variables are {listed}")
        if not has_horizontal(dataset[name], None, None):
            raise ValueError(f"{name} has no latitude and longitude to take a grid from")
        return dataset[name]
    # A file that only describes a grid may have no variable on both of its axes.
    axes = {dim: dataset.sizes[dim] for dim in dataset.indexes if dim in dataset.dims}
    on_axes = xr.DataArray(np.broadcast_to(0.0, tuple(axes.values())), dims=tuple(axes))
    on_axes = on_axes.assign_coords({dim: dataset.variables[dim] for dim in axes})
    groups = [_one_on_each_set(arrays.values()) for arrays in (dataset.data_vars, dataset.coords)]
    groups = groups if any(groups) else [_one_on_each_set([on_axes])]
    cells = [[a for a in group if any(_CELLS.search(str(d)) for d in a.dims)] for group in groups]
    for choices in (*(group for group in cells if len(group) == 1), *groups):
        if len(choices) > 1:
            raise ValueError(
                f"{choices[0].name} and {choices[1].name} are on different points; "
                "name one with --grid-var (in Python, pass that variable as the grid)"
            )
        if choices:
            return choices[0]
    raise ValueError("found no latitude and longitude to take a grid from")


def _one_on_each_set(arrays: Iterable[xr.DataArray]) -> list[xr.DataArray]:
    """Return the first array on each set of points."""
    found: dict[object, xr.DataArray] = {}
    for array in arrays:
        if has_horizontal(array, None, None):
            key = find_horizontal(array) if has_angles(array, None, None) else None
            found.setdefault(key, array)
    return list(found.values())


def with_areas(dataset: xr.Dataset, lat: Hashable = None, lon: Hashable = None) -> xr.Dataset:
    """Make coordinates of the areas of unstructured cells. On rings, an area stays a field."""
    variables = {name: array.variable for name, array in dataset.data_vars.items()}
    names = {name for array in dataset.data_vars.values() for name in area_names(array, variables)}
    found = []
    for name in names:
        if _has_angles_for_each_point(dataset[name], lat, lon):
            try:
                Gridded.of(dataset[name], lat, lon)
            except ValueError:
                found.append(name)
    return dataset.set_coords(found)


def _has_angles_for_each_point(array: xr.DataArray, lat: Hashable, lon: Hashable) -> bool:
    with suppress(ValueError):
        lat, lon = find_horizontal(array, lat, lon)
        return lat != lon and set(array[lat].dims) == set(array[lon].dims)
    return False
