"""Whether a number of ranks shares out a model's work well, and which would do better."""

import functools

import numpy as np

from .._support import warn
from ..grids import Grid
from ._decomposition import Decomposition, deal_orders, deal_pairs, order_costs, usual_batch_ranks

# Fewer ranks are named if they take at most the first part of the ranks' time added up, and the
# second of the time on the clock.
_CHEAPER, _SLOWER = 0.7, 1.15
# The Fourier stage takes ring pairs in vectors of so many. That matters from this many pairs on.
_LANES, _MANY_PAIRS = 8, 64
# So many counts just below the given one are tried, besides round ones.
_NEAR = 16


def better_count(shares: Decomposition, fields: int, usual: bool) -> tuple[int, int] | None:
    """Return a count of ranks, and its `batch_ranks`, that wastes far less on so many `fields`.

    Unless the teams of `shares` are the `usual` ones, it has teams of their size.
    """
    slowest = functools.cache(functools.partial(_slowest_team, shares.lmax, shares.grid))

    def duration(ranks: int, members: int) -> float:
        return slowest(ranks // members) * -(-fields // members) / fields

    ranks = shares.teams * shares.members
    now = duration(ranks, shares.members)
    if _CHEAPER * ranks * now <= 1:
        return None
    counts = {*range(max(ranks - _NEAR, 1), ranks), *(ranks >> k << k for k in range(1, 9))}
    counts |= {1 << k for k in range(ranks.bit_length())}
    options = [(n, usual_batch_ranks(n) if usual else shares.members) for n in counts - {0}]
    timed = [(duration(n, members), n, members) for n, members in options if n % members == 0]
    better = [t for t in timed if t[0] <= _SLOWER * now and t[0] * t[1] <= _CHEAPER * ranks * now]
    return min(better)[1:] if better else None


def _slowest_team(lmax: int, grid: Grid, teams: int) -> float:
    """Return the part of a transform that the fullest team has, if both stages cost the same."""
    costs, points = np.array(order_costs(lmax), float), grid._rings.points
    orders = max(costs[hand].sum() for hand in deal_orders(lmax, lmax, teams)) / costs.sum()
    bands, lanes = deal_pairs(points, teams), _LANES if len(points) >= _MANY_PAIRS else 1
    first, stop = bands[:-1], bands[1:]
    before = np.append(0, np.cumsum(points))
    widened = before[np.minimum(stop + -stop % lanes, len(points))] - before[first - first % lanes]
    return float(orders + widened[stop > first].max() / before[-1]) / 2


def warn_of_a_bad_deal(shares: Decomposition, fields: int, usual: bool) -> None:
    """Warn if there is a `better_count`."""
    if better := better_count(shares, fields, usual):
        warn(
            f"{shares.teams * shares.members} ranks in teams of {shares.members} share out "
            f"T{shares.lmax} badly, so that many will wait; {better[0]} ranks with "
            f"batch_ranks={better[1]} should be about as fast, or faster"
        )
