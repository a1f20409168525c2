"""Whole runs in JAX: a `Simulation`'s numbers, and derivatives that differences confirm."""

import runpy
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.processes import WarmSea, assert_rows_close, dusty_wave, stirred

from sphtrans import models
from sphtrans.models import Diffusion, Simulation, cases

jax = pytest.importorskip("jax", reason="needs the extra sphtrans[jax]")

import jax.numpy as jnp  # noqa: E402

from sphtrans.jax import integrate  # noqa: E402

DT = 900
DIFFUSION = Diffusion(viscosity=1e6, hyperdiffusion_time=3e4)
CASES = {
    "barotropic": lambda **options: cases.rossby_haurwitz(5, diffusion=DIFFUSION, **options),
    "water": lambda **options: cases.williamson5(4, diffusion=DIFFUSION, **options),
    "dusty": lambda **options: dusty_wave(4, 2, **options),
}


@pytest.fixture(autouse=True)
def _x64():
    with jax.enable_x64(True):
        yield


def case(name, **options):
    model, state = CASES[name](**options)
    return model, stirred(model, state)


def assert_like_simulation(model, state, steps, stepper, tolerance):
    simulation = Simulation(model, state, DT, stepper=stepper, time_mean=True)
    simulation.run(steps * DT)
    run = integrate(model, state, DT, steps, stepper=stepper)
    assert run.state.dtype == state.dtype
    assert_rows_close(run.state, simulation.state, tolerance)
    history = simulation.history.dataset().isel(time=-1)
    pairs = [(run.means[name], history[name].values) for name in run.fields]
    pairs += [(run.fields[name], x) for name, x in model.fields(simulation.state).items()]
    pairs += [(run.surface[name], x) for name, x in simulation.surface.items()]
    for found, expected in pairs:
        assert found.dtype == model.sht.dtype
        assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max())


@pytest.mark.parametrize(
    ("name", "stepper", "steps"),
    [
        ("barotropic", "multistep", 0),
        ("barotropic", "multistep", 1),
        ("barotropic", "semi-implicit", 7),  # The last block has steps to spare.
        ("water", "rk4", 4),
        ("water", "multistep", 8),
        ("dusty", "multistep", 6),
    ],
)
def test_a_run_is_the_simulations(name, stepper, steps):
    assert_like_simulation(*case(name), steps, stepper, 1e-10)


def test_an_ensemble_in_float32_needs_no_x64():
    model, state = case("dusty", dtype="float32")
    with jax.enable_x64(False):
        assert_like_simulation(model, np.stack([state, 1.001 * state]), 2, "semi-implicit", 2e-4)


def test_the_aquaplanet_is_the_simulations_and_has_finite_gradients():
    model, state = cases.aquaplanet(4, 8)
    spun = Simulation(model, state, 3600)
    spun.run(5 * models.DAY)  # so that it rains
    state, surface = spun.state, spun.surface
    sea = surface["surface_temperature"]

    def result(parameters, state, sea):
        run = integrate(model, state, DT, 2, parameters, surface={"surface_temperature": sea})
        return run.means["precipitation"].mean() * 1e5 + run.fields["temperature"].std(), run.state

    def simulated(state, sea):
        simulation = Simulation(
            model, state, DT, surface={"surface_temperature": sea}, time_mean=True
        )
        simulation.run(2 * DT)
        rain = simulation.history.dataset().precipitation[-1].values.mean()
        assert rain > 0
        return rain * 1e5 + model.fields(simulation.state)["temperature"].std(), simulation.state

    gradients, end = jax.jit(jax.grad(result, (0, 1, 2), has_aux=True))(
        model.parameters, state, sea
    )
    assert_rows_close(end, simulated(state, sea)[1], 1e-10)
    assert all(np.isfinite(each).all() for each in jax.tree.leaves(gradients))
    change = 1e-6 * (stirred(model, state) - state)
    for gradient, step, pair in [
        (gradients[1], change, [(state + change, sea), (state - change, sea)]),
        (gradients[2], 1e-5, [(state, sea + 1e-5), (state, sea - 1e-5)]),
    ]:
        above, below = (simulated(*each)[0] for each in pair)
        assert_allclose(np.sum(gradient * step).real, (above - below) / 2, rtol=1e-3)


def loss_of(model, steps, **options):
    def loss(given):
        given = dict(given)
        state, surface = given.pop("state"), {"sea": given.pop("sea")} if "sea" in given else None
        run = integrate(model, state, DT, steps, given, surface=surface, **options)
        parts = [*run.fields.values(), *run.means.values()]
        return jnp.stack([jnp.mean(part**2) for part in parts])

    return loss


