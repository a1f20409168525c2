"""Divide and conquer: from a series to the eigenvalues of its tridiagonal, and on to the rings."""

import math
from collections.abc import Iterator

import numpy as np

from .. import _native
from ..dc import Scaled, TreeShape, christoffel_darboux
from ._accuracy import LEAST_TOL, resolve_tol
from ._functions import squared_recurrence
from ._method import Group, Method, Planned, Problem, Size

# Splitting a leaf of this size saves as much time as the merge costs.
_FASTEST_LEAF_ROWS = 256
# Measured: rounding leaves this error on single harmonics, and skeletons up to twice their own.
_ROUNDING, _SKELETON_SHARE = 5e-15, 1 / 5
# The skeletons' error that is lost in the rounding of float32.
_UNSEEN_IN_FLOAT32 = 2e-7
# A point's entries in its own block, and the most fields' columns that go together.
_BLOCK_ENTRIES, _MOST_COLUMNS = 6, 128


def _leaf_rows(tol: float) -> int:
    """A leaf is the direct method on its own rows, each of which is two degrees."""
    return int(np.clip(tol / 2e-16, 40, _FASTEST_LEAF_ROWS))


def _skeleton_error(problem: Problem) -> float:
    """Return the error that each block of a Cauchy sum may make.

    It is relative to an order's whole series, and spreads over all degrees, where the direct method
    spreads only its rounding. So it stays below that rounding, and the tail of a red spectrum is as
    good by either method, unless `dc` was asked for by name with a `tol` looser than the default.
    """
    tol, usual = problem.size.tol, resolve_tol(None, problem.lmax, problem.dtype)
    error = _SKELETON_SHARE * (tol - _ROUNDING)
    if problem.method == "dc" and tol > usual:
        return error
    single = problem.dtype == np.float32
    return min(error, _UNSEEN_IN_FLOAT32 if single else _SKELETON_SHARE * (usual - _ROUNDING))


def _entries_a_point(points: float, error: float) -> float:
    """Return a source's or target's entries in a Cauchy sum of `points` of each."""
    skeleton = 0.123 * math.log(1 / error) * math.log(1 + points / 5.5)
    return min(_BLOCK_ENTRIES + 2 * skeleton, points)


class Trees(Method):
    """A group of orders, as columns of the base order's two trees."""

    name = "dc"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # Polishing starts from the merged eigenvalues, so deflation must not move them.
        self._shape = TreeShape(
            _leaf_rows(problem.size.tol), _skeleton_error(problem), deflation=0.0, skeletons=True
        )

    @staticmethod
    def least_tol(lmax: int) -> float:
        return LEAST_TOL

    @staticmethod
    def plan_bytes(size: Size) -> float:
        levels = max(0.0, math.log2((size.lmax / 2 + 1) / _leaf_rows(size.tol))) + 2
        share = min(1.0, 1 / _native.TREE_ORDERS + 3 / (size.mmax + 1))
        row = 180 + _native.BLOCK  # leaves pad their nodes to whole blocks
        return share * (row * levels * size.rows + 50 * (size.mmax + 1) * size.pairs)

    def ways(self, base: int, orders: int, fields: int) -> Iterator[list[Group]]:
        rows, rings = self.problem.rows[base], self.problem.rings[base]
        levels = max(0, math.ceil(math.log2(rows / self._shape.leaf_rows)))
        error, leaves = self._shape.error, rows**2 / 2**levels
        sums = (rows + rings) * _entries_a_point((rows + rings) / 2, error)
        sums += sum(2 * rows * _entries_a_point(rows / 2**level, error) for level in range(levels))
        together = min(fields, max(1, _MOST_COLUMNS // (2 * orders)))
        columns = math.ceil(2 * orders * together / _native.LANES) * _native.LANES
        costs = self.problem.profile
        parity = leaves * (columns * costs.leaf_entry + costs.making_leaf_entry)
        parity += sums * (columns * costs.sum_entry + costs.making_sum_entry)
        cost = 2 * parity / together + self.problem.moving_cost(base, orders)
        yield [Group(base, orders, self, cost)]

    def _plan(self, base: int) -> Planned:
        """Plan a tree for each parity. One for both would lose √lmax near the equator."""
        (even, even_pairs), (odd, odd_pairs) = self._series(base, 0), self._series(base, 1)
        operator = _native.tree_operator(even, odd)
        return Planned(operator, max(even_pairs, odd_pairs), even.nbytes + odd.nbytes)

    def _series(self, order: int, parity: int) -> tuple[_native.Series, int]:
        problem = self.problem
        matrix = squared_recurrence(order, parity, problem.rows[order])
        tree, spectrum = matrix.tree(self._shape, problem.negligible / 16)
        first, growth = problem.first(order, parity), matrix.norms(problem.squares)
        norms = Scaled(first.mantissa * growth.mantissa, first.exponent + growth.exponent).values()
        count = 1 + int(np.flatnonzero(np.abs(norms) > problem.negligible).max(initial=0))
        to_rings = christoffel_darboux(
            spectrum, problem.squares[:count], problem.points, norms[:count], self._shape.error
        )
        return _native.Series(tree, to_rings), count
