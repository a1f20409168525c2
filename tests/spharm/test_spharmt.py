"""`Spharmt` against pyspharm's stored results, and against sums that do not use sphtrans."""

import importlib
import inspect
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.special import sph_legendre_p

from sphtrans import spharm

RADIUS = 6.3712e6
# Odd and even sizes, with rings both longer and shorter than the default truncation needs.
SIZES = [(3, 4), (7, 12), (8, 14), (8, 16), (7, 21), (10, 9), (12, 10)]


def assert_close(actual, expected, tol=3e-6):
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max() <= tol * np.abs(expected).max()


@pytest.mark.parametrize("name", ["regular_13", "regular_12", "gaussian_10"])
def test_matches_pyspharm(data_dir, name):
    with np.load(data_dir / "pyspharm/reference.npz") as file:
        stored = {key.split(".")[1]: file[key] for key in file if key.startswith(name)}
    gridtype, nlat = name.split("_")
    s = spharm.Spharmt(2 * int(nlat), int(nlat), gridtype=gridtype)
    a, b, smooth = (stored.pop(key) for key in ("a", "b", "smooth"))
    field, wind = stored["spectogrd"], stored["getuv"]
    results = {
        "spectogrd": s.spectogrd(a),
        "grdtospec": s.grdtospec(field),
        "grdtospec_5": s.grdtospec(field, ntrunc=5),
        "getuv": s.getuv(a, b),
        "getvrtdivspec": s.getvrtdivspec(*wind),
        "getpsichi": s.getpsichi(*wind),
        "getgrad": s.getgrad(a),
        "specsmooth": s.specsmooth(field, smooth),
        "regrid": spharm.regrid(s, spharm.Spharmt(16, 8, gridtype="gaussian"), field),
    }
    assert results.keys() == stored.keys()
    for key, result in results.items():
        assert np.asarray(result).dtype == stored[key].dtype
        assert_close(result, stored[key], 2e-5)


def harmonics(s, colatitudes):
    """Return P, and the eastward and northward gradient of P e^{imλ} at λ = 0: (rings, count).

    Those of the top degree that pyspharm leaves out are zero.
    """
    m, l = np.triu_indices(s.nlat)
    theta = np.clip(colatitudes, 1e-9, np.pi - 1e-9)[:, None]
    p, slope = np.sqrt(2 * np.pi) * (-1.0) ** m * sph_legendre_p(l, m, theta, diff_n=1)
    scalar = (l < s.nlat - 1) | (m % 2 == 0) | (s.gridtype == "gaussian")
    vector = ((l < s.nlat - 1) | (m % 2 == 1)) / RADIUS
    return p * scalar, 1j * m * p / np.sin(theta) * vector, -slope * vector


def integrate(s, field, functions, spin):
    """Return ∫ mode conj(function) d sin(lat), for the field's trigonometric interpolant."""
    m, _ = np.triu_indices(s.nlat)
    lon = 2 * np.pi * np.arange(s.nlon) / s.nlon
    share = np.where(2 * m == s.nlon, (1 - spin) / 2, 2 * m < s.nlon)
    modes = field @ np.exp(-1j * np.outer(lon, m)) * share / s.nlon
    nodes, weights = np.polynomial.legendre.leggauss(s.nlat)
    if s.gridtype == "regular":
        rings, gauss = np.linspace(0, np.pi, s.nlat), np.arccos(-nodes)
        for parity, wave, k in ((0, np.cos, range(s.nlat)), (1, np.sin, range(1, s.nlat - 1))):
            chosen = (m + spin) % 2 == parity
            series = np.linalg.lstsq(wave(np.outer(rings, k)), modes[:, chosen])[0]
            modes[:, chosen] = wave(np.outer(gauss, k)) @ series
    return weights @ (modes * functions.conj())


@pytest.mark.parametrize("gridtype", ["regular", "gaussian"])
@pytest.mark.parametrize(("nlat", "nlon"), SIZES)
def test_analysis_of_noise_integrates_its_interpolant(gridtype, nlat, nlon):
    s = spharm.Spharmt(nlon, nlat, gridtype=gridtype)
    u, v = np.random.default_rng(0).normal(size=(2, nlat, nlon))
    p, east, north = harmonics(s, np.arccos(-np.polynomial.legendre.leggauss(nlat)[0]))
    spec = integrate(s, u, p, 0)
    vort = integrate(s, u, north, 1) - integrate(s, v, east, 1)
    div = -integrate(s, u, east, 1) - integrate(s, v, north, 1)
    _, l = np.triu_indices(nlat)
    for ntrunc in (None, nlat - 2, 0):
        kept = l <= (nlat if ntrunc is None else ntrunc)
        assert_close(s.grdtospec(u, ntrunc), spec[kept])
        assert_close(s.getvrtdivspec(u, v, ntrunc), [vort[kept], div[kept]])


