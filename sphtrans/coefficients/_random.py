"""Isotropic Gaussian random fields."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._support import Array, require_memory, whole_number
from ..cf import is_labelled
from ._layout import as_reals, count, index

# How far below zero a computed spectrum may go, as a share of its peak: in double, and in single.
_ROUNDING = (1e-11, 1e-5)


def random_coefficients(
    spectrum: ArrayLike,
    *,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    batch: int | Sequence[int] = (),
    mmax: int | None = None,
    exact: bool = False,
    dtype: DTypeLike = np.complex128,
) -> Array:
    """Return the coefficients of Gaussian random fields whose expected spectrum is `spectrum`.

    Degrees are drawn in rising order, so a longer spectrum with the same seed adds detail to the
    same large scales.

    Parameters
    ----------
    spectrum : array_like, shape (..., lmax + 1)
        Power by degree, as `power_spectrum` returns it: (2l + 1) C_l / 4π. Values that
        rounding has left below zero count as zero.
    seed : int, SeedSequence or Generator, optional
        Passed to `numpy.random.default_rng`.
    batch : int or sequence of int
        Leading axes of independent fields.
    mmax : int, optional
        The highest order of the result. A degree's power is shared among the orders that it has,
        so the field is isotropic only without this.
    exact : bool
        Rescale each degree so that every field has exactly this spectrum.
    dtype : dtype
        The precision, as a complex or a real dtype.

    Returns
    -------
    ndarray, shape (*batch, ..., count)

    Examples
    --------
    >>> random_coefficients([0, 1, 0.5], seed=1, batch=4).shape
    (4, 6)
    """
    power = as_reals(_by_degree(spectrum), "spectrum")
    if power.ndim == 0 or power.shape[-1] == 0:
        raise ValueError(f"spectrum has shape {power.shape}, but needs a value for each degree")
    if (
        power
        < -_ROUNDING[np.asarray(spectrum).dtype == np.float32] * power.max(axis=-1, keepdims=True)
    ).any():
        raise ValueError(f"spectrum must not be negative, but goes down to {power.min()}")
    power, lmax = np.maximum(power, 0), power.shape[-1] - 1
    mmax = lmax if mmax is None else whole_number(mmax, "mmax")
    if mmax > lmax:
        raise ValueError(f"mmax {mmax} is above the spectrum's lmax, {lmax}")
    if np.dtype(dtype).char not in "fdFD":
        raise TypeError(f"dtype must be complex64 or complex128, not {np.dtype(dtype)}")
    precision = np.result_type(dtype, np.complex64)
    sizes: Any = batch if np.iterable(batch) else [batch]
    fields = (*(whole_number(size, "batch") for size in sizes), *power.shape[:-1])

    shape = (*fields, count(lmax, mmax))
    require_memory(math.prod(shape) * precision.itemsize, f"coefficients of shape {shape}")
    coeffs = np.empty(shape, precision)
    generator = np.random.default_rng(seed)
    for l in range(lmax + 1):
        orders = np.arange(min(l, mmax) + 1)
        parts = generator.standard_normal((*fields, len(orders), 2))
        parts[..., 0, 1] = 0
        # Σ parts² is this degree's integral of f², and has one unit of variance per real part.
        norm = (parts**2).sum(axis=(-2, -1)) if exact else 2 * len(orders) - 1
        parts[..., 1:, :] /= np.sqrt(2)
        amplitude = np.sqrt(4 * np.pi * power[..., l, None] / np.expand_dims(norm, -1))
        coeffs[..., index(l, orders, lmax)] = amplitude * (parts[..., 0] + 1j * parts[..., 1])
    return coeffs


def _by_degree(spectrum: Any) -> Any:
    """Move a DataArray's degrees to its last axis, and refuse any but 0, 1, 2, …"""
    if not (is_labelled(spectrum) and "l" in spectrum.dims):
        return spectrum
    if not np.array_equal(spectrum["l"], np.arange(spectrum.sizes["l"])):
        raise ValueError("the coordinate l of spectrum must be 0, 1, 2, …; reindex it with zeros")
    return spectrum.transpose(..., "l")
