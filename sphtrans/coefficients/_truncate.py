"""Change of resolution in spectral space."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, require_memory, whole_number
from ._layout import as_coefficients, count, index, limits_of


def truncate(
    coeffs: ArrayLike, lmax: int, *, from_mmax: int | None = None, to_mmax: int | None = None
) -> Array:
    """Return the coefficients up to degree `lmax`: cut, or padded with zeros.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
    lmax : int
        The highest degree of the result.
    from_mmax : int, optional
        The highest order in `coeffs`, if that is less than their lmax.
    to_mmax : int, optional
        The highest order of the result. The default is `lmax`, or `from_mmax` if that is less.

    Returns
    -------
    ndarray, shape (..., new count)
        A new array, in the input's precision.

    Examples
    --------
    >>> truncate([1, 2, 3], 2).real
    array([1., 2., 0., 3., 0., 0.])
    """
    source = as_coefficients(coeffs, mmax=from_mmax)
    old_lmax, old_mmax = limits_of(source, from_mmax, "from_mmax")
    lmax = whole_number(lmax, "lmax")
    if to_mmax is None:
        mmax = lmax if from_mmax is None else min(old_mmax, lmax)
    else:
        mmax = whole_number(to_mmax, "to_mmax")
    if mmax > lmax:
        raise ValueError(f"to_mmax {mmax} is above lmax {lmax}")

    shape = (*source.shape[:-1], count(lmax, mmax))
    require_memory(math.prod(shape) * source.itemsize, f"coefficients up to lmax {lmax}")
    result = np.zeros(shape, source.dtype)
    for m in range(min(mmax, old_mmax) + 1):
        shared = min(lmax, old_lmax) + 1 - m
        old, new = index(m, m, old_lmax), index(m, m, lmax)
        result[..., new : new + shared] = source[..., old : old + shared]
    return result
