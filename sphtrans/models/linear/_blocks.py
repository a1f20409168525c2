"""A linear map of states as dense matrices: one for each order, or one for all."""

import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._support import Array, IntArray, require_memory

Map = Callable[[Array], Array]


class Blocks:
    """The diagonal blocks of `apply`, which maps flat complex vectors of length `size`.

    Each of `groups` lists the unknowns of a block, in a vector that is viewed as `dtype`. One call
    of `apply` gives a column of every block, so they are exact if it keeps the groups apart.
    """

    def __init__(self, apply: Map, size: int, groups: list[IntArray], dtype: type) -> None:
        self._size, self._groups, self._dtype = size, groups, dtype
        entries = sum(len(group) ** 2 for group in groups)
        require_memory(2 * entries * np.dtype(dtype).itemsize, "the matrix of the linear model")
        self._matrices: list[Array] = [np.empty((len(g), len(g)), dtype, "F") for g in groups]
        for column in range(max(map(len, groups))):
            held = [i for i, group in enumerate(groups) if column < len(group)]
            image: Array = apply(self._vector([groups[i][column] for i in held], 1)).view(dtype)
            for i in held:
                self._matrices[i][:, column] = image[groups[i]]

    @classmethod
    def by_order(cls, apply: Map, free: Array, orders: IntArray) -> Self:
        """Return complex blocks, for the coefficients that are `free`. That of order 0 is real."""
        groups = [np.flatnonzero(free & (orders == m)) for m in range(orders.max() + 1)]
        blocks = cls(apply, free.size, groups, complex)
        blocks._matrices[0] = blocks._matrices[0].real
        return blocks

    @classmethod
    def whole(cls, apply: Map, free: Array, orders: IntArray) -> Self:
        """Return one real block, for the real and imaginary parts of those coefficients."""
        parts = np.stack([free, free & (orders > 0)], axis=-1)
        return cls(apply, free.size, [np.flatnonzero(parts)], float)

    def _vector(self, places: Any, values: Any) -> Array:
        vector = np.zeros(self._size, complex)
        vector.view(self._dtype)[places] = values
        return vector

    @cached_property
    def _factors(self) -> list[Any]:
        from scipy.linalg import LinAlgWarning, lu_factor

        with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            return [lu_factor(matrix) for matrix in self._matrices]

    def solve(self, right: Array) -> Array:
        """Return the vector that the blocks take to `right`. It is not finite if there is none."""
        from scipy.linalg import lu_solve

        sides: list[Array] = [right.view(self._dtype)[group] for group in self._groups]
        sides[0] = sides[0].real
        parts = [
            lu_solve(*each, check_finite=False) for each in zip(self._factors, sides, strict=True)
        ]
        return self._vector(np.concatenate(self._groups), np.concatenate(parts))

    def modes(self, count: int) -> Iterator[tuple[complex, Array, Array]]:
        """Yield the `count` fastest of each block, as λ, a and b of Re((a + ib) e^λt)."""
        from scipy.linalg import eig

        for group, matrix in zip(self._groups, self._matrices, strict=True):
            rates, vectors = eig(matrix)
            real = matrix.dtype.kind == "f"
            order = [
                i for i in np.argsort(-rates.real, kind="stable") if not real or rates[i].imag >= 0
            ]
            for i in order[:count]:
                v = vectors[:, i]
                # The coefficients of an order go as v e^λt, and b is v a quarter of a wave away.
                a, b = (v.real, v.imag) if real else (v, -1j * v)
                yield complex(rates[i]), self._vector(group, a), self._vector(group, b)
