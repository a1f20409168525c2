"""Which rank has what. Nothing here needs MPI.

Neighbouring ranks form teams of `batch_ranks`. A team has some orders in the Legendre stage, and a
band of ring pairs in the Fourier stage. Its members take different fields of a batch through those
stages, but outside a transform each holds a slice of the team's part of every field.

The orders are dealt without regard to the grid, and the rings without regard to the truncation, in
whole numbers only. So all ranks find the same, and arrays can pass from one plan to another.
"""

import heapq
import math
from functools import cached_property

import numpy as np

from .._support import Array, FloatArray, IntArray, whole_number
from ..coefficients import index
from ..grids import Grid, Rings, nested_to_ring
from ..transform import Part
from ._messages import Blocks

# Orders m, m + 2, ... share an operator within each 32 from order 1, and kernels take ring pairs in
# eights. These are the units to deal, as a span of orders and whether its parities part.
_ORDER_UNITS = ((32, False), (32, True), (16, True), (8, True), (4, True), (1, False))
_PAIR_UNITS = (8, 4, 2, 1)
# A larger unit is taken if that makes the fullest rank at most so many percent fuller.
_ORDER_SLACK, _PAIR_SLACK = 8, 20
# With more teams than this, those units must be broken up at the sizes of weather models.
_MOST_TEAMS = 32


