"""The serial planner's stages, on one rank's orders and rings, with an exchange between."""

import math
import os
import zlib
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike

from .._support import Array, FloatArray, IntArray, resolve_threads
from ..coefficients import count
from ..grids import Grid
from ..legendre import LegendrePlan, plan_bytes, usable_methods
from ..stages import ModeLayout, Stage
from ..transform import Operator, Part, Planner
from ._decomposition import Decomposition
from ._exchange import Exchange, Routes
from ._ranks import MpiRanks
from ._spaces import LocalSpace
from ._teams import SplitBatch, Team

_Map = TypeVar("_Map")


def own_threads(ranks: MpiRanks, threads: int | None) -> int:
    """Return `threads`, or what the environment asks for, or else this rank's part of its cores."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
    host, places = ranks.hosts[ranks.rank], zip(ranks.hosts, ranks.from_each(cores), strict=True)
    sharing = sum(host == h and bool(cores & c) for h, c in places)
    asked = any(map(os.environ.get, ("SPHTRANS_NUM_THREADS", "OMP_NUM_THREADS")))
    return max(1, resolve_threads(threads) // (1 if asked or threads is not None else sharing))


def estimated_mmax(mmax: int, teams: int) -> int:
    """Return the mmax of a serial plan that has as many orders as a team, for its estimates."""
    return -(-(mmax + 1) // teams) - 1


class DistributedPlanner(Planner):
    """A `Planner` of this rank's part. All ranks make it, and ask it for stages, together."""

    ranks: MpiRanks

    def __init__(
        self,
        ranks: MpiRanks,
        batch_ranks: int | None,
        lmax: int,
        mmax: int,
        grid: Grid,
        dtype: DTypeLike,
        tol: float | None,
        method: str,
        threads: int | None,
    ) -> None:
        self.ranks, self._batch_ranks = ranks, batch_ranks
        super().__init__(lmax, mmax, grid, dtype, tol, method, own_threads(ranks, threads))

    @cached_property
    def shares(self) -> Decomposition:
        """Which rank has what."""
        return Decomposition(self.lmax, self.mmax, self.grid, self.ranks.size, self._batch_ranks)

    def _plan_legendre(self, method: str) -> LegendrePlan:
        lmax, grid, sine = self.lmax, self.grid, self.grid._rings.sine
        mmax = estimated_mmax(self.mmax, self.shares.teams)
        names = {kind.name for kind in usable_methods(method, lmax, mmax, len(sine), self.tol)}
        # A grid's `repr` leaves out its ring lengths, and rounds its origin.
        exactly = zlib.crc32(repr((grid._points, grid._layout)).encode())
        plan = {"lmax": lmax, "mmax": self.mmax, "grid": f"{grid!r} #{exactly:08x}"}
        plan |= {"dtype": self.dtype.name, "tol": self.tol, "method": method}
        self.ranks.agree(**plan, batch_ranks=self.shares.members)
        self._name = ", ".join(f"{name}={value}" for name, value in plan.items())

        # The rank with the least memory decides for all.
        names = names.intersection(*self.ranks.from_each(names))
        method = min(names) if len(names) == 1 else method
        for choice in (method, "direct") if len(names) > 1 else (method,):
            needed = plan_bytes(lmax, mmax, len(sine), method := choice, self.tol)
            try:  # The ranks of a machine must all fit in it.
                self.ranks.require_memory(needed, f"a plan for lmax {lmax} with {method=}")
                break
            except MemoryError:
                if method != "auto":
                    raise
        legendre = LegendrePlan(lmax, mmax, sine, self.dtype, self.tol, method, self.threads)
        legendre.most_fields = min(self.ranks.from_each(legendre.most_fields))
        return legendre

    def _take_part(self) -> Part:
        tile = ModeLayout.whole(self.dtype, 0, 0).tile
        return self.shares.part(self.ranks.rank // self.shares.members, tile)

    @cached_property
    def fields(self) -> LocalSpace:
        rank = self.ranks.rank
        return LocalSpace("field", rank, self.shares.field_shape(rank), self.dtype)

    @cached_property
    def coefficients(self) -> LocalSpace:
        rank, dtype = self.ranks.rank, np.result_type(self.dtype, np.complex64)
        return LocalSpace("coeffs", rank, (self.shares.coefficients(rank).size,), dtype)

    @cached_property
    def zonal(self) -> int:
        return int(np.count_nonzero(self._degrees_and_orders[1] == 0))

    @property
    def field_bytes(self) -> int:
        numbers = max(math.prod(self.grid.shape), 2 * count(self.lmax, self.mmax))
        return -(-numbers // self.ranks.size) * self.dtype.itemsize

    @cached_property
    def coordinates(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The latitudes, longitudes and weights of this rank's points, read-only."""
        arrays = self.shares.coordinates(self.ranks.rank)
        for array in arrays:
            array.flags.writeable = False
        return arrays

    @property
    def weights(self) -> FloatArray:
        return self.coordinates[2]

    @cached_property
    def _degrees_and_orders(self) -> tuple[IntArray, IntArray]:
        return self.shares.degrees_and_orders(self.ranks.rank)

    def degrees_and_orders(self) -> tuple[IntArray, IntArray]:
        return self._degrees_and_orders

    def power(self, coeffs: Array) -> FloatArray:
        l, m = self._degrees_and_orders
        power = np.zeros((len(coeffs), self.lmax + 1))
        for spectrum, row in zip(power, coeffs, strict=True):
            real, imaginary = (np.square(part, dtype=np.float64) for part in (row.real, row.imag))
            spectrum += np.bincount(l, np.where(m, 2 * (real + imaginary), real), self.lmax + 1)
        return self.ranks.total(power / (4 * np.pi))

    @property
    def _reorders(self) -> bool:
        """A share of a nested field is in ring order already."""
        return super()._reorders and not self.grid._layout.nested

    def _exchange(
        self, layout: ModeLayout, kind: str
    ) -> tuple[ModeLayout, list[Stage], ModeLayout]:
        ranks, members = self.ranks, self.shares.members
        kind = f"{self._name}, {kind}"
        ranks.agree(step=f"the planning of {kind}")
        reach = np.zeros(self.mmax + 1, np.int64)
        reach[self.orders] = layout.reach
        routes = Routes(self.shares, ranks.rank // members, layout, ranks.greatest(reach))
        peers = range(ranks.rank % members, ranks.size, members)
        return routes.inner, [Exchange(ranks, peers, routes, kind)], routes.outer

    def _over_rings(self, sums: Array) -> Array:
        member = self.ranks.rank % self.shares.members
        by_member = np.zeros((self.shares.members, *sums.shape))
        by_member[member] = sums
        totals: Array = self.ranks.total(by_member)[member]
        return totals

    @cached_property
    def _team(self) -> Team:
        return Team(self.ranks, self.shares)

    def for_callers(self, operator: _Map) -> _Map:
        if self.shares.members == 1:
            return operator
        return cast(_Map, SplitBatch(cast(Operator, operator), self._team))
