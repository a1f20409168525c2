"""The inputs on which rounding and far fields do most harm, one way, against 30-digit functions."""

import functools

import numpy as np
import pytest
from support.extended import _functions, gauss_nodes
from support.reference import ducc_values, random_coeffs, relative_error

from sphtrans import SHT, Grid, Sphere, random_coefficients

MMAX = 32  # it ends a group, so it goes through every rotation
PLANS = [
    ("direct", None),
    ("direct", "least"),
    ("dc", None),
    ("dc", 1e-14),
    ("dc", 1e-6),
]


@functools.cache
def functions(lmax, order):
    """P[l, order] at the Gauss rings from north to south, (degrees, rings), and their weights."""
    x, weights = gauss_nodes(lmax + 1)
    north = np.array(list(_functions(order, lmax, x)))
    south = north[:, ::-1] * (-1.0) ** np.arange(len(north))[:, None]
    return np.hstack([north, south]), np.append(weights, weights[::-1])


def plan(lmax, mmax, method, tol, dtype=np.float64):
    tol = max(2e-16 * lmax, 1e-14) if tol == "least" else tol
    grid = Grid.gauss(lmax + 1, 2 * mmax + 1)
    return SHT(lmax, grid, mmax=mmax, method=method, tol=tol, dtype=dtype, threads=1)


def norms(rows):
    return np.linalg.norm(rows, axis=-1)


@pytest.mark.parametrize(("method", "tol"), PLANS)
@pytest.mark.parametrize("lmax", [63, 639])
def test_tol_bounds_the_error_on_every_zonal_field(lmax, method, tol):
    """The largest singular value of the error covers harmonics, rings and spikes at once."""
    sht, (table, weights) = plan(lmax, 0, method, tol), functions(lmax, 0)
    root = np.sqrt(weights / weights.sum() * 4 * np.pi)
    synthesis = sht.inverse(np.eye(lmax + 1))[..., 0]
    analysis = sht.forward(np.diag(1 / root)[..., None]).real
    assert np.linalg.norm((synthesis - table) * root, 2) <= sht.tol
    assert np.linalg.norm(analysis - (table * root).T, 2) <= sht.tol
    # With no weights, the polar rings count most.
    assert (norms(synthesis - table) <= sht.tol * norms(table)).all()


