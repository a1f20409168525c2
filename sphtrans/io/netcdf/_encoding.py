"""Encodings under which every value is read back as it is.

xarray writes a variable as it was stored in the file that it came from, whatever has happened to
its values since. So each part of an encoding is kept only where it is known to hold.
"""

import warnings
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from xarray import conventions

from ..._support import require
from ...xarray.values import RANGE_KEYS, Range

_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_ROUNDING = ("least_significant_digit", "significant_digits", "quantize_mode")
_OF_THE_TYPE = (*_PACKING, "dtype", "_FillValue", "missing_value")
# Up to so many times are computed ahead of the rest, to try their encoding.
_MOST_TIMES = 1 << 20


def as_stored(dataset: xr.Dataset) -> xr.Dataset:
    """Return a copy of `dataset` with such encodings."""
    dataset = dataset.copy()
    for name, variable in dataset.variables.items():
        for key in _ROUNDING:
            variable.encoding.pop(key, None)
        if not _holds_times(variable):
            _mend_type(variable)
        if variable.attrs.keys() & RANGE_KEYS and not _within_its_range(variable):
            _drop_range(variable)
        _mend_fill(variable)
        # xarray would give every float a fill value, which CF forbids on coordinates.
        if name in dataset.dims and "_FillValue" not in variable.attrs:
            variable.encoding.setdefault("_FillValue", None)
    for group in _times_with_their_bounds(dataset):
        dataset = _with_times_mended(dataset, group)
    return dataset


def _mend_type(variable: xr.Variable) -> None:
    """Store values as they are: the type that they were read from may no longer hold them."""
    encoding = variable.encoding
    packed = encoding.keys() & _PACKING
    stored = np.dtype(encoding.get("dtype", variable.dtype))
    characters = variable.dtype.kind in "OSUT" and stored == "S1"
    # An integer has no missing values, and one with a fill value would be read as a float.
    if packed or variable.dtype.kind in "iub" or not (characters or stored == variable.dtype):
        keep_type = not packed and stored == variable.dtype
        for key in set(_OF_THE_TYPE) - ({"dtype"} if keep_type else set()):
            encoding.pop(key, None)
    if packed:  # A valid range may be in packed units.
        _drop_range(variable)


def _mend_fill(variable: xr.Variable) -> None:
    encoding = variable.encoding
    # xarray reads several marks for missing values, but writes only one.
    marks = np.ravel(encoding.pop("missing_value", []))
    if marks.size and marks.dtype.kind in "iuf" and encoding.get("_FillValue") is None:
        encoding["_FillValue"] = marks[0]
    fill = encoding.get("_FillValue")
    if fill is None or fill != fill or _holds_times(variable):
        return
    with np.errstate(over="ignore"):
        mark = np.asarray(fill).astype(variable.dtype) if variable.dtype.kind == "f" else fill
    if variable.chunks is not None or np.any(variable.values == mark):
        del encoding["_FillValue"]


def _drop_range(variable: xr.Variable) -> None:
    variable.attrs = {key: value for key, value in variable.attrs.items() if key not in RANGE_KEYS}


def _within_its_range(variable: xr.Variable) -> bool:
    """Say whether a valid range is known to hold. Values that dask has yet to compute are not."""
    if variable.chunks is not None or variable.dtype.kind not in "iuf":
        return False
    return not Range.of(variable).rejects(np.atleast_1d(variable.values)).any()


def _holds_times(variable: xr.Variable) -> bool:
    if variable.dtype.kind != "O" or not variable.size:
        return variable.dtype.kind in "mM"
    return hasattr(variable[(0,) * variable.ndim].values.item(), "calendar")


def _times_with_their_bounds(dataset: xr.Dataset) -> Iterator[list[Hashable]]:
    """Yield the names of each variable of times and then of its bounds, which share its units."""
    times = {name: v for name, v in dataset.variables.items() if _holds_times(v)}
    bounds = {name: v.attrs.get("bounds", v.encoding.get("bounds")) for name, v in times.items()}
    for name in times.keys() - set(map(str, bounds.values())):
        yield [name, *(other for other in times if other == str(bounds[name]))]


