import tracemalloc

import ducc0
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.calculus import distance, series, white_noise
from support.points import scattered
from support.threads import shared

import sphtrans.sphere
from sphtrans import evaluate
from sphtrans.points import _evaluate, _exact

AWKWARD = [
    90,
    -90,
    0,
    -0.0,
    5e-324,
    1e-200,
    45,
    -45,
    np.nextafter(45, 0),
    np.nextafter(90, 0),
    89.999,
]
EXACT = 1e-14


@pytest.mark.parametrize(("lmax", "mmax"), [(0, None), (1, None), (40, None), (40, 0), (40, 7)])
@pytest.mark.parametrize(("dtype", "bound"), [("c16", 1e-13), ("c8", 1e-6)])
def test_values_match_scipy(lmax, mmax, dtype, bound):
    coeffs = white_noise(lmax, mmax, batch=(2, 3)) + 1j
    lat = np.append(scattered(20)[0], AWKWARD)[:, None]
    lon = np.array([-180, 0, 12.3, 359.9, 725])
    values = evaluate(coeffs.astype(dtype), lat, lon, mmax=mmax)
    assert values.dtype == np.finfo(dtype).dtype
    assert distance(values, series(coeffs, lat, lon, lmax, mmax)) < bound


@pytest.mark.parametrize(("points", "tol"), [(300, EXACT), (20_000, None)])
def test_values_match_ducc0_at_high_degree(points, tol):
    coeffs, (lat, lon) = white_noise(400), scattered(points)
    places = np.radians(np.stack([90 - lat, lon], axis=1))
    expected = ducc0.sht.synthesis_general(
        alm=coeffs[None], spin=0, lmax=400, loc=places, epsilon=3e-13
    )
    assert distance(evaluate(coeffs, lat, lon, tol), expected[0]) < 1e-12


