import tracemalloc

import ducc0
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.calculus import distance, series, white_noise

from sphtrans import evaluate
from sphtrans.sphere import _evaluate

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


def scattered(count):
    rng = np.random.default_rng(0)
    return rng.uniform(-90, 90, count), rng.uniform(0, 360, count)


@pytest.mark.parametrize(("lmax", "mmax"), [(0, None), (1, None), (40, None), (40, 0), (40, 7)])
@pytest.mark.parametrize(("dtype", "bound"), [("c16", 1e-13), ("c8", 1e-6)])
def test_values_match_scipy(lmax, mmax, dtype, bound):
    coeffs = white_noise(lmax, mmax, batch=(2, 3)) + 1j
    lat = np.append(scattered(20)[0], AWKWARD)[:, None]
    lon = np.array([-180, 0, 12.3, 359.9, 725])
    values = evaluate(coeffs.astype(dtype), lat, lon, mmax=mmax)
    assert values.dtype == np.finfo(dtype).dtype
    assert distance(values, series(coeffs, lat, lon, lmax, mmax)) < bound


def test_values_match_ducc0_at_high_degree():
    coeffs, (lat, lon) = white_noise(400), scattered(300)
    places = np.radians(np.stack([90 - lat, lon], axis=1))
    expected = ducc0.sht.synthesis_general(
        alm=coeffs[None], spin=0, lmax=400, loc=places, epsilon=3e-13
    )
    assert distance(evaluate(coeffs, lat, lon), expected[0]) < 1e-12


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


def test_many_passes_take_little_memory_and_change_nothing(monkeypatch):
    coeffs, (lat, lon) = white_noise(15, batch=(12,)), scattered(2000)
    expected = evaluate(coeffs, lat, lon, threads=2)
    assert_array_equal(evaluate(coeffs, lat, lon, threads=1), expected)
    monkeypatch.setattr(_evaluate, "_MODE_BYTES", 2**18)
    tracemalloc.start()
    try:
        values = evaluate(coeffs, lat, lon)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**21  # all the modes at once would take 12 MB
    assert distance(values, expected) < 1e-14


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
