"""A thin plate under tension, held at the known points: it makes ∫ (∇²f)² + |∇f|² / reach² least.

Far inside a gap the plate is smooth, so on a fine grid most unknowns are not needed. There it is a
sum of quadratic B-splines in latitude and longitude, a few cells wide. Only the points near the
gap's edge stay unknowns of their own. The same energy is then made least over both.
"""

import math

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack
from scipy.sparse.linalg import splu

from .._support import Array, FloatArray, IntArray
from ..cells import Cells
from ..grids import Grid
from ._volumes import angles_of_points, outflow_and_areas

# A plate keeps a slope for ever. Under tension it levels off within about this many radians.
_REACH = 0.2
# Up to so many gaps are all solved for, in about a second. Past that, there are about so many
# splines.
_MOST_GAPS, _SPLINES = 60_000, 10_000
# Knots lie at least so many cells apart, and a ring with fewer than so many knots has no splines.
_LEAST_STEP, _LEAST_KNOTS = 4, 16
# The width of the edge, in cells.
_EDGE = 3
# A spline that reaches few points may be a sum of others. This share of the diagonal lifts that.
_SHIFT = 1e-13
# The energy is summed over so many points at a time, to bound the memory of its products.
_POINTS_AT_ONCE = 1 << 16


class Plate:
    """The plate over the `gaps` among the distinct points of a grid, for any known values."""

    def __init__(self, grid: Grid | Cells, gaps: Array) -> None:
        outflow, areas = outflow_and_areas(grid)
        # Between rings of different lengths the outflow is not symmetric, and the tension must be.
        excess = outflow.T @ np.ones(len(areas))
        inner = _inner(grid, gaps, outflow)
        # Only the volumes in and beside the gaps take part.
        beside = np.zeros(len(gaps), bool)
        beside[outflow[gaps].indices] = True
        beside |= np.logical_or.reduceat(gaps[outflow.indices], outflow.indptr[:-1])
        self._rows, self._gaps = np.flatnonzero(beside), gaps
        self._outflow = outflow = outflow[beside]
        self._areas, self._excess = areas, excess = areas[beside], excess[beside]
        self._basis = basis = _basis(grid, gaps, inner)
        energy = csr_array((basis.shape[1],) * 2)
        for start in range(0, len(areas), _POINTS_AT_ONCE):
            rows = slice(start, start + _POINTS_AT_ONCE)
            part, flow = basis[self._rows[rows]], outflow[rows] @ basis
            tension = part.T.tocsr() @ (flow - diags_array(excess[rows] / 2) @ part)
            bending = flow.T.tocsr() @ (diags_array(1 / areas[rows]) @ flow)
            energy = energy + bending + (tension + tension.T) / (2 * _REACH**2)
        if basis.shape[1] < gaps.sum():
            energy.setdiag(energy.diagonal() * (1 + _SHIFT))
        options = {"SymmetricMode": True}
        self._factors = splu(energy.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    @property
    def nbytes(self) -> int:
        """About the memory of the factors and matrices, at 12 bytes an entry."""
        return int(12 * (self._factors.nnz + self._basis.nnz + self._outflow.nnz))

    def __call__(self, values: FloatArray) -> FloatArray:
        """Return the values in the gaps. Those of `values` there are ignored."""
        outflow, known = self._outflow, np.where(self._gaps, 0, values)
        flow, own = outflow @ known, known[self._rows]
        force = outflow.T @ (flow / self._areas + own / (2 * _REACH**2))
        force[self._rows] += (flow - self._excess * own) / (2 * _REACH**2)
        plate: FloatArray = -(self._basis @ self._factors.solve(self._basis.T @ force))
        return plate[self._gaps]


def _inner(grid: Grid | Cells, gaps: Array, outflow: csr_array) -> Array | None:
    """Mark the gaps that lie past the edge; None if all are to be solved for."""
    if isinstance(grid, Cells) or gaps.sum() <= _MOST_GAPS:
        return None
    for _ in range(_EDGE):
        gaps = np.logical_and.reduceat(gaps[outflow.indices], outflow.indptr[:-1])
    return gaps


def _basis(grid: Grid | Cells, gaps: Array, inner: Array | None) -> csr_array:
    """Return the functions that the plate is a sum of, as columns over all points."""
    if inner is None or isinstance(grid, Cells):
        return _unknowns(gaps)
    step = max(round(math.sqrt(gaps.sum() / _SPLINES)), _LEAST_STEP)
    lat, lon = angles_of_points(grid)
    rings, lengths = np.unique(lat, return_counts=True)
    knots = (lengths // step)[np.searchsorted(rings, lat)]
    inner &= knots >= _LEAST_KNOTS
    lat, lon, knots = lat[inner], lon[inner], knots[inner]
    splines = _columns(inner, *_splines(lat * (grid.nlat / step / np.pi), lon, knots))
    return hstack([_unknowns(gaps & ~inner), splines], format="csr")


def _unknowns(points: Array) -> csr_array:
    """Return a function for each marked point, which is 1 there and 0 elsewhere."""
    return _columns(points, np.arange(points.sum())[:, None], np.ones((points.sum(), 1)))


def _splines(north: FloatArray, lon: FloatArray, knots: IntArray) -> tuple[Array, FloatArray]:
    """Return the nine splines over each point, and their values. `north` counts knots.

    A row of splines has as many around the globe as the shortest ring under it has `knots`.
    """
    rows, across = _three_splines(north - north.min(initial=0))
    around = np.full(rows.max(initial=0) + 1, knots.max(initial=0))
    np.minimum.at(around, rows, knots[:, None])
    starts = np.cumsum(around) - around
    numbers, values = np.empty((len(lon), 3, 3), np.int32), np.empty((len(lon), 3, 3))
    for i, row in enumerate(rows.T):
        places, along = _three_splines(lon * around[row] / (2 * np.pi))
        numbers[:, i] = starts[row, None] + places % around[row, None]
        values[:, i] = across[:, i, None] * along
    return numbers.reshape(-1, 9), values.reshape(-1, 9)


def _three_splines(place: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return the quadratic B-splines that reach each place, with knots at whole numbers."""
    first, t = np.divmod(place, 1)
    values = np.stack([(1 - t) ** 2 / 2, 0.5 + t * (1 - t), t**2 / 2], axis=1)
    return first.astype(np.int64)[:, None] + np.arange(3), values


def _columns(points: Array, numbers: IntArray, values: FloatArray) -> csr_array:
    """Return the functions that have these `values` at the marked `points`, but for empty ones."""
    starts = np.append(0, np.cumsum(points * numbers.shape[1]))
    used = np.zeros(numbers.max(initial=0) + 1, bool)
    used[numbers[values > 0]] = True
    renumbered = np.maximum(np.cumsum(used) - 1, 0)
    index = np.int32 if max(starts[-1], len(points)) < 2**31 else np.int64
    entries = values.ravel(), renumbered.astype(index)[numbers.ravel()], starts.astype(index)
    return csr_array(entries, shape=(len(points), int(used.sum())))
