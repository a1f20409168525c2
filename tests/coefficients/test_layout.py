import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.calculus import harmonics

from sphtrans.coefficients._layout import (
    as_coefficients,
    count,
    degrees_and_orders,
    index,
    lmax_of,
)


@pytest.mark.parametrize(("lmax", "mmax"), [(0, 0), (1, 0), (1, 1), (7, 3), (12, 12)])
def test_layout_is_order_major(lmax, mmax):
    l, m = harmonics(lmax, mmax)
    assert count(lmax, mmax) == len(l)
    assert_array_equal(degrees_and_orders(lmax, mmax), (l, m))
    assert_array_equal(index(l, m, lmax), np.arange(len(l)))


@pytest.mark.parametrize("mmax", [None, 0, 1, 5])
def test_every_count_gives_its_lmax_or_an_error(mmax):
    known = {len(harmonics(lmax, mmax)[0]): lmax for lmax in range(mmax or 0, 100)}
    for size in range(100):
        if size in known:
            assert lmax_of(size, mmax) == known[size]
        else:
            with pytest.raises(ValueError, match=f"^{size} coefficients .* fit no lmax"):
                lmax_of(size, mmax)


@pytest.mark.parametrize(
    ("given", "expected"),
    [("i2", "c16"), ("f4", "c8"), (">f4", "c8"), (">c8", "c8"), (">c16", "c16"), ("f8", "c16")],
)
def test_precision_follows_the_input(given, expected):
    coeffs = as_coefficients(np.array([1, 2, 3], given))
    assert coeffs.dtype == np.dtype(expected)
    assert_array_equal(coeffs, [1, 2, 3])


@pytest.mark.parametrize(
    ("array", "error", "message"),
    [
        ([[1, 2, 3], [1, np.nan, 3]], ValueError, r"NaN or infinity, first at \[1, 1\]"),
        ([1, complex(0, np.inf), 3], ValueError, "NaN or infinity"),
        (np.ma.masked_equal([1, 2, 3], 2), ValueError, "1 masked"),
        ([np.ma.masked_equal([1, 2, 3], 2)] * 2, ValueError, r"coeffs\[0\] has 1 masked"),
        (1.0, ValueError, "single number"),
        (["a"], TypeError, "must hold numbers"),
        (None, TypeError, "must hold numbers"),
    ],
)
def test_bad_coefficients_are_refused(array, error, message):
    with pytest.raises(error, match=message):
        as_coefficients(array)
