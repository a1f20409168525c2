"""Plans one order's operator, by the direct method or by divide and conquer."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .._double_double import DoubleDouble
from ..dc._recurrence import Scaled, christoffel_darboux
from ._functions import FirstFunctions, squared_recurrence
from ._policy import TreePolicy, negligible_value


@dataclass(frozen=True, slots=True)
class DirectOrder:
    """An order summed at the rings: for few fields, and for many."""

    single: _native.OrderOperator
    batch: _native.OrderOperator
    steps: int  # of the recurrence, over all rings
    nbytes: int


@dataclass(frozen=True, slots=True)
class TreeOrder:
    """An order applied through `dc`."""

    operator: _native.OrderOperator
    nbytes: int


class OrderPlanner:
    """Plans the orders of one transform. Several threads may use it at once."""

    def __init__(self, lmax: int, mmax: int, sine: DoubleDouble, tol: float) -> None:
        self._lmax, self._negligible = lmax, negligible_value(tol)
        self._squares = sine * sine
        self._points = self._squares.points()
        self._nodes = _native.Nodes(self._points)
        self._first = FirstFunctions(mmax, sine)

    def rows(self, order: int) -> int:
        """Return the size of an order's tridiagonal."""
        return (self._lmax - order) // 2 + 1

    def oscillating_rings(self, order: int) -> int:
        """Return how many rings lie equatorward of where an order's functions all die away."""
        return int(np.searchsorted(self._squares.high, 1 - (order / (self._lmax + 1)) ** 2))

    def direct(self, order: int) -> DirectOrder:
        matrix = squared_recurrence(order, 1, self.rows(order))
        recurrence = matrix.recurrence(self._nodes, self._first(order, 1), self._negligible)
        return DirectOrder(
            _native.direct_operator(recurrence),
            _native.batch_operator(recurrence),
            recurrence.steps,
            recurrence.nbytes,
        )

    def dc(self, order: int, policy: TreePolicy) -> TreeOrder:
        odd = self._series(order, 1, policy)
        if not policy.tree_per_parity:
            return TreeOrder(_native.shared_tree_operator(odd), odd.nbytes)
        even = self._series(order, 0, policy)
        return TreeOrder(_native.tree_per_parity_operator(even, odd), even.nbytes + odd.nbytes)

    def _series(self, order: int, parity: int, policy: TreePolicy) -> _native.Series:
        matrix = squared_recurrence(order, parity, self.rows(order))
        tree, spectrum = matrix.tree(policy.shape, self._negligible / 16, policy.polished_rows)
        first = self._first(order, parity)
        growth = matrix.norms(self._squares, extended=policy.tree_per_parity)
        norms = Scaled(first.mantissa * growth.mantissa, first.exponent + growth.exponent).values()
        count = 1 + int(np.flatnonzero(np.abs(norms) > self._negligible).max(initial=0))
        to_rings = christoffel_darboux(
            spectrum, self._squares[:count], self._points, norms[:count], policy.shape.rank
        )
        return _native.Series(tree, to_rings)
