"""`tol` is a promise: both transforms, one way, against 30-digit sums on sampled orders."""

import functools

import numpy as np
import pytest
from support.extended import Sample

from sphtrans import SHT, Grid

# The largest size stops at an order that ends a group, which keeps its plans small.
MMAX = {255: 255, 1023: 1023, 4095: 32}
ORDERS = {255: [(0,), (31, 130, 250)], 1023: [(0,), (32, 255, 700, 1000)], 4095: [(0, 32)]}
DUCC0_ERROR = {255: 3e-14, 1023: 9e-14, 4095: 4e-13}


@functools.cache
def samples(lmax):
    nlon = 2 * MMAX[lmax] + 2
    return [Sample(lmax, orders, mmax=MMAX[lmax], nlon=nlon) for orders in ORDERS[lmax]]


def worst_error(lmax, **options):
    sht = SHT(lmax, Grid.gauss(lmax + 1, 2 * MMAX[lmax] + 2), mmax=MMAX[lmax], **options)
    errors = [
        (s.field_error(sht.inverse(s.coeffs)), s.coefficient_error(sht.forward(s.field)))
        for s in samples(lmax)
    ]
    return np.max(errors)


@pytest.mark.parametrize("method", ["auto", "dc", "direct"])
@pytest.mark.parametrize("lmax", [255, 1023, 4095])
def test_default_is_within_twice_the_error_of_ducc0(lmax, method):
    assert worst_error(lmax, method=method) <= 2 * DUCC0_ERROR[lmax]


@pytest.mark.parametrize("lmax", [255, 1023, 4095])
def test_every_tol_is_kept(lmax):
    rng = np.random.default_rng(lmax)
    count = 3 if lmax == 1023 else 11
    exponents = np.linspace(-14, -3, count + 1)[:-1] + rng.uniform(0, 11 / count, count)
    for tol in [1e-14, *10.0**exponents, 1e-3]:
        for method in ("dc", "auto"):
            assert worst_error(lmax, tol=tol, method=method) <= tol, (tol, method)


@pytest.mark.parametrize("lmax", [255, 1023, 4095])
def test_direct_keeps_the_least_tol_that_it_accepts(lmax):
    tol = 2e-16 * lmax
    assert worst_error(lmax, tol=tol, method="direct") <= tol
    with pytest.raises(ValueError, match="cannot meet"):
        SHT(lmax, tol=0.9 * tol, method="direct")


@pytest.mark.parametrize("method", ["dc", "direct"])
@pytest.mark.parametrize("tol", [None, 1e-6])
def test_float32_at_lmax_2047(method, tol):
    sample = _float32_sample()
    sht = SHT(2047, Grid.gauss(2049, 130), mmax=64, dtype=np.float32, tol=tol, method=method)
    for batch in ((), (9,)):
        fields = sht.inverse(np.broadcast_to(sample.coeffs, (*batch, len(sample.coeffs))))
        coeffs = sht.forward(np.broadcast_to(sample.field, (*batch, *sample.field.shape)))
        assert sample.field_error(fields[(-1,) * len(batch)]) <= (tol or 1e-5)
        assert sample.coefficient_error(coeffs[(-1,) * len(batch)]) <= (tol or 1e-5)


@functools.cache
def _float32_sample():
    return Sample(2047, (0, 64), nlat=2049, nlon=130, mmax=64)


@pytest.mark.parametrize(
    ("dtype", "tol", "message"),
    [(np.float64, 1e-15, "from"), (np.float64, 0.01, "from"), (np.float32, 1e-8, "float32")],
)
def test_a_tol_out_of_reach_is_refused(dtype, tol, message):
    with pytest.raises(ValueError, match=message):
        SHT(10, dtype=dtype, tol=tol)
