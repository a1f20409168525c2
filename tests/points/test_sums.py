"""The two ways to sum a series at points, and their adjoints."""

import operator

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.special import sph_harm_y
from support.calculus import distance, harmonics, white_noise
from support.points import scattered
from support.threads import shared

from sphtrans import power_spectrum
from sphtrans.points import Points
from sphtrans.points._exact import ExactSum
from sphtrans.points._nufft import NufftSum, least_tol
from sphtrans.points._winds import ExactWinds, NufftWinds


def with_edges(count):
    lat, lon = scattered(count)
    lat[:6], lon[:6] = [90, -90, 0, 89.9, -89.9, 1], [0, 77, 180, -180, 360, 179.99]
    return Points.at(lat, lon)


def make(kind, points, lmax, mmax, threads=1):
    if kind == "exact":
        return ExactSum(points, lmax, mmax, threads)
    return NufftSum(points, lmax, mmax, least_tol(lmax), threads)


@pytest.mark.parametrize("lmax", [0, 1, 17, 49, 64, 127])
def test_the_nufft_keeps_tol_on_hard_fields(lmax):
    l, m = harmonics(lmax)
    singles = [(l == lmax) & (m == order) for order in (0, min(1, lmax), lmax // 2, lmax)]
    spike, red = (m == 0) * np.sqrt(2 * l + 1), white_noise(lmax) / (l + 1.0) ** 4
    coeffs = np.array([*singles, spike, red, white_noise(lmax)], complex)
    points = with_edges(1000)
    exact = ExactSum(points, lmax, lmax, 1).values(coeffs)
    size = np.sqrt(np.maximum(power_spectrum(coeffs).sum(axis=1), (exact**2).mean(axis=1)))
    for tol in np.geomspace(least_tol(lmax), 1e-3, 14):
        error = NufftSum(points, lmax, lmax, tol, 1).values(coeffs) - exact
        assert (np.sqrt((error**2).mean(axis=1)) < tol * size).all()


def test_the_least_tol_is_kept_where_the_grid_is_rounded_up_most():
    points = with_edges(200)
    for lmax in (50, 54, 64, 81, 100, 108, 162, 200, 216, 270, 324, 405, 450):
        coeffs = np.zeros((1, (lmax + 1) * (lmax + 2) // 2), complex)
        coeffs[0, lmax] = 1
        found, exact = (make(k, points, lmax, lmax).values(coeffs) for k in ("nufft", "exact"))
        assert distance(found, exact) < least_tol(lmax)


@pytest.mark.parametrize("kind", ["exact", "nufft"])
@pytest.mark.parametrize(("lmax", "mmax"), [(0, 0), (1, 1), (23, 23), (40, 3), (40, 0)])
@pytest.mark.parametrize(("fields", "count"), [(1, 7), (2, 256), (3, 515)])
def test_the_adjoint_sums_conjugate_harmonics(kind, lmax, mmax, fields, count):
    points, (l, m) = with_edges(count), harmonics(lmax, mmax)
    values = np.random.default_rng(1).standard_normal((fields, count))
    table = sph_harm_y(l, m, np.radians(90 - points.lat)[:, None], np.radians(points.lon)[:, None])
    assert distance(make(kind, points, lmax, mmax).adjoint(values), values @ table.conj()) < 2e-13


def test_the_exact_adjoint_where_orders_start_below_the_range_of_float64():
    lmax, points = 1200, Points.at([89, 60, 30, -75], 20)
    coeffs, values = white_noise(lmax)[None], np.array([[1.0, -2, 3, 4]])
    summed = ExactSum(points, lmax, lmax, 1)
    products = (summed.adjoint(values) * coeffs.conj()).real * (2 - (harmonics(lmax)[1] == 0))
    assert products.sum() == pytest.approx((summed.values(coeffs) * values).sum(), rel=1e-11)


@pytest.mark.parametrize(("lmax", "mmax"), [(1, 1), (15, 15), (64, 64), (40, 3), (40, 0)])
def test_winds_by_the_nufft_match_their_exact_sum_both_ways(lmax, mmax):
    points, (l, m) = with_edges(300), harmonics(lmax, mmax)
    single = (l == lmax) & (m == min(1, mmax))
    pairs = np.array([white_noise(lmax, mmax, batch=(2,)), [single, 0 * l], [0 * l, single]])
    winds = np.random.default_rng(1).standard_normal((3, 2, 300))
    exact = ExactWinds(points, lmax, mmax, 1)
    for tol in (least_tol(lmax + 1), 1e-9, 1e-4):
        summed = NufftWinds(NufftSum(points, lmax, mmax, tol, 1, spin=1))
        assert max(map(distance, summed.values(pairs), exact.values(pairs))) < tol
        assert distance(summed.adjoint(winds), exact.adjoint(winds)) < tol


def test_longitudes_that_round_past_the_date_line():
    lon = np.nextafter(180.0 + 360 * np.arange(-3000, 3000, 7), [[0], [np.inf], [-np.inf]])
    points, coeffs = Points.at(33, lon), white_noise(20, batch=(1,))
    found, exact = (make(kind, points, 20, 20).values(coeffs) for kind in ("nufft", "exact"))
    assert distance(found, exact) < least_tol(20)


def test_fields_that_share_a_nufft_do_not_mix():
    coeffs = white_noise(20, batch=(5,)) * np.array([1e100, 1, 1e-100, 1, 1])[:, None]
    summed = make("nufft", with_edges(100), 20, 20)
    for fields in range(2, 6):
        alone = [summed.values(series[None])[0] for series in coeffs[:fields]]
        assert_array_equal(summed.values(coeffs[:fields]), alone)


@pytest.mark.parametrize("kind", ["exact", "nufft"])
@pytest.mark.parametrize("count", [2**15 - 1, 2**15 + 1])  # one thread for the windows, and two
def test_threads_change_no_bit(kind, count):
    points, coeffs = with_edges(count), white_noise(8, batch=(1,))
    one, three = (make(kind, points, 8, 8, threads) for threads in (1, 3))
    values = one.values(coeffs)
    run = shared if count > 2**15 else operator.call
    assert_array_equal(run(lambda: three.values(coeffs)), values)
    assert_array_equal(run(lambda: three.adjoint(values)), one.adjoint(values))
    other = make("nufft" if kind == "exact" else "exact", points, 8, 8)
    assert distance(one.adjoint(values), other.adjoint(values)) < 1e-13
