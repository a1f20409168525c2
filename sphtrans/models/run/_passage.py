"""The way of arrays between the ranks and files, a few layers at a time.

A row is one field on the grid, or one field's coefficients. No rank holds more than a slab of whole
rows. With a serial plan each share is the whole, and nothing moves.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..._support import Array
from ...mpi import DistributedSHT
from ...transform import ALONE, SHT, Ranks
from ..core import whole_count

Index = tuple[int, ...]
# Rank 0 takes so many bytes at a time, or else one row.
_SLAB_BYTES = 2**20
# What the ranks compute alike may differ by this part of itself, between processors.
_ALIKE = 1e-6


class Share:
    """This rank's part of an array, which has the `shape` and `dtype` of the whole.

    Parameters
    ----------
    values : array, or list of arrays
        A list stands for its arrays, stacked along axes of the shape `stacked`.
    row : tuple of int, optional
        The whole shape of a row. By default the array is one row, which all ranks have.
    sht : SHT, optional
        The plan that shares out the rows: as coefficients if they are complex, or else as fields.
    """

    def __init__(
        self,
        values: Any,
        row: tuple[int, ...] | None = None,
        sht: SHT | None = None,
        stacked: tuple[int, ...] = (),
    ) -> None:
        self._parts = [np.asarray(part) for part in (values if stacked else [values])]
        own, self.dtype = self._parts[0].shape, self._parts[0].dtype
        self.row = own if row is None else row
        self.spread = row is not None
        self._each = own[: len(own) - len(self.row)]
        self.batch = (*stacked, *self._each)
        self.shape = (*self.batch, *self.row)
        self._sht = sht if isinstance(sht, DistributedSHT) and row is not None else None
        self.ranks: Ranks = ALONE if sht is None else sht._ranks

    @classmethod
    def of(cls, sht: SHT, values: Any) -> "Share":
        """Return coefficients or fields of `sht` as such, and any other array as one row."""
        array = np.asarray(values)
        row, own = sht.grid.shape, sht._fields.shape
        if array.dtype.kind == "c":
            row, own = (whole_count(sht),), sht.l.shape
        return cls(array, row if array.ndim and ends_in(sht._ranks, array, own) else None, sht)

    def _own_rows(self) -> Iterator[Array]:
        return (part[index] for part in self._parts for index in np.ndindex(self._each))

    def _slabs(self, rows: int) -> Iterator[Array]:
        own = self._own_rows()
        while slab := list(islice(own, rows)):
            yield np.stack(slab)

    def rows(self) -> Iterator[tuple[Index, Array]]:
        """Yield on rank 0 each whole row with its index. The others must run through it too."""
        indices = np.ndindex(self.batch)
        if self._sht is None:
            yield from zip(indices, self._own_rows(), strict=True) if self.ranks.rank == 0 else ()
            return
        gather = self._sht.gather_coeffs if self.dtype.kind == "c" else self._sht.gather_field
        for slab in self._slabs(_rows_in_a_slab(self.row, self.dtype)):
            if (whole := gather(slab)) is not None:
                yield from ((next(indices), row) for row in whole)

    def dealt(self, first: int) -> Iterator[tuple[Index, Array]]:
        """Yield each whole field on one rank, in turn from rank `first`, with its index."""
        if self._sht is None:
            yield from self.rows()
            return
        indices = np.ndindex(self.batch)
        for slab in self._slabs(self.ranks.size):
            places, turn = list(islice(indices, len(slab))), self.ranks.rank - first
            if (field := self._sht._deal_fields(slab, first)) is not None:
                yield places[turn % self.ranks.size], field

    def whole(self) -> Array:
        """Return a copy of the whole array on rank 0, and elsewhere an empty one."""
        whole = np.empty(self.shape if self.ranks.rank == 0 else 0, self.dtype)
        for index, row in self.rows():
            whole[index] = row
        return whole


def _rows_in_a_slab(row: tuple[int, ...], dtype: np.dtype[Any]) -> int:
    return max(1, _SLAB_BYTES // (math.prod(row) * dtype.itemsize))


def ends_in(ranks: Ranks, array: Array, own: tuple[int, ...]) -> bool:
    """Return whether on every rank the last axes of `array` have that rank's shape `own`."""
    return not ranks.greatest(np.array(array.shape[-len(own) :] != own))


def require_alike(ranks: Ranks, values: Array, what: str) -> None:
    """Refuse an array that is not the same on all ranks, but for rounding."""
    if ranks.size == 1:
        return
    if values.dtype.kind not in "fc":
        ranks.agree(**{what: values.tolist()})
        return
    ranks.agree(**{f"the shape of {what}": values.shape})
    parts = np.nan_to_num(np.array([values.real, values.imag], np.float64), posinf=1, neginf=-1)
    most, negated_least = ranks.greatest(np.array([parts, -parts]))
    if (most + negated_least > _ALIKE * np.abs(most).max(initial=0)).any():
        raise ValueError(
            f"the ranks differ: {what} is not the same on all, nor is it their shares of fields or "
            "of coefficients; model.sphere.global_mean takes a mean over all ranks"
        )


def received(sht: SHT, shape: Sequence[int], dtype: np.dtype[Any], source: Any) -> Array:
    """Return this rank's share of fields or of coefficients, whose whole `shape` that is.

    Rank 0 calls ``source.read(count)`` for so many more of their numbers.
    """
    if not isinstance(sht, DistributedSHT):
        return np.array(source.read(math.prod(shape)).reshape(shape))
    coefficients = dtype.kind == "c"
    scatter = sht.scatter_coeffs if coefficients else sht.scatter_field
    own_row = sht.l.shape if coefficients else sht.field_shape
    batch, row = tuple(shape[: -len(own_row)]), tuple(shape[-len(own_row) :])
    own, step = np.empty((math.prod(batch), *own_row), dtype), _rows_in_a_slab(row, dtype)
    for first in range(0, len(own), step):
        slab = own[first : first + step]
        whole = (
            None if sht._ranks.rank else source.read(len(slab) * math.prod(row)).reshape(-1, *row)
        )
        slab[...] = scatter(whole)
    return own.reshape(*batch, *own_row)
