"""Checks of arguments that several layers share."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_array
from ._typing import Array, FloatArray


def whole_number(value: Any, name: str, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int, refusing other types and anything outside `least` to `most`."""
    if isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} is {number}, past the limit of {most}")
    return number


def as_real(value: Any, name: str) -> float:
    """Return `value` as a finite float."""
    plain = type(value) in (float, int)
    if not plain and (np.ndim(value) or np.iscomplexobj(value) or not hasattr(value, "__float__")):
        raise TypeError(f"{name} must be one real number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def count_masked(values: Any) -> int:
    """Return the number of masked values, also inside nested lists, whose masks numpy drops."""
    if not isinstance(values, list | tuple):
        return int(np.count_nonzero(values.mask)) if isinstance(values, np.ma.MaskedArray) else 0
    if values and np.isscalar(values[0]):
        return 0  # a masked scalar becomes NaN
    return sum(map(count_masked, values))


def as_finite(values: ArrayLike, name: str) -> Array:
    """Return `values` as a finite float64 or complex128 array."""
    array = as_array(values, name)
    array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array


def as_finite_reals(values: ArrayLike, name: str) -> FloatArray:
    """Return `values` as a finite float64 array."""
    array = as_finite(values, name)
    if np.iscomplexobj(array):
        raise TypeError(f"{name} must be real, not complex")
    return array


def as_vectors(values: ArrayLike, length: int, name: str) -> Array:
    """Return `values` as a finite array of shape (..., length), real or complex."""
    array = as_finite(values, name)
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} has shape {array.shape}, but its last axis must have {length}")
    return array


def read_only(array: FloatArray) -> FloatArray:
    """Return a copy of `array` that a plan can hand out without being changed through it."""
    copy = array.copy()
    copy.flags.writeable = False
    return copy
