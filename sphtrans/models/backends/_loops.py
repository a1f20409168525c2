"""Compiled sums over arrays, which save NumPy's temporary arrays and keep BLAS's threads out.

Arrays have one precision and the shape (..., layer, point), or (..., layer, count) for
coefficients. They broadcast on all axes but the last, along which they are contiguous.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias, cast

import numpy as np

from ... import _native
from ..._support import Array, FloatArray

#: A number times an array, or times two, of which the second is real.
Product: TypeAlias = tuple[float, Array] | tuple[float, Array, Array]
#: An array to fill, and the products that add up to it.
Sum: TypeAlias = tuple[Array, Sequence[Product]]


def fill(*sums: Sum, threads: int = 1) -> None:
    """Form sums of one shape, as if one after another, but in a single pass over memory."""
    _native.add_up(sums, threads)


def sum_of_products(*products: Any) -> Array:
    """Return a sum of products of any numbers or arrays; in one pass, if they suit `fill`."""
    like = products[0][1]
    if all(type(array) is np.ndarray for product in products for array in product[1:]):
        total = np.empty(like.shape, like.dtype)
        try:
            _native.add_up(((total, products),), 1)
            return total
        except (ValueError, RuntimeError):
            pass
    first, *rest = (math.prod(product[1:], start=product[0]) for product in products)
    return cast(Array, sum(rest, first))


def largest_by_row(coeffs: Array, threads: int = 1) -> FloatArray:
    """Return the greatest size of a real or an imaginary part along the last axis.

    It is NaN for a row that is not all finite.
    """
    rows = np.ascontiguousarray(coeffs).reshape(math.prod(coeffs.shape[:-1]), coeffs.shape[-1])
    found = np.empty(len(rows))
    _native.largest(rows.view(rows.real.dtype), found, threads)
    return found.reshape(coeffs.shape[:-1])


def largest(coeffs: Array) -> float:
    """Return the greatest size of a real or an imaginary part, or NaN unless all are finite."""
    return float(largest_by_row(coeffs.ravel()))


def mix_layers(matrix: Array, values: Array, out: Array | None = None, threads: int = 1) -> Array:
    """Return ``matrix @ values`` for a real matrix, with no threads of BLAS to change its bits."""
    if out is None:
        out = np.empty((*values.shape[:-2], len(matrix), values.shape[-1]), values.dtype)
    if values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values)
    _native.mix_layers(np.ascontiguousarray(matrix, values.real.dtype), values, out, threads)
    return out
