"""The order-major layout of coefficients: index = m (2 lmax + 1 − m)/2 + l."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, IntArray, as_array, whole_number
from ..cf import degree_and_order, horizontal_names, is_labelled


def positive_number(value: Any, name: str) -> float:
    """Return `value` as a float, refusing all but one finite real number above zero."""
    number = np.asarray(value)
    if number.ndim or number.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be one real number, not {value!r}")
    if not 0 < number < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(number)


def count(lmax: int, mmax: int) -> int:
    """Return the number of coefficients with m ≤ mmax and m ≤ l ≤ lmax."""
    return (mmax + 1) * (2 * lmax + 2 - mmax) // 2


def index(l: Any, m: Any, lmax: int) -> Any:
    """Return where a[l, m] lies, for integers or arrays of them. Nothing is checked."""
    return m * (2 * lmax + 1 - m) // 2 + l


def degrees_and_orders(lmax: int, mmax: int) -> tuple[IntArray, IntArray]:
    """Return l and m of every coefficient."""
    orders = np.arange(mmax + 1, dtype=np.int64)
    lengths = lmax + 1 - orders
    degrees = np.arange(count(lmax, mmax), dtype=np.int64)
    degrees -= np.repeat(index(0, orders, lmax), lengths)
    return degrees, np.repeat(orders, lengths)


def order_slice(m: int, lmax: int) -> slice:
    """Return where the degrees m to lmax of one order lie."""
    return slice(index(m, m, lmax), index(lmax, m, lmax) + 1)


def lmax_of(size: int, mmax: int | None = None, keyword: str | None = None) -> int:
    """Return the lmax that has `size` coefficients, with all orders or those up to `mmax`.

    `keyword` is the caller's argument for `mmax`, if it has one, for the error to point to.
    """
    if mmax is None:
        lmax = max((math.isqrt(8 * size + 1) - 3) // 2, 0)
        below, above = count(lmax, lmax), count(lmax + 1, lmax + 1)
        detail = ""
        hint = f"; if the orders stop short of lmax, pass {keyword}=" if keyword else ""
    else:
        mmax = whole_number(mmax, keyword or "mmax")
        lmax = mmax + max((size - count(mmax, mmax)) // (mmax + 1), 0)
        below, above = count(lmax, mmax), count(lmax + 1, mmax)
        detail, hint = f" with mmax {mmax}", ""
    if below != size:
        raise ValueError(
            f"{size} coefficients along the last axis fit no lmax{detail}: "
            f"lmax {lmax} has {below} and lmax {lmax + 1} has {above}{hint}"
        )
    return lmax


def limits_of(coeffs: Array, mmax: int | None, keyword: str = "mmax") -> tuple[int, int]:
    """Return lmax and mmax of `coeffs`, which hold every order if `mmax` is None."""
    lmax = lmax_of(coeffs.shape[-1], mmax, keyword)
    return lmax, lmax if mmax is None else operator.index(mmax)


def require_finite(array: Array, name: str) -> None:
    """Refuse NaN and infinity, saying where the first is."""
    finite = np.isfinite(array)
    if not finite.all():
        place = [int(i) for i in np.unravel_index(np.argmin(finite), array.shape)]
        raise ValueError(f"{name} holds NaN or infinity" + (f", first at {place}" if place else ""))


def in_layout(array: Any, name: str, mmax: int | None = None) -> Any:
    """Move a DataArray's coefficients to its last axis, and refuse labels of another layout."""
    if not is_labelled(array):
        return array
    if (labels := degree_and_order(array)) is None:
        names = horizontal_names(array)
        if None not in names and any(array.dims[-1] in array[angle].dims for angle in names):
            raise ValueError(f"{name} is a field on a grid, and not coefficients; transform it")
        return array.transpose(..., "coefficient", missing_dims="ignore")
    l, m = (np.asarray(label.values) for label in labels)
    lmax = int(l.max(initial=0))
    mmax = lmax if mmax is None else min(whole_number(mmax, "mmax"), lmax)
    if l.size != count(lmax, mmax) or not np.array_equal((l, m), degrees_and_orders(lmax, mmax)):
        raise ValueError(
            f"the coordinates l and m of {name} are not all those up to lmax {lmax} and mmax "
            f"{mmax}, order by order; .sph.forward() puts any coefficients in that layout"
        )
    return array.transpose(..., labels[0].dims[0])


def as_reals(array: ArrayLike, name: str) -> Array:
    """Return `array` as finite float64 numbers."""
    numbers = as_array(array, name)
    if numbers.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not {numbers.dtype}")
    require_finite(numbers, name)
    return numbers.astype(np.float64, copy=False)


def as_coefficients(
    array: ArrayLike, name: str = "coeffs", *, finite: bool = True, mmax: int | None = None
) -> Array:
    """Return `array` as native complex numbers, shape (..., count); it may share memory.

    Single precision gives complex64, and all else complex128. `finite=False` leaves out the scan
    for NaN and infinity. `mmax` is the highest order that a DataArray's labels should show.
    """
    numbers = as_array(in_layout(array, name, mmax), name)
    if numbers.ndim == 0:
        raise ValueError(f"{name} must have an axis of coefficients, but is a single number")
    single = numbers.dtype.char in "efF"
    coeffs = numbers.astype(np.complex64 if single else np.complex128, copy=False)
    if finite:
        require_finite(coeffs, name)
    return coeffs
