"""Checks on several arrays that go through one transform together."""

import math
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, NonFiniteError
from ..cf import in_step
from ..coefficients import require_finite
from ..transform import Space, Step, common_shape, in_chunks


class Stack:
    """Rows of one shape (*batch, *space.shape): an array's first axis, or separate arrays.

    Separate arrays are not joined, and their batch axes broadcast. `names` are for errors.
    """

    def __init__(
        self, space: Space, rows: ArrayLike | Sequence[ArrayLike], names: str | Sequence[str]
    ) -> None:
        self.space, self._names = space, names
        self.rows: Array | list[Array]
        if type(rows) is np.ndarray and space.batch_if_ready(rows):
            self.rows, shape = rows, rows.shape[1:]
        elif isinstance(rows, list | tuple):
            if not all(type(row) is np.ndarray for row in rows):
                rows = in_step(rows, [self._name(i) for i in range(len(rows))])
            self.rows = [space.check(row, self._name(i))[0] for i, row in enumerate(rows)]
            shapes = [row.shape for row in self.rows] or [space.shape]
            shape = shapes[0] if len(set(shapes)) == 1 else self._broadcast(shapes)
        else:
            self.rows = space.check(rows, str(names))[0]  # type: ignore[arg-type]
            if self.rows.shape == space.shape:
                raise ValueError(f"{names} is a single field; its rows must lie along a first axis")
            shape = self.rows.shape[1:]
        self.batch: tuple[int, ...] = shape[: -len(space.shape)]
        self.fields = math.prod(self.batch)

    def __len__(self) -> int:
        return len(self.rows)

    def _name(self, row: int) -> str:
        return f"{self._names}[{row}]" if isinstance(self._names, str) else self._names[row]

    def _broadcast(self, shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
        shape = common_shape([self._name(i) for i in range(len(shapes))], shapes)
        self.rows = [np.broadcast_to(row, shape) for row in self.rows]
        return shape

    def flat(self, row: int) -> Array:
        """Return one row as (fields, *space.shape), C-contiguous and of the space's dtype."""
        array = self.rows[row]
        if not self.space.fits(array):
            array = self.space.convert(array)
        return array.reshape(self.fields, *self.space.shape)

    def overlaps(self, array: Array) -> bool:
        """Return whether `array` may share memory with a row."""
        if isinstance(self.rows, list):
            return any(np.may_share_memory(array, row) for row in self.rows)
        return np.may_share_memory(array, self.rows)

    def run(self, step: Step, rows: range, target: Space, result: Array, together: int) -> None:
        """Transform some rows into the same rows of `result`, which is C-contiguous.

        Each `together` rows are the components of a field. Rows that fit go through in one call.
        """
        try:
            if (given := self._fitting(rows)) is not None:
                results = result.reshape(len(result), self.fields, target.size)
                step(given, [results[i] for i in rows])
                return
            given = [self.rows[i] for i in rows]
            for i in range(0, len(rows), together):
                parts = [result[j] for j in rows[i : i + together]]
                in_chunks(step, self.space, target, given[i : i + together], parts, self.batch)
        except NonFiniteError:
            self.refuse_non_finite()

    def _fitting(self, rows: range) -> list[Array] | None:
        """Return these rows as the pipeline takes them, or None if that needs a copy."""
        space, whole = self.space, self.rows
        if not isinstance(whole, list) and space.fits(whole):
            flat = whole.reshape(len(whole), self.fields, space.size)
            return [flat[i] for i in rows]
        given = [whole[i] for i in rows]
        return list(map(space.rows, given)) if all(map(space.fits, given)) else None

    def require_finite(self) -> None:
        """Refuse NaN and infinity, naming the row. Transforms find them without this scan."""
        for i, row in enumerate(self.rows):
            require_finite(row, self._name(i))

    def refuse_non_finite(self) -> NoReturn:
        """Say why these rows gave no finite result."""
        try:
            self.require_finite()
        except ValueError as error:
            raise error from None
        raise ValueError(
            f"the result overflows {self.space.dtype}: the largest value given is "
            f"{max(np.abs(row).max() for row in self.rows):.3g}"
        ) from None
