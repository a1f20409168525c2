"""One-way agreement with scipy, ducc0 and ECMWF's data, by both methods."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.reference import (
    degrees_and_orders,
    ducc_coeffs,
    ducc_values,
    harmonics,
    random_coeffs,
    random_field,
    relative_error,
    scipy_values,
)

from sphtrans import SHT, Grid

pytestmark = pytest.mark.parametrize("method", ["dc", "direct"])


@pytest.mark.parametrize(
    ("lmax", "mmax", "nlat", "nlon"),
    [(0, 0, 1, 1), (1, 1, 2, 3), (2, 0, 3, 1), (7, 7, 8, 16), (12, 5, 13, 11), (20, 20, 33, 47)],
)
def test_every_harmonic_matches_scipy(method, lmax, mmax, nlat, nlon):
    sht = SHT(lmax, Grid.gauss(nlat, nlon), mmax=mmax, method=method)
    l, m = degrees_and_orders(lmax, mmax)
    units = np.concatenate([np.eye(len(l)), 1j * np.eye(len(l))[m > 0]])
    fields = scipy_values(units, sht.grid.lat, sht.grid.lon, lmax, mmax)
    assert_allclose(sht.inverse(units), fields, atol=1e-13)
    assert_allclose(sht.forward(fields), units, atol=1e-13)


@pytest.mark.parametrize(
    ("lmax", "mmax", "nlat", "nlon"),
    [
        *((lmax, lmax, lmax + 1, 2 * lmax + 2) for lmax in (0, 1, 2, 3, 16, 63, 64, 255, 777)),
        (100, 37, 101, 75),
        (130, 130, 301, 499),
    ],
)
@pytest.mark.parametrize(("dtype", "bound"), [(np.float64, 1e-12), (np.float32, 1e-5)])
def test_both_directions_match_ducc(method, lmax, mmax, nlat, nlon, dtype, bound):
    sht = SHT(lmax, Grid.gauss(nlat, nlon), mmax=mmax, dtype=dtype, method=method)
    coeffs, field = random_coeffs(lmax, mmax), random_field(sht.grid)
    values, analysed = sht.inverse(coeffs), sht.forward(field)
    assert values.dtype == analysed.real.dtype == dtype
    assert relative_error(values, ducc_values(coeffs, "GL", (nlat, nlon), lmax, mmax)) < bound
    assert relative_error(analysed, ducc_coeffs(field, "GL", lmax, mmax)) < bound


@pytest.mark.parametrize(
    "grid", [Grid.gauss(3, 4), Grid.gauss(30, 7), Grid.regular(4, 1)], ids=repr
)
def test_inverse_gives_true_values_on_a_grid_that_is_too_coarse(method, grid):
    coeffs = random_coeffs(25)
    expected = scipy_values(coeffs, grid.lat, grid.lon, 25)
    assert relative_error(SHT(25, grid, method=method).inverse(coeffs), expected) < 1e-13


@pytest.mark.parametrize(
    ("grid", "mmax"), [(Grid.gauss(10), 9), (Grid.regular(11), 4), (Grid.healpix(5), 9)], ids=repr
)
def test_complex_pair_matches_scipy(method, grid, mmax):
    sht = SHT(9, grid, mmax=mmax, method=method)
    l, m = np.array([(l, m) for l in range(10) for m in range(-l, l + 1)]).T
    coeffs = np.random.default_rng(0).standard_normal((2, 3, 200)).view(complex) * (abs(m) <= mmax)
    field = np.tensordot(coeffs, harmonics(l, m, grid.lat, grid.lon), (-1, -1))
    assert relative_error(sht.inverse_complex(coeffs), field) < 1e-13
    assert relative_error(sht.forward_complex(field), coeffs) < 1e-13


def test_zonal_field_matches_high_precision(method):
    """ducc0's own error passes 1e-12 on this case, so it cannot be the judge."""
    sht = SHT(700, Grid.regular(901, 1), mmax=0, method=method)
    coeffs, rings = random_coeffs(700, 0), [0, 1, 2, 3, 5, 8, 40, 300, 449, 450, 899]
    expected = []
    with mpmath.workdps(30):
        for ring in rings:
            x, previous, legendre, total = mpmath.cospi(mpmath.mpf(ring) / 900), 0, 1, 0
            for l, a in enumerate(coeffs.real.tolist()):
                total += a * legendre * mpmath.sqrt((2 * l + 1) / (4 * mpmath.pi))
                previous, legendre = legendre, ((2 * l + 1) * x * legendre - l * previous) / (l + 1)
            expected.append(float(total))
    assert relative_error(sht.inverse(coeffs)[rings, 0], np.array(expected)) < 1e-12


def test_high_sectoral_harmonic(method):
    sht = SHT(959, Grid.gauss(961, 1920), method=method)
    coeffs = np.zeros(len(sht.l))
    coeffs[sht.index(720, 720)] = 1
    assert sht.grid.lat[480, 0] == 0
    assert sht.inverse(coeffs)[480, 0] == pytest.approx(2 * 1.55263283707991, rel=1e-12)


def from_ecmwf(values, lmax):
    _, m = degrees_and_orders(lmax)
    return np.sqrt(4 * np.pi) * (-1.0) ** m * values.astype(np.float64).ravel().view(complex)


def test_ecmwf_temperature(method, data_dir):
    eccodes = pytest.importorskip("eccodes")
    message = eccodes.codes_new_from_message((data_dir / "grib/sh_t850_T639.grib").read_bytes())
    coeffs = from_ecmwf(eccodes.codes_get_values(message), 639)
    eccodes.codes_release(message)
    sht = SHT(639, method=method)
    field = sht.inverse(coeffs)
    assert_allclose(
        [field.min(), field.max(), field[0, 0], field[160, 100], field[639, 1279]],
        [237.008490163, 300.469503371, 260.504903562, 272.102808507, 250.551417587],
        rtol=0,
        atol=1e-8,
    )
    coeffs[:640].imag = 0
    assert relative_error(sht.forward(field), coeffs) < 1e-12


def test_ectrans_pair(method, data_dir):
    coeffs = from_ecmwf(np.load(data_dir / "ectrans/tl149-c24-s1t@sp.npy"), 148)
    theirs = np.load(data_dir / "ectrans/tl149-c24-s1t@sp2gp.npy")
    points = np.load(data_dir / "ectrans/lon_number_by_lat.npy")
    full = points == 300
    field = SHT(148, Grid.gauss(150, 300), method=method).inverse(coeffs)
    assert_allclose(field[full], theirs[full], rtol=0, atol=1e-11)

    reduced = SHT(148, Grid.reduced_gauss(points), method=method)
    values = reduced.inverse(coeffs)
    difference = np.abs(values - theirs[np.arange(300) < points[:, None]])
    assert difference[np.repeat(full, points)].max() < 1e-11
    assert difference.max() < 4e-5  # ecTrans drops the orders that a ring cannot hold
    coeffs[:149].imag = 0
    assert relative_error(reduced.forward(values), coeffs) < 1e-12
