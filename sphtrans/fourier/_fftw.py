"""The Fourier stage by pyFFTW, for rings of any lengths.

A few pairs at a time go through a buffer that stays in cache. Plans are estimated, not measured,
so they take no time and never vary.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _native
from .._support import Array, IntArray, aligned_zeros, run_tasks
from .._tuning import PROFILE
from ..stages import ModeLayout, PythonStage, Rows

# A thread takes about 0.1 ms to start, so it must have this many points to do.
_POINTS_A_THREAD = 300_000
_TASKS_A_THREAD = 4

# Pairs [begin, end) of one length, and the call that transforms them.
_Run = tuple[int, int, Callable[[], None]]
# Whole tiles of pairs [begin, end), which are packed together, and their runs.
_Group = tuple[int, int, list[_Run]]


class Workspace:
    """One thread's buffers, as bytes, and the FFTs planned on them."""

    def __init__(self, points: IntArray, widest: int, layout: ModeLayout) -> None:
        # Rows are an odd number of cache lines long, which spreads them over the cache's sets.
        row_bytes = 64 * (-(-2 * widest // layout.tile) | 1)
        tiles = min(max(1, PROFILE.fftw_group_bytes // (layout.tile * row_bytes)), layout.shape[0])
        run_rows = min(max(1, PROFILE.fftw_group_bytes // row_bytes), tiles * layout.tile)
        self.spectra = aligned_zeros((tiles * layout.tile, row_bytes), np.uint8)
        self.values = aligned_zeros((run_rows, row_bytes), np.uint8)
        self.groups = -(-len(points) // len(self.spectra))
        self._points, self._dtype = points, np.result_type(layout.dtype, np.complex64)

    @functools.cached_property
    def to_values(self) -> list[_Group]:
        """The FFTs from the spectra to the values."""
        return self._plan("FFTW_BACKWARD")

    @functools.cached_property
    def to_spectra(self) -> list[_Group]:
        """The FFTs the other way."""
        return self._plan("FFTW_FORWARD")

    def _plan(self, direction: str) -> list[_Group]:
        import pyfftw  # here, because it imports dask where that is installed

        @functools.cache
        def fft(row: int, count: int, points: int) -> Any:
            buffers = self.spectra[row:], self.values
            arrays = [rows.view(self._dtype)[:count, :points] for rows in buffers]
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


class FftwStage(PythonStage):
    """Compiled copies on either side of pyFFTW's FFTs. Stages of one grid share `idle`."""

    def __init__(
        self,
        copies: _native.RingCopies,
        layout: ModeLayout,
        points: IntArray,
        field_size: int,
        idle: list[Workspace],
    ) -> None:
        self.inner_size, self.outer_size = layout.size, field_size
        self._copies, self._layout, self._points, self._idle = copies, layout, points, idle

    def synthesize(self, inner: Rows, outer: Rows, threads: int) -> int:
        return self._share(self._to_rings, inner, outer, threads)

    def analyze(self, outer: Rows, inner: Rows, threads: int) -> int:
        return self._share(self._to_modes, inner, outer, threads)

    def _to_rings(self, modes: Array, field: Array, work: Workspace, part: slice) -> bool:
        """Transform some groups of one field, and say whether they were finite."""
        finite = True
        for begin, end, runs in work.to_values[part]:
            self._copies.pack(modes, begin, end, work.spectra)
            for first, last, fft in runs:
                fft()
                finite &= self._copies.scatter(field, first, last, work.values)
        return finite

    def _to_modes(self, modes: Array, field: Array, work: Workspace, part: slice) -> bool:
        """Apply the adjoint of `_to_rings`."""
        finite = True
        for begin, end, runs in work.to_spectra[part]:
            for first, last, fft in runs:
                self._copies.gather(field, first, last, work.values)
                fft()
            finite &= self._copies.unpack(modes, begin, end, work.spectra)
        return finite

    def _share(
        self,
        step: Callable[[Array, Array, Workspace, slice], bool],
        modes: Rows,
        fields: Rows,
        threads: int,
    ) -> int:
        count, spoiled = len(fields), []
        threads = min(threads, count * self.outer_size // _POINTS_A_THREAD) or 1
        parts = 1 if threads == 1 else -(-_TASKS_A_THREAD * threads // count)

        def run(task: int) -> None:
            try:
                work = self._idle.pop()
            except IndexError:
                work = Workspace(self._points, self._copies.widest, self._layout)
            field, part = divmod(task, parts)
            share = slice(work.groups * part // parts, work.groups * (part + 1) // parts)
            if not step(modes[field].view(np.uint8), fields[field].view(np.uint8), work, share):
                spoiled.append(field)
            self._idle.append(work)

        run_tasks(run, count * parts, threads)
        return min(spoiled, default=-1)
