"""What a history holds: chosen fields, pressure levels, products, and a model's own results."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sphtrans as sph
from sphtrans import models
from sphtrans.models import HOUR, Simulation, Variable, cases

R, G, A = 287.0, models.EARTH.gravity, models.EARTH.radius


def first_record(model, state, **options):
    run = Simulation(model, state, 600, **options)
    run.run(0)
    return run.history.dataset().isel(time=0)


def angles(grid):
    return np.broadcast_arrays(np.radians(grid.lat), np.radians(grid.lon))


def standard_atmosphere(levels=40, **options):
    """Return air at rest over a mountain of 2 km, with T = 288 K − 6.5 K/km z."""
    grid = models.alias_free_grid(10, options.get("grid", "gauss"))
    lat, lon = angles(grid)
    ground = 1000 * (1 + np.cos(lat) * np.sin(lon))
    model = models.PrimitiveEquations(10, levels, topography=sph.forward(ground, grid), **options)
    power = R * 0.0065 / G
    surface = 101300 * (1 - 0.0065 * ground / 288) ** (1 / power)
    temperature = 288 * (np.multiply.outer(model.sigma, surface) / 101300) ** power
    return model, model.initial_state(0, 0, temperature, surface, grid=grid), ground, surface


@pytest.mark.parametrize("grid", ["gauss", "octahedral"])
def test_the_standard_atmosphere_over_a_mountain(grid):
    model, state, ground, surface = standard_atmosphere(grid=grid)
    levels = np.array([100000, 85000, 50000, 20000])
    names = ["geopotential", "temperature", "sea_level_pressure", "orography", "omega"]
    found = first_record(model, state, fields=names, pressure=levels)
    assert set(found.data_vars) == {*names, *model.diagnostics(state)}
    assert_array_equal(found.pressure, levels)
    assert_allclose(found.orography, ground, atol=1e-6)
    assert_allclose(found.sea_level_pressure, 101300, rtol=1e-9)
    assert np.nanmax(abs(found.omega)) < 1e-12
    for level in levels:
        temperature = np.where(level <= surface, 288 * (level / 101300) ** (R * 0.0065 / G), np.nan)
        on_level = found.sel(pressure=level)
        assert_allclose(on_level.temperature, temperature, atol=0.02)
        curvature = R / G * 55 * (2500 / level) ** 2 / 4  # ∂²z/∂(ln p)² over a layer, in m
        assert_allclose(on_level.geopotential / G, (288 - temperature) / 0.0065, atol=curvature)
    assert 0 < found.temperature.sel(pressure=85000).isnull().mean() < 1


def test_geopotential_is_exact_in_isothermal_air_from_the_ground_to_above_the_layers():
    model = models.PrimitiveEquations(5, [0, 0.3, 0.8, 1])
    state = model.initial_state(0, 0, 250, 1e5, grid=model.grid)
    levels = np.array([1e5, 9.5e4, 4e4, 1e3])
    found = first_record(model, state, fields=["geopotential"], pressure=levels).geopotential
    assert_allclose(found[:, 3, 2], R * 250 * np.log(1e5 / levels), atol=1e-7)
    found = first_record(model, state, fields=["geopotential"]).geopotential
    assert_allclose(found[:, 3, 2], -R * 250 * np.log(model.sigma))


def test_omega_of_a_divergent_wind_and_of_a_sheared_one_across_isobars():
    model = models.PrimitiveEquations(10, 40)
    (lat, lon), sigma = angles(model.grid), model.sigma[:, None, None]
    q = 0.05 * np.cos(lat) * np.sin(lon)
    u, v = 30 * sigma * np.cos(lat), 0.5 * np.cos(lat) + 0 * sigma
    state = model.initial_state(u, v, 270, 1e5 * np.exp(q), grid=model.grid)
    found = first_record(model, [state, state], fields=["omega"]).omega
    assert (found.dims, found.units) == (("member", "level", "lat", "lon"), "Pa s-1")
    # The mean of u above a level is half of u there, and v·∇q is the same all the way up.
    expected = 1e5 * np.exp(q) * sigma * (u / 2 * 0.05 * np.cos(lon) + np.sin(lat)) / A
    assert_allclose(found[1, 10:], expected[10:], atol=5e-4 * abs(expected).max())


def test_products_are_formed_before_the_zonal_mean():
    model = models.PrimitiveEquations(10, 3)
    lat, lon = angles(model.grid)
    layers = np.ones((3, 1, 1))
    v, warmth = 4 * np.sin(lon) * layers, 2 * np.cos(lat) * np.sin(lon + 1) * layers
    state = model.initial_state(
        4 * np.sin(lat) * np.cos(lon) * layers, -v, 270 + warmth, 1e5, grid=model.grid
    )
    names = ["v", "v * temperature", "surface_pressure*v*v"]
    found = first_record(model, state, fields=names, zonal_mean=True)
    assert found.v_times_temperature.dims == ("level", "lat")
    assert found.v_times_temperature.units in ("m K s-1", "K m s-1")
    assert_allclose(found.v, 0, atol=1e-12)
    assert_allclose(found.v_times_temperature[1], -4 * np.cos(lat[:, 0]) * np.cos(1), atol=1e-10)
    assert_allclose(found.surface_pressure_times_v_times_v, 8e5)


def test_means_on_pressure_levels_are_over_the_times_and_points_above_the_ground():
    model, state, *_ = standard_atmosphere(4)
    state[:4, model.sht.index(2, 1)] += 3e-5
    options = {"fields": ["u*v", "temperature"], "pressure": [9e4, 5e4], "dt": 600}
    each = Simulation(model, state, **options)
    each.run(2 * HOUR, every=600)
    fine = each.history.dataset()
    above = fine.temperature.notnull()
    assert (above.any("time") & ~above.all("time")).any()
    weights = xr.DataArray([0.5, *[1] * 11, 0.5], dims="time")
    for dims in (["time"], ["time", "lon"]):
        means = Simulation(model, state, time_mean=True, zonal_mean="lon" in dims, **options)
        means.run(2 * HOUR)
        for name in ("u_times_v", "temperature"):
            expected = fine[name].weighted(weights).mean(dims)
            assert_allclose(means.history.dataset()[name][-1], expected, rtol=1e-10, atol=1e-12)


@dataclass(frozen=True)
class Bucket(models.Process):
    variables = (Variable("water", units="kg m-2", initial=1.0),)
    outputs = (Variable("rain", units="kg m-2 s-1"),)

    def __call__(self, air, dt):
        rain = 1e-5 * (2 + np.sin(air.time / 900)) * air.temperature[-1] / 300
        return {"water": rain, "rain": rain}


@pytest.mark.parametrize("fields", [None, ["water", "rain"], ["rain", "water", "rain*u"]])
def test_the_mean_of_an_output_closes_its_budget_over_uneven_steps(fields):
    model, state = cases.baroclinic_wave(5, 2, processes=[Bucket()])
    run = Simulation(model, state, 1000, time_mean=True, fields=fields, surface={"water": 3.0})
    run.run(HOUR)
    history = run.history.dataset()
    assert (history.rain.units, history.rain.cell_methods) == ("kg m-2 s-1", "time: mean")
    assert_array_equal(history.water[0], 3)
    assert_allclose(history.rain[1] * HOUR, run.surface["water"] - 3, rtol=1e-12)


def test_orography_is_a_constant_of_a_history_over_mountains_only(tmp_path):
    model, state, ground, _ = standard_atmosphere(2)
    Simulation(model, state, output=tmp_path / "a.nc").run(HOUR)
    history = xr.load_dataset(tmp_path / "a.nc")
    assert history.orography.dims == ("lat", "lon")
    assert_allclose(history.orography, ground, atol=1e-8)
    assert "orography" not in first_record(*cases.held_suarez(5, 2))


@pytest.mark.parametrize(
    ("case", "options", "words"),
    [
        (cases.held_suarez, {"fields": ["temprature"]}, "did you mean 'temperature'"),
        (cases.held_suarez, {"fields": ["u*w"]}, "fields names 'w'"),
        (cases.held_suarez, {"fields": ["u*"]}, "fields names ''"),
        (cases.held_suarez, {"fields": [3]}, "list of names"),
        (cases.held_suarez, {"pressure": [850, 500]}, "give Pa in Python"),
        (cases.held_suarez, {"pressure": [5e4, 5e4]}, "different levels"),
        (cases.held_suarez, {"pressure": [np.nan]}, "pressure"),
        (cases.williamson2, {"fields": ["omega"]}, "this model has vorticity"),
        (cases.williamson2, {"pressure": [5e4]}, "needs a model on σ layers"),
    ],
)
def test_a_bad_choice_is_refused_before_the_run(case, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        Simulation(*case(4), **options)


def test_levels_with_units_are_converted():
    levels = xr.DataArray([850, 500], attrs={"units": "hPa"})
    assert_array_equal(first_record(*cases.held_suarez(4), pressure=levels).pressure, [85e3, 5e4])


def returning(fields=None, diagnostics=None, levels=3, **attributes):
    """Return an atmosphere at T6, on 10 × 20 points, whose methods return more."""

    class Mine(models.PrimitiveEquations):
        def fields(self, state):
            own = super().fields(state)
            return own | (fields(own) if fields else {})

        def diagnostics(self, state):
            return diagnostics(self, state) if diagnostics else {}

    model = Mine(6, levels, grid=sph.Grid.gauss(10, 20))
    vars(model).update(attributes)
    return model, cases.baroclinic_wave(6, levels)[1]


@pytest.mark.parametrize("members", [(), (3,)])
def test_own_results_lie_along_axes_that_say_what_they_are(members):
    def diagnostics(model, state):
        u = model.fields(state)["u"]
        found = {"spectrum": model.kinetic_energy_spectrum(state), "jet": u.mean(-1)}
        return found | {
            "profile": u.max((-1, -2)),
            "bins": np.ones((*members, 5)),
            "bands": u[..., 0, 0],
        }

    model, state = returning(
        lambda f: {"uv": f["u"] * f["v"]}, diagnostics, dimensions={"bands": ("band",)}
    )
    found = first_record(model, np.broadcast_to(state, members + state.shape))
    expected = {
        "uv": "level lat lon",
        "spectrum": "level l",
        "jet": "level lat",
        "profile": "level",
    }
    for name, dims in (expected | {"bins": "bins_index", "bands": "band"}).items():
        assert found[name].dims == ("member",) * len(members) + tuple(dims.split())
    assert_allclose(found.jet, found.u.mean("lon"))


def test_the_layers_of_a_model_without_sigma_are_no_members():
    class TwoLayers(models.Model):
        variables = (2,)

        def dynamics(self, state):
            return 0 * state

        def flow(self, state):
            return state, 0 * state

    model = TwoLayers(4)
    assert first_record(model, np.zeros((2, 15))).u.dims == ("layer", "lat", "lon")
    assert first_record(model, np.zeros((2, 2, 15))).u.dims == ("member", "layer", "lat", "lon")


def test_an_axis_that_may_be_either_is_not_guessed():
    model, state = returning(diagnostics=lambda model, state: {"x": np.ones(7)}, levels=7)
    with pytest.warns(UserWarning, match="may be l or level; say which in model.dimensions"):
        assert first_record(model, state).x.dims == ("x_index",)


def test_the_labels_of_an_own_field_are_obeyed():
    def flipped(fields):
        coords = {"lat": grid.lat[:, 0], "lon": grid.lon[0]}
        field = xr.DataArray(fields["v"][0] + grid.lat, coords, ("lat", "lon"))
        return {"x": field.sortby("lat").T}

    grid = sph.Grid.gauss(10, 20)
    found = first_record(*returning(flipped))
    assert_array_equal(found.x, found.v[0] + grid.lat)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fields": lambda f: {"x": f["surface_pressure"].T}}, r"Mine.fields .* \(20, 10\)"),
        ({"fields": lambda f: {"x": 1j * f["u"]}}, "Mine.fields returned 'x'.* complex"),
        ({"fields": lambda f: {"x": None}}, "Mine.fields returned 'x'"),
        ({"fields": lambda f: {"a/b": f["u"]}}, "Mine.fields returned the name"),
        ({"fields": lambda f: {"lat": f["u"]}}, "'lat' names a coordinate"),
        ({"fields": lambda f: {"x": f["u"][1:]}, "layered": ("x",)}, "'x' of Mine.fields"),
        ({"diagnostics": lambda model, state: 3.0}, "Mine.diagnostics must return a dict"),
        ({"diagnostics": lambda model, state: {"time": 1}}, "'time' names a coordinate"),
    ],
)
def test_what_cannot_be_recorded_names_its_method(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        first_record(*returning(**options))


def test_the_time_mean_of_an_added_product_is_not_the_product_of_means():
    case = returning(lambda f: {"vv": f["v"] ** 2})
    each, means = (Simulation(*case, 1800, time_mean=wanted) for wanted in (False, True))
    each.run(4 * HOUR, every=1800)
    means.run(4 * HOUR)
    expected = np.trapezoid(each.history.dataset().v ** 2, axis=0) / 8
    assert_allclose(means.history.dataset().vv[-1], expected, rtol=1e-12)


def test_a_repeated_longitude_counts_once_in_a_zonal_mean():
    grid = sph.Grid.from_coords(sph.Grid.gauss(8).lat[::-1, 0], np.linspace(0, 360, 17))
    history = models.History(grid, zonal_mean=True)
    history.append(0, {"x": grid.lat + np.cos(np.radians(grid.lon))})
    found = history.dataset().x[0]
    assert_allclose(found, found.lat, atol=1e-13)
