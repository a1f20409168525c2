"""Valid ranges: their limits in unpacked units, and whether they still describe the values.

A range speaks of the values in one file. xarray keeps the attribute through arithmetic, and keeps
the first file's when it joins several, so outside `sphtrans.open` a range has to be checked.
"""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import xarray as xr

from ..._support import Array, FloatArray
from ._blocks import blocks
from ._source import changed_at, groups_in

RANGE_KEYS = ("valid_range", "valid_min", "valid_max")
# dask's names for the steps that move values and change none.
_MOVES = ("getitem", "concatenate", "stack", "transpose", "rechunk", "broadcast_to", "original")
_WAY_OUT = "to mask by the range as each file is read, open it with sphtrans.open"


def packing(variable: xr.Variable) -> tuple[float, float]:
    encoding = variable.encoding
    return float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))


def stored_type(variable: xr.Variable) -> np.dtype[Any]:
    stored: np.dtype[Any] = np.dtype(variable.encoding.get("dtype", variable.dtype))
    return stored


def as_meant(number: int, variable: xr.Variable) -> int:
    """Return an integer of the stored type with the sign that `_Unsigned` gives it."""
    unsigned, stored = str(variable.encoding.get("_Unsigned")).lower(), stored_type(variable)
    span = int(256**stored.itemsize)
    if unsigned == "true" and stored.kind == "i":
        return number + span * (number < 0)
    if unsigned == "false" and stored.kind == "u":
        return number - span * (2 * number >= span)
    return number


@dataclass(frozen=True)
class Range:
    """The limits of valid values. With a `source`, it rejects only values that are in that file."""

    low: float = -np.inf
    high: float = np.inf
    source: str | None = None

    @classmethod
    def of(cls, variable: xr.Variable) -> Self:
        """Return the range of a variable as its file holds it."""
        low, high = (
            _unpacked(limit, side, variable)
            for limit, side in zip(_limits(variable), (-1, 1), strict=True)
        )
        if packing(variable)[0] < 0 and low > high:
            low, high = high, low
        return cls(low, high) if low < high else cls()

    @classmethod
    def checked(cls, variable: xr.Variable) -> Self:
        """Return the range of a variable that xarray read, and that may have changed since."""
        stated, files = cls.of(variable), _files_read(variable)
        limits = [n for n in _limits(variable) if isinstance(n, int | np.integer)]
        in_packed_units = limits and packing(variable) != (1, 0)
        if stated == cls() or files == 1 or (files and not in_packed_units):
            return stated
        if files and _is_narrow(limits, variable):
            warnings.warn(
                f"a valid range in packed units holds only for the first of the {files} files that "
                f"were joined; {_WAY_OUT}",
                stacklevel=2,
            )
        return cls(stated.low, stated.high, str(variable.encoding["source"]))

    def rejects(self, values: Array) -> Array:
        outside: Array = (values < np.float64(self.low)) | (values > np.float64(self.high))
        if self.source is None or not outside.any():
            return outside
        marks = _rejected_in_file(self.source, changed_at(self.source), Range(self.low, self.high))
        rejected: Array = outside & np.isin(values, marks)
        # Changed values are many and various. Marks are few, and may have been changed with them.
        others = np.unique(values[outside & ~rejected])
        if others.size and (marks.size or (others.size <= 2 and not outside.all())):
            warnings.warn(
                f"values outside the valid range {self.low:.6g} to {self.high:.6g} are used as "
                f"they are, since they are not those of {self.source}; {_WAY_OUT}",
                stacklevel=2,
            )
        return rejected


def _limits(variable: xr.Variable) -> list[Any]:
    stated = list(np.ravel(variable.attrs.get("valid_range", [])))
    return stated if len(stated) == 2 else [variable.attrs.get(key) for key in RANGE_KEYS[1:]]


def _unpacked(limit: object, side: int, variable: xr.Variable) -> float:
    """Return the lower (side −1) or upper (side 1) end of a valid range, in unpacked units."""
    scale, offset = packing(variable)
    if isinstance(limit, int | np.integer):  # CF states the range in the packed type.
        margin = 0.5 if stored_type(variable).kind in "iu" else 0
        return (as_meant(int(limit), variable) + side * margin) * scale + offset
    if isinstance(limit, float | np.floating):  # Reanalyses often state it unpacked.
        rounding = abs(scale) if "scale_factor" in variable.encoding else 1e-6 * abs(float(limit))
        return float(limit) + side * rounding
    return float(side * np.sign(scale) * np.inf)


def _is_narrow(limits: list[Any], variable: xr.Variable) -> bool:
    """Say whether a packed range leaves out more of its type than the usual fill values."""
    low, high = (as_meant(int(limit), variable) for limit in (limits[0], limits[-1]))
    return bool(high - low < 256 ** stored_type(variable).itemsize - 5)


def _files_read(variable: xr.Variable) -> int:
    """Return how many files the values come straight from; 0 if they may have been changed."""
    if variable.chunks is None:
        # xarray wraps a file's array in one that makes a copy when it is first assigned to.
        copied = getattr(getattr(variable._data, "array", None), "_copied", False)
        return int(not (variable._in_memory or copied))
    steps = [name.partition("-")[0] for name in getattr(variable.data.dask, "layers", ["unknown"])]
    return steps.count("open_dataset") if set(steps) <= {"open_dataset", *_MOVES} else 0


@lru_cache(maxsize=16)
def _rejected_in_file(path: str, changed: int | None, limits: Range) -> FloatArray:
    """Return the distinct values outside `limits` of the file's variables that have those."""
    found: FloatArray = np.empty(0)
    for group in groups_in(path):
        for variable in group.variables.values():
            if variable.ndim and variable.size and Range.of(variable) == limits:
                rows = dict(list(variable.sizes.items())[:-1])
                for block in blocks(rows, math.prod(variable.shape[-1:])):
                    values = variable.isel(block).values
                    found = np.union1d(found, values[limits.rejects(values)])
    return found
