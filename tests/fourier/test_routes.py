"""The Fourier stage alone, by each of its routes, against pyFFTW's plain transforms."""

from unittest import mock

import numpy as np
import pyfftw
import pytest
from support.reference import relative_error

from sphtrans import _native
from sphtrans._support import DoubleDouble, aligned_zeros
from sphtrans._tuning import PROFILE
from sphtrans.fourier import FourierPlan, _lanes, _plan
from sphtrans.grids import Rings
from sphtrans.stages import ModeLayout

BOUNDS = {np.float64: 2e-15, np.float32: 1e-6}
both_precisions = pytest.mark.parametrize("dtype", BOUNDS)


def fft(values, direction):
    source, target = pyfftw.empty_aligned(len(values), complex), np.empty(len(values), complex)
    plan = pyfftw.FFTW(source, target, direction=direction, flags=["FFTW_ESTIMATE"])
    source[:] = values
    plan.execute()
    return target


def check(points, mmax, dtype, route, first_longitude=0.0, fields=1):
    """Compare both directions on pairs of rings with these lengths. The first is the equator."""
    rng, points, pairs = np.random.default_rng(0), np.array(points), len(points)
    ends = np.cumsum(np.repeat(points, 2)[1:])
    north, south = np.append(0, ends[:-1:2]), np.append(-1, ends[1::2])
    origins = np.broadcast_to(first_longitude, pairs).astype(float)
    rings = Rings(DoubleDouble.of(np.linspace(0, 0.9, pairs)), north, south, points, origins)
    layout, weights = ModeLayout.whole(np.dtype(dtype), pairs, mmax + 1), 1 + rng.random(pairs)
    ways = [way for way in _lanes.routes(points, layout, fields, PROFILE) if way.kind == route]
    assert bool(ways) == (route != "pyfftw")
    with mock.patch.object(_plan, "routes", return_value=ways):
        stage = FourierPlan(mmax, rings, layout.dtype).stage(layout, weights, fields)
    assert isinstance(stage, _native.Stage) == bool(ways)

    m, pair = np.arange(mmax + 1), np.arange(pairs)
    parts = rng.standard_normal((pairs, mmax + 1, 4)).astype(dtype)
    field = rng.standard_normal(ends[-1]).astype(dtype)
    values, sums = np.zeros(len(field)), np.zeros((pairs, mmax + 1, 2), complex)
    for j, n in enumerate(points):
        even, odd = parts[j].astype(float).view(complex).T
        phase = weights[j] * np.exp(1j * np.radians(m * origins[j] % 360))
        for start, sign in [(north[j], 1), (south[j], -1)][: 1 + (j > 0)]:
            spectrum = np.zeros(n, complex)
            np.add.at(spectrum, m % n, np.where(m, 2, 1) * phase * (even + sign * odd))
            values[start : start + n] = fft(spectrum, "FFTW_BACKWARD").real
            waves = fft(field[start : start + n], "FFTW_FORWARD")[m % n] * phase.conj()
            sums[j] += waves[:, None] * [1, sign]

    # The fields of a batch are multiples of one, by exact factors.
    factors = ((-2.0) ** np.arange(fields)).astype(dtype)[:, None]
    modes = aligned_zeros((fields, *layout.shape), dtype)
    rows, found = modes.reshape(fields, -1), np.full((fields, len(field)), np.nan, dtype)
    in_use = (slice(None), pair // layout.tile, slice(mmax + 1), slice(None), pair % layout.tile)
    modes[in_use] = parts[:, None]
    rows *= factors
    case = f"rings of {points.tolist()} points, mmax {mmax}"
    assert stage.run(True, rows, found, 1) == -1
    assert max(relative_error(each, values) for each in found / factors) < BOUNDS[dtype], case
    assert stage.run(False, factors * field, rows, 1) == -1
    rows /= factors
    assert all(
        relative_error(each, sums.view(float)) < BOUNDS[dtype]
        for each in modes[in_use].swapaxes(0, 1)
    ), case


@both_precisions
def test_pairs_as_lanes_at_every_length_without_a_plain_factor(dtype):
    for n in range(1, PROFILE.ring_bytes // (16 * _native.LANES) + 1):
        if 30**20 % n == 0:
            check([n, n], n // 2, dtype, "pairs")


@both_precisions
@pytest.mark.parametrize("n", [7, 11, 13, 172, 202, 251, 7 * 1024, 13 * 120])
def test_pairs_as_lanes_with_a_plain_factor(dtype, n):
    check([n] * 9, (n - 1) // 2, dtype, "pairs", first_longitude=-172.5)


@both_precisions
@pytest.mark.parametrize("route", ["fields", "points"])
def test_rings_of_many_lengths_with_every_plain_factor(dtype, route):
    step = 8 * _native.LANES // np.dtype(dtype).itemsize if route == "points" else 1
    for i, some in enumerate(np.array_split(np.arange(1, _native.LONGEST_PLAIN + 1), 15)):
        if step * some[-1] < 1500:
            check(step * some[::-1], 100, dtype, route, some / 8, fields=2 * i + 3)
        check(max(step, 4) * (some[:3] // 4 + np.arange(1, 4)), 20, dtype, route, fields=2 * i + 4)


@both_precisions
def test_the_convolution_at_every_short_length_and_some_long_ones(dtype):
    lengths = np.arange(1, 201)
    for some in np.split(lengths, 8):
        check(some[::-1], int(some[0]) // 2, dtype, "chirps")
    for n in (17, 509, 1021, 2039):
        check([n, n, n], n // 2, dtype, "chirps")


@both_precisions
@pytest.mark.parametrize("points", [[28] * 19, [1456] * 3, [4099] * 2, [5000, 4500, 31, 31, 4]])
def test_the_route_through_pyfftw(dtype, points):
    check(points, (max(points) - 1) // 2, dtype, "pyfftw")


@both_precisions
@pytest.mark.parametrize("route", ["pairs", "chirps", "pyfftw"])
@pytest.mark.parametrize("n", [1, 2, 3, 8, 15, 60])
def test_orders_past_a_rings_length_alias(dtype, route, n):
    points = [n] * 18 + [n + (route == "chirps")]
    for mmax in {0, n // 2, n // 2 + 1, n - 1, n, n + 1, 3 * n + 2}:
        for origin in (0.0, -172.5, 11.25 * np.arange(19)):
            check(points, mmax, dtype, route, origin)


@both_precisions
@pytest.mark.parametrize(
    ("n", "route"), [(12, "pairs"), (17, "chirps"), (14, "pyfftw"), (16 * 17, "points")]
)
def test_any_number_of_pairs(dtype, n, route):
    for pairs in range(1, 35):
        check([n] * pairs, 5, dtype, route)
