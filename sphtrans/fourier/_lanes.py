"""What the lanes of the compiled FFT are, and which passes it takes, by counting operations."""

import functools
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from .. import _native
from .._support import IntArray
from .._tuning import Profile
from ..stages import ModeLayout

# FFTW has its own code for these factors. A plain pass keeps up with it for any one of them.
_FFTW_PRIMES = (2, 3, 5, 7, 11, 13)
# One point of an FFT is a vector of complex numbers.
_POINT_BYTES = 16 * _native.LANES


class Route(NamedTuple):
    """The passes of each FFT, from the spectrum's side, and their cost for one field.

    There is an FFT for each vector of pairs if those are the lanes, and else one for each pair.
    """

    kind: Literal["pairs", "chirps", "fields", "points"]
    passes: list[list[int]]
    cost: float


def _without(length: int, primes: tuple[int, ...]) -> tuple[int, list[int]]:
    """Return `length` without these factors, and how often it had each."""
    counts = [0] * len(primes)
    for i, prime in enumerate(primes):
        while length % prime == 0:
            length, counts[i] = length // prime, counts[i] + 1
    return length, counts


@functools.lru_cache(maxsize=2**12)
def _passes(length: int) -> list[int]:
    """Return the passes of an FFT. Its factors above 5 are one plain pass, which comes first."""
    rest, (twos, threes, fives) = _without(length, (2, 3, 5))
    even = [2] if twos == 1 else [8] * (twos % 2) + [4] * (twos // 2 - twos % 2)
    # The first pass has no twiddles, which saves the most on the largest radix.
    return [rest] * (rest > 1) + sorted([*even, *[3] * threes, *[5] * fives], reverse=True)


def _plain(length: int) -> int:
    """Return the radix of the plain pass, or 1."""
    return _without(length, (2, 3, 5))[0]


def _cost(passes: list[int], costs: Profile) -> float:
    """Return the cost of one FFT, for a whole vector."""
    own = {2: costs.pass_2, 3: costs.pass_3, 4: costs.pass_4, 5: costs.pass_5, 8: costs.pass_8}
    each = (own.get(radix, costs.plain_pass + costs.plain_radix * radix) for radix in passes)
    return math.prod(passes) * sum(each)


def _convolving(passes: list[int], costs: Profile) -> float:
    return 2 * _cost(passes, costs) + costs.chirp * math.prod(passes)


@functools.lru_cache(maxsize=2**12)
def _smooth_from(least: int) -> list[list[int]]:
    """Return the passes of the lengths that may be the quickest of at least this one."""
    return [_passes(n) for n in range(least, least + least // 4 + 2) if 30**40 % n == 0]


def routes(points: IntArray, layout: ModeLayout, fields: int, costs: Profile) -> Iterator[Route]:
    """Yield the ways in which the compiled FFT can do these rings, unless pyFFTW is the faster."""
    lanes, lengths = layout.lanes, points.tolist()
    firsts = np.arange(0, len(points), lanes)
    moved = costs.moved_by_pairs * int(np.maximum.reduceat(points, firsts).sum())
    if len(set(lengths)) == 1:
        length, plain = lengths[0], _plain(lengths[0])
        suits_fftw = _without(length, _FFTW_PRIMES)[0] == 1
        most = _FFTW_PRIMES[-1] if suits_fftw else _native.LONGEST_PLAIN
        if plain <= most and length * _POINT_BYTES <= costs.ring_bytes:
            cost = len(firsts) * _cost(_passes(length), costs) + moved
            yield Route("pairs", [_passes(length)] * len(firsts), cost)
        if suits_fftw:
            return

    orders = layout.orders_of_tile[np.arange(len(points)) // layout.tile]
    needed = np.maximum.reduceat(points, firsts) + 2 * (orders[firsts] - 1)
    if needed.max() * _POINT_BYTES > costs.convolution_bytes:
        return
    convolving = functools.partial(_convolving, costs=costs)
    chirps = [min(_smooth_from(least), key=convolving) for least in needed.tolist()]
    yield Route("chirps", chirps, sum(map(convolving, chirps)) + moved)
    if max(map(_plain, lengths)) > _native.LONGEST_PLAIN:
        return
    own = [_passes(length) for length in lengths]
    cost = sum(_cost(passes, costs) for passes in own) + costs.moved_by_fields * sum(lengths)
    yield Route("fields", own, cost * -(-fields // lanes) / fields)
    if not (points % lanes).any():
        own = [_passes(length // lanes) for length in lengths]
        cost = costs.moved_by_points * sum(lengths) / lanes + costs.shifted_order * int(
            orders.sum()
        )
        yield Route("points", own, cost + sum(_cost(passes, costs) for passes in own))
