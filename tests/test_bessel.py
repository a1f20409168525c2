import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from sphtrans import bessel

mp = mpmath.mp.clone()
mp.dps = 30
ORDERS = [0, 0.5, 7.25, 150]


def newton_step(nu, x):
    """Return J_ν(x)/J_{ν+1}(x), the distance to the zero beside x, by its continued fraction."""
    nu, x, ratio = mp.mpf(nu), mp.mpf(x), mp.inf
    for k in range(int(x - nu + 20 * mp.cbrt(x)) + 30, 0, -1):
        ratio = 2 * (nu + k) / x - 1 / ratio
    return ratio


@pytest.mark.parametrize("nu", ORDERS)
def test_first_thousand_zeros(nu):
    zeros = bessel.zeros(nu, 1000)
    for j in [0, 1, 2, 30, 317, 700, 998, 999]:
        assert abs(newton_step(nu, zeros[j])) < 1e-15 * zeros[j]
    assert (abs(special.jv(nu, zeros) / special.jv(nu + 1, zeros)) < 1e-14 * zeros).all()
    # None is missed: J_ν changes sign just once between each pair of midpoints.
    changes = np.diff(np.sign(special.jv(nu, np.arange(nu + 0.1, zeros[-1] + 1, 0.5))))
    assert np.count_nonzero(changes) == 1000


@pytest.mark.parametrize("nu", [0, 1, 40])
@pytest.mark.parametrize("count", [1, 2, 5, 60])
def test_last_zero_is_not_spoiled_by_truncation(nu, count):
    assert_allclose(bessel.zeros(nu, count), special.jn_zeros(nu, count), rtol=2e-15)


@pytest.mark.parametrize("nu", [1e-300, 1e-3, 3000.5, 1e6, 2.9e8, 3.1e8])
def test_extreme_orders(nu):
    zeros = bessel.zeros(nu, 3)
    assert abs(newton_step(nu, zeros[-1])) < 1e-15 * zeros[-1]


def test_vast_order_needs_no_matrix():
    assert (bessel.zeros(1e18, 1)[0] - 1e18) / 1e6 == pytest.approx(1.8557571, rel=1e-4)
    assert bessel.zeros(1e300, 2)[1] == 1e300


def test_no_zeros():
    assert bessel.zeros(2, 0).shape == (0,)


@pytest.mark.parametrize("nu", ORDERS)
@pytest.mark.parametrize(("terms", "count"), [(2500, 1000), (2500, 3), (3, 300), (1, 1)])
def test_series_matches_scipy(nu, terms, count):
    series, b = bessel.Series(nu, terms, count), np.random.default_rng(0).standard_normal(terms)
    index = np.unique(np.linspace(0, count - 1, 40).astype(int))
    expected = special.jv(nu + np.arange(1, terms + 1), series.nodes[index, None]) @ b
    assert_allclose(series.nodes, bessel.zeros(nu, count), rtol=1e-15)
    assert_allclose(series.evaluate(b)[index], expected, rtol=0, atol=1e-11 * abs(expected).max())


@pytest.mark.parametrize("nu", [4e4, 6e4, 1e6])
def test_series_of_high_order(nu):
    series, b = bessel.Series(nu, 900, 8), np.random.default_rng(0).standard_normal(900)
    expected = special.jv(nu + np.arange(1, 901), series.nodes[:, None]) @ b
    assert_allclose(series.evaluate(b), expected, rtol=0, atol=1e-15 * nu * abs(expected).max())


@pytest.mark.parametrize("nu", [0, 150])
def test_first_term_keeps_its_accuracy_at_distant_zeros(nu):
    series = bessel.Series(nu, 1, 4000)
    expected = [float(mp.besselj(nu + 1, x)) for x in series.nodes[::333]]
    assert_allclose(series.evaluate([1])[::333], expected, rtol=1e-12)


def test_series_takes_complex_batches():
    series = bessel.Series(2, 6, 4)
    b = np.random.default_rng(0).standard_normal((2, 3, 12)).view(complex)
    expected = b @ special.jv(np.arange(3, 9)[:, None], series.nodes)
    assert_allclose(series.evaluate(b), expected, atol=1e-14)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: bessel.zeros(-0.5, 3), ValueError, "nu must be at least 0"),
        (lambda: bessel.zeros(np.inf, 3), ValueError, "nu must be finite"),
        (lambda: bessel.zeros(1j, 3), TypeError, "nu must be one real number"),
        (lambda: bessel.zeros(0, -1), ValueError, "count must be at least 0"),
        (lambda: bessel.zeros(0, 3.0), TypeError, "count must be an integer"),
        (lambda: bessel.zeros(0, 10**13), MemoryError, "zeros"),
        (lambda: bessel.Series(1e300, 2, 2), MemoryError, "zeros"),
        (lambda: bessel.Series(0, 0, 3), ValueError, "terms must be at least 1"),
        (lambda: bessel.Series(0, 2, 3).evaluate([1, 2, 3]), ValueError, "must have 2"),
        (lambda: bessel.Series(0, 2, 3).evaluate([1, np.nan]), ValueError, "NaN"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()
