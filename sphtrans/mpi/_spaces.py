"""A rank's share of a field or of coefficients, and its passage to and from the whole."""

import functools
import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array
from ..transform import Space, as_array
from ._messages import Blocks
from ._ranks import MpiRanks


class LocalSpace(Space):
    """A rank's share, which may be empty. With two `components` it is that of a field with spin."""

    def __init__(
        self,
        kind: str,
        rank: int,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        components: int = 1,
    ) -> None:
        super().__init__(f"{kind} on rank {rank}", (2,) * (components - 1) + shape, dtype)
        self.row_size, self._row_axes = math.prod(shape), len(shape)
        self._kind, self._rank = kind, rank

    def with_spin(self) -> "LocalSpace":
        """Return the space of two components of this one."""
        return LocalSpace(self._kind, self._rank, self.shape, self.dtype, 2)

    def wanted(self, shape: tuple[int, ...]) -> str:
        return (
            f"the share of rank {self._rank} must end in {self.shape}; "
            f"scatter_{self._kind} deals out a whole array"
        )

    def refuse_non_finite(self, array: Array, batch: tuple[int, ...], row: int) -> NoReturn:
        place = np.unravel_index(row, batch)
        if not np.isfinite(array[place]).all():
            super().refuse_non_finite(array, batch, row)
        where = f" in field {row} of the batch" if batch else ""
        raise ValueError(
            f"the ranks' values are too large to transform in {self.dtype}{where}: they overflow"
        ) from None

    def rows(self, array: Array) -> Array:
        return array.reshape(math.prod(array.shape[: -self._row_axes]), self.row_size)

    def convert(self, array: Array) -> Array:
        with np.errstate(over="ignore"):  # the pipeline reports the infinity
            return self.rows(np.require(array, self.dtype, ("C", "A")))


class Spread:
    """Whole arrays on rank 0, and their shares. Values keep their dtype, and are not checked."""

    def __init__(
        self, ranks: MpiRanks, whole: Space, local: Space, share: Callable[[int], Blocks]
    ) -> None:
        self._ranks, self._whole, self._local = ranks, whole, local
        self._share = functools.cache(share)  # which keeps MPI's datatypes too

    def scatter(self, values: ArrayLike | None, order: Callable[[Array], Array]) -> Array:
        """Return this rank's share of the `values` of rank 0, which first puts them in `order`."""
        ranks, whole, header = self._ranks, np.zeros((0, 0)), None
        if ranks.rank == 0:
            if values is None:
                raise TypeError(f"rank 0 must give the whole {self._whole.name}, not None")
            array, batch = _checked(self._whole, values)
            whole, header = (
                order(_rows(array, batch, self._whole, array.dtype)),
                (batch, array.dtype),
            )
        batch, dtype = ranks.from_first(lambda: header or ((), whole.dtype))
        local = np.empty((math.prod(batch), self._local.size), dtype)
        ranks.exchange("scattering", self._of_whole(whole), [(0, local, Blocks(0, local.shape[1]))])
        return local.reshape(*batch, *self._local.shape)

    def gather(self, values: ArrayLike, order: Callable[[Array], Array]) -> Array | None:
        """Return on rank 0 the whole array, put in `order`, and on the others None."""
        ranks = self._ranks
        array, batch = _checked(self._local, values)
        ranks.agree(batch=batch)
        dtype = np.result_type(*set(ranks.from_each(array.dtype)))
        local = _rows(array, batch, self._local, dtype)
        whole = np.empty((len(local), self._whole.size * (ranks.rank == 0)), dtype)
        ranks.exchange("gathering", [(0, local, Blocks(0, local.shape[1]))], self._of_whole(whole))
        return order(whole).reshape(*batch, *self._whole.shape) if ranks.rank == 0 else None

    def deal(self, values: Array, first: int, order: Callable[[Array], Array]) -> Array | None:
        """Return one of a batch whole, or None: its first on rank `first`, and so on round."""
        ranks = self._ranks
        ranks.agree(step="a deal", batch=len(values), first=first, dtype=values.dtype)
        local = _rows(values, (len(values),), self._local, values.dtype)
        own, taken = Blocks(0, local.shape[1]), (ranks.rank - first) % ranks.size < len(local)
        whole = np.empty((1, self._whole.size * taken), local.dtype)
        sends = [((first + i) % ranks.size, local[i : i + 1], own) for i in range(len(local))]
        receives = [(rank, whole, self._share(rank)) for rank in range(ranks.size * taken)]
        ranks.exchange("dealing", sends, receives)
        return order(whole).reshape(self._whole.shape) if taken else None

    def _of_whole(self, whole: Array) -> list[tuple[int, Array, Blocks]]:
        others = range(self._ranks.size if self._ranks.rank == 0 else 0)
        return [(rank, whole, self._share(rank)) for rank in others]


def _checked(space: Space, values: ArrayLike) -> tuple[Array, tuple[int, ...]]:
    axes = len(space.shape)
    array = as_array(values, space.name, axes)
    if array.shape[-axes:] != space.shape:
        raise ValueError(f"{space.name} has shape {array.shape}, but {space.wanted(array.shape)}")
    return array, array.shape[:-axes]


def _rows(array: Array, batch: tuple[int, ...], space: Space, dtype: np.dtype[Any]) -> Array:
    return np.require(array, dtype, ("C", "A")).reshape(math.prod(batch), space.size)
