"""Power by degree, or by order."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, FloatArray
from ..cf import in_step
from ._layout import as_coefficients, limits_of, order_slice


def power_spectrum(
    coeffs: ArrayLike,
    other: ArrayLike | None = None,
    *,
    mmax: int | None = None,
    by: Literal["l", "m"] = "l",
) -> Array:
    """Return each degree's share of the mean of f², or of f g, over the sphere.

    That is (a[l,0] b[l,0] + 2 Re Σ(m>0) a[l,m] conj(b[l,m])) / 4π.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
        The coefficients a of a real field f.
    other : array_like, shape (..., count), optional
        The coefficients b of a second field g, for a cross spectrum. Batch axes broadcast.
    mmax : int, optional
        The highest order in the arrays, if that is less than their lmax.
    by : {"l", "m"}
        "m" gives each order's share, of shape (..., mmax + 1): the zonal wavenumber spectrum.

    Returns
    -------
    ndarray, shape (..., lmax + 1)
        In the field's units squared, and the input's precision.

    Examples
    --------
    >>> power_spectrum([3 * np.sqrt(4 * np.pi), 0, 0]).round(12)  # f = 3
    array([9., 0.])
    """
    if by not in ("l", "m"):
        raise ValueError(f"by must be 'l' (degree) or 'm' (order), not {by!r}")
    coeffs, other = in_step([coeffs, other], ["coeffs", "other"], same_labels=False)
    first = as_coefficients(coeffs, mmax=mmax)
    second = first if other is None else as_coefficients(other, "other", mmax=mmax)
    if first.shape[-1] != second.shape[-1]:
        raise ValueError(
            f"coeffs has {first.shape[-1]} coefficients and other has {second.shape[-1]}; "
            "truncate them to one lmax"
        )
    try:
        np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise ValueError(
            f"coeffs has shape {first.shape} and other {second.shape}, "
            "whose batch axes do not broadcast"
        ) from None
    power = power_by_degree(first, second, *limits_of(first, mmax), by_order=by == "m")
    return power.astype(np.result_type(first.real, second.real), copy=False)


def power_by_degree(
    first: Array, second: Array, lmax: int, mmax: int, *, by_order: bool = False
) -> FloatArray:
    """Return the cross spectrum of two checked arrays, summed in float64."""
    batch = np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    power = np.zeros((*batch, (mmax if by_order else lmax) + 1))
    for m in range(mmax + 1):
        a, b = (side[..., order_slice(m, lmax)] for side in (first, second))
        product = np.multiply(a.real, b.real, dtype=np.float64)
        if m:
            product = 2 * (product + np.multiply(a.imag, b.imag, dtype=np.float64))
        if by_order:
            power[..., m] = product.sum(axis=-1)
        else:
            power[..., m:] += product
    return power / (4 * np.pi)
