"""Rotation by Euler angles.

A turn by θ about the y axis is one about the x axis between two quarter turns about z. So

    D(ψ, θ, φ) = Z(φ + 90°) exp(−i θ Jx) Z(ψ − 90°),        Z(α) = diag(e^{−imα}),

and within a degree, the middle factor comes from the eigenvectors of the tridiagonal matrix Jx.
"""

import itertools
import math
import operator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import cosdg, sindg

from .. import _native
from .._support import Array, as_real, require_memory, resolve_threads, run_tasks
from ..coefficients import as_coefficients, count, limits_of, order_slice

# Fields that share the making of a degree's eigenvectors, few enough for their sums to stay cached.
_FIELDS_A_PASS = 8
# A task is about this many entries of Wigner matrices: 10 ms, so that Ctrl-C is heard.
_ENTRIES_A_TASK = 2**24
_QUARTER_TURNS = np.array([[1, 1j, -1, -1j], [1, -1j, -1, 1j]])
# Fields within 2 to this power of 1 are not scaled, which would take a quarter of a small rotation.
_HARMLESS_EXPONENT = 100


def rotate(
    coeffs: ArrayLike,
    psi: float,
    theta: float,
    phi: float,
    *,
    mmax: int | None = None,
    threads: int | None = None,
) -> Array:
    """Return the coefficients of real fields after a rotation by Euler angles.

    The field turns and the axes stay: first by `psi` about z (the north pole), then by `theta`
    about y (0°N, 90°E), and last by `phi` about z, each anticlockwise seen from outside. So what
    was at the north pole ends at latitude 90° − theta and longitude phi, and
    ``rotate(coeffs, -phi, -theta, -psi)`` turns it back.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
        A wind turns with its vorticity and divergence.
    psi, theta, phi : float
        Degrees.
    mmax : int, optional
        The highest order in `coeffs`, if that is less than their lmax.
    threads : int, optional
        As for `SHT`.

    Returns
    -------
    ndarray, shape (..., (lmax + 1)(lmax + 2)/2)
        Every order, whatever `mmax` is, in the precision of `coeffs`.

    Examples
    --------
    >>> from sphtrans import evaluate
    >>> sine = [0, np.sqrt(4 * np.pi / 3), 0]
    >>> print(f"{evaluate(rotate(sine, 0, 40, 10), lat=50, lon=10):.12f}")
    1.000000000000
    """
    series = as_coefficients(coeffs, mmax=mmax)
    lmax, mmax = limits_of(series, mmax)
    psi, theta, phi = as_real(psi, "psi"), as_real(theta, "theta"), as_real(phi, "phi")
    workers = resolve_threads(threads)
    shape = (*series.shape[:-1], count(lmax, lmax))
    require_memory(math.prod(shape) * series.itemsize, f"coefficients of shape {shape}")
    series = series.reshape(-1, series.shape[-1])
    result = np.empty((len(series), shape[-1]), series.dtype)
    for start in range(0, len(series), _FIELDS_A_PASS):
        given = series[start : start + _FIELDS_A_PASS]
        work = np.zeros((len(given), shape[-1]), np.complex128)
        work[:, : given.shape[1]] = given
        work[:, : lmax + 1].imag = 0
        with np.errstate(over="ignore", invalid="ignore"):
            _turn(work, lmax, psi, theta, phi, workers)
            result[start : start + _FIELDS_A_PASS] = work
    if not np.isfinite(result.view(result.real.dtype)).all():
        raise ValueError(f"coeffs are too large: their rotation overflows {result.dtype}")
    return result.reshape(shape)


def _turn(coeffs: Array, lmax: int, psi: float, theta: float, phi: float, threads: int) -> None:
    """Rotate (fields, count) in place."""
    turns = _phases([psi, theta, phi], lmax)
    if theta % 360 == 0:
        for m, phase in enumerate(turns[0] * turns[2]):
            coeffs[:, order_slice(m, lmax)] *= phase
        return
    turns[::2] *= _QUARTER_TURNS.take(np.arange(lmax + 1) & 3, axis=1)
    tasks = min(lmax**3 // (3 * _ENTRIES_A_TASK) + 1, lmax + 1)
    edges = {round((lmax + 1) * math.cbrt(task / tasks)) for task in range(tasks + 1)}
    degrees = list(itertools.pairwise(sorted(edges)))
    # The eigenvectors are summed before they are normalised, which needs room in the exponent.
    parts = coeffs.view(np.float64)
    exponents = np.frexp(np.abs(parts).max(axis=1, keepdims=True))[1]
    extreme = max(map(abs, exponents.ravel().tolist())) > _HARMLESS_EXPONENT
    if extreme:
        np.ldexp(parts, -exponents, out=parts)
    run_tasks(lambda i: _native.rotate_degrees(*degrees[i], turns, coeffs), len(degrees), threads)
    if extreme:
        np.ldexp(parts, exponents, out=parts)


def _phases(angles: list[float], lmax: int) -> Array:
    """Return a row e^{−imα} for each angle, for m up to lmax, with no error from rounding m α."""
    reduced, m = [math.fmod(angle, 360) for angle in angles], np.arange(lmax + 1.0)
    heads = [round(angle * 2**20) / 2**20 for angle in reduced]  # whose multiples are exact
    parts = np.multiply.outer([heads, list(map(operator.sub, reduced, heads))], -m)
    turned, phases = np.fmod(parts[0], 360) + parts[1], np.empty(parts[0].shape, np.complex128)
    cosdg(turned, out=phases.real)
    sindg(turned, out=phases.imag)
    return phases
