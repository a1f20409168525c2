"""Numbers that stand for a missing value, whether or not an attribute says so."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support import Array

# What NetCDF leaves in floats that were never written, and what HEALPix puts in unseen pixels.
NEVER_WRITTEN, HEALPIX_UNSEEN = 9.969209968386869e36, -1.6375e30
# A mark may have passed through single precision, or through text.
_ROUNDING = 1e-6


def is_mark(values: Array) -> Array:
    """Return where `values` hold one of the marks, in either precision."""
    found = np.zeros(values.shape, bool)
    if values.dtype.kind in "fc" and values.dtype.itemsize >= 4 and values.size:
        real = values.real
        for mark, extreme in ((NEVER_WRITTEN, np.fmax), (HEALPIX_UNSEEN, np.fmin)):
            if abs(extreme.reduce(real, axis=None)) > abs(mark) / 2:
                low, high = sorted((mark * (1 - _ROUNDING), mark * (1 + _ROUNDING)))
                found |= (real >= low) & (real <= high)
    return found


def find_missing(values: Array) -> Array:
    """Return where `values` are NaN, infinite or a mark."""
    missing: Array = ~np.isfinite(values) | is_mark(values)
    return missing


def refuse_marks(values: Array, name: str, attrs: Mapping[Any, Any]) -> None:
    """Refuse the marks, and those that `attrs` name because no reader has applied them."""
    marked = is_mark(values)
    for key in attrs.keys() & {"_FillValue", "missing_value"}:
        if np.asarray(attrs[key]).dtype.kind in "iuf":
            marked |= np.isin(values, attrs[key])
    if marked.any():
        first = np.unravel_index(marked.argmax(), marked.shape)
        raise ValueError(
            f"{name} has {marked.sum()} missing values, marked as {values[first]:.5g}, the first "
            f"at {[int(i) for i in first]}; a transform needs every value, so fill them first"
        )
