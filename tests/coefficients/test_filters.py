from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import eval_legendre
from support.calculus import harmonics, white_noise

from sphtrans.coefficients import band_filter, gaussian_filter, sardeshmukh_hoskins_filter

FILTERS = [
    partial(band_filter, lmin=1, lmax=3),
    partial(gaussian_filter, fwhm=30),
    partial(sardeshmukh_hoskins_filter, exponent=1),
]


def test_band_includes_both_ends():
    coeffs, (l, _) = white_noise(8), harmonics(8)
    assert_array_equal(band_filter(coeffs, lmin=2, lmax=4), coeffs * np.isin(l, [2, 3, 4]))
    assert_array_equal(band_filter(coeffs, lmax=4) + band_filter(coeffs, lmin=5), coeffs)
    assert_array_equal(band_filter(coeffs, lmax=100), coeffs)


def test_gaussian_spreads_a_spike_to_the_stated_width():
    l = np.arange(301)
    smooth = gaussian_filter(2 * l + 1, fwhm=4, mmax=0).real
    peak, edge = (smooth @ eval_legendre(l, np.cos(np.radians(arc))) for arc in (0, 2))
    assert edge / peak == pytest.approx(0.5, abs=1e-3)
    assert smooth[0] == 1
    assert_array_equal(gaussian_filter(l, fwhm=0, mmax=0), l)


def test_sardeshmukh_hoskins_gives_the_weights_that_ncl_documents():
    factors = sardeshmukh_hoskins_filter(np.ones(64), 30, response=1 / np.e, exponent=4, mmax=0)
    assert_allclose(factors[[0, 10, 15, 20]], [1, 0.999804, 0.995575, 0.959256], atol=1e-6)


def test_sardeshmukh_hoskins_leaves_a_tenth_at_lmax():
    factors = sardeshmukh_hoskins_filter(np.ones(25), mmax=0)
    assert_allclose(factors[[15, 24]], [0.1 ** (0.4**2), 0.1])
    assert sardeshmukh_hoskins_filter([2.0]) == 2


@pytest.mark.parametrize("mmax", [None, 2])
@pytest.mark.parametrize("apply", FILTERS)
def test_filters_treat_all_orders_and_fields_alike(apply, mmax):
    coeffs = white_noise(5, mmax, batch=(2,)).astype(np.complex64)
    filtered = apply(coeffs, mmax=mmax)
    assert filtered.dtype == np.complex64
    assert_allclose(filtered, coeffs * apply(np.ones(6), mmax=0)[harmonics(5, mmax)[0]], rtol=1e-6)


@pytest.mark.parametrize(
    ("apply", "options", "error", "message"),
    [
        (band_filter, {"lmin": 3, "lmax": 2}, ValueError, "band is empty"),
        (band_filter, {"lmax": 2.5}, TypeError, "lmax must be an integer"),
        (gaussian_filter, {"fwhm": -1}, ValueError, "fwhm must be positive"),
        (gaussian_filter, {"fwhm": np.nan}, ValueError, "fwhm must be positive"),
        (gaussian_filter, {"fwhm": "5"}, TypeError, "fwhm must be one real number"),
        (sardeshmukh_hoskins_filter, {"degree": 0}, ValueError, "degree must be positive"),
        (sardeshmukh_hoskins_filter, {"response": 2}, ValueError, "at most 1"),
    ],
)
def test_bad_parameters_are_refused(apply, options, error, message):
    with pytest.raises(error, match=message):
        apply(white_noise(3), **options)
