"""Means over time, and around rings of latitude."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._support import Array, FloatArray
from ...grids import Grid
from ...transform import ALONE, SHT
from ..core import own_points

#: A name that begins so is of values that hold for the whole step that ends with them.
STEPWISE = "step."


class TimeMean(NamedTuple):
    """The mean of named arrays from `start` to `time`, summed in float64.

    It follows the trapezoidal rule, but weighs `STEPWISE` values by the length of their step. It
    is never changed in place, so an interrupt cannot leave half a step in it.
    """

    start: float
    time: float
    sums: Mapping[str, Array]
    latest: Mapping[str, Array]
    weight: float = 0.0  # of the latest values, which the trapezoidal sums do not hold yet

    @classmethod
    def begun(cls, time: float, values: Mapping[str, Array]) -> "TimeMean":
        """Return a mean over no time."""
        sums = {n: np.zeros(np.shape(v), np.result_type(v, float)) for n, v in values.items()}
        return cls(time, time, sums, values)

    def extended(self, time: float, values: Mapping[str, Array]) -> "TimeMean":
        """Return the mean to `time`, at which the arrays are `values`. They are not copied."""
        if shapes_of(values) != shapes_of(self.sums):
            raise ValueError(
                f"a time mean needs the same fields at every step, but `fields` has gone from "
                f"{shapes_of(self.sums)} to {shapes_of(values)}"
            )
        step, sums = time - self.time, {}
        for name, total in self.sums.items():
            if name.startswith(STEPWISE):
                sums[name] = np.float64(step) * values[name]
            else:
                sums[name] = np.float64(self.weight + step / 2) * self.latest[name]
            sums[name] += total
        return TimeMean(self.start, time, sums, values, step / 2)

    def result(self) -> dict[str, Array]:
        """Return the means in the precision of the values; over no time, the values themselves."""
        if self.time == self.start:
            return dict(self.latest)
        means = {}
        for name, values in self.latest.items():
            last, total = np.asarray(values), self.sums[name]
            if not name.startswith(STEPWISE):
                total = total + np.float64(self.weight) * last
            dtype = last.dtype if last.dtype.kind in "fc" else float
            means[name] = np.asarray(total / (self.time - self.start), dtype)
        return means


def shapes_of(arrays: Mapping[str, Array]) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array."""
    return {name: np.shape(values) for name, values in arrays.items()}


def ring_latitudes(grid: Grid) -> FloatArray:
    """Return the latitude of each of the `zonal_means`, from the north."""
    return -np.sort(-grid._ring_latitudes)


def zonal_means(
    fields: Array, grid: Grid, sht: SHT | None = None, weights: Array | None = None
) -> Array:
    """Return the mean of each ring, of shape (..., nlat), summed in float64.

    With `sht`, `fields` are this rank's share. Points of no weight may be NaN, and a ring of no
    weight is.
    """
    if weights is None:
        sizes = grid.points_per_ring[np.argsort(-grid._ring_latitudes)]
        return np.asarray(_ring_sums(fields, grid, sht) / sizes, fields.dtype)
    sums = _ring_sums(np.where(weights > 0, weights * fields, 0), grid, sht)
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / _ring_sums(weights, grid, sht), fields.dtype)


def _ring_sums(fields: Array, grid: Grid, sht: SHT | None) -> FloatArray:
    lat = (grid.lat if sht is None else own_points(sht, grid).lat).ravel()
    if len(grid.shape) == 2:  # A last column that repeats the first is left out.
        fields = fields[..., : grid.points_per_ring[0]].sum(axis=-1, dtype=np.float64)
    rings = np.searchsorted(-ring_latitudes(grid), -lat)
    batch = fields.shape[:-1]
    sums = np.zeros((*batch, grid.nlat))
    for index in np.ndindex(batch) if math.prod(fields.shape) else ():
        sums[index] = np.bincount(rings, fields[index], grid.nlat)
    return (ALONE if sht is None else sht._ranks).total(sums)