@pytest.mark.parametrize(
    ("name", "stepper"), [("barotropic", "rk4"), ("water", "semi-implicit"), ("dusty", "multistep")]
)
def test_gradients_match_central_differences(name, stepper):
    """With respect to the state, the surface and every parameter, one at a time."""
    model, state = case(name)
    given = model.parameters | {"state": state}
    if name == "dusty":
        given["sea"] = Simulation(model, state).surface["sea"]
        given["held_suarez.coldest"] = 250.0  # so that it counts
    sizes = jax.jit(loss_of(model, 3, stepper=stepper))
    weights = 1 / np.maximum(sizes(given), 1e-300)
    gradients = jax.jit(jax.grad(lambda given: sizes(given) @ weights))(given)
    random = np.random.default_rng(1)
    for key, value in given.items():
        step = 2e-4 * value * (random.uniform(0.5, 1.5, np.shape(value)) if np.ndim(value) else 1)
        step = step * (0.01 if key in ("state", "sea", "held_suarez.coldest") else 1)
        above, below = (sizes(given | {key: value + sign * step}) for sign in (1, -1))
        expected = (above - below) @ weights / 2
        assert abs(expected) > 1e-11, key
        assert_allclose(
            np.sum(gradients[key] * step).real, expected, rtol=1e-6, atol=1e-14, err_msg=key
        )


def test_a_parameter_does_what_the_models_argument_does():
    model, state = case("dusty")
    changes = {
        "rotation": 5e-5,
        "viscosity": 3e5,
        "hyperdiffusion_time": 1e4,
        "warm_sea.depth": 1.0,
    }
    run = integrate(model, state, DT, 1, changes | {"topography": model.topography / 2})
    model.planet = models.Planet(model.planet.radius, 5e-5)
    model.diffusion, model.topography = Diffusion(3e5, 1e4), model.topography / 2
    model.processes = [WarmSea(depth=1.0) if type(p) is WarmSea else p for p in model.processes]
    simulation = Simulation(model, state, DT)
    simulation.step()
    assert_rows_close(run.state, simulation.state, 1e-10)
    assert_allclose(run.surface["sea"], simulation.surface["sea"], rtol=1e-13)


def test_vmap_jvp_and_second_derivatives_of_a_decay_that_is_known():
    """A zonal flow is steady, and viscosity damps degree 2 at the rate 6ν/a²."""
    model = models.Barotropic(3)
    state = np.where((model.sht.l == 2) & (model.sht.m == 0), 1e-5 + 0j, 0)
    rate = 6 / model.planet.radius**2 * 5 * DT

    def left(viscosity):
        return integrate(model, state, DT, 5, {"viscosity": viscosity}).state[2].real * 1e5

    viscosities = jnp.array([0.0, 2e9])
    slopes, curvatures = jax.jit(jax.vmap(lambda x: jax.jvp(jax.grad(left), (x,), (1.0,))))(
        viscosities
    )
    assert_allclose(slopes, -rate * np.exp(-rate * viscosities), rtol=1e-12)
    assert_allclose(curvatures, rate**2 * np.exp(-rate * viscosities), rtol=1e-12)


def test_a_small_network_trains_inside_the_model():
    @dataclass(frozen=True)
    class Network(models.Process):
        layers: list

        def __call__(self, air, dt):
            inner, outer = self.layers
            hidden = air.xp.tanh(inner @ (air.temperature / 250 - 1 + air.lat / 90))
            return {"temperature": outer @ hidden / 3600}

    random = np.random.default_rng(0)
    layers = [random.normal(size=(4, 2)), random.normal(size=(2, 4)) / 10]
    model = models.PrimitiveEquations(2, 2, processes=[Network(layers)])
    state = model.initial_state(0, 0, 250, 1e5, grid=model.grid)
    wanted = 250 + np.radians(model.grid.lat) / 4

    @jax.jit
    @jax.value_and_grad
    def loss(layers):
        run = integrate(model, state, 1800, 2, {"network.layers": layers})
        return jnp.mean((run.fields["temperature"] - wanted) ** 2)

    first, gradients = loss(layers)
    for _ in range(60):
        layers = jax.tree.map(lambda x, slope: x - slope / 2, layers, gradients)
        last, gradients = loss(layers)
    assert last < 0.02 * first