def usual_batch_ranks(ranks: int) -> int:
    """Return the least divisor that leaves few enough teams, but no more members than teams."""
    divisors = [n for n in range(1, math.isqrt(ranks) + 1) if ranks % n == 0]
    return next((n for n in divisors if ranks // n <= _MOST_TEAMS), divisors[-1])


def order_costs(lmax: int) -> list[int]:
    """Return each order's work: n degrees, on a share of the rings that goes as √n."""
    return [n * (math.isqrt(64 * n) + math.isqrt(16 * lmax)) for n in range(lmax + 1, 0, -1)]


def deal_orders(lmax: int, mmax: int, teams: int) -> list[IntArray]:
    """Return each team's orders. The dearest unit left goes to the team that has the least."""
    costs, deals = order_costs(lmax), []
    for span, by_parity in _ORDER_UNITS:
        units: dict[tuple[int, int], list[int]] = {}
        for m in range(1, mmax + 1):
            units.setdefault(((m - 1) // span, by_parity and m % 2), []).append(m)
        hands: list[list[int]] = [[0], *([] for _ in range(teams - 1))]
        loads = sorted((costs[0] * (team == 0), team) for team in range(teams))
        for unit in units.values():
            load, team = loads[0]
            hands[team] += unit
            heapq.heapreplace(loads, (load + sum(costs[m] for m in unit), team))
        deals.append((max(loads)[0], hands))
    hands = next(h for most, h in deals if 100 * most <= (100 + _ORDER_SLACK) * deals[-1][0])
    return [np.array(sorted(hand), np.int64) for hand in hands]


def deal_pairs(points: IntArray, teams: int) -> IntArray:
    """Return the bounds of bands of ring pairs that have about the same number of points."""
    before = np.append(0, np.cumsum(points))
    deals: list[tuple[int, IntArray]] = []
    for unit in _PAIR_UNITS:
        places = np.append(np.arange(0, len(points), unit), len(points))
        middles = teams * (before[places[:-1]] + before[places[1:]])
        bounds = places[np.searchsorted(middles, 2 * before[-1] * np.arange(teams + 1), "right")]
        deals.append((np.diff(before[bounds]).max(), bounds))
    return next(b for most, b in deals if 100 * most <= (100 + _PAIR_SLACK) * deals[-1][0])


class Decomposition:
    """The shares of `ranks` ranks in a truncation and a grid.

    Attributes
    ----------
    orders
        Those of each team.
    bands
        Team t has the ring pairs from bands[t] to bands[t + 1], counted from the equator.
    """

    def __init__(
        self, lmax: int, mmax: int, grid: Grid, ranks: int, batch_ranks: int | None = None
    ) -> None:
        if batch_ranks is None:
            batch_ranks = usual_batch_ranks(ranks)
        self.members = whole_number(batch_ranks, "batch_ranks", least=1)
        if ranks % self.members:
            raise ValueError(
                f"batch_ranks must divide the number of ranks, {ranks}, but is {batch_ranks}"
            )
        self.lmax, self.grid, self.teams = lmax, grid, ranks // self.members
        self.orders = deal_orders(lmax, mmax, self.teams)
        self.bands = deal_pairs(grid._rings.points, self.teams)

    def part(self, team: int, tile: int) -> Part:
        """Return what a team's stages work on.

        The band is widened to start at a multiple of `tile` by pairs that have no rings, so that
        its modes lie in the same lanes on both sides of the exchange.
        """
        whole, rows = self.grid._rings, self._rows(team)
        first, stop = self.bands[team : team + 2].tolist()
        pairs = slice(first - first % tile if stop > first else stop, stop)
        nearest = np.maximum(np.arange(pairs.start, stop), first)
        lengths = self.grid.points_per_ring[rows]
        moved = np.full(self.grid.nlat + 1, -1)  # the last is for a ring that the grid lacks
        moved[rows] = np.cumsum(lengths) - lengths
        north, south = (moved[ring[pairs]] for ring in self._rings_of_pairs)
        rings = Rings(
            whole.sine[pairs], north, south, whole.points[nearest], whole.first_longitude[nearest]
        )
        return Part(self.orders[team], pairs, rings, rows)

    @cached_property
    def _rings_of_pairs(self) -> list[IntArray]:
        """The numbers in the grid of the northern and of the southern rings, or −1."""
        rings, ends = self.grid._rings, np.cumsum(self.grid.points_per_ring)
        return [
            np.where(starts < 0, -1, np.searchsorted(ends, starts, "right"))
            for starts in (rings.north, rings.south)
        ]

    def _rows(self, team: int) -> IntArray:
        band = slice(*self.bands[team : team + 2])
        rows = np.concatenate([ring[band] for ring in self._rings_of_pairs])
        return np.sort(rows[rows >= 0])

    @cached_property
    def _ring_bounds(self) -> IntArray:
        """Where each ring starts in a whole field that is not nested, and where the last ends."""
        return np.append(0, np.cumsum(self.grid.points_per_ring + self.grid._layout.repeated))

    def _team_points(self, team: int) -> Blocks:
        rows, bounds = self._rows(team), self._ring_bounds
        return Blocks(bounds[rows], bounds[rows + 1] - bounds[rows])

    def _team_coefficients(self, team: int) -> Blocks:
        orders = self.orders[team]
        return Blocks(index(orders, orders, self.lmax), self.lmax + 1 - orders)

    def _cuts(self, size: int, unit: int) -> list[int]:
        return [unit * -(-(size // unit * i) // self.members) for i in range(self.members + 1)]

    def point_cuts(self, team: int) -> list[int]:
        """Return the bounds of the members' slices of a team's points. Rows stay whole."""
        return self._cuts(self._team_points(team).size, math.prod(self.grid.shape[1:]))

    def coefficient_cuts(self, team: int) -> list[int]:
        """Return the bounds of the members' slices of a team's coefficients."""
        return self._cuts(self._team_coefficients(team).size, 1)

    def points(self, rank: int) -> Blocks:
        """Return a rank's share of a flattened field that is not nested."""
        team, member = divmod(rank, self.members)
        return self._team_points(team).part(*self.point_cuts(team)[member : member + 2])

    def coefficients(self, rank: int) -> Blocks:
        """Return a rank's share of the coefficients."""
        team, member = divmod(rank, self.members)
        return self._team_coefficients(team).part(*self.coefficient_cuts(team)[member : member + 2])

    def field_shape(self, rank: int) -> tuple[int, ...]:
        """Return the shape of a rank's share of a field."""
        row = self.grid.shape[1:]
        return self.points(rank).size // math.prod(row), *row

    def take_points(self, rank: int, field: Array) -> Array:
        """Return a rank's share of a whole field, of shape (..., *grid.shape)."""
        grid, share, step = self.grid, self.points(rank), math.prod(self.grid.shape[1:])
        rows = share.places(np.arange(0, share.size, step)) // step
        if grid._layout.nested:
            rows = np.argsort(nested_to_ring(grid._nside))[rows]
        return field.take(rows, axis=-len(grid.shape))

    def degrees_and_orders(self, rank: int) -> tuple[IntArray, IntArray]:
        """Return l and m of a rank's coefficients."""
        share, orders = self.coefficients(rank), self.orders[rank // self.members]
        places = share.places(np.arange(share.size))
        m = orders[np.searchsorted(index(orders, orders, self.lmax), places, "right") - 1]
        return places - index(0, m, self.lmax), m

    def coordinates(self, rank: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the latitudes, longitudes and weights of a rank's points, as a `Grid` would."""
        grid, share, step = self.grid, self.points(rank), math.prod(self.grid.shape[1:])
        places = share.places(np.arange(0, share.size, step))
        ring = np.searchsorted(self._ring_bounds, places, "right") - 1
        if len(grid.shape) == 2:
            weights = grid._on_rings(grid._point_weights)[ring, None]
            if grid._layout.repeated:
                weights = weights * np.where(np.arange(step) % (step - 1), 1, 0.5)
            return grid.lat[ring], grid.lon, np.broadcast_to(weights, (len(ring), step))
        turned = 360 * (places - self._ring_bounds[ring]) / grid.points_per_ring[ring]
        weights = grid._on_rings(grid._point_weights)[ring]
        return grid._ring_latitudes[ring], grid._first_longitudes[ring] + turned, weights
