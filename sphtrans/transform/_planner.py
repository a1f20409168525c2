"""The stages that make up each transform of a plan."""

from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from .._support import Array, FloatArray, IntArray, require_memory, resolve_threads
from ..coefficients import count, degrees_and_orders, power_by_degree
from ..fourier import FourierPlan
from ..grids import Grid, Rings
from ..legendre import LegendrePlan, plan_bytes, resolve_tol, usable_methods
from ..spin import Spin
from ..stages import ModeLayout, ScratchPool, Stage
from ._arrays import CoefficientSpace, FieldSpace, Space
from ._point_order import PointOrder
from ._quadrature import MissingPole, lacks_a_pole, meridian_stage, ring_weights, with_both_poles
from ._ranks import ALONE

MAX_LMAX = 65535

_Map = TypeVar("_Map")


def real_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    """Return the native float32 or float64 that `dtype` names."""
    checked = np.dtype(dtype)
    if checked.char not in "fd":
        raise ValueError(f"dtype must be float64 or float32, the dtype of fields, not {checked}")
    return np.dtype(checked.char)


def check_size(
    lmax: int, mmax: int, pairs: int, points: int, dtype: np.dtype[Any], ranks: int = 1
) -> None:
    """Refuse at once a transform that no method could plan and run."""
    if lmax > MAX_LMAX:
        raise ValueError(f"lmax is {lmax}, but the limit is {MAX_LMAX}")
    numbers = points + 4 * pairs * (mmax + 1) + 2 * count(lmax, mmax)
    needed = plan_bytes(lmax, mmax, pairs, "direct", 1.0) + numbers * np.dtype(dtype).itemsize
    require_memory(needed / ranks, f"a transform of lmax {lmax} on {points:,} points")


class Part(NamedTuple):
    """What the stages of one process work on: in a serial plan, everything.

    Attributes
    ----------
    orders
        Those of its Legendre stage, rising.
    pairs
        The ring pairs of its Fourier stage, among the grid's.
    rings
        Those pairs, and where they lie in the rows of the stage.
    rows
        The rings in those rows, by their numbers in the grid.
    """

    orders: IntArray
    pairs: slice
    rings: Rings
    rows: IntArray


