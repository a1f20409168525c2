"""Which orders go together, and by which method. A cost model decides, never a clock."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from .. import _native
from .._support import IntArray, memory_limit, require_memory
from ._direct import Grouped
from ._method import Group, Method, Size
from ._tabled import Tabled
from ._trees import Trees

METHODS: tuple[type[Method], ...] = (Trees, Grouped, Tabled)
# `auto` leaves the rest of the memory to the fields, and to the user.
_MEMORY_SHARE = 0.5


def plan_bytes(lmax: int, mmax: int, pairs: int, method: str, tol: float) -> float:
    """Return about the most memory that a plan comes to hold."""
    size = Size(lmax, mmax, pairs, tol)
    return sum(kind.plan_bytes(size) for kind in METHODS if method in ("auto", kind.name))


def usable_methods(method: str, lmax: int, mmax: int, pairs: int, tol: float) -> list[type[Method]]:
    """Return the methods that `method` allows, that meet `tol` and that fit in memory; or raise."""
    if not isinstance(method, str) or method not in ("auto", *(kind.name for kind in METHODS)):
        raise ValueError(f"method must be 'auto', 'dc' or 'direct', not {method!r}")
    allowed = [kind for kind in METHODS if method in ("auto", kind.name)]
    accurate = [kind for kind in allowed if kind.least_tol(lmax) <= tol]
    if not accurate:
        raise ValueError(
            f"method={method!r} cannot meet tol={tol:g} at lmax {lmax}, where it is good to "
            f"{min(kind.least_tol(lmax) for kind in allowed):.1e}; use method='dc' or 'auto'"
        )
    needs = {kind.name: plan_bytes(lmax, mmax, pairs, kind.name, tol) for kind in accurate}
    if len(needs) > 1 and sum(needs.values()) <= _MEMORY_SHARE * memory_limit():
        return accurate
    name = "direct" if "direct" in needs else accurate[0].name
    require_memory(needs[name], f"a plan for lmax {lmax} with method={name!r}")
    return [kind for kind in accurate if kind.name == name]


def runs_of(orders: IntArray) -> Iterator[list[int]]:
    """Yield the slots of orders m, m + 2, ... that one group could take, covering each slot once.

    `orders` may first fall, and then rise. Runs start at the same orders whichever are present, so
    they share their operators. Order 0 stays alone, so that the others are exactly 0 at the poles.
    """
    turn = int(np.argmin(orders)) if len(orders) else 0
    of_slot = orders.tolist()

    def family(slot: int) -> tuple[bool, int, int]:
        m = of_slot[slot]
        return slot >= turn, (m - 1) // (2 * _native.TREE_ORDERS), (m - 1) % 2

    slots = sorted(range(len(of_slot)), key=lambda slot: (family(slot), of_slot[slot]))
    steps = itertools.groupby(enumerate(slots), lambda i: (family(i[1]), of_slot[i[1]] - 2 * i[0]))
    return ([slot for _, slot in run] for _, run in steps)


def schedule(
    methods: Sequence[Method], orders: IntArray, fields: int
) -> list[tuple[list[int], Group]]:
    """Return the cheapest groups for modes whose slots hold `orders`, each with its slots."""
    chosen = []
    for slots in runs_of(orders):
        base = orders.item(slots[0])
        ways = (way for method in methods for way in method.ways(base, len(slots), fields))
        for group in min(ways, key=lambda way: sum(group.cost for group in way)):
            chosen.append((slots[(group.base - base) // 2 :][: group.orders], group))
    return sorted(chosen, key=lambda item: item[0])
