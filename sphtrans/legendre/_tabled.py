"""The direct method from tables of the functions, which are kept while they fit in cache."""

from collections.abc import Iterator

from .. import _native
from .._tuning import PROFILE
from ._direct import Grouped
from ._method import Group, Method, Planned, Problem, Size, cuts

# So many fields share each reading that the tables may be twice as large.
_MANY_FIELDS = 4
# Groups of the largest size have long series, whose modes then outgrow the cache.
_MOST_ORDERS = _native.TREE_ORDERS // 2


class Tabled(Method):
    """Several orders and fields, as products with a table of the base's functions."""

    name = "direct"
    least_tol = staticmethod(Grouped.least_tol)

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # A step has one float64, or two float32. Groups of n orders need about an nth of this.
        self._bytes = 8 * sum(problem.steps[: problem.size.mmax + 1])

    @staticmethod
    def plan_bytes(size: Size) -> float:
        whole = 16 * size.rows * (size.pairs + _native.BLOCK) + 2**10 * (size.mmax + 1)
        return min(3 * PROFILE.table_bytes, whole)

    def ways(self, base: int, orders: int, fields: int) -> Iterator[list[Group]]:
        most = self.problem.profile.table_bytes * (2 if fields >= _MANY_FIELDS else 1)
        if base == 0 and self.problem.dtype.itemsize == 4 and self._bytes > most:
            return  # such long sums go to `Grouped`, which does order 0 in float64
        for size in (2**power for power in range(_MOST_ORDERS.bit_length())):
            if self._bytes <= most * size:
                near = self._bytes <= self.problem.profile.near_table_bytes * size
                yield [self._group(*cut, fields, near) for cut in cuts(base, orders, size)]

    def _group(self, base: int, orders: int, fields: int, near: bool) -> Group:
        problem, costs = self.problem, self.problem.profile
        steps, width = problem.steps[base], problem.dtype.itemsize / 8
        row = (1 + width) / 2 * costs.table_row + costs.table_rotation * (orders - 1) / 2
        series = costs.table_series + row * problem.rows[base]
        series += width * (costs.table_step * steps + costs.table_ring * problem.rings[base])
        reading = 0 if near else costs.table_read * steps
        return Group(base, orders, self, orders * series + reading / fields)

    def _plan(self, base: int) -> Planned:
        problem, recurrence = self.problem, self.problem.recurrence(base)
        kept = _native.table_operator(recurrence, problem.rings_only, base, problem.dtype.itemsize)
        return Planned(kept.method, recurrence.reach, kept.nbytes)