@pytest.mark.parametrize("gridtype", ["regular", "gaussian"])
@pytest.mark.parametrize(("nlat", "nlon"), SIZES)
def test_synthesis_drops_the_orders_that_rings_cannot_hold(gridtype, nlat, nlon):
    s = spharm.Spharmt(nlon, nlat, gridtype=gridtype)
    m, _ = np.triu_indices(nlat)
    spec = np.random.default_rng(1).normal(size=(len(m), 2)) @ [1, 1j]
    gauss = np.arccos(-np.polynomial.legendre.leggauss(nlat)[0])
    p, east, north = harmonics(s, gauss if gridtype == "gaussian" else np.linspace(0, np.pi, nlat))
    waves = np.where(m > 0, 2, 1)[:, None] * np.exp(2j * np.pi * np.outer(m, range(nlon)) / nlon)
    assert_close(s.spectogrd(spec), (p * spec * (2 * m <= nlon) @ waves).real)
    assert_close(s.getgrad(spec), (np.array([east, north]) * spec * (2 * m < nlon) @ waves).real)


def test_solid_rotation_on_another_planet():
    s = spharm.Spharmt(24, 13, rsphere=1.37)
    lat = np.radians(np.linspace(90, -90, 13))[:, None] * np.ones(24)
    psi, chi = s.getpsichi(np.cos(lat), 2 * np.cos(lat))
    assert_close([psi, chi], [-1.37 * np.sin(lat), 2 * 1.37 * np.sin(lat)])
    vort, div = s.getvrtdivspec(np.cos(lat), 2 * np.cos(lat))
    assert_close(s.spectogrd(vort), 2 * np.sin(lat) / 1.37)
    assert_close(s.getuv(vort, div), [np.cos(lat), 2 * np.cos(lat)])


@pytest.mark.parametrize("batch", [(), (1,), (3,), (0,)])
def test_the_batch_is_the_last_axis(batch):
    s, other = spharm.Spharmt(12, 7), spharm.Spharmt(8, 5, gridtype="gaussian")
    field = np.ones((7, 12, *batch), ">f8")
    specs = [s.grdtospec(field), *s.getvrtdivspec(field, field, 6.0)]
    assert {(x.shape, x.dtype.name) for x in specs} == {((28, *batch), "complex64")}
    grids = [s.spectogrd(specs[0]), *s.getuv(*specs[1:]), *s.getgrad(specs[0])]
    grids += [*s.getpsichi(field, field, 0), s.specsmooth(field, np.ones(7))]
    assert {(x.shape, x.dtype.name) for x in grids} == {(field.shape, "float32")}
    assert spharm.regrid(s, other, field, 3, np.ones(5)).shape == (5, 8, *batch)


def test_nan_stays_in_its_own_field():
    s = spharm.Spharmt(12, 7)
    field = np.random.default_rng(2).normal(size=(7, 12, 3))
    clean = np.array(s.getpsichi(field, field))
    field[2, 3, 1] = np.nan
    result = np.array(s.getpsichi(field, field))
    assert np.isnan(result[..., 1]).all()
    assert_close(result[..., ::2], clean[..., ::2])


def test_attributes_are_read_only_and_pickled():
    s = spharm.Spharmt(12, 7, 2.0, "gaussian", "computed")
    s.note = "other attributes are free"
    copy = pickle.loads(pickle.dumps(s))
    expected = {"nlon": 12, "nlat": 7, "rsphere": 2, "gridtype": "gaussian", "legfunc": "computed"}
    for name, value in expected.items():
        with pytest.raises(AttributeError, match="read-only"):
            setattr(copy, name, value)
        with pytest.raises(AttributeError, match="read-only"):
            delattr(copy, name)
        assert getattr(copy, name) == value
    assert_array_equal(copy.getgrad(np.ones(6)), s.getgrad(np.ones(6)))


def test_arguments_have_pyspharms_names():
    expected = {
        "Spharmt": "nlon nlat rsphere gridtype legfunc",
        "regrid": "grdin grdout datagrid ntrunc smooth",
        "gaussian_lats_wts": "nlat",
        "getspecindx": "ntrunc",
        "getgeodesicpts": "m",
        "legendre": "lat ntrunc",
        "specintrp": "lon dataspec legfuncs",
        "grdtospec": "datagrid ntrunc",
        "spectogrd": "dataspec",
        "getvrtdivspec": "ugrid vgrid ntrunc",
        "getuv": "vrtspec divspec",
        "getpsichi": "ugrid vgrid ntrunc",
        "getgrad": "chispec",
        "specsmooth": "datagrid smooth",
    }
    for name, arguments in expected.items():
        owner = spharm if name in spharm.__all__ else spharm.Spharmt(12, 7)
        assert " ".join(inspect.signature(getattr(owner, name)).parameters) == arguments


