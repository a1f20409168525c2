"""Q and U as one field of spin 2, against ducc0 and healpy."""

import csv

import ducc0
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.command import succeed

import sphtrans as sph
from sphtrans.xarray import label, polarization_spectrum

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LMAX = 7
L = sph.SHT(LMAX).l
MODES = sph.random_coefficients(np.ones(LMAX + 1), seed=0, batch=2) * (L >= 2) * [[1], [0.1]]


def maps_at(lat, lon, modes=MODES):
    lat, lon = np.broadcast_arrays(lat, lon)
    places = np.radians([90 - lat.ravel(), lon.ravel() % 360]).T
    values = ducc0.sht.synthesis_general(alm=modes, spin=2, lmax=LMAX, loc=places, epsilon=1e-12)
    return values.reshape(2, *lat.shape)


def sky(convention="COSMO", grid="H8"):
    grid = sph.Grid.from_name(grid)
    q, u = maps_at(grid.lat, grid.lon)
    attrs = {"units": "K", "polarization_convention": convention}
    u = -u if convention == "IAU" else u
    maps = {"Q_STOKES": q, "U_STOKES": u}
    return xr.Dataset(
        {name: label(values, grid).assign_attrs(attrs) for name, values in maps.items()}
    )


@pytest.mark.parametrize("convention", ["COSMO", "IAU"])
def test_spectrum_is_of_e_and_b(tmp_path, convention):
    dataset = sky(convention)
    found = polarization_spectrum(dataset.Q_STOKES.chunk(), dataset.U_STOKES, LMAX)
    assert_allclose([found.e, found.b], sph.power_spectrum(MODES), atol=1e-10)
    assert found.e.units == "K2"
    sph.save(dataset, tmp_path / "map.fits")
    rows = list(
        csv.DictReader(succeed("spectrum", tmp_path / "map.fits", "--lmax", LMAX).splitlines())
    )
    assert [row["variable"] for row in rows] == ["e"] * (LMAX + 1) + ["b"] * (LMAX + 1)
    assert_allclose([float(row["power"]) for row in rows], found.to_array().values.ravel())


def test_e_and_b_are_those_of_healpy():
    healpy = pytest.importorskip("healpy")
    _, q, u = healpy.alm2map([0 * MODES[0], *MODES], 8, LMAX)
    found = polarization_spectrum(*(label(part, sph.Grid.healpix(8)) for part in (q, u)), LMAX)
    right = [healpy.alm2cl(mode) * (2 * found.l + 1) / (4 * np.pi) for mode in MODES]
    assert_allclose([found.e, found.b], right, atol=1e-10)


@pytest.mark.parametrize(("convention", "sign"), [("COSMO", 1), ("IAU", -1)])
def test_filters_and_regridding_keep_the_spin(convention, sign):
    dataset, signs = sky(convention), [[1], [sign]]
    right = maps_at(dataset.lat, dataset.lon, MODES * (L >= 3) * (L <= 5))
    assert_allclose(dataset.sph.filter(5, 3).to_array() * signs, right, atol=1e-9)
    right = maps_at(dataset.lat, dataset.lon, sph.gaussian_filter(MODES, 30))
    assert_allclose(dataset.sph.gaussian_filter(30).to_array() * signs, right, atol=1e-9)
    assert not dataset.sph.filter(1).to_array().any()

    found = dataset.sph.regrid("15.0", LMAX)  # It has pole rows.
    q, u = maps_at(found.lat.values[:, None], found.lon)
    assert_allclose(found.to_array(), [q, sign * u], atol=1e-9)
    points = xr.DataArray([0, 0], {"lat": ("cell", [89, -20]), "lon": ("cell", [5, 77])}, "cell")
    found = dataset.sph.regrid(points, LMAX).to_array() * signs
    assert_allclose(found, maps_at(points.lat, points.lon), atol=1e-8)


def test_a_new_pole_turns_q_into_u_and_keeps_e_and_b():
    dataset = sky(grid="F8").sph.move_pole(20, 50)
    assert_allclose(dataset.sph.spectrum(LMAX).to_array(), sph.power_spectrum(MODES), atol=1e-10)
    right = maps_at(dataset.lat.values[:, None], dataset.lon, sph.rotate(MODES, -50, -70, 180))
    assert_allclose(dataset.to_array(), right, atol=1e-9)


def test_one_alone_is_warned_of_and_humidity_is_no_stokes_parameter():
    dataset = sky().rename(Q_STOKES="Q", U_STOKES="U")
    with pytest.warns(UserWarning, match="U: taken as a scalar, but Q and U are one field"):
        dataset.U.assign_attrs(stokes="U").sph.filter(3)
    with pytest.warns(UserWarning, match="component of a wind"):
        assert list(dataset.sph.spectrum(3)) == ["Q", "U"]


def test_halves_that_do_not_belong_together():
    q, u = (part.assign_attrs(stokes=name[0]) for name, part in sky().items())
    for first, second, cause in (
        (u, q, "in the place of Q"),
        (q, u.assign_attrs(units="mK"), "differ in their units"),
        (q, sky(grid="H4").U_STOKES, "different grids"),
        (q, u.assign_attrs(polarization_convention="other"), "COSMO or IAU"),
        (q.where(q.lat > 0), u, "missing"),
    ):
        with pytest.raises(ValueError, match=cause):
            polarization_spectrum(first, second)
