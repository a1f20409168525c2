"""Short runs of the aquaplanet. benchmarks/aquaplanet_climate.py makes the long ones."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from support.command import refusal, succeed
from support.moist import G, L, global_mean

from sphtrans.models import DAY, HOUR, Simulation, physics
from sphtrans.models.cases import aquaplanet


def rainy(**options):
    """Return a small planet that rains from its first step."""
    model, state = aquaplanet(7, 6, threads=1, **options)
    model.split(state)["specific_humidity"][-3:] *= 2000
    return model, state


def water(model, state):
    fields = model.fields(state)
    column = np.tensordot(np.diff(model.interfaces), fields["specific_humidity"], 1)
    return global_mean(model, column * fields["surface_pressure"] / G)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_budgets_close_from_rest(dtype):
    model, state = aquaplanet(10, 8, dtype=dtype, threads=1)
    simulation = Simulation(model, state, time_mean=True)
    simulation.run(5 * DAY)

    def stores():
        slab = simulation.surface["heat_capacity"] * np.float64(
            simulation.surface["surface_temperature"]
        )
        vapour = water(model, simulation.state)
        air = model.diagnostics(simulation.state)["energy"]
        return np.array([vapour, air + L * vapour + global_mean(model, slab)])

    for length in (7 * HOUR, 0.6 * HOUR, DAY):
        before = stores()
        simulation.run(simulation.time + length)
        wetter, warmer = (stores() - before) / length
        means = simulation.history.dataset().isel(time=-1)
        rain = global_mean(model, means.precipitation)
        assert rain * DAY > 1
        assert abs(global_mean(model, means.evaporation) - rain - wetter) < 1e-4 * rain
        assert model.fields(simulation.state)["specific_humidity"].min() >= 0
    net = global_mean(model, means.absorbed_shortwave - means.outgoing_longwave)
    assert abs(net - warmer) < 0.5  # W/m²
    assert means.specific_humidity.min() >= 0
    assert means.precipitation.dtype == dtype
    assert means.precipitation.units == "kg m-2 s-1"


def test_iscas_weather_keeps_iscas_climate(data_dir):
    """Begun from one of Isca's states, a day's means lie near those of its long run."""
    start, climate = (np.load(data_dir / "isca" / f"{x}.npz") for x in ("one_step", "frierson_T21"))
    model, _ = aquaplanet(21, dtype="float32", threads=1)
    assert_allclose(model.interfaces, start["sigma_interfaces"], atol=1e-7)
    order = np.argsort(-start["lat"], kind="stable")
    u, v, temperature, q, pressure, sea = (
        start[name][..., order].reshape(*start[name].shape[:-1], 32, 64)
        for name in ("u", "v", "T", "q", "ps_previous", "Ts")
    )
    tracers = {"specific_humidity": q}
    state = model.initial_state(u, v, temperature, pressure, grid=model.grid, tracers=tracers)
    simulation = Simulation(model, state, surface={"surface_temperature": sea}, time_mean=True)
    simulation.run(DAY)
    means = simulation.history.dataset().isel(time=-1)
    for ours, its, error in [
        (means.outgoing_longwave, climate["olr"], 0.01),
        (means.evaporation, climate["evaporation"], 0.1),
        (means.precipitation, climate["precip_convective"] + climate["precip_large_scale"], 0.1),
    ]:
        assert_allclose(global_mean(model, ours), its.mean(0) @ climate["weights"], rtol=error)


def test_a_restart_and_a_pickle_go_on_bit_for_bit(tmp_path):
    whole = Simulation(*rainy(obliquity=30))
    whole.run(6 * HOUR, every=3 * HOUR)
    path = tmp_path / "restart.npz"
    first = Simulation(*rainy(obliquity=30), restart=path)
    first.run(3 * HOUR)
    for other in ({"albedo": 0.3}, {"wetness": lambda lat, lon: lat > 0}, {"optical_scale": 2}):
        with pytest.raises(ValueError, match=next(iter(other))):
            Simulation(*rainy(obliquity=30, **other), restart=path, resume=True)
    resumed = Simulation(*rainy(obliquity=30), restart=path, resume=True)
    for rest in (resumed, pickle.loads(pickle.dumps(first))):
        rest.run(6 * HOUR)
        assert_array_equal(rest.state, whole.state)
        assert_array_equal(*(x.surface["surface_temperature"] for x in (rest, whole)))


def after_four_steps(model, state):
    simulation = Simulation(model, state, 1800)
    simulation.run(2 * HOUR)
    return simulation.history.dataset().isel(time=-1)


def assert_same_weather(ours, expected):
    for name in ("u", "temperature", "specific_humidity", "surface_temperature", "precipitation"):
        size = abs(expected[name]).max().item()
        assert size > 0
        assert_allclose(ours[name], expected[name], rtol=0, atol=1e-10 * size)


def test_a_member_of_an_ensemble_runs_as_it_would_alone():
    model, state = rainy()
    both = after_four_steps(model, np.stack([aquaplanet(7, 6, seed=1)[1], state]))
    assert_same_weather(both.isel(member=1), after_four_steps(model, state))


@pytest.mark.parametrize("backend", ["numpy", "jax"])
def test_backends_agree(backend):
    pytest.importorskip(backend)
    assert_same_weather(after_four_steps(*rainy(backend=backend)), after_four_steps(*rainy()))


def test_a_process_is_dropped_by_editing_the_list():
    kept = [each for each in physics.moist_processes() if not isinstance(each, physics.BettsMiller)]
    result = after_four_steps(*rainy(processes=kept, tracers=["age"], grid="octahedral"))
    assert "convective_precipitation" not in result
    assert result.precipitation.max() > 0
    assert_array_equal(result.precipitation, result.large_scale_precipitation)


def last_first(*kinds):
    return sorted(physics.moist_processes(), key=lambda each: isinstance(each, kinds))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": -1}, "depth must not be negative"),
        ({"depth": np.ones((12, 24))}, "for a map, give heat_capacity"),
        ({"depth": 1, "heat_capacity": 1e6}, "not both"),
        ({"heat_capacity": -1e6}, "heat_capacity must lie between 0"),
        ({"albedo": 1.2}, "albedo must lie between 0 and 1"),
        ({"albedo": lambda lat, lon: lat / 45}, "albedo must lie between 0 and 1"),
        ({"albedo": np.nan}, "albedo holds NaN"),
        ({"wetness": np.ones((32, 64))}, r"wetness has shape \(32, 64\).*model's grid"),
        ({"surface_temperature": 27}, "surface_temperature must lie between"),
        ({"surface_temperature": 300, "depth": 5}, "depth has no effect"),
        ({"levels": 3}, "at least 4 layers, but levels gives 3"),
        ({"optical_scale": -1}, "optical_scale must not be negative"),
        ({"eccentricity": 1}, "eccentricity must be from 0 to 0.9"),
        ({"obliquity": 200}, "obliquity must be from 0 to 180"),
        ({"rotation": np.inf}, "rotation must be finite"),
        ({"processes": [], "albedo": 0.2}, "albedo would have no effect"),
        ({"processes": [physics.SurfaceExchange(roughness=500)]}, "roughness must be under"),
        ({"processes": last_first(physics.SlabOcean)}, "put SlabOcean before BoundaryLayer"),
        ({"processes": last_first(physics.GreyRadiation)}, "put GreyRadiation before SlabOcean"),
        ({"processes": last_first(physics.BettsMiller)}, "put BettsMiller before RainGauge"),
    ],
)
def test_bad_arguments_are_refused_when_the_case_is_built(options, message):
    with pytest.raises(ValueError, match=message):
        aquaplanet(7, **{"levels": 6} | options)


def test_the_command_draws_wind_temperature_and_rain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "run aquaplanet --lmax 7 --levels 6 --hours 2 --dt 1800 --threads 1"
    succeed(*f"{words} --optical-scale 1.5 --depth 1 --plot a.png --animate a.gif".split())
    expected = after_four_steps(*aquaplanet(7, 6, optical_scale=1.5, depth=1, threads=1))
    assert_array_equal(xr.load_dataset("aquaplanet.nc").temperature[-1], expected.temperature)
    with Image.open("a.png") as picture, Image.open("a.gif") as film:
        assert picture.height > picture.width
        assert film.n_frames == 2
    assert "albedo must lie between" in refusal(*f"{words} --albedo 2 -o b.nc".split())
    assert "must name it" in refusal(*f"{words} --fields u -o b.nc --plot b.png".split())
    assert "--optical-scale applies to aqua" in refusal("run", "galewsky", "--optical-scale", 2)
