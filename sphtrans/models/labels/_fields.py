"""A field for a model, of which each rank reads its own points, some layers at a time."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ..._support import Array, FloatArray, IntArray, count_masked
from ...cf import is_labelled
from ...transform import SHT
from ..core import own_field
from ._axes import is_member, is_vertical, laid_out, single_level
from ._levels import layer_order
from ._units import converter

# A rank's rings are two runs of a file's rows. Points in more runs than this are read as one.
_MOST_RUNS = 4


class Field:
    """A number or an array on the grid of `sht`. Nothing of it is read until `read` is called.

    Parameters
    ----------
    given
        A plain array has the axes (..., level, *grid.shape), or ends in this rank's share of the
        grid. A DataArray may have its labelled axes in any order, and lack some.
    name, units
        For errors, and the units in which it is wanted.
    layered
        Whether it has levels.
    reorder
        Take labelled rows and columns in any order, rather than refuse them.
    lenient
        Only warn of other units, and take levels for members.

    Attributes
    ----------
    members
        The sizes of its leading axes.
    count, dim
        The number of its levels and their dimension, or None if it has no such axis.
    """

    def __init__(
        self,
        given: Any,
        name: str,
        sht: SHT,
        units: str | None = None,
        *,
        layered: bool = False,
        reorder: bool = False,
        lenient: bool = False,
    ) -> None:
        if not hasattr(given, "shape"):
            given = np.asarray(_unmasked(given, name))
        self.name, self._layered, self._sht, self._shape = name, layered, sht, tuple(given.shape)
        self._converted = converter(given, name, units, lenient)
        labelled, grid, share = is_labelled(given), sht.grid.shape, sht._fields.shape
        if labelled:
            given = laid_out(given, name, sht, reorder)
        elif not given.shape:
            given = given.reshape((1,) * len(share))
        self.given, ends = given, tuple(given.shape)[-len(share) :]
        uniform = (1,) if labelled or not self._shape else ()
        if len(ends) < len(share) or any(
            size not in (*sizes, *uniform) for size, *sizes in zip(ends, grid, share, strict=True)
        ):
            raise self.misfit()
        self._rows = _own_rows(sht) if ends[0] == grid[0] else np.arange(ends[0])

        dims: list[Hashable] = list(given.dims if labelled else range(len(given.shape)))
        dims, self.dim = dims[: -len(share)], None
        vertical = [dim for dim in dims if labelled and is_vertical(given, dim)]
        if not (layered or lenient) and any(given.sizes[dim] > 1 for dim in vertical):
            raise ValueError(f"{name} lies on the ground, but has levels along {vertical[0]}")
        if layered and vertical and dims[-1] not in vertical:
            raise ValueError(
                f"{name} has the dimensions {given.dims}, but its levels must come after its "
                "members; transpose it"
            )
        if layered and dims and not (labelled and is_member(given, dims[-1])):
            self.dim = dims.pop()
        elif layered and not labelled and self._shape:
            raise self.misfit()
        elif layered and self._shape and (level := single_level(given)):
            raise ValueError(
                f"{name} lies on one level; give all, or for the same values on every layer use "
                f".drop_vars({level!r})"
            )
        self.member_dims, self.members = dims, tuple(given.shape[: len(dims)])
        self.count = None if self.dim is None else given.shape[len(dims)]

    def misfit(self, *layers: int) -> ValueError:
        """Return the error for a wrong shape, where so many `layers` are expected."""
        shape, share = self._shape, self._sht._fields.shape
        levels = [*map(str, layers or ["level"])] * self._layered
        advice = "; for data on pressure levels, give pressure=" if layers else ""
        if len(share) == 2 and shape[-2:] == self._sht.grid.shape[::-1]:
            advice = "; transpose it"
        return ValueError(
            f"{self.name} has shape {shape}, but must be a number, or have shape "
            f"({', '.join([*levels, *map(str, share)])}) after any ensemble axis{advice}"
        )

    def read(self, layers: slice = slice(None)) -> Array:
        """Return some layers, of shape (*members, level, *share), with 1 for an axis it lacks."""
        source = self.given.variable if is_labelled(self.given) else self.given
        leading = (*[slice(None)] * len(self.members), *[layers] * (self.dim is not None))
        runs, picks = _runs(self._rows)
        blocks = _unmasked([source[(*leading, run)] for run in runs], self.name)
        axis = len(leading)
        values = np.asarray(blocks[0]) if len(runs) == 1 else np.concatenate(blocks, axis)
        if not np.array_equal(picks, np.arange(values.shape[axis])):
            values = values.take(picks, axis)
        if self._layered and self.dim is None:
            values = np.expand_dims(values, axis)
        return self._converted(values)


def _unmasked(values: Any, name: str) -> Any:
    if count_masked(values):
        raise ValueError(f"{name} has masked entries; fill them first")
    return values


def _own_rows(sht: SHT) -> IntArray:
    """Return the places of this rank's share along the first axis of the grid."""
    shape = sht.grid.shape
    numbers = np.broadcast_to(np.arange(shape[0]), shape[::-1]).T
    return np.asarray(own_field(sht, numbers)[(..., *[0] * (len(shape) - 1))])


def _runs(places: IntArray) -> tuple[list[slice], IntArray]:
    """Return slices that cover `places`, and where those are once the slices have been joined."""
    if not places.size:
        return [slice(0)], places
    held, picks = np.unique(places, return_inverse=True)
    runs = np.split(held, np.flatnonzero(np.diff(held) > 1) + 1)
    if len(runs) > _MOST_RUNS:
        runs, picks = [held], places - held[0]
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs], picks


def check_members(fields: Iterable[Field]) -> tuple[int, ...]:
    """Return the shape of the ensemble that fields make, unless their members differ."""
    fields = list(fields)
    try:
        members = np.broadcast_shapes(*(field.members for field in fields))
    except ValueError:
        raise ValueError("the fields have different numbers of members") from None
    seen: dict[int, tuple[str, Any]] = {}
    for field in fields:
        for place, dim in enumerate(reversed(field.member_dims)):
            if is_labelled(field.given) and dim in field.given.coords and field.members[~place] > 1:
                labels = field.given[dim]
                first, known = seen.setdefault(place, (field.name, labels))
                if known.name == dim and not np.array_equal(known, labels):
                    raise ValueError(f"{field.name} and {first} differ in their {dim}; align them")
    return members


def plain_field(
    given: Any, name: str, sht: SHT, units: str | None = None, sigma: FloatArray | None = None
) -> Any:
    """Return a DataArray as this rank's share of a field of `sht`, and anything else as it is.

    The result is in `units`. It has the axes (..., level, *share), with 1 for those that the
    DataArray lacks, and no level unless the model's layers `sigma` are given.
    """
    if not is_labelled(given):
        return given
    field = Field(given, name, sht, units, layered=sigma is not None, reorder=True)
    if sigma is None or field.dim is None:
        return field.read()
    return np.take(
        field.read(), layer_order(field.given, field.dim, name, sigma), -1 - len(sht.grid.shape)
    )
