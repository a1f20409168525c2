import re

import ducc0
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.calculus import distance, harmonics, series, white_noise
from support.points import scattered, unit_vectors

from sphtrans import ConvergenceWarning, Grid, fit
from sphtrans.points import _normal

pytestmark = pytest.mark.filterwarnings("error")


def by_ducc0(coeffs, lat, lon, lmax):
    places = np.radians(np.stack([90 - lat, lon], axis=1))
    return ducc0.sht.synthesis_general(
        alm=coeffs[None], spin=0, lmax=lmax, loc=places, epsilon=3e-13
    )[0]


def dense_fit(values, lat, lon, lmax, weights, damping):
    """Solve the least squares in real harmonics of unit norm."""
    _, m = harmonics(lmax)
    unit = np.diag(1 / np.sqrt(2 - (m == 0)))
    basis = np.concatenate([unit, 1j * unit[m > 0]])
    used = np.isfinite(values)
    root = np.sqrt(weights[used])
    matrix = (series(basis, lat[used], lon[used], lmax) * root).T
    matrix = np.concatenate([matrix, damping * np.eye(len(basis))])
    right = np.append(root * values[used], np.zeros(len(basis)))
    return np.linalg.lstsq(matrix, right)[0] @ basis


def test_a_field_is_recovered_from_random_points_with_gaps():
    coeffs, (lat, lon) = white_noise(60), scattered(100_000)
    values = by_ducc0(coeffs, lat, lon, 60)
    values[::7] = np.nan
    assert distance(fit(values, lat, lon, 60), coeffs) < 1e-10


@pytest.mark.parametrize(
    ("points", "lmax", "damping"), [(1, 0, 0), (400, 9, 0), (130, 9, 0), (400, 9, 3), (20, 9, 0.01)]
)
def test_noise_gets_the_fit_of_dense_least_squares(points, lmax, damping):
    rng, (lat, lon) = np.random.default_rng(1), scattered(points)
    values, weights = rng.standard_normal((3, points)), rng.uniform(1, 50, points)
    values[1, 5::40] = np.nan
    weights[7::50] = 0
    found = fit(values, lat, lon, lmax, weights=weights, damping=damping)
    for row, coeffs in zip(values, found, strict=True):
        assert distance(coeffs, dense_fit(row, lat, lon, lmax, weights, damping)) < 1e-10


def test_the_values_of_a_series_give_it_back():
    coeffs, (lat, lon) = white_noise(40), scattered(10_000)
    assert distance(fit(by_ducc0(coeffs, lat, lon, 40), lat, lon, 40), coeffs) < 1e-10


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-11])
def test_tol_holds_where_the_points_are_uneven(tol):
    coeffs, (lat, lon) = white_noise(20), scattered(6000)
    values = np.where(lat > 68, np.nan, by_ducc0(coeffs, lat, lon, 20))
    assert distance(fit(values, lat, lon, 20, tol=tol), coeffs) < tol


def test_grids_masks_and_single_precision():
    grid, coeffs = Grid.regular(19), white_noise(8, batch=(2, 1))
    values = np.ma.masked_array(series(coeffs, grid.lat, grid.lon, 8).astype(np.float32))
    values[0, 0, 5, 6:9] = 1e20
    values[0, 0, 5, 6:9] = np.ma.masked
    found = fit(values, grid.lat, grid.lon, 8, weights=np.cos(np.radians(grid.lat)))
    assert found.dtype == np.complex64
    assert distance(found, coeffs) < 1e-6
    assert fit(values[:0], grid.lat, grid.lon, 8).shape == (0, 1, 45)


def test_masks_count_at_any_depth_of_a_list():
    (lat, lon), coeffs = scattered(300), white_noise(4)
    gaps = np.arange(300) % 5 == 0
    values = series(coeffs, lat, lon, 4)
    masked = np.ma.masked_array(np.where(gaps, -999, values), gaps)
    found = fit([([masked, values],), ([values, masked],)], lat, lon, 4)
    assert distance(found, np.broadcast_to(coeffs, (2, 1, 2, 15))) < 1e-10