def test_harmonic_whose_recurrence_starts_below_the_range_of_float64():
    coeffs = np.zeros(3001 * 3002 // 2, complex)
    coeffs[1000 * (2 * 3000 + 1 - 1000) // 2 + 3000] = 1
    assert_allclose(evaluate(coeffs, 70, 0), 2 * -1.10641844228162, rtol=1e-12)


def test_a_pole_has_one_value():
    values = evaluate(white_noise(30), [[90], [-90]], [0, 77, 180])
    assert_array_equal(values, values[:, [0, 0, 0]])


def test_shapes():
    coeffs = white_noise(3, batch=(2,))
    assert isinstance(evaluate(coeffs[0], 10, 20), float)
    assert evaluate(coeffs, np.zeros((4, 1)), np.zeros(5)).shape == (2, 4, 5)
    assert evaluate(coeffs, [], []).shape == (2, 0)
    assert evaluate(coeffs[:0], [1, 2, 3], 0).shape == (0, 3)


def test_beside_a_pole_the_sum_keeps_its_digits():
    lmax, lat = 2000, 89
    with mpmath.workdps(30):
        x = mpmath.sinpi(mpmath.mpf(lat) / 180)
        p = [mpmath.mpf(1), x]
        for l in range(1, lmax):
            p.append(((2 * l + 1) * x * p[l] - l * p[l - 1]) / (l + 1))
    harmonics = np.array(p, float) * np.sqrt((2 * np.arange(lmax + 1) + 1) / (4 * np.pi))
    coeffs = np.random.default_rng(0).standard_normal((20, lmax + 1))
    assert distance(evaluate(coeffs, [lat, 0], 0, mmax=0)[:, 0], coeffs @ harmonics) < 1e-14


# Tiles hold 8, 16 or 32 latitudes, passes 256, and sums over orders 4 points.
@pytest.mark.parametrize(
    "points", [2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 255, 256, 257, 513]
)
def test_the_bits_of_a_point_do_not_depend_on_the_others(points):
    coeffs = white_noise(90)  # high enough for orders to start below the kernel's range
    lat, lon = np.append(89.9, np.linspace(-89, 80, points - 1)), scattered(points)[1]
    values = evaluate(coeffs, lat, lon, EXACT)
    for i in (0, 1, points // 2, points - 1):
        assert values[i] == evaluate(coeffs, lat[i], lon[i])


@pytest.mark.parametrize("fields", [1, 2, 3, 4, 5, 9, 10, 11, 63, 64, 65, 365])
def test_any_number_of_fields(fields, monkeypatch):
    monkeypatch.setattr(_exact, "_MODE_BYTES", 4 * 32 * 6 * 3)  # 4 fields a task
    monkeypatch.setattr(_evaluate, "_WORK_BYTES", 10 * (16 * 21 + 8 * 3))  # 10 a pass
    coeffs, (lat, lon) = white_noise(5, batch=(fields,)), scattered(3)
    assert distance(evaluate(coeffs, lat, lon), series(coeffs, lat, lon, 5)) < 1e-14


def test_the_exact_sum_takes_little_memory_and_any_number_of_threads():
    coeffs, (lat, lon) = white_noise(31, batch=(6,)), scattered(3000)
    tracemalloc.start()
    try:
        values = evaluate(coeffs, lat, lon, EXACT, threads=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**21  # all the modes at once would take 18 MB
    assert_array_equal(evaluate(coeffs, lat, lon, EXACT, threads=1), values)
    assert_array_equal(shared(lambda: evaluate(coeffs, lat, lon, EXACT, threads=2)), values)


def test_many_points_get_the_nufft_and_few_the_exact_sum():
    coeffs, (lat, lon) = white_noise(100), scattered(5000)
    exact = evaluate(coeffs, lat, lon, EXACT)
    assert 1e-9 < distance(evaluate(coeffs, lat, lon, 1e-4), exact) < 1e-4
    assert_array_equal(evaluate(coeffs, lat[:20], lon[:20], 1e-4), exact[:20])


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1000])
@pytest.mark.parametrize("points", [3, 5000])
def test_tiny_and_huge_fields_keep_their_digits(scale, points):
    coeffs, (lat, lon) = white_noise(100), scattered(points)
    assert_array_equal(evaluate(coeffs * scale, lat, lon), evaluate(coeffs, lat, lon) * scale)


def test_longitudes_of_many_turns():
    coeffs = white_noise(20)
    assert evaluate(coeffs, 10, 25 + 360 * 2.0**40) == evaluate(coeffs, 10, 25)


def test_the_name_in_sphere_still_works():
    assert sphtrans.sphere.evaluate is evaluate


@pytest.mark.parametrize("tol", [0, 1e-15, 0.1, np.nan])
def test_a_tol_out_of_range_is_refused(tol):
    with pytest.raises(ValueError, match="tol must be"):
        evaluate([1], 0, 0, tol)


@pytest.mark.parametrize(
    ("coeffs", "lat", "lon", "error", "message"),
    [
        ([1], 120, 0, ValueError, "holds 120.0; is it a colatitude"),
        ([1], [0, np.nan], 0, ValueError, "lat holds NaN"),
        ([1], 0, np.inf, ValueError, "lon holds NaN or infinity"),
        ([1], 0, 1j, TypeError, "lon must be real"),
        ([1], [1, 2], [1, 2, 3], ValueError, r"pass lat\[:, None\]"),
        ([1, 2], 0, 0, ValueError, "fit no lmax"),
        ([np.nan], 0, 0, ValueError, "coeffs holds NaN"),
        (np.full(66, 3e38, np.float32), 90, 0, ValueError, "overflows float32"),
    ],
)
def test_bad_input_is_refused(coeffs, lat, lon, error, message):
    with pytest.raises(error, match=message):
        evaluate(coeffs, lat, lon)


def test_a_latitude_rounded_past_a_pole_is_the_pole():
    lat = np.arange(-90, 90.1, 0.2)
    assert lat[-1] > 90
    sine = [0, np.sqrt(4 * np.pi / 3), 0]
    assert_allclose(evaluate(sine, [lat, -lat], 0), np.sin(np.radians([lat, -lat])), atol=1e-14)
