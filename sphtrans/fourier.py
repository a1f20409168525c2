"""The Fourier stage: between the modes of ring pairs and the points of a field, by pyFFTW.

A northern ring and its mirror share one complex FFT. A few pairs at a time go through a buffer
that stays in cache. Plans are estimated, not measured, so they take no time and never vary.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _native
from ._double_double import DoubleDouble, sine_of_degrees
from ._errors import NonFiniteError
from ._memory import aligned_zeros
from ._threads import run_tasks
from ._typing import Array, FloatArray, IntArray
from .grids._rings import Rings

# Spectra and values of this size stay in the second-level cache together.
_GROUP_BYTES = 160_000
# From this length on, FFTW's estimated float64 plans take twice as long as they need.
_LONG_RING = 4096
# A thread takes about 0.1 ms to start, so it must have this many points to do.
_POINTS_A_THREAD = 300_000
_TASKS_A_THREAD = 4


# Pairs [begin, end) of one length, and the call that transforms them.
_Run = tuple[int, int, Callable[[], None]]
# Whole tiles of pairs [begin, end), which are packed together, and their runs.
_Group = tuple[int, int, list[_Run]]


def _radix_passes(points: IntArray, dtype: np.dtype[Any]) -> int:
    """Return how many radix-4 passes the copies should take from the FFTs."""
    length = points.item(0)
    # Measured: shorter rings gain a tenth if they are powers of two, and float32 gains nothing.
    gains = length >= _LONG_RING or length.bit_count() == 1
    if dtype != np.float64 or not gains or (points != length).any():
        return 0
    return 2 if length % 256 == 0 else 1 if length % 32 == 0 else 0


class _Workspace:
    """One thread's buffers, and the FFTs planned on them."""

    def __init__(self, points: IntArray, widest: int, pieces: int, dtype: np.dtype[Any]) -> None:
        # Rows are an odd number of cache lines long, which spreads them over the cache's sets.
        tile = 64 // dtype.itemsize
        width = (-(-2 * widest // tile) | 1) * tile
        tiles = min(max(1, _GROUP_BYTES // (64 * width)), -(-len(points) // tile))
        run_rows = min(max(1, _GROUP_BYTES // (width * dtype.itemsize)), tiles * tile)
        self.spectra = aligned_zeros((tiles * tile, width), dtype)
        self.values = aligned_zeros((run_rows, width), dtype)
        self.groups = -(-len(points) // len(self.spectra))
        self._points, self._pieces = points, pieces

    @functools.cached_property
    def to_values(self) -> list[_Group]:
        return self._plan("FFTW_BACKWARD")

    @functools.cached_property
    def to_spectra(self) -> list[_Group]:
        return self._plan("FFTW_FORWARD")

    def _plan(self, direction: str) -> list[_Group]:
        import pyfftw  # here, because it imports dask where that is installed

        @functools.cache
        def fft(row: int, count: int, points: int) -> Any:
            complex_dtype = np.result_type(self.spectra, np.complex64)
            arrays = [
                rows.view(complex_dtype)[:count, :points].reshape(count, self._pieces, -1)
                for rows in (self.spectra[row:], self.values)
            ]
            source, target = arrays if direction == "FFTW_BACKWARD" else arrays[::-1]
            flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
            return pyfftw.FFTW(source, target, direction=direction, flags=flags).execute

        groups = []
        for begin in range(0, len(self._points), len(self.spectra)):
            end, runs = min(begin + len(self.spectra), len(self._points)), []
            for points, same in itertools.groupby(range(begin, end), self._points.item):
                pairs = list(same)
                for first in pairs[:: len(self.values)]:
                    last = min(first + len(self.values), pairs[-1] + 1)
                    runs.append((first, last, fft(first - begin, last - first, points)))
            groups.append((begin, end, runs))
        return groups


# Transforms some groups of one field, and says whether they were finite.
_Step = Callable[[_Workspace, slice, int, FloatArray | None], bool]


def _phases(first_longitude: FloatArray, orders: int, tile: int, dtype: np.dtype[Any]) -> Array:
    """Return cos and sin of m × first longitude as (tiles, orders, 2, tile).

    There is one tile if all rings start alike, and none if they start at 0.
    """
    if not first_longitude.any():
        return np.empty((0, orders, 2, tile), dtype)
    if (first_longitude == first_longitude[0]).all():
        first_longitude = first_longitude[:1]
    starts = np.pad(first_longitude, (0, -len(first_longitude) % tile), mode="edge").reshape(
        -1, tile
    )
    phases = np.empty((len(starts), orders, 2, tile), dtype)
    for longitudes, out in zip(starts, phases, strict=True):
        degrees = DoubleDouble.of(longitudes) * np.arange(orders)[:, None]
        angle = np.radians((degrees.high - 360 * np.round(degrees.high / 360)) + degrees.low)
        out[:, 0], out[:, 1] = np.cos(angle), np.sin(angle)
    return phases


def _roots_of_unity(count: int, dtype: np.dtype[Any]) -> Array:
    """Return cos and sin of 2πk/count as (count, 2), each rounded once."""
    quarter = sine_of_degrees(DoubleDouble.of(360.0 * np.arange(count // 4 + 1)) / count).high
    sine = np.concatenate([quarter[:-1], quarter[:0:-1], -quarter[:-1], -quarter[:0:-1]])
    return np.stack([np.roll(sine, -count // 4), sine], axis=1).astype(dtype)


class FourierStage:
    """Sums over orders up to `mmax` along each ring, and the adjoint of that."""

    def __init__(self, mmax: int, rings: Rings, dtype: np.dtype[Any], threads: int) -> None:
        self._dtype, self._threads, self._points = dtype, threads, rings.points
        self._total_points = 2 * int(rings.points.sum())
        phases = _phases(rings.first_longitude, mmax + 1, 64 // dtype.itemsize, dtype)
        passes = _radix_passes(rings.points, dtype)
        roots = _roots_of_unity(rings.points.item(0), dtype) if passes else np.empty((0, 2), dtype)
        copies = _native.RingCopies64 if dtype == np.float64 else _native.RingCopies32
        self._copies = copies(
            mmax + 1, rings.north, rings.south, rings.points, phases, passes, roots
        )
        self._pieces = 4**passes
        self.nbytes = phases.nbytes + 2 * roots.nbytes + 4 * rings.points.nbytes
        self._idle: list[_Workspace] = []

    def synthesize(
        self, modes: Array, fields: Array, weights: FloatArray | None, reach: _native.Reach | None
    ) -> None:
        """Fill `fields` from the `reach` of `modes` times `weights`, ([fields,] pairs)."""
        pack, scatter = self._copies.pack, self._copies.scatter

        def step(work: _Workspace, part: slice, field: int, factors: FloatArray | None) -> bool:
            finite = True
            for begin, end, runs in work.to_values[part]:
                pack(modes, field, begin, end, factors, reach, work.spectra)
                for first, last, fft in runs:
                    fft()
                    finite &= scatter(work.values, first, last, fields, field)
            return finite

        self._run(step, len(fields), weights)

    def analyze(
        self, fields: Array, modes: Array, weights: FloatArray | None, reach: _native.Reach | None
    ) -> None:
        """Fill the `reach` of `modes` by the adjoint of `synthesize`."""
        gather, unpack = self._copies.gather, self._copies.unpack

        def step(work: _Workspace, part: slice, field: int, factors: FloatArray | None) -> bool:
            finite = True
            for begin, end, runs in work.to_spectra[part]:
                for first, last, fft in runs:
                    gather(work.values, first, last, fields, field)
                    fft()
                finite &= unpack(modes, field, begin, end, factors, reach, work.spectra)
            return finite

        self._run(step, len(fields), weights)

    def _run(self, step: _Step, fields: int, weights: FloatArray | None) -> None:
        threads = min(self._threads, fields * self._total_points // _POINTS_A_THREAD) or 1
        parts = 1 if threads == 1 else -(-_TASKS_A_THREAD * threads // fields)
        spoiled = []

        def run(task: int) -> None:
            try:
                work = self._idle.pop()
            except IndexError:
                work = _Workspace(self._points, self._copies.widest, self._pieces, self._dtype)
            field, part = divmod(task, parts)
            share = slice(work.groups * part // parts, work.groups * (part + 1) // parts)
            factors = weights if weights is None or weights.ndim == 1 else weights[field]
            if not step(work, share, field, factors):
                spoiled.append(field)
            self._idle.append(work)

        run_tasks(run, fields * parts, threads)
        if spoiled:
            raise NonFiniteError(min(spoiled))
