"""--sel and --isel."""

import re
import warnings
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import TypeAlias

import numpy as np
import xarray as xr

from ...xarray.labels import as_text, ticks

# The name of an axis, and the text of a value or an index.
Choices: TypeAlias = Sequence[tuple[str, str]]
Locate: TypeAlias = Callable[[xr.DataArray, Hashable, str], int]


def select(
    arrays: list[xr.DataArray], by_value: Choices, by_index: Choices, *, strict: bool
) -> list[xr.DataArray]:
    """Take one entry of each chosen axis from every array that has that kind of axis.

    An array that lacks the entry is left out with a warning; that is an error if `strict` is set,
    or if no array has the entry.
    """
    named = {name for name, _ in (*by_value, *by_index)}
    for choices, locate in ((by_value, _index_of_value), (by_index, _index)):
        for name, text in choices:
            arrays = _select_one(arrays, name, text, locate, named - {name}, strict=strict)
    return arrays


def _select_one(
    arrays: list[xr.DataArray],
    name: str,
    text: str,
    locate: Locate,
    named_apart: Collection[str],
    *,
    strict: bool,
) -> list[xr.DataArray]:
    kept, faults, found = [], {}, False
    for array in arrays:
        axis = _axis(array, name, named_apart)
        try:
            if axis is not None:
                array = array.isel({array[axis].dims[0]: locate(array, axis, text)})
                if axis in array.coords and name not in array.coords:
                    array = array.rename({axis: name})
                found = True
            elif name == "time" and _axis(array, "reference_time", ()) is not None:
                raise ValueError(
                    "its forecasts overlap, so select reference_time and step, not time"
                )
            kept.append(array)
        except ValueError as fault:
            faults[array.name] = fault
    if faults and (strict or not found):
        raise ValueError("{}: {}".format(*next(iter(faults.items()))))
    if not found:
        listed = ", ".join(dict.fromkeys(str(dim) for array in arrays for dim in array.dims))
        raise ValueError(f"there is no dimension {name!r}; the dimensions are {listed}")
    if faults:
        warnings.warn(f"skipped {', '.join(map(str, faults))}: no {name}={text}", stacklevel=1)
    return kept


def _axis(array: xr.DataArray, name: str, named_apart: Collection[str]) -> Hashable | None:
    """Return the dimension, or else the coordinate along one, that is `name` or name_2, name_3, ...

    Those in `named_apart` have a choice of their own.
    """
    lines = [other for other, coord in array.coords.variables.items() if coord.ndim == 1]
    for names in (array.dims, lines):
        if name in names:
            return name
        for other in names:
            if other not in named_apart and re.fullmatch(rf"{re.escape(name)}_\d+", str(other)):
                return other
    return None


def _index(array: xr.DataArray, axis: Hashable, text: str) -> int:
    size = array[axis].size
    if not (text.removeprefix("-").isdecimal() and -size <= int(text) < size):
        raise ValueError(f"{axis} has the indices 0 to {size - 1}, not {text}")
    return int(text)


def _index_of_value(array: xr.DataArray, axis: Hashable, text: str) -> int:
    values = ticks(array, axis).values
    texts = [as_text(value) for value in values]
    matches = np.array(texts) == text
    try:
        if values.dtype.kind == "M":
            matches = values == np.datetime64(text)
        elif values.dtype.kind in "iuf":
            matches = values == (values.dtype.type if values.dtype.kind == "f" else float)(text)
    except ValueError:
        matches = np.zeros(values.shape, bool)
    if matches.sum() != 1:
        listed = ", ".join(texts if len(texts) <= 8 else [*texts[:4], "...", *texts[-2:]])
        raise ValueError(f"{axis} has no single value {text}; its values are {listed}")
    return int(matches.argmax())
