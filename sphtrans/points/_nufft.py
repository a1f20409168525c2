"""A series summed through a grid and a non-uniform FFT.

Followed over the pole and down the other side, a field of degree lmax is a Fourier series in the
colatitude θ as well as in the longitude: of cosines for even orders, and of sines for odd ones. For
the components of a wind, which change sign at the pole, it is the other way round. Each term is
divided by the transform of a window, and summed on a grid twice as fine. The sum of window × grid
around a point then undoes the division.
"""

import itertools

import numpy as np
from scipy import fft

from .. import _native
from .._support import Array, cached, require_memory, run_tasks
from ..coefficients import count
from ..grids import Grid
from ..stages import ScratchPool
from ..transform import SHT
from ._points import Points
from ._window import window_for

_HALO = _native.HALO
# Points in one task: about a millisecond.
_PART = 2**14
# Rings whose spectra stay in cache on their way to the fine grid.
_ROWS = 32
# Fine grids of up to this size serve the next call too. Their page faults cost a sixth of one.
_KEPT_BYTES, _FINE_GRIDS = 2**25, ScratchPool()


def least_tol(lmax: int) -> float:
    """Return the smallest `tol` that this sum keeps: angles round, and the error grows as lmax."""
    return 2e-15 * max(lmax, 50)


@cached
def _plan(lmax: int, mmax: int, threads: int) -> SHT:
    nlat, half = (fft.next_fast_len(max(n + 1, 2 * _HALO), real=True) for n in (lmax, mmax))
    grid = Grid.regular(nlat, 2 * half, poles=False)
    return SHT(lmax, grid, mmax=mmax, method="direct", threads=threads)


