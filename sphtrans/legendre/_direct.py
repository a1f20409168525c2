"""The direct method: the recurrence at the rings, used as it is made."""

import math
from collections.abc import Iterator

from .. import _native
from ._method import Group, Method, Planned, Size, cuts

# Longer rows of columns no longer fit the first-level cache, and the kernels take 128 columns.
_MOST_ROW_BYTES = 384


class Grouped(Method):
    """Several orders and fields, as columns in products with tiles of the base's functions."""

    name = "direct"

    @staticmethod
    def least_tol(lmax: int) -> float:
        # Measured: at most 6e-17 × lmax on random series, and 2.5 times that on single harmonics.
        return 2e-16 * max(lmax, 20)

    @staticmethod
    def plan_bytes(size: Size) -> float:
        return 24 * size.rows + 16 * (size.mmax + 1) * size.pairs

    def ways(self, base: int, orders: int, fields: int) -> Iterator[list[Group]]:
        itemsize = self.problem.dtype.itemsize
        widest = max(1, min(2 * orders - 1, _MOST_ROW_BYTES // (2 * fields * itemsize)))
        for size in (2**power for power in range(widest.bit_length())):
            yield [self._group(*cut, fields) for cut in cuts(base, orders, size)]

    def _group(self, base: int, orders: int, fields: int) -> Group:
        # Analysis, which is half of the work, pads the columns to pairs of vectors.
        itemsize, costs = self.problem.dtype.itemsize, self.problem.profile
        making = costs.making_step if itemsize == 8 else costs.making_step_single
        series, vector, width = orders * fields, 8 * _native.LANES // itemsize, itemsize / 8
        padding = (1 + math.ceil(series / vector) * vector / series) / 2
        step = costs.made_step * orders * padding * width + making / fields
        # Half of the copying does not shrink with the numbers.
        moving = (1 + width) / 2 * self.problem.moving_cost(base, orders)
        cost = step * self.problem.steps[base] + moving
        return Group(base, orders, self, cost)

    def _plan(self, base: int) -> Planned:
        recurrence = self.problem.recurrence(base)
        return Planned(_native.grouped_operator(recurrence), recurrence.reach, 0)
