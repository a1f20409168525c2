"""Winds at points.

The non-uniform FFT takes a wind as a field of spin 1. The exact sum is for scalars, so it takes the
Cartesian components, which are smooth at the poles.

On the unit sphere, with L = −i r × ∇, the wind k × ∇ψ + ∇χ is i L ψ + ∇χ. L keeps the degree, and

    ∇Y[l] = (l + 1) × (the part of r Y[l] of degree l − 1) − l × (its part of degree l + 1).

So each component is a scalar series of one degree more, with a few terms from each coefficient.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import cosdg, sindg

from .._support import Array, FloatArray, IntArray
from ..coefficients import count, degrees_and_orders, index
from ._exact import ExactSum
from ._nufft import NufftSum
from ._points import Points
from ._sums import nufft_serves

# x and y are (V₊ + V₋)/2 and (V₊ − V₋)/2i, where V± = x ± i y changes the order by ±1.
_AXES = {1: ((0, 0.5), (1, -0.5j)), -1: ((0, 0.5), (1, 0.5j)), 0: ((2, 1),)}


def stacked_pair(first: Array, second: Array, names: tuple[str, str], axes: int) -> Array:
    """Return both arrays as (..., 2, *last axes). The batch axes before those `axes` broadcast."""
    try:
        if first.shape[first.ndim - axes :] == second.shape[second.ndim - axes :]:
            return np.stack(np.broadcast_arrays(first, second), axis=-axes - 1)
    except ValueError:
        pass
    raise ValueError(
        f"{names[0]} has shape {first.shape} and {names[1]} {second.shape}, which do not match"
    )


def vorticity_scale(lmax: int, mmax: int, radius: float) -> FloatArray:
    """Return the vorticity or divergence of each vector harmonic of unit norm."""
    l, _ = degrees_and_orders(lmax, mmax)
    return np.asarray(-np.sqrt(l * (l + 1.0)) / radius)


def _terms(l: IntArray, m: IntArray) -> Iterator[tuple[int, int, int, Array]]:
    """Yield (0 for ψ or 1 for χ, change of degree, change of order, factor), for l ≥ 1."""
    below, above = (2.0 * l - 1) * (2 * l + 1), (2.0 * l + 1) * (2 * l + 3)
    yield 0, 0, 0, 1j * m
    yield 1, -1, 0, (l + 1) * np.sqrt((l - m) * (l + m) / below)
    yield 1, 1, 0, -l * np.sqrt((l - m + 1) * (l + m + 1) / above)
    for sign in (1, -1):
        plus, minus = l + sign * m, l - sign * m
        yield 0, 0, sign, 1j * np.sqrt(minus * (plus + 1))
        yield 1, -1, sign, sign * (l + 1) * np.sqrt(minus * (minus - 1) / below)
        yield 1, 1, sign, sign * l * np.sqrt((plus + 1) * (plus + 2) / above)


def quickest_wind_sum(
    points: Points, lmax: int, mmax: int, fields: int, tol: float, threads: int
) -> "NufftWinds | ExactWinds":
    """Return the map from coefficients of orthonormal vector harmonics to u and v, and its adjoint.

    Coefficients are (fields, 2, count), rotational and divergent; winds are (fields, 2, points).
    """
    if lmax and nufft_serves(points, lmax + 1, mmax + 1, 3 * fields, tol):
        return NufftWinds(NufftSum(points, lmax, mmax, tol, threads, spin=1))
    return ExactWinds(points, lmax, mmax, threads)


class NufftWinds:
    """A field of spin 1 has the divergent part first, and points south and east."""

    def __init__(self, summed: NufftSum) -> None:
        self._summed = summed

    def values(self, pairs: Array) -> Array:
        """Return u and v."""
        values = self._summed.values(pairs[:, ::-1].reshape(-1, pairs.shape[-1]))
        values[::2] *= -1
        return values.reshape(len(pairs), 2, -1)[:, ::-1]

    def adjoint(self, winds: Array) -> Array:
        """Return the adjoint of `values`, for the inner products of `SHT`."""
        turned = winds[:, ::-1] * np.array([[-1.0], [1.0]])
        pairs = self._summed.adjoint(turned.reshape(-1, winds.shape[-1]))
        return pairs.reshape(len(winds), 2, -1)[:, ::-1].copy()


class ExactWinds:
    """Three scalar series for each wind."""

    def __init__(self, points: Points, lmax: int, mmax: int, threads: int) -> None:
        self._lmax, self._mmax = lmax, mmax
        self._scalars = ExactSum(points, lmax + 1, mmax + 1, threads)
        cosine, sine, north = cosdg(points.lon), sindg(points.lon), sindg(points.lat)
        self._axes = np.array(
            [[-sine, cosine, 0 * sine], [-north * cosine, -north * sine, cosdg(points.lat)]]
        )

    def values(self, pairs: Array) -> Array:
        """Return u and v."""
        pairs = pairs.copy()
        pairs[..., : self._lmax + 1].imag = 0
        series = np.zeros((len(pairs), 3, count(self._lmax + 1, self._mmax + 1)), np.complex128)
        for part, source, axis, target, factor in self._entries():
            series[:, axis, target] += factor * pairs[:, part, source]
        # Order −1 adds to x and y at order 0 the conjugate of what order 1 does.
        series[:, :2, : self._lmax + 2] *= 2
        values = self._scalars.values(series.reshape(-1, series.shape[-1]))
        return np.asarray(np.einsum("cap,fap->fcp", self._axes, values.reshape(len(pairs), 3, -1)))

    def adjoint(self, winds: Array) -> Array:
        """Return the adjoint of `values`, for the inner products of `SHT`."""
        values = np.einsum("cap,fcp->fap", self._axes, winds).reshape(-1, winds.shape[-1])
        series = self._scalars.adjoint(values).reshape(len(winds), 3, -1)
        pairs = np.zeros((len(winds), 2, count(self._lmax, self._mmax)), np.complex128)
        for part, source, axis, target, factor in self._entries():
            twice = (axis < 2) & (source <= self._lmax)
            pairs[:, part, source] += (1 + twice) * factor.conj() * series[:, axis, target]
        pairs[..., : self._lmax + 1].imag = 0
        return pairs

    def _entries(self) -> Iterator[tuple[int, IntArray, int, IntArray, Array]]:
        """Yield the matrix from pairs to components, a diagonal at a time."""
        l, m = (x[1:] for x in degrees_and_orders(self._lmax, self._mmax))
        norm = np.sqrt(l * (l + 1.0))
        for part, dl, dm, factor in _terms(l, m):
            kept = np.flatnonzero((m + dm >= 0) & (m + dm <= l + dl))
            target = index(l[kept] + dl, m[kept] + dm, self._lmax + 1)
            for axis, share in _AXES[dm]:
                yield part, kept + 1, axis, target, share * factor[kept] / norm[kept]
