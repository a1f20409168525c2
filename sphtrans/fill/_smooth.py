"""Filling gaps with the smoothest surface that meets the values around them.

The fill is a thin plate, so it continues both the values and the slopes at the edge of a gap.

On rings, a field with no degrees above the lmax in use has a better continuation: itself. It is
sought from the plate's, by conjugate gradients, and kept only where the known values bear it out.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._support import Array, IntArray, cached_latest
from ..cells import Cells, distinct_cells
from ..grids import Grid
from ..sphere import shared_plan
from ..transform import SHT

if TYPE_CHECKING:
    from ._plate import Plate

# After so many steps, the power above lmax must be down to this share. With the Earth's land cut
# out, T42 fields reach 0.1 to 0.23 after three and 0.05 after twenty; fuller ones stay near 0.4.
_PROGRESS = {3: 0.35, 10: 0.15, 25: 0.1}


def smoothly_filled(
    fields: Array, missing: Array, grid: Grid | Cells, lmax: int | None, threads: int | None
) -> Array:
    """Return `fields`, (fields, *grid.shape), with new values where they are `missing`."""
    result = np.where(missing, 0, fields)
    for field, gaps in zip(result, missing, strict=True):
        if gaps.any():
            first, copies = _distinct(grid)
            values, unknown = field.ravel()[first], gaps.ravel()[first]
            plate = _plate(grid, np.packbits(unknown).tobytes(), len(unknown))
            # The energy ignores a constant, which would only cost digits.
            mean = values[~unknown].mean()
            values[unknown] = mean + plate(values - mean)
            field[gaps] = values[copies].reshape(field.shape)[gaps]
            if lmax is None or isinstance(grid, Cells):
                continue
            # With too few known values, any field would pass for one of that degree.
            if lmax < grid.lmax and (~unknown).sum() > 2 * (lmax + 1) ** 2:
                field += _toward_degree(field - mean, gaps, shared_plan(lmax, grid, threads))
    return result


def _distinct(grid: Grid | Cells) -> tuple[IntArray | slice, IntArray | slice]:
    """Return the flat index of each distinct point, and which of those each point is."""
    if isinstance(grid, Cells):
        return distinct_cells(grid)
    if len(grid.shape) == 1 or grid.shape[1] == grid.points_per_ring[0]:
        return slice(None), slice(None)
    first = np.arange(math.prod(grid.shape)).reshape(grid.shape)[:, :-1]
    copies = np.arange(first.size).reshape(first.shape)
    return first.ravel(), np.append(copies, copies[:, :1], axis=1).ravel()


def _toward_degree(field: Array, gaps: Array, sht: SHT) -> Array:
    """Return the change in the `gaps` that removes the power above lmax; zero if none can."""

    def above(values: Array) -> Array:
        result: Array = values - sht.inverse(sht.forward(values))
        return result

    def dot(a: Array, b: Array) -> float:
        return float((a * b * sht.grid.weights).sum())

    excess, change = above(field), np.zeros_like(field)
    left = first = dot(excess, excess)
    direction = residual = -excess * gaps
    size = dot(residual, residual)
    for step in range(1, max(_PROGRESS) + 1):
        response = above(direction) * gaps
        curvature = dot(direction, response)
        if not (curvature > 0 and size > 1e-12 * first):
            break
        length = size / curvature
        change += length * direction
        left -= length * size
        if left > _PROGRESS.get(step, 1) * first:
            break
        residual = residual - length * response
        size, previous = dot(residual, residual), size
        direction = residual + size / previous * direction
    return change * (left <= min(_PROGRESS.values()) * first)


def smoothly_filled_vector(
    u: Array, v: Array, missing: Array, grid: Grid | Cells, lmax: int, threads: int | None
) -> tuple[Array, Array]:
    """Fill a vector by its three Cartesian components, which are scalars of one degree more."""
    lat, lon = np.broadcast_arrays(np.radians(grid.lat), np.radians(grid.lon))
    east = np.array([-np.sin(lon), np.cos(lon), 0 * lon])
    north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    filled_u, filled_v = np.where(missing, 0, u), np.where(missing, 0, v)
    for i in np.flatnonzero(missing.reshape(len(missing), -1).any(axis=1)):
        gaps = np.broadcast_to(missing[i], east.shape)
        vector = smoothly_filled(
            filled_u[i] * east + filled_v[i] * north, gaps, grid, lmax + 1, threads
        )
        filled_u[i], filled_v[i] = (vector * east).sum(axis=0), (vector * north).sum(axis=0)
    return filled_u, filled_v


@cached_latest
def _plate(grid: Grid | Cells, packed_gaps: bytes, points: int) -> "Plate":
    from ._plate import Plate  # Its imports are slow, and most commands fill nothing.

    return Plate(grid, np.unpackbits(np.frombuffer(packed_gaps, np.uint8), count=points).view(bool))