def _with_times_mended(dataset: xr.Dataset, names: list[Hashable]) -> xr.Dataset:
    """Keep the encoding of these times if it holds, or else take the nearest one that does."""
    variables = [dataset.variables[name] for name in names]
    own = [dict(variable.encoding) for variable in variables]
    if not any(encoding.keys() & {"units", *_OF_THE_TYPE} - {"_FillValue"} for encoding in own):
        return dataset
    shared = {key: own[0][key] for key in ("units", "calendar") if key in own[0]}
    bare = [{k: v for k, v in e.items() if k not in ("units", *_OF_THE_TYPE)} for e in own]
    unit, since, start = str(shared.get("units", "")).partition(" since ")
    if variables[0].dtype.kind == "O" and unit.startswith(("month", "common_year")):
        return _in_long_units(dataset, names, shared)
    choices = [[shared | encoding for encoding in own]]
    for step, dtype in ((unit, "f8"), ("seconds", "i8"), ("microseconds", "i8")) if unit else ():
        fresh = shared | {"units": step + since + start, "dtype": np.dtype(dtype)}
        choices.append([encoding | fresh for encoding in bare])
    for variable, encoding in zip(variables, bare, strict=True):
        variable.encoding = {key: value for key, value in encoding.items() if key != "calendar"}
    if sum(variable.size for variable in variables) <= _MOST_TIMES:
        loaded = [variable.to_base_variable().compute() for variable in variables]
        for choice in choices:
            if all(map(_survives, loaded, choice)):
                for variable, values, encoding in zip(variables, loaded, choice, strict=True):
                    if variable.chunks is not None:
                        variable.data = values.data
                    variable.encoding = encoding
                break
    for name, variable in zip(names, variables, strict=True):
        if name in dataset.dims:
            variable.encoding.setdefault("_FillValue", None)
    return dataset


def _survives(times: xr.Variable, encoding: dict[Any, Any]) -> bool:
    """Say whether xarray writes `times` in this encoding with no complaint, and reads them back."""
    dates = xr.coders.CFDatetimeCoder(use_cftime=times.dtype.kind == "O" or None)
    with warnings.catch_warnings(record=True, action="always") as complaints:
        try:
            stored = conventions.encode_cf_variable(
                xr.Variable(times.dims, times.values, {}, encoding)
            )
            warned = any("faithfully" in str(complaint.message) for complaint in complaints)
            read = conventions.decode_cf_variable(
                "time", stored, decode_times=dates, decode_timedelta=True
            )
            return not warned and bool(xr.DataArray(read).equals(xr.DataArray(times)))
        except (ValueError, KeyError, TypeError, OverflowError):
            return False


def _in_long_units(
    dataset: xr.Dataset, names: list[Hashable], shared: dict[str, Any]
) -> xr.Dataset:
    """Count the months or years of a model's calendar, which xarray reads and cannot write."""
    cftime = require("cftime", "netcdf")
    dates = [dataset.variables[name].values for name in names]
    units, calendar = shared["units"], dates[0].flat[0].calendar
    try:
        numbers = [np.asarray(cftime.date2num(each, units, calendar), float) for each in dates]
        read = [cftime.num2date(each, units, calendar) for each in numbers]
        held = all(map(np.array_equal, read, dates))
    except ValueError:
        held = False
    for i, name in enumerate(names):
        variable = dataset.variables[name]
        variable.encoding = {"_FillValue": None}
        if held:
            attrs = variable.attrs | {"units": units, "calendar": calendar}
            counted = {name: xr.Variable(variable.dims, numbers[i], attrs, variable.encoding)}
            dataset = (
                dataset.assign_coords(counted)
                if name in dataset.coords
                else dataset.assign(counted)
            )
    return dataset