def test_memory_grows_as_the_root_of_the_steps_and_the_program_not_at_all():
    model, state = case("barotropic")

    def lowered(steps):
        def loss(state):
            return integrate(model, state, DT, steps, stepper="multistep").fields["u"].std()

        return jax.jit(jax.grad(loss)).lower(state)

    short, long = lowered(2 + 30**2), lowered(2 + 120**2)
    assert short.as_text().count("\n") == long.as_text().count("\n")
    small, large = (each.compile().memory_analysis().temp_size_in_bytes for each in (short, long))
    assert small < large < 4.5 * small


def test_bad_calls_name_the_way_out():
    model, state = case("dusty")
    for arguments, options, error, words in [
        ((DT, 1), {"parameters": {"depth": 1}}, ValueError, "no parameter 'depth'.*warm_sea.depth"),
        ((DT, 1), {"parameters": {"topography": 0}}, ValueError, r"topography has shape \(\)"),
        ((DT, 1), {"parameters": {"viscosity": -1}}, ValueError, "must not be negative"),
        ((DT, 1), {"surface": {"land": 1}}, ValueError, "surface= names 'land'"),
        ((DT, 1), {"stepper": "euler"}, ValueError, "stepper must be"),
        ((0, 1), {}, ValueError, "dt must be positive"),
        ((DT, 1.5), {}, TypeError, "steps must be a whole number"),
        ((DT, -1), {}, ValueError, "steps must not be negative"),
    ]:
        with pytest.raises(error, match=words):
            integrate(model, state, *arguments, **options)
    with pytest.raises(ValueError, match="the state has shape"):
        integrate(model, state[1:], DT, 1)
    with pytest.raises(TypeError, match=r"steps is traced.*static_argnames"):
        jax.jit(lambda steps: integrate(model, state, DT, steps))(3)
    with jax.enable_x64(False), pytest.raises(ValueError, match=r"jax_enable_x64.*float32"):
        integrate(model, state, DT, 1)
    model.physics = lambda time, fields: {"u": -np.sign(fields["u"])}
    with pytest.raises(TypeError, match=r"cannot trace the function given as physics=.*jax\.numpy"):
        integrate(model, state, DT, 1)


def test_what_a_process_derives_from_a_parameter_is_never_left_stale():
    @dataclass(frozen=True)
    class Checked(models.Process):
        time: float = 1e3

        def __post_init__(self):
            object.__setattr__(self, "rate", 1 / max(self.time, 1))

        def __call__(self, air, dt):
            return {"temperature": self.rate}

    model = models.PrimitiveEquations(2, 1, processes=[Checked()])
    state = model.initial_state(0, 0, 250, 1e5, grid=model.grid)
    with pytest.raises(TypeError, match="JAX cannot trace the making of checked"):
        jax.jit(lambda x: integrate(model, state, DT, 1, {"checked.time": x}))(1e3)


def test_a_models_own_parameter_that_only_its_init_reads_gets_a_warning():
    class Decay(models.Model):
        parameter_names = ("lifetime", "source")

        def __init__(self):
            super().__init__(1)
            self.lifetime, self.source = 1e4, 0.0
            self.rate = 1 / self.lifetime

        def dynamics(self, state):
            return self.source - self.rate * state

    def traced(name):
        jax.eval_shape(lambda x: integrate(Decay(), np.ones(3), DT, 1, {name: x}), 1.0)

    with warnings.catch_warnings(action="error"):
        traced("source")
    with pytest.warns(UserWarning, match="never read the parameter 'lifetime'"):
        traced("lifetime")


def example(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))["main"]


def test_the_example_recovers_the_contrast(tmp_path):
    with jax.enable_x64(False):
        guesses = example("fit_contrast")(4, 3, tmp_path / "fit.png")
    assert abs(guesses[-1] - 60) < 0.02
    assert (tmp_path / "fit.png").exists()


def test_the_examples_sensitivity_predicts_what_a_warming_does(tmp_path):
    with jax.enable_x64(False):
        model, start, sensitivity = example("storm_sensitivity")(10, 4, 3600, tmp_path / "low.png")
    warming, pressures = 0.02 * sensitivity / abs(sensitivity).max(), []
    for sign in (1, -1, 0):
        state = start.copy()
        model.split(state)["temperature"][...] += sign * model.sht.forward(warming)
        simulation = Simulation(model, state, 3600)
        simulation.run(2 * models.DAY)
        pressures.append(model.fields(simulation.state)["surface_pressure"].ravel())
    # At the low's own point, since another that is nearly as deep may overtake it.
    above, below, _ = np.array(pressures, float)[:, pressures[2].argmin()]
    assert_allclose((above - below) / 2, (sensitivity * warming).sum(), rtol=0.03)
