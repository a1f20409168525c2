"""A DataArray given to a function of plain arrays has its labels obeyed, or is refused."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sphtrans as sph
from sphtrans.xarray import MissingValuesError, label

SERIES = sph.random_coefficients(np.arange(4.0), seed=1, batch=(2, 2))
GRID = sph.Grid.gauss(8, 8)  # Square, so that no shape gives a wrong order away.
PLAN = sph.SHT(3, GRID)
FIELD = label(PLAN.inverse(SERIES), GRID, ["time", "level"]).assign_coords(time=[5, 6])
COEFFS = FIELD.sph.forward(3)
REORDERED = {
    "south first": FIELD.sortby("lat"),
    "from the date line": FIELD.assign_coords(lon=(FIELD.lon + 180) % 360 - 180).sortby("lon"),
    "westward": FIELD.sortby("lon", ascending=False).transpose("lon", ..., "lat"),
    "cyclic": xr.concat([FIELD, FIELD[..., :1].assign_coords(lon=[360.0])], "lon"),
}
pytestmark = pytest.mark.filterwarnings("error")


def close(found, expected):
    assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize("array", REORDERED.values(), ids=REORDERED)
def test_the_order_of_the_points_is_obeyed(array):
    close(sph.forward(array, "gauss", 3), SERIES)
    close(label(array, GRID, ["time", "level"]), FIELD)
    close(sph.fit(array, array.lat, array.lon, 3), SERIES)
    with pytest.warns(UserWarning, match="rearranged"):
        close(PLAN.forward(array), SERIES)
    with pytest.warns(UserWarning, match="rearranged"):
        close(PLAN.forward_spin(array, 2), PLAN.forward_spin(FIELD.values, 2))
    with pytest.warns(UserWarning, match="rearranged"):
        close(PLAN.forward_complex(array), PLAN.forward_complex(FIELD.values))


def test_the_order_of_the_axes_is_obeyed():
    turned = FIELD.transpose("lon", "time", "lat", "level")
    for array in (turned, turned.drop_vars(["lat", "lon"]), turned.drop_vars("lon")):
        close(PLAN.forward(array), SERIES)
    close(sph.forward(turned.drop_vars(["lat", "lon"]), "gauss", 3), SERIES)
    sphere = sph.Sphere(PLAN, 1)
    close(sphere.vort_div(FIELD, FIELD.T), sphere.vort_div(FIELD.values, FIELD.values))
    close(sphere.vort_div(FIELD, FIELD[:, 0]), sphere.vort_div(FIELD.values, FIELD.values[:, :1]))
    close(sphere.winds(COEFFS, COEFFS.T), sphere.winds(SERIES, SERIES))
    close(sph.power_spectrum(COEFFS, COEFFS.T), sph.power_spectrum(SERIES))
    last_first = COEFFS.transpose("coefficient", ...)
    for function in (PLAN.inverse, sph.inverse, sph.band_filter, lambda a: sph.rotate(a, 1, 2, 3)):
        close(function(last_first), function(SERIES))


def test_rounded_coordinates_and_indices_pass():
    close(PLAN.forward(FIELD.assign_coords(lat=FIELD.lat.round(2).astype("f4"))), SERIES)
    close(PLAN.forward(FIELD.assign_coords(lat=range(8), lon=range(8))), SERIES)


def test_angles_are_read_by_their_labels():
    lat, lon = (np.radians(a).assign_attrs(units="radians") for a in (FIELD.lat, FIELD.lon))
    close(sph.evaluate(SERIES, lat, lon), FIELD)
    assert sph.Grid.from_coords(lat, lon) == GRID
    with pytest.raises(ValueError, match="lat is labelled as a longitude"):
        sph.evaluate(SERIES, FIELD.lon / 4, FIELD.lat)


def test_a_fit_lays_out_values_and_weights_by_name():
    noisy = FIELD[0, 0] + np.random.default_rng(0).normal(size=GRID.shape)
    weights = 100 + FIELD.lat
    expected = sph.fit(noisy.values, GRID.lat, GRID.lon, 2, weights=100 + GRID.lat)
    close(sph.fit(noisy.T, FIELD.lat, FIELD.lon, 2, weights=weights), expected)
    close(sph.fit(noisy.T, GRID.lat, GRID.lon, 2, weights=weights), expected)


NESTED = sph.Grid.healpix(2, nest=True)
MAPPING = {"grid_mapping_name": "healpix", "healpix_nside": 2, "healpix_order": "nest"}
MAP = xr.DataArray(np.ones(48), {"crs": ((), 0, MAPPING)}, "cell")
REFUSED = {
    "latitudes": lambda: sph.SHT(3, sph.Grid.regular(8, 8)).forward(FIELD),
    "longitudes": lambda: PLAN.forward(FIELD.assign_coords(lon=FIELD.lon + 1)),
    "not those of a regular": lambda: sph.forward(FIELD, "regular"),
    "coordinate time": lambda: sph.Sphere(PLAN).vort_div(FIELD, FIELD[::-1]),
    "coordinate lat": lambda: sph.fit(FIELD, FIELD.lat[::-1], FIELD.lon, 3),
    "of the points": lambda: sph.fit(FIELD, GRID.lat[::-1], GRID.lon, 3),
    "in their order": lambda: sph.forward(label(np.ones(48), NESTED), sph.Grid.healpix(2)),
    "nest=True": lambda: sph.forward(MAP, sph.Grid.healpix(2)),
    "order by order": lambda: PLAN.inverse(COEFFS.sortby("l")),
    "lmax 2 and mmax 2": lambda: sph.power_spectrum(COEFFS[..., :3]),
    "a field on a grid": lambda: sph.power_spectrum(FIELD[..., :6]),
    "coordinate l of": lambda: sph.random_coefficients(COEFFS.sph.spectrum()[..., 1:]),
    "marked as 2": lambda: PLAN.forward((0 * FIELD + 2).assign_attrs(missing_value=2.0)),
    "complex field": lambda: (1j * FIELD).sph.spectrum(),
}


@pytest.mark.parametrize("words", REFUSED)
def test_labels_that_cannot_be_obeyed_are_refused(words):
    with pytest.raises(ValueError, match=words):
        REFUSED[words]()


def test_coefficients_with_fewer_orders_pass_if_that_is_said():
    zonal = COEFFS.where(COEFFS.m == 0, drop=True)
    close(sph.power_spectrum(zonal, mmax=0), sph.power_spectrum(SERIES[..., :4], mmax=0))


@pytest.mark.parametrize(("stored", "used"), ["ff", "fd", "dd"])
def test_the_unseen_pixels_of_healpix_are_missing(stored, used):
    grid = sph.Grid.healpix(4)
    plan, sky = sph.SHT(3, grid), sph.inverse(SERIES[0], grid).astype(stored)
    sky[1, 100] = -1.6375e30
    sky = sky.astype(used)
    sphere = sph.Sphere(plan)
    for call in (
        plan.forward,
        sphere.analyze,
        sphere.global_mean,
        lambda a: plan.forward_spin(a, 2),
    ):
        with pytest.raises(ValueError, match=r"1 missing values.*\[1, 100\]"):
            call(sky)
    with pytest.raises(MissingValuesError):
        label(sky, grid, ["time"]).sph.forward()
    assert_allclose(sph.fit(sky, grid.lat, grid.lon, 3), SERIES[0], atol=1e-4)


def test_a_spectrum_may_be_negative_by_rounding():
    close(sph.power_spectrum(sph.random_coefficients([2, -1e-16, 1], exact=True)), [2, 0, 1])
    with pytest.raises(ValueError, match="must not be negative"):
        sph.random_coefficients([2, -1e-6, 1])
