"""The compiled passes against the equations as they are written, and those under JAX."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.processes import assert_rows_close, dusty_wave, need, stirred
from support.threads import shared

import sphtrans as sph
from sphtrans import models
from sphtrans.models import HOUR, Diffusion, PrimitiveEquations, Simulation, cases

DIFFUSION = Diffusion(viscosity=1e5, hyperdiffusion_time=3e4)
CASES = {
    "barotropic": lambda **options: cases.rossby_haurwitz(6, diffusion=DIFFUSION, **options),
    "water": lambda **options: cases.williamson5(6, diffusion=DIFFUSION, **options),
    "wave": lambda **options: cases.baroclinic_wave(6, 3, tracers=["age"], **options),
    "dusty": dusty_wave,
}


def after_steps(case, stepper, steps=5, **options):
    model, state = CASES[case](**options)
    simulation = Simulation(model, stirred(model, state), 900, stepper=stepper)
    for _ in range(steps):
        simulation.step()
    return simulation


def assert_same_run(case, stepper, backend, **options):
    found = after_steps(case, stepper, backend=need(backend), **options)
    expected = after_steps(case, stepper, **options)
    assert found.model.backend == backend
    assert found.state.dtype == expected.state.dtype
    assert_rows_close(found.state, expected.state, 1e-10)
    for name, field in expected.surface.items():
        assert_allclose(found.surface[name], field, rtol=1e-10, atol=1e-10 * abs(field).max())


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("stepper", ["rk4", "semi-implicit", "multistep"])
@pytest.mark.parametrize("grid", ["gauss", "octahedral"])
def test_numpy_gives_the_native_run(case, stepper, grid):
    assert_same_run(case, stepper, "numpy", grid=grid)


@pytest.mark.parametrize(
    ("case", "stepper"),
    [("barotropic", "rk4"), ("water", "semi-implicit"), ("wave", "multistep"), ("dusty", "rk4")],
)
def test_jax_gives_the_native_run(case, stepper):
    assert_same_run(case, stepper, "jax")


@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-12), ("f4", 2e-4)])
@pytest.mark.parametrize("levels", [1, [0, 0.1, 0.35, 1], 7])
@pytest.mark.parametrize(("lmax", "grid"), [(3, "gauss"), (20, "octahedral")])
def test_the_compiled_passes_are_the_source(dtype, tolerance, levels, lmax, grid):
    """The sizes lie on both sides of the passes' strips and batches."""
    options = {"tracers": ["a", "b"], "grid": grid, "dtype": dtype, "diffusion": DIFFUSION}
    native, state = cases.baroclinic_wave(lmax, levels, **options)
    source, _ = cases.baroclinic_wave(lmax, levels, backend="numpy", **options)
    state = np.stack([stirred(native, state, seed) for seed in (0, 1)])
    state[1, 2 * native.sigma.size : 3 * native.sigma.size, 0] *= 1.3  # another T₀
    assert_rows_close(native.dynamics(state), source.dynamics(state), tolerance)

    random = np.random.default_rng(2)
    past = [
        (stirred(native, state, i) * 1e-6, stirred(native, state, i + 2) * 1e-3) for i in (3, 4)
    ]
    past = tuple(models.stepping.Past(*step) for step in past)
    damping = native.damping * random.uniform(1, 2, (len(native.damping), 1)).astype(dtype)
    whole, waves = native.dynamics(state), native.waves(state)
    expected = models.stepping.multistep(
        lambda *_: whole, 0, state, past, 900, damping=damping, waves=source.waves(state)
    )
    found = waves.compiled_adams(whole.copy(), state, past, 900, damping)
    for one, other in zip([found[0], *found[1]], [expected[0], *expected[1][0]], strict=True):
        assert_rows_close(one, other, tolerance)


def test_threads_change_no_bit_of_the_compiled_passes():
    one, three = (cases.baroclinic_wave(42, 16, threads=n, diffusion=DIFFUSION) for n in (1, 3))
    state, past = stirred(*one), (models.stepping.Past(one[1] * 1e-6, one[1] * 1e-3),) * 2
    whole = shared(lambda: three[0].dynamics(state))
    assert_array_equal(whole, one[0].dynamics(state))

    def step(model):
        return model.waves(state).compiled_adams(whole.copy(), state, past, 900, model.damping)[0]

    assert_array_equal(shared(lambda: step(three[0])), step(one[0]))


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_a_member_runs_as_it_would_alone(backend):
    """Their warmest layers differ by more than the step of the reference temperature."""
    model, state = dusty_wave(backend=backend)
    members = np.stack([stirred(model, state, seed) for seed in (0, 1)])
    model.split(members[1])["temperature"][:, 0] *= 1.3
    runs = [Simulation(model, start, 900) for start in (members, *members)]
    for run in runs:
        run.run(2 * HOUR)
    for i, alone in enumerate(runs[1:]):
        assert_rows_close(runs[0].state[i], alone.state, 1e-11)
        assert_allclose(runs[0].surface["sea"][i], alone.surface["sea"], rtol=1e-13)


def test_a_setting_that_is_changed_under_jax_is_used():
    runs = [Simulation(*CASES["water"](backend=need(name)), 900) for name in ("native", "jax")]
    for run in runs:
        run.step()
        run.model.topography *= 0.5
        run.step()
    assert_rows_close(runs[1].state, runs[0].state, 1e-10)


def test_jax_names_what_it_cannot_trace():
    def physics(time, fields):
        return {"temperature": 1e-6 * np.sin(fields["u"])}

    model, state = CASES["wave"](backend=need("jax"), physics=physics)
    with pytest.raises(TypeError, match=r"JAX cannot trace the function given as physics=.*native"):
        Simulation(model, state, 900).step()


def test_an_unknown_backend_is_refused():
    with pytest.raises(ValueError, match="backend must be 'native', 'numpy' or 'jax', not 'cuda'"):
        PrimitiveEquations(3, 2, backend="cuda")
    assert sph.models.Barotropic(3).backend == "native"
