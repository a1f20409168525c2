"""Missing values: reporting them, or filling them on request.

A field with no values at all is absent. It is never filled, and its results are missing too.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from ..._support import Array
from ...cf import find_missing
from ...fill import Angles, nearest_points, smoothly_filled, smoothly_filled_vector
from ..labels import place_text, ticks
from ..spaces import Located, Scattered, Space
from ..values import RANGE_KEYS, blocks

Fill: TypeAlias = float | Literal["mean", "smooth"] | None


class MissingValuesError(ValueError):
    """A field has missing or infinite values, and the transform needs every point."""


def check_fill(fill: Fill) -> None:
    number = isinstance(fill, int | float | np.number) and not isinstance(fill, bool)
    if not (fill is None or fill in ("mean", "smooth") or (number and np.isfinite(fill))):
        raise ValueError(f"fill must be 'mean', 'smooth' or a finite number, not {fill!r}")


def missing_after_fill(values: Array, space: Space, fill: Fill) -> Array:
    """Mark the values, (..., *space.sizes), that are missing and so stop an operation."""
    missing = find_missing(values)
    if can_fill(space, fill):
        return np.zeros_like(missing)
    absent = missing.all(axis=tuple(range(-len(space.sizes), 0)), keepdims=True)
    return missing & ~absent


def can_fill(space: Space, fill: Fill) -> bool:
    return fill is not None and isinstance(space, Located)


def filled(
    inputs: Sequence[Array],
    gaps: Sequence[Array],
    spaces: Sequence[Space],
    fill: Fill,
    *,
    vector: bool,
    lmax: int,
    threads: int | None,
) -> list[Array]:
    """Return unpacked `inputs`, perhaps a `vector`'s components, filled for use up to `lmax`."""
    grids = [space.grid if isinstance(space, Located) else None for space in spaces]
    if fill == "smooth" and vector and grids[0] is not None and grids[0] == grids[1]:
        either = gaps[0] | gaps[1]
        if either.any() and not either.reshape(len(either), -1).all(axis=1).any():
            return list(
                smoothly_filled_vector(inputs[0], inputs[1], either, grids[0], lmax, threads)
            )
    results = []
    for fields, missing, grid in zip(inputs, gaps, grids, strict=True):
        if fill is None or grid is None or not missing.any():
            results.append(fields)
        elif fill == "smooth":
            results.append(
                smoothly_filled(fields, missing, grid, None if vector else lmax, threads)
            )
        elif fill == "mean":
            axes = tuple(range(1, fields.ndim))
            weights = np.where(missing, 0, grid.weights)
            total = (np.where(missing, 0, fields) * weights).sum(axes, keepdims=True)
            results.append(np.where(missing, total / weights.sum(axes, keepdims=True), fields))
        else:
            results.append(np.where(missing, fill, fields))
    return results


def gaps_on(
    target: Space, gaps: Sequence[Array], spaces: Sequence[Space], turn: Angles | None
) -> Array | None:
    """Return the points of `target` that lie nearest to the inputs' `gaps`, after any `turn`."""
    if not isinstance(target, Located):
        return None
    grids = [space.grid if isinstance(space, Located) else None for space in spaces]
    masks = [
        mask
        if grid == target.grid and turn is None
        else mask.reshape(len(mask), -1)[:, nearest_points(grid, target.grid, turn)]
        for mask, grid in zip(gaps, grids, strict=True)
        # A staggered component keeps its own gaps.
        if grid is not None and mask.any() and (grid == target.grid or target.grid not in grids)
    ]
    return np.logical_or.reduce(masks) if masks else None


class Report:
    """Words for missing values in a variable, from its labels alone."""

    def __init__(self, array: xr.DataArray, space: Space, batch: Iterable[Hashable]) -> None:
        self._name = array.name or "the field"
        self._batch = {
            dim: ticks(array, dim).values if dim in array.dims else None for dim in batch
        }
        self._space = space.bare()
        if not isinstance(space, Located):
            self._advice = "coefficients cannot be filled; to count them as zero use .fillna(0)"
        else:
            self._advice = "to fill them use --fill (fill='smooth', 'mean' or a number in Python)"
        if array.encoding.keys() & RANGE_KEYS:
            self._advice = f"values outside its valid range count as missing; {self._advice}"

    def error(self, count: int, total: int, index: tuple[int, ...], scope: str = "") -> ValueError:
        """Describe `count` missing values, of which the first is at `index`, batch axes first."""
        rank = len(self._batch)
        axes = zip(self._batch.items(), index, strict=False)
        place = {dim: labels[i] for (dim, labels), i in axes if labels is not None}
        return MissingValuesError(
            f"{self._name} has {count} missing or infinite value{'s' * (count > 1)} of {total}"
            f"{scope}, the first at {place_text(place | self._point(index[rank:]))}; {self._advice}"
        )

    def _point(self, index: tuple[int, ...]) -> dict[Hashable, object]:
        space = self._space
        if not isinstance(space, Located):
            return dict(zip(space.sizes, index, strict=True))
        if isinstance(space, Scattered):
            index = (int(np.ravel_multi_index(index, tuple(space.sizes.values()))),)
        index = (*index[:-1], index[-1] % space.grid.shape[-1])
        angles = {space.lat: space.grid.lat, space.lon: space.grid.lon}
        shape = space.grid.shape
        return {name: round(np.broadcast_to(a, shape)[index], 3) for name, a in angles.items()}


def refuse_missing(array: xr.DataArray, space: Space, fill: Fill) -> None:
    """Read all of `array`, block by block, and raise an error that counts its missing values."""
    batch: Mapping[Hashable, int] = {d: n for d, n in array.sizes.items() if d not in space.sizes}
    count, first = 0, None
    for block in blocks(batch, math.prod(space.sizes.values())):
        values = array.variable.isel(block).load().transpose(*batch, *space.sizes).values
        missing = missing_after_fill(values, space, fill)
        count += int(missing.sum())
        if count and first is None:
            origin = [part.start for part in block.values()] + [0] * len(space.sizes)
            first = tuple(np.add(np.unravel_index(missing.argmax(), missing.shape), origin))
    if first is not None:
        raise Report(array, space, batch).error(count, array.size, first) from None