@pytest.mark.parametrize(
    ("method", "tol", "dtype"),
    [*((*options, np.float64) for options in PLANS), ("auto", 1e-6, np.float32)],
)
@pytest.mark.parametrize("order", [0, MMAX])
def test_single_harmonics_rings_and_spikes_at_a_high_degree(order, method, tol, dtype):
    lmax = 2047
    sht, (table, _) = plan(lmax, order, method, tol, dtype), functions(lmax, order)
    own, count = sht.m == order, len(table)
    # The ring nearest the pole at which this order is at its full size.
    polar = int(norms(table.T[: lmax // 2]).argmax())
    series = np.vstack([np.eye(count)[[0, count // 2, -2, -1]], table.T[[polar, lmax // 2]]])
    series = series.astype(dtype)
    exact = (series.astype(np.longdouble) @ table).astype(float) * (2 if order else 1)
    for one, expected in zip(series, exact, strict=True):
        coeffs = np.zeros(len(sht.l), dtype)
        coeffs[own] = one
        assert relative_error(sht.inverse(coeffs)[:, 0], expected) <= sht.tol

    for ring in (0, polar, lmax // 2 - 1, lmax // 2):
        point = np.zeros(sht.grid.shape, dtype)
        point[ring, 0] = 1
        error = norms(sht.inverse_adjoint(point)[own] - table[:, ring])
        assert error <= sht.tol * norms(functions(lmax, 0)[0][:, ring]), ring


@pytest.mark.parametrize(("dtype", "tol"), [("f4", None), ("f4", 1e-3), ("f8", None), ("f8", 1e-6)])
def test_trees_keep_the_tail_of_a_red_spectrum(dtype, tol):
    lmax, grid = 2047, Grid.gauss(4096, 2 * MMAX + 1)
    spectrum = np.arange(1.0, lmax + 2) ** -5
    coeffs = random_coefficients(spectrum, seed=1, mmax=MMAX)
    field, errors = _red_plan().inverse(coeffs), {}
    for method in ("direct", "auto"):
        sht = SHT(lmax, grid, mmax=MMAX, dtype=dtype, tol=tol, method=method, threads=1)
        by_degree = np.bincount(sht.l, np.abs(sht.forward(field) - coeffs) ** 2)
        errors[method] = np.sqrt(by_degree.reshape(-1, 128).sum(axis=1))
    assert "dc for m" in repr(sht)
    assert (errors["auto"] <= 2 * errors["direct"]).all()


@functools.cache
def _red_plan():
    return SHT(2047, Grid.gauss(4096, 2 * MMAX + 1), mmax=MMAX, tol=1e-14, threads=1)


@pytest.mark.parametrize("size", [2.0**-1000, 2.0**1000])
@pytest.mark.parametrize("lmax", [63, 639])
def test_trees_take_tiny_and_huge_fields(lmax, size):
    """Order 0's eigenvalues are the Gauss nodes, so its Cauchy sum has exact hits."""
    sht, table = plan(lmax, 0, "dc", None), functions(lmax, 0)[0]
    coeffs = np.random.default_rng(0).standard_normal(lmax + 1)
    field = (coeffs @ table)[:, None]
    assert relative_error(sht.inverse(coeffs * size) / size, field) <= sht.tol
    assert relative_error(sht.forward(field * size) / size, coeffs) <= sht.tol


@pytest.mark.parametrize("nlat", [1, 2, 9, 60, 4001])
def test_trees_with_few_or_many_rings_and_several_fields(nlat):
    lmax, mmax, nlon = 1100, 37, 75
    sht = SHT(lmax, Grid.gauss(nlat, nlon), mmax=mmax, method="dc", threads=1)
    direct = SHT(lmax, sht.grid, mmax=mmax, method="direct", threads=1)
    scales = np.array([1, -2, 1e-200, 1e200, 3])[:, None, None]
    coeffs = random_coeffs(lmax, mmax)
    expected = ducc_values(coeffs, "GL", (nlat, nlon), lmax, mmax)
    for field in sht.inverse(coeffs * scales[:, 0]) / scales:
        assert relative_error(field, expected) < 1e-11  # ducc0's own error is 1e-12
    for sums in sht.inverse_adjoint(expected * scales) / scales[:, 0]:
        assert relative_error(sums, direct.inverse_adjoint(expected)) <= sht.tol


@pytest.mark.parametrize(
    ("dtype", "tol"), [("f4", 1e-6), ("f4", None), ("f8", None), ("f8", 1e-14)]
)
@pytest.mark.parametrize("nlat", [257, 1801])
def test_forward_of_a_spike_at_the_pole_of_a_regular_grid(nlat, dtype, tol):
    """Σ (2l + 1) P_l(cos θ) has the coefficients √(4π (2l + 1))."""
    mpmath = pytest.importorskip("mpmath")
    lmax = nlat - 2
    with mpmath.workdps(40):
        cosines = [mpmath.cospi(mpmath.mpf(j) / (nlat - 1)) for j in range(nlat)]
        x = np.array([(float(c), float(c - float(c))) for c in cosines]).T
    coeffs = np.sqrt(4 * np.pi * (2 * np.arange(lmax + 1) + 1))
    field = coeffs.astype(np.longdouble) @ np.array(list(_functions(0, lmax, tuple(x))))
    sht = SHT(lmax, Grid.regular(nlat, 1), mmax=0, dtype=dtype, tol=tol, threads=1)
    assert relative_error(sht.forward(field.astype(dtype)[:, None]), coeffs) <= sht.tol


@pytest.mark.parametrize("method", ["dc", "direct"])
def test_float32_winds_keep_their_digits_beside_the_poles(method):
    ducc0 = pytest.importorskip("ducc0")
    lmax, mmax, shape = 985, 16, (986, 33)
    grid = Grid.regular(*shape, poles=False)
    sht = SHT(lmax, grid, mmax=mmax, dtype=np.float32, method=method, threads=1)
    spectrum = np.append(0, np.arange(1.0, lmax + 1) ** -4)
    modes = random_coefficients(spectrum, seed=0, batch=2, mmax=mmax)
    expected = ducc0.sht.synthesis_2d(
        alm=modes, spin=1, lmax=lmax, mmax=mmax, geometry="F1", ntheta=shape[0], nphi=shape[1]
    )
    div, vort = -modes * np.sqrt(sht.l * (sht.l + 1.0))
    u, v = Sphere(sht, 1.0).winds(vort, div)
    assert np.abs(np.stack([-v, u]) - expected).max() <= sht.tol * expected.std()


@pytest.mark.parametrize("lmax", [255, 511])
def test_long_zonal_sums_of_float32_are_done_in_float64(lmax):
    """They hold the mean. Products in float32 would leave an error of 3e-7 or more."""
    sht = SHT(lmax, dtype=np.float32, method="direct")
    coeffs = (np.random.default_rng(0).standard_normal(len(sht.m)) * (sht.m == 0)).astype("c8")
    assert np.linalg.norm(sht.forward(sht.inverse(coeffs)) - coeffs) < 1.5e-7 * np.linalg.norm(
        coeffs
    )
