"""The Fourier stage: between the modes of ring pairs and the points of a field, by pyFFTW.

A northern ring and its mirror share one complex FFT. A few pairs at a time go through a buffer
that stays in cache. Plans are estimated, not measured, so they take no time and never vary.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._double_double import DoubleDouble
from ._errors import NonFiniteError
from ._memory import aligned_zeros
from ._threads import run_tasks
from ._typing import Array, FloatArray
from .grids._rings import Rings

# Spectra and values of this size stay in the second-level cache together.
_GROUP_BYTES = 160_000
_RUN_BYTES = 160_000
# A thread takes about 0.1 ms to start, so it must have this many points to do.
_POINTS_A_THREAD = 300_000
_TASKS_A_THREAD = 4


@dataclass(frozen=True, slots=True)
class _Group:
    """Whole tiles of pairs, cut into runs (begin, end, points) that one FFT call transforms."""

    begin: int
    end: int
    runs: list[tuple[int, int, int]]


class _Workspace:
    """One thread's buffers, and the FFTs planned on them."""

    def __init__(self, rows: int, run_rows: int, width: int, dtype: np.dtype[Any]) -> None:
        self.spectra = aligned_zeros((rows, 2 * width), dtype)
        self.values = aligned_zeros((run_rows, 2 * width), dtype)
        self._ffts: dict[tuple[int, int, int, bool], Callable[[], None]] = {}

    def fft(self, row: int, count: int, points: int, to_values: bool) -> Callable[[], None]:
        key = (row, count, points, to_values)
        if key not in self._ffts:
            import pyfftw  # here, because it imports dask where that is installed

            complex_dtype = np.result_type(self.spectra, np.complex64)
            spectra = self.spectra.view(complex_dtype)[row : row + count, :points]
            values = self.values.view(complex_dtype)[:count, :points]
            self._ffts[key] = pyfftw.FFTW(
                *((spectra, values) if to_values else (values, spectra)),
                direction="FFTW_BACKWARD" if to_values else "FFTW_FORWARD",
                flags=("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"),
            ).execute
        return self._ffts[key]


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


class FourierStage:
    """Sums over orders up to `mmax` along each ring, and the adjoint of that."""

    def __init__(self, mmax: int, rings: Rings, dtype: np.dtype[Any], threads: int) -> None:
        self._dtype, self._threads = dtype, threads
        self._tile, self._pairs = 64 // dtype.itemsize, len(rings.points)
        self._points = 2 * int(rings.points.sum())
        phases = _phases(rings.first_longitude, mmax + 1, self._tile, dtype)
        copies = _native.RingCopies64 if dtype == np.float64 else _native.RingCopies32
        self._copies = copies(mmax + 1, rings.north, rings.south, rings.points, phases)
        self.nbytes = phases.nbytes + 32 * self._pairs

        # Rows are an odd number of cache lines long, which spreads them over the cache's sets.
        line = self._tile // 2
        self._width = (-(-self._copies.widest // line) | 1) * line
        row_bytes = 2 * self._width * dtype.itemsize
        tiles = min(max(1, _GROUP_BYTES // (row_bytes * self._tile)), -(-self._pairs // self._tile))
        self._rows = tiles * self._tile
        self._run_rows = min(max(1, _RUN_BYTES // row_bytes), self._rows)
        self._groups = [self._group(rings, begin) for begin in range(0, self._pairs, self._rows)]
        self._idle: list[_Workspace] = []

    def _group(self, rings: Rings, begin: int) -> _Group:
        end = min(begin + self._rows, self._pairs)
        runs = []
        for points, same in itertools.groupby(range(begin, end), rings.points.item):
            pairs = list(same)
            for first in pairs[:: self._run_rows]:
                runs.append((first, min(first + self._run_rows, pairs[-1] + 1), points))
        return _Group(begin, end, runs)

    def synthesize(self, modes: Array, fields: Array, weights: FloatArray | None) -> None:
        """Fill `fields` from `modes` times `weights`, which are (pairs,) or (fields, pairs)."""
        self._run(self._to_points, modes, fields, weights)

    def analyze(self, fields: Array, modes: Array, weights: FloatArray | None) -> None:
        """Fill `modes` by the adjoint of `synthesize`."""
        self._run(self._to_modes, modes, fields, weights)

    def _to_points(
        self,
        work: _Workspace,
        group: _Group,
        modes: Array,
        fields: Array,
        field: int,
        weights: Array | None,
    ) -> bool:
        self._copies.pack(modes, field, group.begin, group.end, weights, work.spectra)
        finite = True
        for begin, end, points in group.runs:
            work.fft(begin - group.begin, end - begin, points, True)()
            finite &= self._copies.scatter(work.values, begin, end, fields, field)
        return finite

    def _to_modes(
        self,
        work: _Workspace,
        group: _Group,
        modes: Array,
        fields: Array,
        field: int,
        weights: Array | None,
    ) -> bool:
        for begin, end, points in group.runs:
            self._copies.gather(work.values, begin, end, fields, field)
            work.fft(begin - group.begin, end - begin, points, False)()
        return self._copies.unpack(modes, field, group.begin, group.end, weights, work.spectra)

    def _run(
        self,
        step: Callable[[_Workspace, _Group, Array, Array, int, Array | None], bool],
        modes: Array,
        fields: Array,
        weights: FloatArray | None,
    ) -> None:
        padded = None
        if weights is not None:
            padded = np.zeros((len(fields), self._pairs + self._tile), self._dtype)
            padded[:, : self._pairs] = weights
        groups, spoiled = self._groups, []
        steps = len(fields) * len(groups)
        threads = max(1, min(self._threads, len(fields) * self._points // _POINTS_A_THREAD))
        tasks = 1 if threads == 1 else min(steps, _TASKS_A_THREAD * threads)

        def run(task: int) -> None:
            try:
                work = self._idle.pop()
            except IndexError:
                work = _Workspace(self._rows, self._run_rows, self._width, self._dtype)
            for index in range(steps * task // tasks, steps * (task + 1) // tasks):
                field, group = divmod(index, len(groups))
                row = None if padded is None else padded[field]
                if not step(work, groups[group], modes, fields, field, row):
                    spoiled.append(field)
            self._idle.append(work)

        run_tasks(run, tasks, threads)
        if spoiled:
            raise NonFiniteError(min(spoiled))
