"""Physics as processes: what they see, what their results do, and what is refused."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.processes import BACKENDS, Calls, SlowCalls, WarmSea, need, stirred

import sphtrans as sph
from sphtrans import models
from sphtrans.models import DAY, HOUR, PrimitiveEquations, Process, Simulation, Variable, cases


def at_rest(processes, levels=3, **options):
    model = PrimitiveEquations(4, levels, processes=processes, **options)
    return model, model.initial_state(0, 0, 250, 1e5, grid=model.grid)


@pytest.mark.parametrize("grid", ["gauss", "octahedral"])
def test_a_process_sees_the_stepped_state(grid):
    """At lmax 30 there is more than one block of columns."""
    names = [
        "u",
        "v",
        "temperature",
        "pressure",
        "geopotential",
        "age",
        "surface_pressure",
        "lat",
        "lon",
    ]
    seen = []

    def look(air, dt):
        assert (air.time, dt, air.xp) == (600, 600, np)
        assert_array_equal(air.interfaces, [[0], [0.5], [1]])
        seen.append({name: getattr(air, name) for name in names})
        return {}

    model, state = cases.baroclinic_wave(30, 2, processes=[Calls(look)], tracers=["age"], grid=grid)
    simulation = Simulation(model, stirred(model, state), 600)
    simulation.step()
    assert len(seen) > 1
    fields = {
        k: x.reshape(*x.shape[: x.ndim - len(model.grid.shape)], -1)
        for k, x in model.fields(simulation.state).items()
    }
    lat, lon = np.broadcast_arrays(model.grid.lat, model.grid.lon)
    upper, lower = 287 * fields["temperature"]
    ground = model.planet.gravity * model.sht.inverse(model.topography).ravel()
    fields |= {
        "lat": lat.ravel(),
        "lon": lon.ravel(),
        "pressure": np.outer([0.25, 0.75], fields["surface_pressure"]),
        "geopotential": ground + np.array([(upper + lower) * np.log(2), lower * np.log(4 / 3)]),
    }
    for name in names:
        found = np.concatenate([block[name] for block in seen], axis=-1)
        assert_allclose(found, fields[name], rtol=1e-12, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("stepper", ["rk4", "semi-implicit", "multistep"])
def test_processes_act_in_order_with_weight_one(stepper):
    """The second undoes half of the excess that the first has left: x ↦ (x + 4) / 2."""
    warm = Calls(lambda air, dt: {"temperature": 4 / dt})
    relax = Calls(lambda air, dt: {"temperature": (250 - air.temperature) / (2 * dt)})
    model, state = at_rest([warm, relax])
    simulation = Simulation(model, state, 600, stepper=stepper)
    for excess in (2, 3, 3.5, 3.75, 3.875):
        simulation.step()
        assert_allclose(model.fields(simulation.state)["temperature"], 250 + excess, rtol=1e-13)


def test_the_heat_that_the_sea_loses_is_what_the_air_gains_and_the_history_reports():
    model, state = at_rest([WarmSea()])
    simulation = Simulation(model, state, 1000, surface={"sea": 280}, time_mean=True)
    simulation.run(5500)  # The last step is short.
    flux = simulation.history.dataset().sensible_heat[-1]
    assert flux.units == "W m-2"
    assert_allclose((280 - simulation.surface["sea"]) * 4.2e6 * 2.5, flux * 5500, rtol=1e-10)
    lowest = model.fields(simulation.state)["temperature"][-1]
    assert_allclose((lowest - 250) * 5e5, flux * 5500, rtol=1e-10)
    gap = 30 * (1 - 1e4 * (1 / 5e5 + 1 / 1.05e7)) ** 5 * (1 - 5e3 * (1 / 5e5 + 1 / 1.05e7))
    assert_allclose(simulation.surface["sea"] - lowest, gap, rtol=1e-10)


def test_a_wind_tendency_is_added():
    def push(air, dt):
        return {"u": air.sigma * air.xp.cos(air.xp.radians(air.lat)) / dt}

    model, state = at_rest([Calls(push)])
    simulation = Simulation(model, state, 600)
    simulation.step()
    expected = model.sigma[:, None, None] * np.cos(np.radians(model.grid.lat)) + 0 * model.grid.lon
    assert_allclose(model.fields(simulation.state)["u"], expected, atol=1e-13)


def test_a_slow_process_is_physics_by_columns():
    def tendencies(u, sigma, time):
        return {"u": -sigma * u / DAY, "temperature": 1e-9 * time, "age": 1e-5}

    slow = SlowCalls(lambda air, dt: tendencies(air.u, air.sigma, air.time))
    model, state = cases.baroclinic_wave(6, 3, processes=[slow], tracers=["age"])
    other, _ = cases.baroclinic_wave(
        6, 3, physics=lambda t, f: tendencies(f["u"], f["sigma"], t), tracers=["age"]
    )
    assert_allclose(model.tendency(500, state), other.tendency(500, state), rtol=0, atol=1e-19)
    assert_allclose(model.fields(model.tendency(500, state))["age"], 1e-5)


def test_a_slow_process_keeps_its_variables_and_reports():
    class SlowSea(WarmSea):
        split = False

    runs = [Simulation(*at_rest([kind()]), 60, surface={"sea": 280}) for kind in (WarmSea, SlowSea)]
    for run in runs:
        run.run(HOUR)
    split, slow = (run.history.dataset().isel(time=-1) for run in runs)
    assert_allclose(slow.temperature - 250, split.temperature - 250, rtol=2e-3, atol=1e-9)
    assert_allclose(280 - slow.sea, 280 - split.sea, rtol=2e-3)
    assert_allclose(slow.sensible_heat, split.sensible_heat, rtol=2e-3)


def test_an_adjustment_in_one_step_is_stable_in_a_wind_of_90_metres_a_second():
    def target(lat, lon, xp=np):
        return (1 + xp.cos(xp.radians(lat)) ** 20 * xp.sin(xp.radians(20 * lon))) / 2

    def adjust(air, dt):
        return {"x": (target(air.lat, air.lon) - air.x) / dt * (air.lon < 270)}

    model = PrimitiveEquations(21, 1, processes=[Calls(adjust)], tracers=["x"])
    lat, planet = np.radians(model.grid.lat) + 0 * model.grid.lon, model.planet
    drop = (planet.radius * planet.rotation * 90 + 90**2 / 2) * np.sin(lat) ** 2 / (287 * 280)
    wind = 90 * np.cos(lat) * np.ones((1, 1, 1))
    simulation = Simulation(
        model, model.initial_state(wind, 0, 280, 1e5 * np.exp(-drop), grid=model.grid)
    )
    assert simulation.courant() > 0.5
    simulation.run(4 * DAY, every=DAY)
    history = simulation.history.dataset()
    assert abs(history.u[-1] - wind).max() < 1e-6
    # It rings where the adjustment ends. Within the dynamics' tendency it would grow without end.
    swings = abs(history.x - 0.5).max(("level", "lat", "lon")).values
    assert swings[-1] < min(1.2, 1.01 * swings[-2])


def test_the_multistep_scheme_remembers_what_the_processes_changed(tmp_path):
    def heat(air, dt):
        return {"temperature": 1e-3 * air.sigma * air.xp.sin(air.xp.radians(air.lat))}

    simulation = Simulation(*at_rest([Calls(heat)]), 600, restart=tmp_path / "run.npz")
    simulation.run(3000)
    before = simulation.state.copy()
    simulation.run(3600)
    _, change = models.Restart.read(tmp_path / "run.npz").memory["past"][0]
    assert_allclose(change, simulation.state - before, rtol=0, atol=1e-12)


def edit(air, dt):
    air.temperature[0] += 1


def rebind(air, dt):
    air.temperature = air.temperature + 1


BAD = [
    (lambda air, dt: {"u": air.u[0]}, ValueError, r"shape \(\d+,\) for u, .*\(level, column\)"),
    (lambda air, dt: {"u": air.u.T}, ValueError, r"shape \(\d+, 3\) for u"),
    (lambda air, dt: {"sea": air.u}, ValueError, r"for sea, .*\(column,\)"),
    (lambda air, dt: {"T": 0}, ValueError, "'T', but can return only u, v, temperature, sea"),
    (lambda air, dt: {"sensible_heat": 0}, ValueError, "'sensible_heat', but can return only"),
    (lambda air, dt: {"u": air.rain}, AttributeError, "air has no 'rain'"),
    (lambda air, dt: {"u": 1j}, TypeError, "not real numbers"),
    (lambda air, dt: air.u, TypeError, "must return a dict"),
    (edit, ValueError, "tried to change its input"),
    (rebind, ValueError, "tried to change its input"),
]


@pytest.mark.parametrize(("function", "error", "words"), BAD)
@pytest.mark.parametrize("backend", ["native", "jax"])
def test_a_bad_result_names_the_process(function, error, words, backend):
    model, state = at_rest([WarmSea(), Calls(function)], backend=need(backend))
    with pytest.raises(error, match=words) as caught:
        Simulation(model, state, 600).step()
    assert "the process calls (Calls)" in str(caught.value)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("kind", [Calls, SlowCalls])
def test_nan_names_the_process_and_the_history_is_kept(tmp_path, backend, kind):
    def late(air, dt):
        return {"v": air.xp.log(1 - air.time / 8000 + 0 * air.v) * 1e-9}

    model, state = at_rest([kind(late)], backend=need(backend))
    simulation = Simulation(model, state, 1800, stepper="rk4", output=tmp_path / "out.nc")
    with pytest.raises(ValueError, match=rf"\({kind.__name__}\) returned NaN or infinity for v"):
        simulation.run(DAY, every=HOUR)
    assert np.isfinite(simulation.state).all()
    times = xr.load_dataset(tmp_path / "out.nc", decode_times=False).time
    assert_array_equal(times, [0, 3600, 7200])


def test_bad_declarations_are_refused():
    class Silent(Calls):
        outputs = (Variable("rain"),)

    class Clashing(Calls):
        variables = (Variable("pressure"),)

    class Bare(Calls):
        variables = Variable("sea")

    for processes, error, words in [
        ([WarmSea], TypeError, r"class WarmSea; add \(\)"),
        (WarmSea(), TypeError, "must be a list"),
        ([edit], TypeError, "a function goes in physics="),
        (
            [WarmSea(), WarmSea()],
            ValueError,
            "warm_sea_2 .* declares 'sea', but that name is taken",
        ),
        ([Clashing(edit)], ValueError, "declares 'pressure'"),
        ([Bare(edit)], TypeError, "must be a tuple of models.Variable"),
        ([Silent(lambda air, dt: {})], ValueError, "declares the output 'rain', but did not"),
    ]:
        with pytest.raises(error, match=words):
            Simulation(*at_rest(processes), 600)


def test_a_surface_is_checked_and_its_labels_are_obeyed():
    model, state = at_rest([WarmSea()])
    lat, lon = model.grid.lat.ravel(), model.grid.lon.ravel()
    assert_allclose(Simulation(model, state).surface["sea"][:, 0], 300 - abs(lat) / 3)
    sea = xr.DataArray(
        lat[::-1, None] / 9 + 0 * lon, {"lat": lat[::-1], "lon": lon}, attrs={"units": "degC"}
    )
    found = Simulation(model, state, surface={"sea": sea.T}).surface["sea"]
    assert_allclose(found[:, 0], 273.15 + lat / 9)
    for surface, words in [
        ({"land": 1}, "'land', but the processes' variables are"),
        ({"sea": np.ones((3, 4))}, r"sea has shape \(3, 4\)"),
        ({"sea": np.nan}, "sea holds NaN"),
    ]:
        with pytest.raises(ValueError, match=words):
            Simulation(model, state, surface=surface)


def test_parameters_are_the_real_fields():
    @dataclass(frozen=True)
    class TinyMLP(Process):
        weights: dict
        gain: float = 2
        layers: int = 3
        name: str = "a"

        def __call__(self, air, dt):
            return {}

    weights = {"w": np.ones((2, 2)), "b": [np.zeros(2)]}
    model, _ = at_rest([WarmSea(depth=5), TinyMLP(weights)], diffusion=models.Diffusion(7.0))
    found = model.parameters
    assert found.pop("tiny_mlp.weights") is weights
    assert_array_equal(found.pop("topography"), np.zeros(15))
    assert found == {
        "warm_sea.exchange": 10,
        "warm_sea.depth": 5,
        "tiny_mlp.gain": 2,
        "rotation": sph.models.EARTH.rotation,
        "viscosity": 7,
        "hyperdiffusion_time": np.inf,
    }
    assert {"tiny_mlp.weights.b.0", "tiny_mlp.layers", "tiny_mlp.name"} < model.settings().keys()


def test_held_suarez_is_a_slow_process_that_physics_replaces_and_others_join():
    def kinds(**options):
        return [type(p).__name__ for p in cases.held_suarez(3, 2, **options)[0].processes]

    assert kinds() == ["HeldSuarez"]
    assert kinds(physics=None) == kinds(physics=lambda time, fields: {}) == []
    assert kinds(processes=[WarmSea()]) == ["HeldSuarez", "WarmSea"]
    model, _ = cases.held_suarez(3, 2, processes=[models.physics.HeldSuarez(contrast=40)])
    assert model.parameters["held_suarez.contrast"] == 40
    assert [p.split for p in model.processes] == [False]