def test_sizes_may_come_from_true_division():
    s = spharm.Spharmt(360 / 22.5, 180 / 22.5 + 1)
    assert_close(s.grdtospec(np.ones((9, 16)), s.nlon / 3), np.sqrt(2) * np.eye(21)[0])
    assert_close(spharm.gaussian_lats_wts(4 / 2)[1], [1, 1])


def test_nan_in_an_order_that_is_left_out_is_ignored_beside_any_field():
    spec = np.zeros((28, 2), np.complex64)
    spec[0], spec[-1, 0], spec[1, 1] = np.sqrt(2), np.nan, np.nan
    fields = spharm.Spharmt(6, 7).spectogrd(spec)
    assert_close(fields[..., 0], np.ones((7, 6)))
    assert np.isnan(fields[..., 1]).all()


@pytest.mark.parametrize("size", [2e37, 2.5e37, 3e37, 4e37])
def test_the_top_degree_does_not_overflow_on_the_way(size):
    s, zigzag = spharm.Spharmt(16, 9), np.ones((9, 16)) * (-1) ** np.arange(16)
    assert_close(s.grdtospec(size * zigzag) / size, s.grdtospec(zigzag))


S, FIELD = spharm.Spharmt(12, 7), np.ones((7, 12))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: spharm.Spharmt(3, 7), "nlon"),
        (lambda: spharm.Spharmt(12, 2), "nlat"),
        (lambda: spharm.Spharmt(12, 7, rsphere=0), "rsphere"),
        (lambda: spharm.Spharmt(12, 7, gridtype="gauss"), "gridtype"),
        (lambda: spharm.Spharmt(12, 7, legfunc="cached"), "legfunc"),
        (lambda: S.grdtospec(FIELD.T), r"\(7, 12, nt\), not \(12, 7\)"),
        (lambda: S.grdtospec(FIELD[..., None, None]), "rank 2 or 3"),
        (lambda: S.grdtospec(FIELD, 7), "between 0 and"),
        (lambda: S.grdtospec(FIELD, -1), "ntrunc"),
        (lambda: S.grdtospec(np.ma.masked_equal(FIELD, 1)), "masked"),
        (lambda: S.grdtospec(list(np.ma.masked_equal(FIELD, 1))), "masked"),
        (lambda: spharm.legendre(np.ma.masked, 3), "lat has masked"),
        (lambda: spharm.specintrp(np.ma.masked, [1], [1]), "lon has masked"),
        (lambda: spharm.legendre([10, 20], 3), "lat must be one number"),
        (lambda: S.grdtospec(FIELD, -0.5), "ntrunc"),
        (lambda: S.spectogrd(np.ones(36)), "between 0 and"),
        (lambda: S.spectogrd(np.ones(7)), "for any ntrunc"),
        (lambda: S.spectogrd(np.ones((6, 1, 1))), "rank 1 or 2"),
        (lambda: S.getuv(np.ones(6), np.ones(3)), "one shape"),
        (lambda: S.getpsichi(FIELD, FIELD[..., None]), "one shape"),
        (lambda: S.specsmooth(FIELD, np.ones(6)), "each degree"),
        (lambda: spharm.regrid(S, spharm.Spharmt(8, 5), FIELD, 6), "between 0 and"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_labels_that_contradict_the_layout():
    xr = pytest.importorskip("xarray")
    square = spharm.Spharmt(8, 8)
    values, lat = np.random.default_rng(0).random((8, 8)), np.linspace(90, -90, 8)
    field = xr.DataArray(values, {"lat": lat, "lon": np.arange(8) * 45.0})
    assert_array_equal(square.grdtospec(field), square.grdtospec(values))
    with pytest.raises(ValueError, match="transpose it"):
        square.grdtospec(field.T)
    with pytest.raises(ValueError, match="ugrid runs from south to north"):
        square.getvrtdivspec(field[::-1], field[::-1])
    with pytest.warns(UserWarning, match="mirror image"):
        assert_array_equal(square.grdtospec(field[::-1]), square.grdtospec(values[::-1]))


def test_pyspharms_inner_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "spharm", spharm)
    monkeypatch.setattr(spharm, "spharm", spharm.spharm)  # which the import replaces
    inner = importlib.import_module("spharm.spharm")
    del sys.modules["spharm.spharm"]
    assert all(getattr(inner, name) is getattr(spharm, name) for name in spharm.__all__)
