import warnings

import numpy as np
import pytest
import xarray as xr

import sphtrans as sph
from sphtrans.xarray import MissingValuesError, label

LMAX = 47
GAUSS = sph.Grid.gauss(LMAX + 1)
DEGREES = np.arange(LMAX + 1.0)


def power_law(slope):
    return np.append(0, DEGREES[1:] ** slope)


def samples(spectrum, count, grid=GAUSS):
    coeffs = sph.random_coefficients(spectrum, batch=count, seed=1)
    return label(sph.inverse(coeffs, grid), grid, dims=["member"])


def belt(field, taper=True):
    inside = (field.lat > 20) & (field.lat < 80)
    return inside * np.sin(np.pi * (field.lat - 20) / 60) ** 2 if taper else inside


@pytest.mark.parametrize(
    ("spectrum", "taper", "grid"),
    [
        (power_law(-2), True, GAUSS),
        (power_law(-2), False, sph.Grid.regular(LMAX + 2)),
        (power_law(0), False, sph.Grid.octahedral(LMAX + 1)),
        (DEGREES**2 / (8 + DEGREES) ** 6, True, GAUSS),
    ],
)
def test_the_mean_of_many_estimates_is_the_true_spectrum(spectrum, taper, grid):
    fields = 288 + samples(spectrum, 300, grid)
    window = belt(fields, taper)
    with warnings.catch_warnings(action="error"):
        found = fields.where(window > 0).sph.spectrum(LMAX, window=window)
    assert "band of about 4 degrees" in found.comment
    np.testing.assert_allclose(found.mean("member")[10:], spectrum[10:], rtol=0.12)
    assert float(found[:, 0].mean()) == pytest.approx(288**2, rel=1e-2)


def test_a_cap_on_scattered_points():
    rng = np.random.default_rng(0)
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, 4000))), rng.uniform(0, 360, 4000)
    coeffs = sph.random_coefficients(power_law(-1)[:13], batch=300, seed=0)
    coords = {"lat": ("cell", lat), "lon": ("cell", lon)}
    fields = xr.DataArray(sph.evaluate(coeffs, lat, lon), coords, ("member", "cell"))
    found = fields.sph.spectrum(10, window=fields.lat.clip(0)).mean("member")
    np.testing.assert_allclose(found[4:], power_law(-1)[4:11], rtol=0.12)


def test_the_whole_globe_and_a_narrow_band_give_the_plain_spectrum():
    a, b = 3 + samples(power_law(-1), 2).drop_vars("member", errors="ignore")
    whole = np.ones(GAUSS.shape)
    for other in (None, a + b):
        found = a.sph.spectrum(30, window=whole, band=0.01, other=other)
        np.testing.assert_allclose(found, a.sph.spectrum(30, other=other), rtol=1e-6)


def test_a_sharp_window_on_a_steep_spectrum_warns():
    fields = samples(power_law(-4), 20)
    with pytest.warns(UserWarning, match="falls to zero more smoothly"):
        fields.sph.spectrum(window=belt(fields, taper=False))


def test_a_window_is_matched_by_its_labels():
    field = samples(power_law(-2), 1)[0]
    window = belt(field) * (1 + np.cos(np.radians(field.lon)))
    expected = field.sph.spectrum(window=window.values)
    turned = window[::-1].T.rename(lat="latitude").expand_dims("time")
    np.testing.assert_allclose(field.sph.spectrum(window=7 * turned), expected, rtol=1e-9)
    np.testing.assert_allclose(field.T.sph.spectrum(window=window.values.T), expected, rtol=1e-9)


@pytest.mark.parametrize("lazy", [False, True])
def test_missing_values_count_only_inside(lazy):
    fields = samples(power_law(-2), 3)
    window = belt(fields)
    expected = fields.sph.spectrum(window=window)
    gappy = fields.where(window > 0)
    gappy[1] = np.nan
    found = (gappy.chunk(member=1) if lazy else gappy).sph.spectrum(window=window)
    assert found[1].isnull().all()
    np.testing.assert_allclose(found[::2], expected[::2], rtol=1e-10)
    gappy[2, 10, 5] = np.nan
    gappy = gappy.chunk(member=1) if lazy else gappy
    with pytest.raises(MissingValuesError, match="1 missing or infinite values inside the window"):
        gappy.sph.spectrum(window=window).compute()
    assert gappy.sph.spectrum(window=window, fill="mean")[2].notnull().all()


def test_bad_windows():
    fields = samples(power_law(-2), 2)
    good = belt(fields)
    for options, words in [
        ({"window": 0 * good}, "window is empty"),
        ({"window": good - 1}, "must not be negative"),
        ({"window": good.where(good > 0)}, "window holds NaN"),
        ({"window": good.values}, r"window has shape \(48,\)"),
        ({"window": good[1:]}, "differ in their coordinate lat"),
        ({"window": good.assign_coords(lat=good.lat + 1)}, "differ in their coordinate lat"),
        ({"window": fields**2}, "not member"),
        ({"window": good, "by": "m"}, "only be by degree"),
        ({"window": good, "band": 0}, "band must be positive"),
        ({"window": good, "other": fields.sph.forward()}, "on one grid"),
        ({"band": 4}, "with a window"),
    ]:
        with pytest.raises(ValueError, match=words):
            fields.sph.spectrum(**options)
