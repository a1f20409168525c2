"""A series summed through a grid and a non-uniform FFT.

Followed over the pole and down the other side, a field of degree lmax is a Fourier series in the
colatitude θ as well as in the longitude: of cosines for even orders, and of sines for odd ones.
Each term is divided by the transform of FINUFFT's kernel, and summed on a grid twice as fine.
FINUFFT then sums kernel × grid around each point, which undoes the division.

FINUFFT could do the FFTs too, but on complex numbers and the whole torus, at four times the work.
"""

import itertools
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from .._support import Array, FloatArray, IntArray, cached, require, require_memory, run_tasks
from ..coefficients import count
from ..grids import Grid
from ..stages import ScratchPool
from ..transform import SHT
from ._points import Points

# FINUFFT's error is about its `eps` on flat spectra. Measured: up to 4 eps on single harmonics.
_MARGIN = 5
# Rows past each pole: half of FINUFFT's widest kernel, and one more.
_HALO = 9
# Points worth a thread.
_LEAST_PART = 2**14
# Boxes along a meridian and around the equator. Measured: half or twice as many are as quick.
_BANDS, _BOXES = 64, 256
# A fine grid of up to this size serves the next call too. Its page faults cost a sixth of one.
_KEPT_BYTES, _FINE_GRIDS = 2**25, ScratchPool()


def least_tol(lmax: int) -> float:
    """Return the smallest `tol` that this sum keeps: angles round, and the error grows as lmax."""
    return 2e-15 * max(lmax, 50)


@cached
def _plan(lmax: int, mmax: int, threads: int) -> SHT:
    nlat, half = (fft.next_fast_len(max(n + 1, 2 * _HALO), real=True) for n in (lmax, mmax))
    grid = Grid.regular(nlat, 2 * half, poles=False)
    return SHT(lmax, grid, mmax=mmax, method="direct", threads=threads)


def _neighbours_together(points: Points) -> IntArray:
    """Return an order of the points that walks the grid in small boxes, which stay in cache.

    FINUFFT's own sort leaves the points in place, and then reads and writes them at random.
    """
    band = (points.lat * (_BANDS / 181) + _BANDS / 2).astype(np.uint16)
    box = (points.lon * (_BOXES / 361) + _BOXES / 2).astype(np.uint16)
    return np.argsort(band * _BOXES + box, kind="stable")  # a radix sort


def _kernel(
    kind: int, shape: tuple[int, int], eps: float, x: Array, y: Array
) -> Callable[[Array], Array]:
    """Return FINUFFT's spreading (kind 1) or interpolation (2), on a grid from −π to π."""
    # Its own threads are OpenMP's, which hang after a fork.
    plan = require("finufft", "points").Plan(
        kind, shape, eps=eps, nthreads=1, upsampfac=2.0, spreadinterponly=1, spread_sort=0
    )
    plan.setpts(x, y)
    execute: Callable[[Array], Array] = plan.execute
    return execute


