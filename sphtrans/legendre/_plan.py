"""The Legendre stages of one set of rings, for any orders and any number of fields."""

import itertools
from typing import Any

import numpy as np

from .. import _native
from .._support import DoubleDouble, IntArray, run_tasks
from .._tuning import PROFILE
from ..stages import ModeLayout, Stage
from ._method import Problem, Size
from ._schedule import schedule, usable_methods

# Cheaper groups are planned mostly in Python, where threads only get in each other's way.
_WORK_TO_PLAN_IN_THREADS = 1e7
# Fields that go through the stages together share the functions and save rotations. Counted in
# bytes of one number from each, a few are enough, and more gain only while their modes are cached.
_FEW_BYTES, _MOST_BYTES = 32, 64
# Beyond this the modes of several fields cost too much memory, and gain little.
_MOST_MODES_BYTES = 2**29


def _most_fields(layout: ModeLayout) -> int:
    """Return how many fields with these modes should go through the stages together."""
    size, item = layout.field_bytes, layout.dtype.itemsize
    cached = min(PROFILE.modes_bytes // size, _MOST_BYTES // item)
    wanted = max(_FEW_BYTES // item, cached // 4 * 4)  # columns come in whole vectors
    return max(1, min(wanted, _MOST_MODES_BYTES // size))


class LegendrePlan:
    """The map between series up to `lmax` and the modes of ring pairs at rising `sine`.

    A field's coefficients are one series, from its order to lmax, for each slot of the modes.
    `mmax` is for estimates of memory. Operators are planned when a stage first needs them.
    """

    def __init__(
        self,
        lmax: int,
        mmax: int,
        sine: DoubleDouble,
        dtype: np.dtype[Any],
        tol: float,
        method: str,
        threads: int,
    ) -> None:
        kinds = usable_methods(method, lmax, mmax, len(sine), tol)
        self._problem = Problem(Size(lmax, mmax, len(sine), tol), sine, dtype, method)
        self.methods = [kind(self._problem) for kind in kinds]
        self._dtype, self._pairs, self._threads = dtype, len(sine), threads
        self.most_fields = _most_fields(ModeLayout.whole(dtype, len(sine), mmax + 1))

    @property
    def nbytes(self) -> int:
        """The memory held. A batch can add to it, up to one operator for every order."""
        return self._problem.nbytes + sum(method.nbytes for method in self.methods)

    def layout(self, orders: IntArray, fields: int) -> ModeLayout:
        """Plan for `fields` fields at a time, and return the modes that they need."""
        groups = schedule(self.methods, orders, fields)

        def plan(index: int) -> None:
            group = groups[index][1]
            group.method.plan(group.base)

        costly = any(group.cost > _WORK_TO_PLAN_IN_THREADS for _, group in groups)
        run_tasks(plan, len(groups), self._threads if costly else 1)
        reach = np.zeros(len(orders), int)
        for slots, group in groups:
            reach[slots] = group.method.plan(group.base).pairs
        return ModeLayout(self._dtype, self._pairs, tuple(reach.tolist()))

    def stage(self, orders: IntArray, fields: int, layout: ModeLayout) -> Stage:
        """Return the stage for up to `fields` fields, on their `layout` or one of a wider reach."""
        groups = schedule(self.methods, orders, fields)
        compiled = [
            _native.Group(group.base, slots, group.method.plan(group.base).operator)
            for slots, group in groups
        ]
        costs = [group.cost for _, group in groups]
        return _native.legendre_stage(
            self._problem.geometry(orders), layout.compiled, compiled, costs
        )

    def describe(self, orders: IntArray) -> str:
        """Say which of these rising orders use which method, for a single field."""
        names = np.empty(len(orders), object)
        for slots, group in schedule(self.methods, orders, 1):
            names[slots] = group.method.name
        # Even and odd orders are grouped apart, so the methods can alternate for a while.
        names[1:-1][(names[1:-1] != names[:-2]) & (names[1:-1] != names[2:])] = (
            "dc and direct in turn"
        )
        runs = [(name, list(run)) for name, run in itertools.groupby(range(len(names)), names.item)]
        return ", ".join(
            f"{name} for m = {orders[run[0]]}..{orders[run[-1]]}" for name, run in runs
        )
