"""Variables that lie along one axis of an array, as u500 and v500 do in machine-learning models."""

import re
from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np
import xarray as xr

from ..labels import as_text, horizontal_dims, unused_name
from ._roles import COMPONENTS, DERIVATIVES, is_vertical, role_of

# These describe the array as a whole, and none of its channels.
_OF_THE_WHOLE = ("standard_name", "field_standard_name", "long_name")


def channel_labels(array: xr.DataArray) -> Hashable | None:
    """Return the coordinate of text, along one axis or none, that names parts of a vector."""
    name: Hashable
    for name, coord in array.coords.variables.items():
        if coord.ndim > 1 or coord.dtype.kind not in "OSUT" or not coord.size:
            continue
        labels = np.ravel(coord.values).tolist()
        if not isinstance(labels[0], str | bytes) or set(coord.dims) & {
            *(horizontal_dims(array) or ())
        }:
            continue
        if any(_role(as_text(label)) in (*COMPONENTS, *DERIVATIVES) for label in labels):
            return name
    return None


@lru_cache(maxsize=1024)
def _role(label: str) -> str | None:
    return role_of(xr.DataArray(0, name=label))


def channels(array: xr.DataArray) -> list[xr.DataArray]:
    """Return each channel as a variable of its name, still lazy; none if there are no channels."""
    if (name := channel_labels(array)) is None:
        return []
    labels = array.coords.variables[name]
    attrs = {key: value for key, value in array.attrs.items() if key not in _OF_THE_WHOLE}
    found: dict[str, xr.DataArray] = {}
    for index, label in enumerate(np.ravel(labels.values)):
        place = dict.fromkeys(labels.dims, index)
        coords = {
            other: coord.to_base_variable().isel(place, missing_dims="ignore")
            for other, coord in array.coords.variables.items()
            if other != name and (place.keys().isdisjoint(coord.dims) or is_vertical(other, coord))
        }
        levels = [as_text(c.values) for n, c in coords.items() if not c.ndim and is_vertical(n, c)]
        repeated = int(np.count_nonzero(labels.values == label) > 1)
        own = unused_name("_".join([as_text(label), *levels * repeated]), found)
        found[own] = xr.DataArray(array.variable.isel(place), coords, name=own)
        found[own].attrs, found[own].encoding = attrs, array.encoding
    return list(found.values())


def picked_channels(
    array: xr.DataArray, pairs: Sequence[tuple[int, int]]
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the first channel of each pair along the axis, and then the second."""
    (dim,) = array[channel_labels(array)].dims
    first, second = (
        array.isel({dim: list(p) if len(p) > 1 else p[0]}) for p in zip(*pairs, strict=True)
    )
    return first, second


def as_variables(first: xr.DataArray, second: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Name two selections of channels for what they hold, so that their coordinates agree."""
    name = channel_labels(first)
    if name is None or name != channel_labels(second) or first[name].shape != second[name].shape:
        return first, second
    labels = [list(map(as_text, np.ravel(array[name].values))) for array in (first, second)]
    if labels[0] == labels[1]:
        return first, second
    if not first[name].ndim:
        return channels(first)[0], channels(second)[0]
    ours, theirs = (
        [(_role(label), re.findall(r"\d+", label)) for label in side] for side in labels
    )
    for roles in (COMPONENTS, DERIVATIVES):
        if all((a[0], b[0]) == roles and a[1] == b[1] for a, b in zip(ours, theirs, strict=True)):
            (dim,), both = first[name].dims, list(map(",".join, zip(*labels, strict=True)))
            return _relabelled(first, roles[0], dim, both), _relabelled(second, roles[1], dim, both)
    return first, second


def _relabelled(array: xr.DataArray, name: str, dim: Hashable, labels: list[str]) -> xr.DataArray:
    """Return `array` under `name`, with only `labels` and any levels along `dim`."""
    along = {other: c for other, c in array.coords.variables.items() if dim in c.dims}
    levels = {n: (c.dims, c.values, c.attrs) for n, c in along.items() if is_vertical(n, c)}
    array = array.drop_vars(along).assign_coords({**levels, dim: labels}).rename(name)
    array.attrs = {key: value for key, value in array.attrs.items() if key not in _OF_THE_WHOLE}
    return array
