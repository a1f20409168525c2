"""The layout of a state of the atmosphere."""

from typing import NamedTuple

import numpy as np

from ..._support import Array


class Parts(NamedTuple):
    """Views of a state's rows, each of shape (..., layer, count)."""

    vorticity: Array
    divergence: Array
    scalars: list[Array]  # the temperature, and then the tracers
    q: Array  # one layer

    @classmethod
    def of(cls, state: Array, n: int) -> "Parts":
        """Return the parts of a state on `n` layers."""
        count = (state.shape[-2] - 1) // n - 2
        scalars = [state[..., scalar_rows(i, n), :] for i in range(count)]
        q = state[..., 3 * n : 3 * n + 1, :]
        return cls(state[..., :n, :], state[..., n : 2 * n, :], scalars, q)

    def rows(self) -> list[Array]:
        """Return the parts in the order in which a state has them."""
        return [self.vorticity, self.divergence, self.scalars[0], self.q, *self.scalars[1:]]


def scalar_rows(index: int, n: int) -> slice:
    """Return the rows of the temperature, for index 0, or of a tracer."""
    first = (2 + index) * n + (index > 0)
    return slice(first, first + n)


def members(rows: Array) -> list[tuple[int, ...]]:
    """Return the index of each member of an array of shape (..., row, count)."""
    return list(np.ndindex(rows.shape[:-2])) if rows.ndim > 2 else [()]
