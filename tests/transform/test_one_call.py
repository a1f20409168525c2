"""`sphtrans.forward` and `sphtrans.inverse`."""

import numpy as np
import pytest
from support.reference import ducc_values, random_coeffs, relative_error

import sphtrans as sph
from sphtrans._support._cache import _cache


@pytest.mark.parametrize(
    ("name", "geometry", "nlat"),
    [("gauss", "GL", 21), ("regular", "CC", 22), ("centered", "F1", 21)],
)
def test_named_grids_match_ducc(name, geometry, nlat):
    coeffs = random_coeffs(20)
    field = ducc_values(coeffs, geometry, (nlat, 42), 20)
    assert relative_error(sph.inverse(coeffs, name), field) < 1e-13
    assert relative_error(sph.forward(field, name), coeffs) < 1e-13
    assert relative_error(sph.forward(field, name, lmax=0), coeffs[:1]) < 1e-13


@pytest.mark.parametrize(
    ("given", "real"), [("f4", "f4"), (">f4", "f4"), ("f8", "f8"), ("i2", "f8"), ("?", "f8")]
)
def test_precision_follows_the_input(given, real):
    coeffs = sph.forward(np.ones((3, 4, 8), given), "gauss")
    assert coeffs.real.dtype == sph.inverse(coeffs).dtype == real
    assert sph.inverse(coeffs) == pytest.approx(np.ones((3, 4, 8)), abs=1e-5)


def test_plans_are_reused():
    sph.inverse(random_coeffs(9))
    made = set(_cache.entries)
    sph.forward(sph.inverse(random_coeffs(9), sph.Grid.gauss(10)), "gauss")
    assert set(_cache.entries) <= made


@pytest.mark.parametrize(
    ("call", "arguments", "error", "message"),
    [
        (sph.forward, (np.ones((4, 8)), None), TypeError, "grid must be a Grid"),
        (sph.forward, (np.ones((4, 8)), "gaussian"), ValueError, "'gauss'"),
        (sph.forward, (np.ones((144, 73)), "regular"), ValueError, "transpose"),
        (sph.forward, (np.ones(8), "gauss"), ValueError, "nlat, nlon"),
        (sph.forward, (np.ones((4, 8)), "gauss", 60000), ValueError, r"grid\.lmax = 3"),
        (sph.inverse, (np.ones(11),), ValueError, "fit no lmax"),
        (sph.inverse, ([],), ValueError, "fit no lmax"),
        (sph.inverse, (1.0,), ValueError, "single number"),
    ],
)
def test_refusals(call, arguments, error, message):
    with pytest.raises(error, match=message):
        call(*arguments)


@pytest.mark.parametrize(("name", "nlat"), [("regular", 19), ("centered", 18), ("gauss", 18)])
def test_a_repeated_column_is_not_taken_for_a_longitude(name, nlat):
    coeffs = sph.random_coefficients(np.ones(18), seed=0, batch=2)
    field = sph.inverse(coeffs, name)
    with pytest.raises(ValueError, match="last column repeats the first"):
        sph.forward(np.concatenate([field, field[..., :1]], axis=-1), name)

    poles = name == "regular"
    odd = sph.Grid.gauss(nlat, 37) if name == "gauss" else sph.Grid.regular(nlat, 37, poles)
    for series in (coeffs, coeffs * (np.arange(coeffs.shape[-1]) < 18)):
        assert relative_error(sph.forward(sph.inverse(series, odd), name), series) < 1e-13
