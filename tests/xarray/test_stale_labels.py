"""A product keeps the labels that only one factor has. They must not decide what it is."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sphtrans as sph
from sphtrans.xarray import find_wind_pair, label, winds

GRID = sph.Grid.regular(9)
LAT, LON = np.broadcast_arrays(np.radians(GRID.lat), np.radians(GRID.lon))
# The gradient of cos(lat) cos(lon), on the unit sphere.
EAST, NORTH, DIVERGENCE = -np.sin(LON), -np.sin(LAT) * np.cos(LON), -2 * np.cos(LAT) * np.cos(LON)
VORTICITY = {"standard_name": "atmosphere_upward_relative_vorticity"}
STALE = [
    VORTICITY,
    VORTICITY | {"units": "m s-2"},
    {"long_name": "Vorticity (relative)"},
    {"standard_name": "atmosphere_upward_absolute_vorticity"},
    {"standard_name": "divergence_of_wind"},
    {"standard_name": "atmosphere_horizontal_streamfunction"},
    {"standard_name": "air_temperature"},
]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def flux(attrs):
    return [label(part, GRID).assign_attrs(attrs) for part in (EAST, NORTH)]


@pytest.mark.parametrize("attrs", STALE, ids=str)
def test_winds_takes_a_flux_for_one(attrs):
    found = winds(*flux(attrs), radius=1)
    assert_allclose(found.divergence, DIVERGENCE, atol=1e-12)
    assert not any("standard_name" in field.attrs for field in found.values())
    assert found.divergence.attrs.get("units") == ("s-2" if "units" in attrs else None)


@pytest.mark.parametrize(
    "names", [("uT", "vT"), ("flux_x", "flux_y"), ("f_east", "f_north")], ids=str
)
@pytest.mark.parametrize("attrs", [STALE[0], STALE[-1]], ids=["vorticity", "temperature"])
def test_a_dataset_pairs_it_by_its_names(attrs, names):
    data = xr.Dataset(dict(zip(names, flux(attrs), strict=True)))
    xr.testing.assert_allclose(data.sph.filter(1), data, atol=1e-13)
    assert_allclose(winds(*find_wind_pair(data), radius=1).divergence, DIVERGENCE, atol=1e-12)
    with pytest.raises(ValueError, match="place of u"):
        winds(data[names[1]], data[names[0]])


def test_one_name_that_its_units_contradict():
    first, second = flux({"units": "m s-2"})
    found = winds(first.assign_attrs(VORTICITY), second, radius=1)
    assert_allclose(found.divergence, DIVERGENCE, atol=1e-12)


def test_names_that_are_borne_out_stay():
    scalar = label(DIVERGENCE, GRID).rename("zeta").assign_attrs(VORTICITY)
    for vort in (scalar, scalar.assign_attrs(units="s-1")):
        assert_allclose(winds(vort, vort.copy(data=0 * LAT), radius=1).v, EAST, atol=1e-12)
    kelvin = scalar.assign_attrs(standard_name="air_temperature", units="K")
    data = xr.Dataset({"t_u": kelvin, "t_v": kelvin})
    xr.testing.assert_allclose(data.sph.filter(1), data, atol=1e-13)


def test_what_could_be_either_is_told():
    with pytest.warns(UserWarning, match="both fields are labelled as vorticity"):
        winds(*flux(VORTICITY | {"units": "s-1"}))
    with pytest.warns(UserWarning, match="u, v: taken as a scalar"):
        xr.Dataset(dict(zip("uv", flux(STALE[-1]), strict=True))).sph.filter(1)
