"""The labels of a DataArray that reaches a model are obeyed or refused."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from sphtrans.models import (
    Barotropic,
    PrimitiveEquations,
    Process,
    ShallowWater,
    Simulation,
    Variable,
    cases,
)
from sphtrans.models.labels import plain_field
from sphtrans.xarray import label

MODEL = PrimitiveEquations(5, 3)
GRID, SIGMA = MODEL.grid, MODEL.sigma
LAT, LON = np.radians(GRID.lat), np.radians(GRID.lon)
WARMTH = 220 + 60 * SIGMA[:, None, None] + 9 * np.sin(LAT) + 4 * np.cos(LAT) * np.sin(LON)
FIELD = label(WARMTH, GRID, ["level"]).assign_coords(level=SIGMA).assign_attrs(units="K")
UPWARD = {"standard_name": "model_level_number", "positive": "up"}
SIGMA_NAME = {"standard_name": "atmosphere_sigma_coordinate"}
# name: (the same field under other labels, whether it is still in the order of the grid)
DISGUISES = {
    "longitude first": (FIELD.transpose("level", "lon", "lat"), True),
    "levels last": (FIELD.transpose("lat", "lon", "level"), True),
    "bare dimensions": (FIELD.drop_vars(["lat", "lon", "level"]).transpose("lon", ...), True),
    "counted upward": (FIELD[::-1].assign_coords(level=("level", [1, 2, 3], UPWARD)), True),
    "counted from the end": (FIELD.assign_coords(level=("level", [3, 2, 1], UPWARD)), True),
    "σ from the ground": (FIELD.assign_coords(level=("level", SIGMA, SIGMA_NAME))[::-1], True),
    "celsius": ((FIELD - 273.15).assign_attrs(units="degC"), True),
    "south first": (FIELD[:, ::-1], False),
    "from the date line": (
        FIELD.assign_coords(lon=(FIELD.lon + 180) % 360 - 180).sortby("lon"),
        False,
    ),
}


def temperature_of(given, grid=GRID):
    return MODEL.fields(MODEL.initial_state(0, 0, given, 1e5, grid=grid))["temperature"]


@pytest.mark.parametrize("name", DISGUISES)
def test_a_start_obeys_labels_but_not_against_the_grid_that_is_named(name):
    given, in_order = DISGUISES[name]
    if not in_order:
        with pytest.raises(ValueError, match=r"pass grid=field\.sph\.grid"):
            temperature_of(given)
    assert_allclose(temperature_of(given, GRID if in_order else given.sph.grid), WARMTH, rtol=1e-12)


@pytest.mark.parametrize("name", DISGUISES)
def test_a_field_for_the_models_grid_is_rearranged(name):
    assert_allclose(
        plain_field(DISGUISES[name][0], "it", MODEL.sht, "K", SIGMA), WARMTH, rtol=1e-14
    )


@pytest.mark.parametrize("mean_over", [["lon"], ["lat"], ["lat", "lon"], ["level"]])
def test_a_field_is_uniform_along_the_axes_that_it_lacks(mean_over):
    mean = FIELD.mean(mean_over)
    expected = mean.broadcast_like(FIELD).transpose(*FIELD.dims).values
    south_first = mean.isel(lat=slice(None, None, -1), missing_dims="ignore")
    found = plain_field(south_first, "it", MODEL.sht, "K", SIGMA)
    assert_array_equal(np.broadcast_to(found, WARMTH.shape), expected)
    if mean_over != ["lat"]:  # which is not smooth at the poles
        assert_allclose(temperature_of(mean), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (FIELD.assign_coords(lon=FIELD.lon + 5), "longitudes run from 5"),
        (FIELD.assign_coords(lat=np.linspace(90, -90, GRID.nlat)), "regrid it"),
        (FIELD[:, 1:], "not those of"),
        (FIELD[::-1], "not the model's layers"),
        (FIELD[0], "lies on one level"),
        (FIELD[:1], "not the model's layers"),
        (FIELD.assign_coords(level=("level", [200, 500, 850], {"units": "hPa"})), "pressure lev"),
        (FIELD.assign_coords(level=("level", [1, 2, 3], {"units": "km"})), "not the model's"),
        (FIELD.assign_attrs(units="K/day"), "labelled 'K/day'; convert it to K s-1"),
        (FIELD.sph.forward(), "holds coefficients"),
    ],
)
def test_a_field_that_is_somewhere_else_is_refused(given, words):
    given = given.assign_attrs(units="K/s") if given.attrs.get("units") == "K" else given
    with pytest.raises(ValueError, match=words):
        plain_field(given, "it", MODEL.sht, "K s-1", SIGMA)


def test_a_field_on_the_ground_has_no_levels():
    with pytest.raises(ValueError, match="lies on the ground"):
        plain_field(FIELD, "it", MODEL.sht)
    with pytest.raises(ValueError, match="lies on the ground"):
        MODEL.initial_state(0, 0, 250, FIELD.drop_attrs(deep=False) * 400, grid=GRID)


def test_points_in_another_order_are_refused():
    sht = Barotropic(3, grid="octahedral").sht
    field = label(sht.grid.lat, sht.grid)
    assert_array_equal(plain_field(field, "it", sht), sht.grid.lat)
    for wrong in (field[::-1], field[::-1].drop_vars("lon")):
        with pytest.raises(ValueError, match=r"in their order|both a latitude and a longitude"):
            plain_field(wrong, "it", sht)


def test_times_are_not_taken_for_layers_and_members_must_pair_up():
    times = FIELD.rename(level="time").assign_coords(time=np.arange(3).astype("M8[D]"))
    assert_allclose(temperature_of(times), np.stack([WARMTH] * 3, axis=1), rtol=1e-12)
    with pytest.raises(ValueError, match="temperature and u differ in their time"):
        MODEL.initial_state(0 * times[::-1].drop_attrs(), 0, times, 1e5, grid=GRID)


@pytest.mark.parametrize("units", ["degC", "m", "furlongs"])
def test_a_label_that_cannot_be_true_gets_a_warning(units):
    with pytest.warns(UserWarning, match=f"labelled '{units}', but is taken to be in K"):
        assert_allclose(temperature_of(FIELD.assign_attrs(units=units)), WARMTH, rtol=1e-12)


def test_a_wind_of_one_layer_may_be_a_number():
    lake = ShallowWater(5)
    fields = lake.fields(lake.initial_state(0, 0, 250, grid=GRID))
    assert_allclose([fields["u"], fields["height"] - 250], 0, atol=1e-12)
    spin = Barotropic(5).initial_state(10 * np.cos(LAT) + 0 * LON, 0, grid=GRID)
    assert_allclose(Barotropic(5).fields(spin)["u"], 10 * np.cos(LAT) + 0 * LON, atol=1e-12)


HEIGHT = FIELD[0].drop_vars("level").assign_attrs(units="m")


@pytest.mark.parametrize("build", [ShallowWater, lambda n, **o: PrimitiveEquations(n, 2, **o)])
def test_topography_is_read_by_its_labels(build):
    coeffs = HEIGHT.sph.forward(3)
    by_degree = coeffs.sortby("l")
    for given in (coeffs, by_degree, by_degree[:3], HEIGHT[::-1].T):
        model = build(5, topography=given)
        assert_allclose(model.sht.inverse(model.topography), HEIGHT, rtol=1e-12)
    for given in (coeffs, HEIGHT):
        for units in ("km", "m**2 s**-2"):
            with pytest.raises(ValueError, match="topography is labelled"):
                build(5, topography=given.assign_attrs(units=units))


def test_a_state_and_a_forcing_are_read_by_their_labels():
    model, state = cases.rossby_haurwitz(5)
    coords = {"l": ("coefficient", model.sht.l), "m": ("coefficient", model.sht.m)}
    shuffled = xr.DataArray(state, coords, "coefficient").sortby("l")
    assert_allclose(Simulation(model, shuffled).state, state, atol=1e-18)
    with pytest.raises(ValueError, match="field on a grid"):
        Simulation(model, HEIGHT)
    forced = Barotropic(5, forcing=lambda time, state: shuffled)
    assert_allclose(forced.tendency(0, 0 * state), state, atol=1e-18)


def test_physics_heats_where_its_labels_say():
    heating = (FIELD / 1e6).assign_attrs(units="K s-1")[:, ::-1].transpose("lon", ...)
    model = PrimitiveEquations(5, 3, physics=lambda time, fields: {"temperature": heating})
    rates = model.split(model.tendency(0, model.initial_state(0, 0, 250, 1e5, grid=GRID)))
    assert_allclose(model.sht.inverse(rates["temperature"]), WARMTH / 1e6, rtol=1e-9)


def test_a_map_on_the_ground_lies_where_its_labels_say():
    class Sea(Process):
        variables = (Variable("sea", units="K"),)

        def __call__(self, air, dt):
            return {}

    model = PrimitiveEquations(5, 3, processes=[Sea()])
    state = model.initial_state(0, 0, 250, 1e5, grid=GRID)
    sea = (FIELD[-1, ::-1].T - 273.15).assign_attrs(units="degC")
    assert_allclose(Simulation(model, state, surface={"sea": sea}).surface["sea"], WARMTH[-1])
