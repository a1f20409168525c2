"""What a method of the Legendre stage is, and the problem that all methods share.

Orders m + 2, m + 4, ... can be rotated onto the functions of order m, and then share its operator
as further columns. Costs are in float64 multiply-adds for one field.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import _native
from .._support import DoubleDouble, IntArray
from .._tuning import PROFILE
from ..stages import ModeLayout
from ._accuracy import negligible_value
from ._functions import FirstFunctions, root_tables, squared_recurrence


class Size(NamedTuple):
    """What is known of a transform before its rings are."""

    lmax: int
    mmax: int
    pairs: int
    tol: float

    @property
    def rows(self) -> float:
        """The rows of one parity, in all orders."""
        return (self.mmax + 1) * (self.lmax - self.mmax / 2 + 2) / 2


class Problem:
    """The functions up to `lmax` at rings of rising `sine`. Several threads may use it at once.

    Attributes
    ----------
    method
        What the plan was asked for: "auto", "dc" or "direct".
    profile
        The costs by which methods are chosen.
    rows, rings, steps
        For each order: its functions of one parity, about how many rings they reach, and about how
        many of their values are not negligible.
    """

    def __init__(self, size: Size, sine: DoubleDouble, dtype: np.dtype[Any], method: str) -> None:
        self.method, self.profile = method, PROFILE
        self.size, self.lmax, self.dtype, self._sine = size, size.lmax, dtype, sine
        self.negligible = negligible_value(size.tol)
        self.squares = sine * sine
        self.points = self.squares.points()
        self.first = FirstFunctions(self.lmax, sine)
        self._nodes = _native.Nodes(self.points)
        self._roots = root_tables(self.lmax)
        self._recurrences: dict[int, _native.Recurrence] = {}

        # At a ring, the functions of order m are negligible below degree m / cos(latitude), less a
        # margin. The sums over rings come from running sums, since cos falls from ring to ring.
        orders = np.arange(self.lmax + 1)
        reach = np.maximum(orders - (orders * math.log(1 / size.tol) ** 2) ** (1 / 3), 0)
        secants = 1 / np.sqrt(np.maximum(1 - sine.high**2, 1e-30))
        rings = np.searchsorted(secants, (self.lmax + 1) / np.maximum(reach, 1e-30))
        rows = (self.lmax - orders) // 2 + 1
        skipped = (reach * np.append(0, np.cumsum(secants))[rings] - orders * rings) / 2
        steps = (rings + _native.BLOCK / 2) * rows - np.clip(skipped, 0, rings * rows)
        self.rows: list[int] = rows.tolist()
        self.rings: list[int] = rings.tolist()
        self.steps: list[float] = steps.tolist()

    @property
    def nbytes(self) -> int:
        """The memory of the recurrences planned so far."""
        return sum(recurrence.nbytes for recurrence in list(self._recurrences.values()))

    def geometry(self, orders: IntArray) -> _native.Geometry:
        """Return what the kernels need for modes whose slots hold these orders."""
        padding = ModeLayout.whole(self.dtype, len(self._sine), 0).padded_pairs - len(self._sine)
        return _native.Geometry(
            self.lmax, orders, np.pad(self._sine.high, (0, padding)), self._roots
        )

    @cached_property
    def rings_only(self) -> _native.Geometry:
        """A geometry with no slots, for planning."""
        return self.geometry(np.zeros(0, np.int64))

    def recurrence(self, order: int) -> _native.Recurrence:
        """Return an order's recurrence at the rings. The odd functions serve both parities."""
        if order not in self._recurrences:
            matrix = squared_recurrence(order, 1, self.rows[order])
            first = self.first(order, 1)
            self._recurrences[order] = matrix.recurrence(self._nodes, first, self.negligible)
        return self._recurrences[order]

    def moving_cost(self, base: int, orders: int) -> float:
        """Return the cost of copying and rotating a group's series, and of copying its modes."""
        costs = self.profile
        row = costs.column_row + costs.column_rotation * (orders - 1) / 2
        ring = costs.column_ring * self.rings[base]
        return orders * (costs.column_series + row * self.rows[base] + ring)


def cuts(base: int, orders: int, size: int) -> Iterator[tuple[int, int]]:
    """Yield the base and the count of each group of up to `size`, among these orders."""
    return ((base + 2 * first, min(size, orders - first)) for first in range(0, orders, size))


class Group(NamedTuple):
    """The orders base, base + 2, ..., `orders` of them, and how they are applied."""

    base: int
    orders: int
    method: Method
    cost: float


class Planned(NamedTuple):
    """A base order's operator."""

    operator: _native.OrderOperator
    pairs: int  # past these, the functions are negligible
    nbytes: int  # beside what the problem holds


class Method(ABC):
    """One way to sum the functions of an order: its accuracy, its cost and its plan."""

    name: ClassVar[str]  # the `method` of a plan that allows it

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._planned: dict[int, Planned] = {}

    @staticmethod
    @abstractmethod
    def least_tol(lmax: int) -> float:
        """Return the least `tol` that the method keeps."""

    @staticmethod
    @abstractmethod
    def plan_bytes(size: Size) -> float:
        """Return about the most memory that its plans come to hold."""

    @abstractmethod
    def ways(self, base: int, orders: int, fields: int) -> Iterator[list[Group]]:
        """Yield the ways in which it can do the orders base, base + 2, ... of `fields` fields."""

    @abstractmethod
    def _plan(self, base: int) -> Planned: ...

    def plan(self, base: int) -> Planned:
        """Return the operator of one base order, which is planned once."""
        if base not in self._planned:
            self._planned[base] = self._plan(base)
        return self._planned[base]

    @property
    def nbytes(self) -> int:
        """The memory of the operators planned so far."""
        return sum(planned.nbytes for planned in list(self._planned.values()))
