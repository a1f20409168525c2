"""The geoid, gravity and the magnetic field, against closed forms, pyshtools and ppigrf."""

import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.harmonics import GM, RADIUS, icgem, opened, random_rows, shc

import sphtrans as sph
from sphtrans.xarray import geoid_height, gravity_anomaly, magnetic_field

WGS84 = (6378137.0, 1 / 298.257223563, 3.986004418e14, 7.292115e-5)
# The normal field of WGS 84, from NIMA's report TR8350.2.
ZONALS = {0: 1, 2: -0.484166774985e-3, 4: 0.790303733511e-6, 6: -0.168724961151e-8}
ZONALS |= {8: 0.346052468394e-11, 10: -0.265002225747e-14}


def points(lat, lon):
    lat, lon = (np.ravel(angle) for angle in np.broadcast_arrays(lat, lon))
    return xr.DataArray(0 * lat, {"lat": ("cell", lat), "lon": ("cell", lon)}, "cell")


def model(cilm, gm=GM, radius=RADIUS):
    lmax = cilm.shape[-1] - 1
    l, m = np.array([(l, m) for m in range(lmax + 1) for l in range(m, lmax + 1)]).T
    labels = {"l": ("coefficient", l), "m": ("coefficient", m)}
    attrs = {"gravity_constant": gm, "earth_radius": radius}
    return xr.DataArray(sph.from_convention(cilm, "shtools"), labels, "coefficient", attrs=attrs)


def earth(lmax, roughness):
    cilm = np.tril(np.random.default_rng(0).normal(size=(2, lmax + 1, lmax + 1)))
    cilm *= roughness / np.maximum(np.arange(lmax + 1), 2)[:, None] ** 2
    cilm[1, :, 0] = cilm[:, :2] = 0
    cilm[0, list(ZONALS), 0] += list(ZONALS.values())
    return cilm


def test_the_normal_field_has_no_geoid_and_no_anomaly():
    normal = model(earth(12, 0), WGS84[2], WGS84[0])
    assert abs(geoid_height(normal)).max() < 1e-7
    assert abs(gravity_anomaly(normal.where(normal.l > 0, 0), "30.0")).max() < 1e-7
    # GRS 80 has more mass: its potential is higher by 58.2e6 / a, or 0.93 m.
    assert_allclose(geoid_height(normal, ellipsoid="grs80"), -0.93, atol=0.005)


def test_one_high_harmonic_grows_towards_the_flattened_poles():
    cilm = earth(400, 0)
    cilm[0, 400, 0] = 1e-9
    poles = points([90.0, -90.0], 0.0)
    b = WGS84[0] * (1 - WGS84[1])
    potential = WGS84[2] / b * (WGS84[0] / b) ** 400 * 1e-9 * np.sqrt(801)
    found = model(cilm, WGS84[2], WGS84[0])
    assert_allclose(gravity_anomaly(found, poles), 399 * potential / b * 1e5, rtol=1e-7)
    assert_allclose(geoid_height(found, poles), potential / 9.8321849378, rtol=1e-4)


def test_a_difference_of_models_is_taken_on_the_sphere():
    change = model(earth(12, 1e-9) - earth(12, 0))
    right = change.sph.inverse("F8")
    assert_allclose(geoid_height(change, "F8", ellipsoid=None), RADIUS * right, atol=1e-14)
    right = (change * (change.l - 1)).sph.filter(5).sph.inverse("F8") * GM / RADIUS**2 * 1e5
    assert_allclose(gravity_anomaly(change, "F8", 5, ellipsoid=None), right, atol=1e-14)
    with pytest.raises(ValueError, match="ellipsoid=None"):
        geoid_height(change)