class Planner:
    """What all the transforms between one truncation and one grid share.

    Attributes
    ----------
    fields, coefficients
        The arrays that this process is given.
    zonal
        How many of those coefficients have order 0. They come first.
    field_bytes
        About the size of a field, by which batches are cut. It is the same on every rank.
    """

    ranks = ALONE

    def __init__(
        self,
        lmax: int,
        mmax: int,
        grid: Grid,
        dtype: DTypeLike,
        tol: float | None,
        method: str,
        threads: int | None,
    ) -> None:
        self.lmax, self.mmax, self.grid = lmax, mmax, grid
        self.dtype, self.threads = real_dtype(dtype), resolve_threads(threads)
        points = int(grid.points_per_ring.sum())
        check_size(lmax, mmax, grid.nlat // 2 + 1, points, self.dtype, self.ranks.size)
        self.tol = resolve_tol(tol, lmax, self.dtype)
        self.legendre = self._plan_legendre(method)
        self._part = self._take_part()
        self.orders = self._part.orders
        self.scratch = ScratchPool()
        self._fourier: dict[bool, FourierPlan] = {}
        self._point_orders: dict[bool, PointOrder] = {}

    @property
    def nbytes(self) -> int:
        """The memory that the stages share."""
        return self.legendre.nbytes + sum(plan.nbytes for plan in list(self._fourier.values()))

    def stages(self, fields: int, weighted: bool, spin: Spin | None) -> list[Stage]:
        """Return a synthesis of `fields` rows at a time, from the coefficients to the grid.

        If `weighted`, it ends with the grid's quadrature, and its transpose is the analysis.
        """
        grid, part, s = self.grid, self._part, spin.spin if spin else 0
        orders = spin.legendre_orders(self.orders) if spin else self.orders
        weights = ring_weights(grid, self.lmax) if weighted else None
        by_meridians = weighted and weights is None
        adds_pole = weighted and lacks_a_pole(grid, self.lmax)
        layout = self.legendre.layout(orders, fields)
        if by_meridians:
            layout = layout.widened()
        layout, exchange, on_rings = self._exchange(
            layout, f"weighted={weighted}, spin={s}, chunk={fields}"
        )

        stages: list[Stage] = []
        if len(orders):
            stages += [spin.stage(self.orders, self.dtype)] if spin else []
            stages.append(self.legendre.stage(orders, fields, layout))
            if by_meridians:
                rings = with_both_poles(grid._rings) if adds_pole else grid._rings
                stages.append(
                    meridian_stage(grid, rings, layout, self.lmax, self.tol, self.orders, s)
                )
        stages += exchange
        holds_pole = adds_pole and len(part.rows) > 0 and part.pairs.stop == layout.pairs
        if len(part.rows):
            own_weights = None if weights is None else weights[part.pairs]
            stages.append(self._fourier_plan(holds_pole).stage(on_rings, own_weights, fields))
        if adds_pole:
            stages.append(MissingPole(grid, self.mmax, s, part.rows, holds_pole, self._over_rings))
        if len(part.rows) and self._reorders:
            stages.append(self._point_order(weighted))
        return stages

    def _fourier_plan(self, with_pole: bool) -> FourierPlan:
        if with_pole not in self._fourier:
            rings = with_both_poles(self._part.rings) if with_pole else self._part.rings
            self._fourier[with_pole] = FourierPlan(self.mmax, rings, self.dtype)
        return self._fourier[with_pole]

    def _point_order(self, weighted: bool) -> PointOrder:
        halved = weighted and self.grid._layout.repeated
        if halved not in self._point_orders:
            self._point_orders[halved] = PointOrder(self.grid, len(self._part.rows), halved)
        return self._point_orders[halved]

    # A plan over MPI ranks replaces the rest.

    def _plan_legendre(self, method: str) -> LegendrePlan:
        lmax, mmax, tol = self.lmax, self.mmax, self.tol
        # The Legendre plan would refuse the same, but only once the Gauss nodes had been found.
        usable_methods(method, lmax, mmax, self.grid.nlat // 2 + 1, tol)
        return LegendrePlan(
            lmax, mmax, self.grid._rings.sine, self.dtype, tol, method, self.threads
        )

    def _take_part(self) -> Part:
        rings, rows = self.grid._rings, np.arange(self.grid.nlat)
        return Part(np.arange(self.mmax + 1), slice(0, len(rings.points)), rings, rows)

    @cached_property
    def fields(self) -> Space:
        return FieldSpace.on(self.grid, self.dtype)

    @cached_property
    def coefficients(self) -> Space:
        dtype = np.result_type(self.dtype, np.complex64)
        return CoefficientSpace(count(self.lmax, self.mmax), dtype, self.lmax, self.mmax)

    @property
    def zonal(self) -> int:
        return self.lmax + 1

    @property
    def field_bytes(self) -> int:
        return self.fields.row_bytes

    @property
    def weights(self) -> FloatArray:
        """The quadrature weight of each point of `fields`."""
        return self.grid.weights

    def degrees_and_orders(self) -> tuple[IntArray, IntArray]:
        """Return l and m of each of `coefficients`."""
        return degrees_and_orders(self.lmax, self.mmax)

    def power(self, coeffs: Array) -> FloatArray:
        """Return the power spectrum of whole fields, from checked rows of `coefficients`."""
        return power_by_degree(coeffs, coeffs, self.lmax, self.mmax)

    @property
    def _reorders(self) -> bool:
        return PointOrder.needed_for(self.grid)

    def _exchange(
        self, layout: ModeLayout, kind: str
    ) -> tuple[ModeLayout, list[Stage], ModeLayout]:
        """Return the modes of the Legendre stage, the stages after, and the Fourier stage's."""
        return layout, [], layout

    def _over_rings(self, sums: Array) -> Array:
        """Turn sums over this process's rings into sums over all."""
        return sums

    def for_callers(self, operator: _Map) -> _Map:
        """Return an operator on the rows of the stages as one on `fields` and `coefficients`."""
        return operator