def test_uneven_weights_are_named_as_a_cause():
    lat, lon = scattered(500)
    with pytest.raises(ValueError, match=r"undetermined.*too little weight"):
        fit(lat, lat, lon, 4, weights=np.where(lat == lat[9], 1e14, 1))


@pytest.mark.parametrize("scale", [0, 2.0**-900, 2.0**900])
def test_the_scales_of_values_and_weights_change_nothing(scale):
    lat, lon = scattered(200)
    expected = fit(lat, lat, lon, 4) * scale
    assert_array_equal(fit(lat * scale, lat, lon, 4, weights=scale or 1), expected)


def test_a_hole_is_refused_and_found():
    lat, lon = scattered(20_000)
    centre = unit_vectors(-20, 120)[0]
    values = np.where(centre @ unit_vectors(lat, lon)[0] > np.cos(np.radians(25)), np.nan, 1.0)
    with pytest.raises(ValueError, match=r"undetermined.*hole.*damping") as caught:
        fit(values, lat, lon, 40)
    place = map(int, re.search(r"latitude (\S+), longitude (\d+)", str(caught.value)).groups())
    assert centre @ unit_vectors(*place)[0] > np.cos(np.radians(25))
    assert np.isfinite(fit(values, lat, lon, 40, damping=1)).all()


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        np.tile(scattered(30), 10),  # repeated
        (np.full(300, 10), np.arange(300)),  # on a circle
        np.meshgrid(np.linspace(-80, 80, 40), np.arange(0, 360, 30)),  # blind to sin 6 lon
    ],
)
def test_enough_points_in_bad_places_are_refused(lat, lon):
    with pytest.raises(ValueError, match=r"undetermined.*damping"):
        fit(np.ones(np.shape(lat)), lat, lon, 6)


def test_a_fit_that_magnifies_errors_warns():
    lat, lon = scattered(20_000)
    with pytest.warns(ConvergenceWarning, match="barely determine.*near latitude [89]") as caught:
        fit(np.where(lat > 60, np.nan, 1.0), lat, lon, 20)
    assert caught[0].filename == __file__


def test_a_fit_that_stops_short_warns(monkeypatch):
    lat, lon = scattered(500)
    monkeypatch.setattr(_normal, "MOST_ITERATIONS", 3)
    with pytest.warns(ConvergenceWarning, match="stopped short of tol=1e-10"):
        fit(lon, lat, lon, 12, damping=0.1)


def test_a_fit_that_rounding_stops_warns():
    lat, lon = scattered(300)
    with pytest.warns(ConvergenceWarning, match="stopped short of tol=1e-14"):
        fit(np.where(lat > 0, np.nan, lon), lat, lon, 6, damping=1e-5, tol=1e-14)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"lmax": 7}, ValueError, "too few points: lmax 7 needs at least 64, and 50 .*damping"),
        ({"values": np.full(50, np.nan), "damping": 1}, ValueError, "nothing to fit"),
        ({"weights": 0}, ValueError, "nothing to fit"),
        ({"values": [], "lat": [], "lon": []}, ValueError, "nothing to fit"),
        ({"values": np.ones((50, 2))}, ValueError, r"last axes must be .* \(50,\)"),
        ({"values": np.full(50, np.inf)}, ValueError, "holds infinity"),
        ({"values": np.full(50, 1j)}, TypeError, "real numbers"),
        ({"values": np.full(50, 3e38, np.float32)}, ValueError, "overflows complex64"),
        ({"weights": -1}, ValueError, "not be negative"),
        ({"weights": [1, 2]}, ValueError, "does not broadcast"),
        ({"damping": -1}, ValueError, "damping must be"),
        ({"damping": 1e10, "weights": 1e-300}, ValueError, "damping .* the largest weight"),
        ({"lmax": 2.5}, TypeError, "lmax must be an integer"),
        ({"lmax": 10**6, "damping": 1}, MemoryError, "needs about"),
    ],
)
def test_bad_input_is_refused(change, error, message):
    lat, lon = scattered(50)
    with pytest.raises(error, match=message):
        fit(**{"values": lat, "lat": lat, "lon": lon, "lmax": 2, **change})
