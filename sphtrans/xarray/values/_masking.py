"""The marks of missing values in NetCDF files that xarray's reader leaves as numbers."""

import warnings
from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._support import Array
from ...cf import NEVER_WRITTEN
from ..labels import horizontal_dims
from ._lazy import Key, LazyArray
from ._ranges import RANGE_KEYS, Range, as_meant, packing, stored_type

# What NetCDF leaves in integers that were never written. It does not reserve one for bytes.
_NEVER_WRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}


class UnwrittenWarning(UserWarning):
    """A whole field holds NetCDF's default fill, so the program that wrote the file fell short."""


def masked(
    variable: xr.Variable, name: Hashable, field_dims: Collection[Hashable] | None, *, fresh: bool
) -> xr.Variable:
    """Return `variable`, as xarray decoded it, with NaN for all that is missing. It stays lazy.

    One field lies along `field_dims`, by default the last two. A `fresh` variable has just been
    read. The valid range moves to the encoding, as packing does, so that it outlives no value.
    """
    if variable.dtype.kind not in "iuf" or not variable.ndim:
        return variable
    if field_dims is None:
        field_dims = variable.dims[-2:] if variable.ndim > 1 else ()
    limits = Range.of(variable) if fresh else Range.checked(variable)
    unwritten = _unwritten(variable, floats=fresh) if field_dims else None
    marks = _Marks(limits, _mistyped_marks(variable), unwritten, tuple(field_dims))
    if (limits, marks.values, unwritten) == (Range(), (), None):
        return variable
    attrs = {key: value for key, value in variable.attrs.items() if key not in RANGE_KEYS}
    if variable.chunks is None:
        result = _Masked(variable, name, marks).as_variable(variable.dims, attrs)
    else:
        missing = variable.copy(
            data=variable.data.map_blocks(marks.invalid, meta=np.empty(0, bool))
        )
        if unwritten is not None:
            missing |= marks.blank(variable).all(marks.field_dims)
        result = xr.Variable(variable.dims, _without(variable, missing).data, attrs)
    moved = {key: variable.attrs[key] for key in RANGE_KEYS if key in variable.attrs}
    result.encoding = variable.encoding | moved
    return result


def masked_fields(dataset: xr.Dataset, *, fresh: bool) -> xr.Dataset:
    """Mask the variables that come from a file. Integers keep their type if they have no marks."""
    return dataset.assign(
        {
            name: masked(
                a.variable, name, horizontal_dims(a) if a.dtype.kind == "f" else (), fresh=fresh
            )
            for name, a in dataset.data_vars.items()
            if fresh or "source" in a.encoding
        }
    )


def decoded(array: xr.DataArray, field_dims: Collection[Hashable] | None = None) -> xr.DataArray:
    """Finish what xarray's reader left: packing that is still in attributes, and missing values."""
    variable = array.variable
    if array.attrs.keys() & {
        "scale_factor",
        "add_offset",
        "_FillValue",
        "missing_value",
        "_Unsigned",
    }:
        raw = xr.Dataset({"values": variable})
        dataset = xr.decode_cf(raw, decode_times=False, decode_coords=False, decode_timedelta=False)
        variable = dataset["values"].variable
    # Arithmetic drops the encoding, but keeps a valid range that no longer holds.
    if "source" in array.encoding:
        variable = masked(variable, array.name, field_dims, fresh=False)
    if variable is array.variable:
        return array
    result = xr.DataArray(variable, array.coords, name=array.name)
    result.encoding = variable.encoding
    return result


@dataclass(frozen=True)
class _Marks:
    """What stands for a missing value, in unpacked units."""

    limits: Range
    values: tuple[float, ...]
    unwritten: tuple[float, float] | None  # An interval, since unpacking rounds.
    field_dims: tuple[Hashable, ...]

    def invalid(self, values: Array) -> Array:
        missing = self.limits.rejects(values)
        for mark in self.values:
            missing |= abs(values - np.float64(mark)) <= 1e-7 * abs(mark)
        return missing

    def blank(self, values: Any) -> Any:
        low, high = self.unwritten or (np.inf, np.inf)
        return (values > np.float64(low)) & (values < np.float64(high))


class _Masked(LazyArray):
    def __init__(self, variable: xr.Variable, name: Hashable, marks: _Marks) -> None:
        self._name = name or "the variable"
        self.shape = variable.shape
        self.dtype = _float_type(variable)
        self._variable = variable
        self._marks = marks

    def read(self, key: Key) -> Array:
        marks = self._marks
        values = self._variable[key].values.astype(self.dtype)
        if marks.unwritten is not None and marks.blank(values).any():
            # Packing may use that integer for an extreme value, so it must fill a whole field.
            outer = dict(zip(self._variable.dims, key, strict=True))
            inner = {dim: outer.pop(dim) for dim in marks.field_dims}
            fields = self._variable.isel(outer).compute()
            blank = marks.blank(fields).all(marks.field_dims)
            if blank.any():
                message = f"{self._name} has fields that were never written, and so are missing"
                warnings.warn(message, UnwrittenWarning, stacklevel=1)
            values = np.array(_without(fields, blank).isel(inner).values)
        values[marks.invalid(values)] = np.nan
        return values


def _without(variable: xr.Variable, missing: xr.Variable) -> xr.Variable:
    return xr.DataArray(variable.astype(_float_type(variable))).where(~missing).variable


def _float_type(variable: xr.Variable) -> np.dtype[Any]:
    return variable.dtype if variable.dtype.kind == "f" else np.dtype(np.float64)


def _mistyped_marks(variable: xr.Variable) -> tuple[float, ...]:
    """Return the marks given as text or in another precision, which no value equals exactly."""
    stored, (scale, offset) = stored_type(variable), packing(variable)
    marks = []
    for key in ("missing_value", "_FillValue"):
        for mark in np.ravel(variable.encoding.get(key, [])):
            if mark.dtype.kind in "SU" or stored.kind == mark.dtype.kind == "f":
                with suppress(ValueError):  # Text that is not a number marks nothing.
                    if mark.dtype != stored and np.isfinite(float(mark)):
                        marks.append(float(mark) * scale + offset)
    return tuple(marks)


def _unwritten(variable: xr.Variable, *, floats: bool) -> tuple[float, float] | None:
    stored, (scale, offset) = stored_type(variable), packing(variable)
    if variable.encoding.get("_FillValue") is not None:
        return None
    if stored.str[1:] in _NEVER_WRITTEN:
        value = as_meant(_NEVER_WRITTEN[stored.str[1:]], variable) * scale + offset
    elif floats and stored.char in "fd":
        value = NEVER_WRITTEN * scale + offset
    else:
        return None
    margin = max(abs(scale) / 2, 1e-7 * abs(value))
    return value - margin, value + margin
