"""Which variables of a dataset locate its fields, and making coordinates of them."""

from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from typing import TypeVar

import numpy as np
import xarray as xr

from ...cf import LATITUDE, LONGITUDE, find_horizontal, has_angles, scores_of
from ...grids import healpix_pixels, is_healpix
from ._meshes import with_mesh_points

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def horizontal_dims(array: xr.DataArray) -> tuple[Hashable, ...] | None:
    """Return the dimensions of one field, on any kind of grid; None if they are not known."""
    with suppress(ValueError):
        dims = [dim for name in find_horizontal(array) for dim in array.coords[name].dims]
        return tuple(dict.fromkeys(dims))[-2:]
    with suppress(ValueError):
        return (healpix_pixels(array).dim,) if is_healpix(array) else None
    return None


def attach_horizontal(
    data: Labelled, lat: Hashable | xr.DataArray, lon: Hashable | xr.DataArray
) -> tuple[Labelled, Hashable, Hashable]:
    """Make coordinates of `lat` and `lon` where they are arrays, and return their names too."""
    names = []
    # As are two columns of one variable.
    one_name = (
        isinstance(lat, xr.DataArray) and isinstance(lon, xr.DataArray) and lat.name == lon.name
    )
    for option, given in (("lat", lat), ("lon", lon)):
        if isinstance(given, xr.DataArray):
            if not given.ndim or any(data.sizes.get(d) != n for d, n in given.sizes.items()):
                raise ValueError(
                    f"{option}= has the dimensions {dict(given.sizes)}, which are not among the "
                    f"field's, {dict(data.sizes)}"
                )
            name = option if given.name is None or one_name else given.name
            data = data.assign_coords({name: given.variable})
            names.append(name)
        elif isinstance(given, Hashable):
            names.append(given)
        else:
            raise TypeError(f"{option}= takes a name or a DataArray, not {type(given).__name__}")
    return data, names[0], names[1]


def has_horizontal(array: xr.DataArray, lat: Hashable | None, lon: Hashable | None) -> bool:
    """Say whether `array` varies with both latitude and longitude, on any kind of grid."""
    return is_healpix(array) or has_angles(array, lat, lon)


def promote_coordinates(dataset: xr.Dataset, *names: Hashable | None) -> xr.Dataset:
    """Make coordinates of latitude, longitude, grid mappings and `names`, if stored as data."""
    dataset = with_mesh_points(_with_channel_names(_scalar_mappings(dataset)))
    bounds = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    found = [name for name in names if name in dataset.data_vars]
    for name, array in dataset.data_vars.items():
        index = "healpix_index" in (name, str(array.attrs.get("standard_name")))
        if index or ("grid_mapping_name" in array.attrs and not array.ndim):
            found.append(name)
        elif name not in bounds and array.ndim in (1, 2, 3):
            found += [
                name
                for axis in (LATITUDE, LONGITUDE)
                if (array.ndim < 3 or str(name).lower() in axis.names)  # The tiles of a cube.
                and axis.evidence(name, array.attrs)
                > max(scores_of(array, axis).values(), default=0)
            ]
    dataset = dataset.set_coords(found)
    return dataset.set_coords(_sole_labels(dataset))


def _scalar_mappings(dataset: xr.Dataset) -> xr.Dataset:
    """Take away the dimension that some files give a grid mapping, which hides it from fields."""
    scalars = {
        name: xr.Variable((), np.int32(0), variable.attrs)
        for name, variable in dataset.variables.items()
        if "grid_mapping_name" in variable.attrs
        and variable.ndim
        and variable.size == 1
        and sum(name in other.dims for other in dataset.variables.values()) <= 1
    }
    return dataset.drop_vars(scalars).assign_coords(scalars) if scalars else dataset


def _with_channel_names(dataset: xr.Dataset) -> xr.Dataset:
    """Label the axis `variable` of Anemoi's stores, which list its names in an attribute."""
    names = dataset.attrs.get("variables")
    fits = isinstance(names, list) and len(names) == dataset.sizes.get("variable")
    return dataset.assign_coords(variable=names) if fits and "variable" not in dataset else dataset


def _sole_labels(dataset: xr.Dataset) -> list[Hashable]:
    """Return the variables that alone label a dimension of the fields, like plvl(level)."""
    lines = {name: v.dims[0] for name, v in dataset.variables.items() if v.ndim == 1}
    uses = Counter(lines.values())
    shared = {dim for array in dataset.data_vars.values() if array.ndim > 1 for dim in array.dims}
    return [
        name
        for name, dim in lines.items()
        if uses[dim] == 1 and dim in shared and not has_horizontal(dataset[name], None, None)
    ]