@pytest.mark.parametrize("flattening", [WGS84[1], 1 / 250, 1e-4])
def test_geoid_and_anomaly_match_pyshtools(flattening):
    pyshtools = pytest.importorskip("pyshtools")
    boule = pytest.importorskip("boule")
    a, _, gm, omega = WGS84
    # pyshtools' series in the radius is good only near its sphere, so the model follows the shape.
    shape = boule.Ellipsoid(
        name="trial",
        semimajor_axis=a,
        flattening=flattening,
        geocentric_grav_const=gm,
        angular_velocity=omega,
    )
    cilm = earth(24, 1e-5)
    cilm[0, 2, 0] -= 2 / 3 * (flattening - WGS84[1]) / np.sqrt(5)
    theirs = pyshtools.SHGravCoeffs.from_array(cilm, GM, RADIUS, omega)
    f = shape.flattening
    geoid = theirs.geoid(
        potref=shape.reference_normal_gravity_potential, a=a, f=f, r=a * (1 - f / 3), order=3
    ).geoid
    central, lon = np.radians(geoid.lats()[::5, None]), geoid.lons()[::20]
    where = points(np.degrees(np.arctan(np.tan(central) / (1 - f) ** 2)), lon)
    found = geoid_height(model(cilm), where, ellipsoid=(a, f, gm, omega))
    assert found.std() > 10
    assert_allclose(found, geoid.data[::5, ::20].ravel(), atol=0.005)

    if flattening == WGS84[1]:
        normal = pyshtools.SHGravCoeffs.from_array(earth(24, 0), gm, a)
        ours, base = (
            m.set_omega(0) or m.expand(a=a, f=f, normal_gravity=False) for m in (theirs, normal)
        )
        r = a * (1 - f) / np.hypot((1 - f) * np.cos(central), np.sin(central))
        rad, pot = (
            (getattr(ours, k).data - getattr(base, k).data)[::5, ::20] for k in ("rad", "pot")
        )
        assert_allclose(
            gravity_anomaly(model(cilm), where), (-rad - 2 * pot / r).ravel() * 1e5, atol=1e-6
        )


def test_a_tilted_dipole_at_twice_the_radius(tmp_path):
    dipole = opened(tmp_path, shc([(1, 0, -8.0, 0.0), (1, 1, 0.0, 16.0)])).potential
    found = magnetic_field(dipole.chunk(time=1), "45.0", radius=2 * 6371.2e3).isel(time=0)
    lat, lon = np.radians(found.lat.values[:, None]), np.radians(found.lon.values)
    up = -2 * np.sin(lat) + 4 * np.cos(lat) * np.sin(lon)
    north, east = np.cos(lat) + 2 * np.sin(lat) * np.sin(lon), -2 * np.cos(lon) + 0 * lat
    right = [east, north, up, np.sqrt(east**2 + north**2 + up**2)]
    assert_allclose(found.to_array(), right, atol=1e-13)
    assert found.up.units == "nT"


def test_igrf_matches_ppigrf():
    ppigrf = pytest.importorskip("ppigrf")
    where, date = points([[80.0], [-33.0], [5.0]], [10.0, 250.0]), datetime.datetime(2020, 1, 1)
    potential = sph.open(ppigrf.ppigrf.shc_fn, epoch=date).potential
    up, south, east = ppigrf.igrf_gc(6800, 90 - where.lat.values, where.lon.values, date)
    found = magnetic_field(potential, where, radius=6800e3)
    assert_allclose([found.east, found.north, found.up], [east[0], -south[0], up[0]], rtol=1e-10)


def test_what_is_not_that_potential_is_refused(tmp_path):
    gravity = opened(tmp_path, icgem(random_rows(3), radius=1738e3)).potential
    magnetic = opened(tmp_path, shc(random_rows(3, 1))).potential
    for call, cause in (
        (lambda: geoid_height(gravity), "not of its planet"),
        (lambda: geoid_height(gravity, ellipsoid="Clarke"), "ellipsoid must be"),
        (lambda: geoid_height(gravity, ellipsoid=(1738e3, 298.0, GM, 0)), "flattening"),
        (lambda: gravity_anomaly(magnetic), "needs the attribute gravity_constant"),
        (lambda: geoid_height(gravity.sph.inverse()), "does not hold coefficients"),
        (lambda: magnetic_field(gravity), "no magnetic potential"),
        (lambda: magnetic_field(magnetic, radius=6371.2), "radius is in m"),
    ):
        with pytest.raises(ValueError, match=cause):
            call()