class NufftSum:
    """The values of series at points, to `tol`, and the adjoint of that map.

    With `spin` 1, the rows of both sides are the two components of each field in turn, as
    `SHT.inverse_spin` has them.
    """

    def __init__(
        self, points: Points, lmax: int, mmax: int, tol: float, threads: int, spin: int = 0
    ) -> None:
        require_memory(400 * (lmax + 1) * (mmax + 1), f"a non-uniform FFT at lmax {lmax}")
        self._sht, self._spin, self._threads = _plan(lmax, mmax, threads), spin, threads
        nlat, nlon = self._sht.grid.shape
        self._shape = 2 * (nlat + _HALO), 2 * nlon + 3 * _HALO
        self._at = points.lat, points.lon, 2 * nlat, 2 * nlon
        self._order, self._bands = _native.walk_boxes(*self._at)
        window = window_for(tol)
        self._window: Array = window.polynomials
        signs = (-1.0) ** np.arange(mmax + 1)
        # √2 and 2 are for the doubled lengths, and the signs are for the grid's start at −180°.
        self._by_wave = np.sqrt(2) / window.transform(nlat + 1, 4 * nlat)[:, None]
        self._by_order = 2 * signs / window.transform(mmax + 1, 2 * nlon)

    @staticmethod
    def seconds(points: int, lmax: int, mmax: int, fields: int) -> float:
        """Return about how long one core takes."""
        grid = (lmax + 1) * (60 * (mmax + 1) + 0.03 * count(lmax, mmax))
        return 1e-9 * (1e5 + 40 * points + fields * (2e5 + grid + 35 * points))

    def values(self, coeffs: Array) -> Array:
        """Return (fields, points) from complex128 (fields, count)."""
        values = np.empty((len(coeffs), len(self._order)))
        # Two fields at a time share the making of the windows.
        shape = min(len(coeffs), 2), *self._shape
        block = _FINE_GRIDS.take(8 * int(np.prod(shape)))
        for first in range(0, len(coeffs), 2):
            given, result = coeffs[first : first + 2], values[first : first + 2]
            grids = np.ndarray((len(given), *self._shape), np.float64, block)
            coarse = (
                self._sht.inverse_spin(given, 1) if self._spin else map(self._sht.inverse, given)
            )
            for field, grid in zip(coarse, grids, strict=True):
                self._to_fine_grid(field, grid)
            self._interpolate(grids.reshape(len(grids), -1), result)
        if block.nbytes <= _KEPT_BYTES:
            _FINE_GRIDS.give_back(block)
        return values

    def adjoint(self, values: Array) -> Array:
        """Return Σ value conj(Y[l,m]) over the points: (fields, count) from (fields, points)."""
        coeffs: list[Array] = []
        for first in range(0, len(values), 2):
            grids = self._extirpolate(np.ascontiguousarray(values[first : first + 2], np.float64))
            coarse = [self._from_fine_grid(grid.reshape(self._shape)) for grid in grids]
            if self._spin:
                coeffs.extend(self._sht.inverse_spin_adjoint(coarse, 1))
            else:
                coeffs.extend(map(self._sht.inverse_adjoint, coarse))
        return np.stack(coeffs)

    def _interpolate(self, grids: Array, values: Array) -> None:
        def part(number: int) -> None:
            some = self._order[number * _PART :][:_PART]
            _native.interpolate(*self._at, some, self._window, grids, values)

        run_tasks(part, -(-len(self._order) // _PART), self._useful_threads)

    def _extirpolate(self, values: Array) -> Array:
        grids = np.zeros((len(values), self._shape[0] * self._shape[1]))
        bands = [self._order[start:stop] for start, stop in itertools.pairwise(self._bands)]
        # Only neighbouring bands overlap, so each cell gets its sums in one order.
        for apart in (bands[::2], bands[1::2]):

            def band(number: int, apart: list[Array] = apart) -> None:
                _native.extirpolate(*self._at, apart[number], self._window, values, grids)

            run_tasks(band, len(apart), self._useful_threads)
        return grids

    @property
    def _useful_threads(self) -> int:
        return max(min(self._threads, len(self._order) // _PART), 1)

    def _to_fine_grid(self, field: Array, out: Array) -> None:
        orders, columns = len(self._by_order), self._at[3]
        coarse = fft.rfft(field)[:, :orders]
        coarse *= self._by_order
        by_parity = self._resample(coarse, 2 * len(field))
        # numpy takes several rows at once only if it need not pad them.
        modes = np.zeros((_ROWS, columns // 2 + 1), np.complex128)
        for first in range(0, 2 * len(field), _ROWS):
            rings = out[_HALO:-_HALO, _HALO : _HALO + columns][first : first + _ROWS]
            for parity, some in enumerate(by_parity):
                modes[: len(rings), parity:orders:2] = some[first : first + _ROWS]
            np.fft.irfft(modes[: len(rings)], columns, out=rings)
        # Past a pole lie the rings before it, half way round.
        for past, before in self._halos(out):
            past[...] = np.roll(before, columns // 2, axis=1) * (-1) ** self._spin
        out[:, :_HALO], out[:, -2 * _HALO :] = (
            out[:, columns:][:, :_HALO],
            out[:, _HALO : 3 * _HALO],
        )

    def _from_fine_grid(self, grid: Array) -> Array:
        """Return the adjoint of `_to_fine_grid`, and spoil `grid`."""
        (nlat, nlon), columns = self._sht.grid.shape, self._at[3]
        grid[:, columns:][:, :_HALO] += grid[:, :_HALO]
        grid[:, _HALO : 3 * _HALO] += grid[:, -2 * _HALO :]
        for past, before in self._halos(grid):
            before += np.roll(past, columns // 2, axis=1) * (-1) ** self._spin
        modes = fft.rfft(grid[_HALO:-_HALO, _HALO : _HALO + columns])[:, : len(self._by_order)]
        coarse = np.empty((nlat, len(self._by_order)), np.complex128)
        coarse[:, ::2], coarse[:, 1::2] = self._resample(modes, nlat)
        return np.asarray(fft.irfft(coarse * (self._by_order / 2), nlon))

    @staticmethod
    def _halos(grid: Array) -> list[tuple[Array, Array]]:
        """Return the rows past each pole, and those that they mirror."""
        rings = grid[:, _HALO : -2 * _HALO]
        return [(side[:_HALO], side[_HALO : 2 * _HALO][::-1]) for side in (rings, rings[::-1])]

    def _resample(self, modes: Array, rings: int) -> list[Array]:
        """Take (rings, orders) to other rings, dividing by the window: its own adjoint.

        The even orders and the odd ones are returned apart.
        """
        waves, results = self._sht.grid.nlat, []
        for parity in range(2):
            given, sines = modes[:, parity::2], (parity + self._spin) % 2
            there, back = (fft.dst, fft.idst) if sines else (fft.dct, fft.idct)
            # Rows of an odd number of cache lines keep a column out of a few of the cache's sets.
            work = np.empty((2 * waves, (given.shape[1] + 3) // 8 * 8 + 4), np.complex128)
            work[: len(given), : given.shape[1]] = given
            columns = work.view(np.float64)[:, : 2 * given.shape[1]]
            series = there(columns[: len(given)], axis=0, norm="ortho", overwrite_x=True)
            np.multiply(series[:waves], self._by_wave[sines:][:waves], out=columns[:waves])
            columns[waves - sines :] = 0  # past lmax
            result = back(columns[:rings], axis=0, norm="ortho", overwrite_x=True)
            results.append(result.view(np.complex128))
        return results