@lru_cache(maxsize=16)
def _kernel_transform(eps: float, terms: int, period: int) -> FloatArray:
    """Return the kernel's Fourier transform at 0 to `terms` − 1 waves in `period` cells."""
    side, step = 4 * _HALO, 1 / 8
    spike = np.zeros((side, side), np.complex128)
    spike[side // 2, side // 2] = 1
    cells = np.arange(0, _HALO, step)
    kernel = _kernel(2, (side, side), eps, 2 * np.pi / side * cells, 0 * cells)(spike).real
    weights = np.where(cells > 0, 2, 1) * step * kernel / np.sqrt(kernel[0])
    return np.asarray(np.cos(2 * np.pi / period * np.outer(np.arange(terms), cells)) @ weights)


class NufftSum:
    """The values of series at points, to `tol`, and the adjoint of that map.

    The kernel is real, so two fields go through FINUFFT as one complex field, without mixing.
    """

    def __init__(self, points: Points, lmax: int, mmax: int, tol: float, threads: int) -> None:
        require("finufft", "points")
        self._threads = threads
        require_memory(400 * (lmax + 1) * (mmax + 1), f"a non-uniform FFT at lmax {lmax}")
        self._sht = _plan(lmax, mmax, threads)
        nlat, nlon = self._sht.grid.shape
        self._shape = rows, columns = 2 * (nlat + _HALO), 2 * nlon
        # FINUFFT refuses an `eps` below the rounding of a place on its grid.
        self._eps = max(tol / _MARGIN, 1e-16 * max(self._shape))
        self._order = _neighbours_together(points)
        self._x, self._y = points.lat.take(self._order), points.lon.take(self._order)
        self._x *= -2 * np.pi / rows * 2 * nlat / 180
        self._x -= np.pi / rows  # the equator lies between two rows
        self._y *= np.pi / 180
        self._mirror = (-1.0) ** np.arange(mmax + 1)
        # √2 and 2 are for the doubled lengths, and the sign is for the grid's start at −180°.
        self._by_wave = np.sqrt(2) / _kernel_transform(self._eps, nlat + 1, 4 * nlat)[:, None]
        self._by_order = 2 * self._mirror / _kernel_transform(self._eps, mmax + 1, columns)

    @staticmethod
    def seconds(points: int, lmax: int, mmax: int, fields: int) -> float:
        """Return about how long one core takes."""
        grid = (lmax + 1) * (80 * (mmax + 1) + 0.05 * count(lmax, mmax))
        return 1e-9 * (5e5 + 30 * points + fields * (2e5 + grid) + 200 * points * -(-fields // 2))

    def values(self, coeffs: Array) -> Array:
        """Return (fields, points) from complex128 (fields, count)."""
        values = np.empty((len(coeffs), len(self._x)))
        parts = self._parts(min(self._threads, len(self._x) // _LEAST_PART))
        nbytes = 16 * self._shape[0] * self._shape[1]
        # A lone field leaves the imaginary parts as they were, and their sums are not used.
        grid = np.ndarray(self._shape, np.complex128, block := _FINE_GRIDS.take(nbytes))

        def interpolate(part: int) -> None:
            points = parts[part]
            sums = _kernel(2, self._shape, self._eps, self._x[points], self._y[points])(grid)
            for row, side in zip(pair, (sums.real, sums.imag), strict=False):
                row[self._order[points]] = side

        for first in range(0, len(coeffs), 2):
            pair = values[first : first + 2]
            for series, side in zip(coeffs[first:], (grid.real, grid.imag), strict=False):
                self._to_fine_grid(series, side)
            run_tasks(interpolate, len(parts), self._threads)
        if nbytes <= _KEPT_BYTES:
            _FINE_GRIDS.give_back(block)
        return values

    def adjoint(self, values: Array) -> Array:
        """Return Σ value conj(Y[l,m]) over the points: (fields, count) from (fields, points)."""
        coeffs = []
        for first in range(0, len(values), 2):
            pair = values[first : first + 2]
            grid = self._spread(pair[0] + 1j * (pair[1] if len(pair) == 2 else 0))
            coeffs += [self._from_fine_grid(side) for side in (grid.real, grid.imag)[: len(pair)]]
        return np.stack(coeffs)

    def _spread(self, values: Array) -> Array:
        # Each part fills a grid. Their number ignores the threads, so that the bits do too.
        least = max(_LEAST_PART, self._shape[0] * self._shape[1] // 2)
        parts = self._parts(min(len(values) // least, 8))
        shares: dict[int, Array] = {}

        def spread(part: int) -> None:
            points = parts[part]
            kernel = _kernel(1, self._shape, self._eps, self._x[points], self._y[points])
            shares[part] = kernel(values.take(self._order[points]))

        run_tasks(spread, len(parts), self._threads)
        for part in range(1, len(parts)):
            shares[0] += shares.pop(part)
        return shares[0]

    def _parts(self, number: int) -> list[slice]:
        """Return `number` parts of the points, and at least one."""
        edges = np.linspace(0, len(self._x), max(number, 1) + 1).round().astype(int)
        return [slice(start, stop) for start, stop in itertools.pairwise(edges)]

    def _to_fine_grid(self, coeffs: Array, out: Array) -> None:
        orders = len(self._mirror)
        coarse = fft.rfft(self._sht.inverse(coeffs))[:, :orders] * self._by_order
        modes = np.empty((self._shape[0], orders), np.complex128)
        self._resample(coarse, modes[_HALO:-_HALO])
        modes[:_HALO] = modes[_HALO : 2 * _HALO][::-1] * self._mirror
        modes[-_HALO:] = modes[-2 * _HALO : -_HALO][::-1] * self._mirror
        np.fft.irfft(modes, self._shape[1], out=out)

    def _from_fine_grid(self, grid: Array) -> Array:
        """Return the adjoint of `_to_fine_grid`."""
        nlat, nlon = self._sht.grid.shape
        modes = fft.rfft(grid)[:, : len(self._mirror)]
        modes[_HALO : 2 * _HALO] += modes[:_HALO][::-1] * self._mirror
        modes[-2 * _HALO : -_HALO] += modes[-_HALO:][::-1] * self._mirror
        coarse = np.empty((nlat, len(self._mirror)), np.complex128)
        self._resample(modes[_HALO:-_HALO], coarse)
        return self._sht.inverse_adjoint(fft.irfft(coarse * (self._by_order / 2), nlon))

    def _resample(self, modes: Array, out: Array) -> None:
        """Take (rings, orders) to the rings of `out`, dividing by the kernel: its own adjoint."""
        waves = self._sht.grid.nlat
        for odd, (there, back) in enumerate([(fft.dct, fft.idct), (fft.dst, fft.idst)]):
            columns = modes[:, odd::2].copy().view(np.float64)
            series = there(columns, axis=0, norm="ortho", overwrite_x=True)[:waves]
            series *= self._by_wave[odd:][:waves]
            if odd:
                series[-1] = 0  # past lmax
            out[:, odd::2] = back(series, n=len(out), axis=0, norm="ortho").view(np.complex128)
