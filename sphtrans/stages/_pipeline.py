"""A list of stages, run on a batch a few fields at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _native
from .._support import Array, NonFiniteError, aligned_zeros
from ._stage import Rows, Stage

# Threads take whole chunks if one chunk's scratch is at most this, and else share its stages.
_MOST_SCRATCH_A_THREAD = 2**24
# A thread that has used a shortcut keeps its scratch.
_MOST_SCRATCH_KEPT = 2**21
# With so many chunks for each thread, one more or less hardly matters.
_CHUNKS_TO_BALANCE = 4


class ScratchPool:
    """Working memory that the pipelines of a plan share: a block for each call that is running."""

    def __init__(self) -> None:
        self._idle: list[Array] = []

    def take(self, nbytes: int) -> Array:
        """Return at least `nbytes` bytes that start on a cache line, and may hold anything."""
        try:
            block = self._idle.pop()
            if len(block) >= nbytes:
                return block
            del block
        except IndexError:
            pass
        return aligned_zeros((nbytes,), np.uint8)

    def give_back(self, block: Array) -> None:
        """Keep a block for the next call."""
        self._idle.append(block)


class Pipeline:
    """Stages from the coefficients to the grid. Several threads may call it at once.

    Parameters
    ----------
    chunk
        The fields that go through all the stages together, while they are in cache.
    components
        2 for fields with spin, whose components take turns in the rows of the stages.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        dtype: np.dtype[Any],
        chunk: int,
        components: int,
        threads: int,
        scratch: ScratchPool,
    ) -> None:
        self.stages, self._dtype, self._chunk = stages, dtype, chunk
        self._components, self._threads, self._scratch = components, threads, scratch
        compiled = [stage for stage in stages if isinstance(stage, _native.Stage)]
        self._chain = _native.Chain(compiled, chunk) if len(compiled) == len(stages) else None
        self._offsets: list[int] = []
        self._scratch_bytes = 0
        for stage in stages[:-1]:
            self._offsets.append(self._offsets[-1] if stage.in_place else self._scratch_bytes)
            nbytes = 0 if stage.in_place else chunk * stage.outer_size * dtype.itemsize
            self._scratch_bytes += nbytes + -nbytes % 64

    def run(
        self, synthesize: bool, source: Sequence[Array], target: Sequence[Array], fields: int
    ) -> None:
        """Run the stages in order, or if not `synthesize` their transposes in reverse.

        Each side is a list of arrays (rows, size), C-contiguous and of the pipeline's precision,
        with `fields` rows in all. The components of a field are two rows of the only array, or else
        the same row of two arrays. A field that is not finite raises NonFiniteError.
        """
        seats = 1 if self._threads == 1 or not self._chain else self._seats(fields)
        scratch = self._scratch.take(seats * self._scratch_bytes)
        if self._chain:  # the same loops, in one compiled call
            spoiled = self._chain.run(
                synthesize, source, target, self._components, scratch, seats, self._threads
            )
        else:
            spoiled = self._in_chunks(synthesize, self._rows(source), self._rows(target), scratch)
        self._scratch.give_back(scratch)
        if spoiled >= 0:
            raise NonFiniteError(spoiled // self._components)

    def shortcut(
        self, synthesize: bool, source: Array, new_target: Callable[[tuple[int, ...]], Array]
    ) -> Callable[[Any, Any], Array | None]:
        """Return a call on one array like `source` and an `out`, which makes its own checks.

        It returns None for any other arrays, and for a field that is not finite. `new_target`
        makes a result from the shape of a batch.
        """
        if not self._chain or self._scratch_bytes > _MOST_SCRATCH_KEPT:
            return lambda values, out: None
        sides = [(array.data.format, array.shape) for array in (source, new_target(()))]
        return _native.Shortcut(
            self._chain, synthesize, self._threads, *sides[0], *sides[1], np.ndarray, new_target
        ).run

    def _in_chunks(self, synthesize: bool, source: Rows, target: Rows, scratch: Array) -> int:
        for begin in range(0, len(source), self._chunk):
            given, result = (rows[begin : begin + self._chunk] for rows in (source, target))
            between = self._between(len(given), scratch)
            stages = self.stages if synthesize else self.stages[::-1]
            sides = [given, *(between if synthesize else between[::-1]), result]
            for stage, before, after in zip(stages, sides, sides[1:], strict=False):
                if (spoiled := stage.run(synthesize, before, after, self._threads)) >= 0:
                    return begin + spoiled
        return -1

    def _between(self, fields: int, scratch: Array) -> list[Array]:
        """Return the outer side of each stage but the last."""
        return [
            np.ndarray((fields, stage.outer_size), self._dtype, scratch, offset)
            for stage, offset in zip(self.stages, self._offsets, strict=False)
        ]

    def _rows(self, arrays: Sequence[Array]) -> Rows:
        if len(arrays) == 1:
            return arrays[0]
        step = self._components
        together = (zip(*arrays[i : i + step], strict=True) for i in range(0, len(arrays), step))
        return [row for fields in together for field in fields for row in field]

    def _seats(self, fields: int) -> int:
        """Return the number of chunks that run at the same time."""
        chunks = -(-fields // self._chunk)
        balanced = chunks % self._threads == 0 or chunks >= _CHUNKS_TO_BALANCE * self._threads
        return self._threads if balanced and self._scratch_bytes <= _MOST_SCRATCH_A_THREAD else 1
