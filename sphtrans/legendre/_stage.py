"""All orders of a transform: planned together, and shared out among threads."""

import itertools
from typing import Any

import numpy as np

from .. import _native
from .._double_double import DoubleDouble
from .._errors import NonFiniteError
from .._memory import aligned_zeros, memory_limit, require_memory
from .._threads import run_tasks
from .._typing import Array
from . import _policy
from ._functions import coupling_factors
from ._orders import DirectOrder, OrderPlanner, TreeOrder

# A thread takes about 0.1 ms to start, so it must have this many recurrence steps to do.
_STEPS_A_THREAD = 1_500_000
_TASKS_A_THREAD = 16
# Below this many steps an order is planned mostly in Python, where threads only get in the way.
_STEPS_TO_PLAN_IN_THREADS = 400_000
# `auto` leaves the rest of the memory to the fields, and to the user.
_MEMORY_SHARE_FOR_TREES = 0.5


class LegendreStage:
    """The map between coefficients and the Fourier modes of ring pairs at rising `sine`.

    Modes are a real array (fields, tiles, orders, 4, T) with T = 64 // itemsize. Pair j is
    [:, j // T, :, :, j % T], and the parts are even.real, even.imag, odd.real and odd.imag.
    """

    def __init__(
        self,
        lmax: int,
        mmax: int,
        sine: DoubleDouble,
        dtype: np.dtype[Any],
        tol: float | None,
        method: str,
        threads: int,
    ) -> None:
        self.lmax, self.mmax, self.dtype, self._threads = lmax, mmax, np.dtype(dtype), threads
        self.tol = _policy.resolve_tol(tol, lmax, self.dtype)
        method = _usable_method(method, lmax, mmax, len(sine), self.tol)

        # Kernels read and write whole blocks of pairs.
        self._pairs = len(sine) + -len(sine) % max(16, 2 * _native.BLOCK)
        padded_sine = np.pad(sine.high, (0, self._pairs - len(sine)))
        self._geometry = _native.Geometry(lmax, mmax, padded_sine, *coupling_factors(lmax))
        self._direct: dict[int, DirectOrder] = {}
        self._trees: dict[int, TreeOrder] = {}
        self._tree_costs: dict[int, float] = {}
        self._tasks: dict[int, tuple[list[_native.OrderList], int]] = {}

        planner = OrderPlanner(lmax, mmax, sine, self.tol)
        policy = _policy.tree_policy(lmax, self.tol)
        self._steps = [
            planner.rows(m) * (planner.oscillating_rings(m) + 16) for m in range(mmax + 1)
        ]

        def plan(order: int) -> None:
            if method != "dc":
                self._direct[order] = planner.direct(order)
            if method == "auto":
                cost = _policy.dc_cost(
                    planner.rows(order), planner.oscillating_rings(order), policy
                )
                self._tree_costs[order] = cost
            if self._prefers_tree(order, fields=1):
                self._trees[order] = planner.dc(order, policy)

        run_tasks(plan, mmax + 1, threads if self._steps[0] > _STEPS_TO_PLAN_IN_THREADS else 1)
        self.nbytes = sum(order.nbytes for order in self._direct.values())
        self.nbytes += sum(order.nbytes for order in self._trees.values())

    def describe(self) -> str:
        """Say which orders of a single field use which method."""
        runs = []
        for uses_tree, group in itertools.groupby(range(self.mmax + 1), self._trees.__contains__):
            orders = list(group)
            runs.append(f"{'dc' if uses_tree else 'direct'} for m = {orders[0]}..{orders[-1]}")
        return ", ".join(runs)

    def new_modes(self, fields: int) -> Array:
        """Return zero modes. Orders past mmax are padding."""
        tile = 64 // self.dtype.itemsize
        # An odd number of orders keeps the tiles of one order out of each other's cache sets.
        return aligned_zeros(
            (fields, self._pairs // tile, (self.mmax + 1) | 1, 4, tile), self.dtype
        )

    def synthesize(self, coeffs: Array, modes: Array) -> None:
        """Fill `modes` from `coeffs`, of shape (fields, count)."""
        self._run(_native.OrderList.synthesize, coeffs, modes)

    def analyze(self, modes: Array, coeffs: Array) -> None:
        """Fill `coeffs` by the transpose of `synthesize`."""
        self._run(_native.OrderList.analyze, coeffs, modes)

    def _run(self, kernel: Any, coeffs: Array, modes: Array) -> None:
        fields, parts = len(coeffs), coeffs.view(self.dtype)
        tasks, threads = self._tasks.get(fields) or self._share_out(fields)
        if threads == 1:
            spoiled = [kernel(task, parts, modes) for task in tasks]
        else:
            spoiled = []
            run_tasks(lambda i: spoiled.append(kernel(tasks[i], parts, modes)), len(tasks), threads)
        if max(spoiled) >= 0:
            raise NonFiniteError(min(field for field in spoiled if field >= 0))

    def _prefers_tree(self, order: int, fields: int) -> bool:
        if order not in self._direct:
            return True
        direct_cost = _policy.direct_cost(self._direct[order].steps, fields, self.dtype)
        return self._tree_costs.get(order, np.inf) < direct_cost

    def _operator(self, order: int, fields: int) -> _native.OrderOperator:
        if order in self._trees and self._prefers_tree(order, fields):
            return self._trees[order].operator
        direct = self._direct[order]
        return direct.batch if _policy.uses_batch(fields, self.dtype) else direct.single

    def _share_out(self, fields: int) -> tuple[list[_native.OrderList], int]:
        """Cut the orders into runs of about equal work. The results do not depend on the cuts."""
        work = np.cumsum(self._steps) * fields
        threads = int(np.clip(work[-1] // _STEPS_A_THREAD, 1, self._threads))
        count = (
            _TASKS_A_THREAD * threads
            if work[-1] > 2 * _STEPS_A_THREAD * _TASKS_A_THREAD or threads > 1
            else 1
        )
        cuts = np.searchsorted(work, np.arange(1, count) * work[-1] / count)
        runs = [run.tolist() for run in np.split(np.arange(self.mmax + 1), cuts) if len(run)]
        tasks = [
            _native.OrderList(self._geometry, run, [self._operator(m, fields) for m in run])
            for run in runs
        ]
        self._tasks[fields] = tasks, threads
        return tasks, threads


def _usable_method(method: str, lmax: int, mmax: int, pairs: int, tol: float) -> str:
    """Return `method`, narrowed to what meets `tol` and fits in memory; or raise."""
    if not isinstance(method, str) or method not in _policy.METHODS:
        raise ValueError(f"method must be 'auto', 'dc' or 'direct', not {method!r}")
    if tol < _policy.direct_error(lmax):
        if method == "direct":
            raise ValueError(
                f"method='direct' cannot meet tol={tol:g} at lmax {lmax}, where it is good to "
                f"{_policy.direct_error(lmax):.1e}; use method='dc' or 'auto'"
            )
        method = "dc"
    needs = {name: _policy.plan_bytes(lmax, mmax, pairs, name, tol) for name in ("dc", "direct")}
    if method == "auto" and sum(needs.values()) > _MEMORY_SHARE_FOR_TREES * memory_limit():
        method = "direct"
    require_memory(needs.get(method, 0), f"a plan for lmax {lmax} with method={method!r}")
    return method
