"""The choice between the two ways to sum a series at points."""

from typing import Any, TypeAlias

import numpy as np

from .._support import Array, as_real
from ._exact import ExactSum
from ._nufft import NufftSum, least_tol
from ._points import Points

Sum: TypeAlias = ExactSum | NufftSum


def checked_tol(tol: float | None, default: float) -> float:
    """Return `tol`, which has the range that it has in `SHT`, or for None the default."""
    if tol is None:
        return default
    if not 1e-14 <= as_real(tol, "tol") <= 1e-3:
        raise ValueError(f"tol must be from 1e-14 to 0.001, not {tol!r}")
    return float(tol)


def nufft_serves(points: Points, lmax: int, mmax: int, fields: int, tol: float) -> bool:
    """Return whether the non-uniform FFT keeps `tol`, and is quicker than the exact sum."""
    nufft = NufftSum.seconds(len(points), lmax, mmax, fields)

    def exact_is_slower(lat: Array) -> bool:
        return (
            ExactSum.seconds(len(np.unique(np.abs(lat))), len(points), lmax, mmax, fields) > nufft
        )

    # A sample of scattered points settles it without sorting them all.
    sample = points.lat[:: len(points) // 2**12 + 1]
    return tol >= least_tol(lmax) and (exact_is_slower(sample) or exact_is_slower(points.lat))


def quickest_sum(
    points: Points, lmax: int, mmax: int, fields: int, tol: float, threads: int
) -> Sum:
    """Return the quicker of the sums that keep `tol`."""
    if nufft_serves(points, lmax, mmax, fields, tol):
        return NufftSum(points, lmax, mmax, tol, threads)
    return ExactSum(points, lmax, mmax, threads)


def near_one(fields: Array) -> tuple[Array, Any]:
    """Return a copy of each field with its largest entry near 1, and the powers of two taken out.

    Nothing can then overflow or underflow on the way, and no digit changes.
    """
    copy = np.array(fields, np.result_type(fields, np.float64), order="C")
    parts = copy.view(np.float64)
    exponents = np.frexp(np.abs(parts).max(axis=tuple(range(1, parts.ndim)), keepdims=True))[1]
    scale_exactly(parts, -exponents, parts)
    return copy, exponents


def scale_exactly(values: Array, exponents: Any, out: Array) -> None:
    """Write values × 2^exponents. A product is the same, and several times as fast as `ldexp`."""
    if np.abs(exponents).max(initial=0) < 1000:
        np.multiply(values, np.ldexp(1.0, exponents), out=out)
    else:
        np.ldexp(values, exponents, out=out)
