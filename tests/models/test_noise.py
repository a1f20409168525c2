import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sphtrans import models, power_spectrum
from sphtrans.models import HOUR, Noise, Simulation

LMAX = 7
SPECTRUM = 1.0 + np.arange(LMAX + 1)
each_stepper = pytest.mark.parametrize("stepper", ["rk4", "semi-implicit", "multistep"])


class Inert(models.Model):
    """Many independent rows, on which nothing acts."""

    variables = (400,)

    def dynamics(self, state):
        return np.zeros_like(state)

    def fields(self, state):
        return {}


def start(model, dt, stepper):
    return Simulation(model, np.zeros(model.state_shape, complex), dt, stepper=stepper)


def power(state):
    return power_spectrum(state).mean(axis=0)


def assert_sampled(found, expected, samples):
    """Each degree, and all together, must be within four standard errors."""
    freedom = samples * (2 * np.arange(LMAX + 1) + 1)
    errors = (found / expected - 1) * np.sqrt(freedom / 2)
    assert abs(errors).max() < 4
    assert abs(errors @ np.sqrt(freedom / freedom.sum())) < 4


@each_stepper
@pytest.mark.parametrize("tau", [None, 0.2, 5.0])
@pytest.mark.parametrize(("dt", "every", "dtype"), [(1, None, "d"), (1, 4.3, "f"), (4, 1.7, "d")])
def test_variance_grows_as_the_integral_of_the_noise(stepper, tau, dt, every, dtype):
    simulation, t = start(Inert(LMAX, noise=Noise(SPECTRUM, tau), dtype=dtype), dt, stepper), 9.5
    simulation.run(t, every=every)
    assert simulation.state.real.dtype == dtype
    assert not simulation.state[:, : LMAX + 1].imag.any()
    growth = t if tau is None else 2 * tau * (t + tau * np.expm1(-t / tau))
    assert_sampled(power(simulation.state), SPECTRUM * growth, 400)


@each_stepper
@pytest.mark.parametrize("tau", [None, 0.3, 2.0])
@pytest.mark.parametrize("explicit", [False, True])
def test_damping_balances_the_noise(stepper, tau, explicit):
    """Diffusion is as quick as ten times the step here, and an explicit drag a fifth of it."""
    model = Inert(LMAX, noise=Noise(SPECTRUM, tau, seed=3))
    rates = np.full(LMAX + 1, 0.2) if explicit else np.geomspace(0.2, 10, LMAX + 1)
    if explicit:
        model.forcing = lambda time, state: -0.2 * state
    else:
        model.damping = rates[model.sht.l]
    simulation, found = start(model, 1, stepper), []
    for time in (20, 30, 40):
        simulation.run(time)
        found.append(power(simulation.state))
    expected = SPECTRUM / (2 * rates if tau is None else rates * (rates + 1 / tau))
    assert_sampled(np.mean(found, axis=0), expected, 1200)


@dataclass(frozen=True)
class Wobble(models.Process):
    """Adds up its pattern, and heats by another."""

    variables = (
        models.Variable("flat", noise=Noise(SPECTRUM, HOUR)),
        models.Variable("deep", noise=Noise(1e-6 * SPECTRUM), layered=True),
        models.Variable("total"),
    )

    def __call__(self, air, dt):
        return {"total": air.flat, "temperature": air.deep}


def atmosphere(members=(), processes=(Wobble(),), noise_seed=0, **options):
    spectrum = np.zeros((7, LMAX + 1))
    spectrum[:2] = 1e-21 * SPECTRUM
    noise, diffusion = Noise(spectrum, HOUR, noise_seed), models.Diffusion(1e6)
    options |= {"noise": noise, "diffusion": diffusion, "processes": processes}
    model = models.PrimitiveEquations(LMAX, 2, **options)
    state = model.initial_state(0, 0, 280, 1e5, grid=model.grid)
    return model, np.broadcast_to(state, (*members, *state.shape))


def test_a_process_sees_a_pattern():
    model, state = atmosphere((60,))
    simulation, seen = Simulation(model, state, 360), []
    for _ in range(11):
        simulation.step()
        seen.append(model.sht.forward(simulation.surface["flat"]))
    assert_allclose(model.sht.forward(simulation.surface["total"]), 360 * sum(seen), atol=1e-8)
    assert_sampled(power(seen[0]), SPECTRUM * 200 * (0.1 + np.expm1(-0.1)), 60)
    lagged = power_spectrum(seen[0], seen[10]).mean(axis=0)
    assert lagged.sum() / SPECTRUM.sum() == pytest.approx(np.exp(-1), abs=0.06)
    upper, lower = model.sht.forward(simulation.surface["deep"]).swapaxes(0, 1)
    assert_sampled(power(upper), 1e-6 * SPECTRUM / 360, 60)
    for a, b in ((upper, lower), (upper, seen[-1]), (upper[1:], upper[:-1])):
        assert abs(np.vdot(a, b)) < 0.08 * np.linalg.norm(a) * np.linalg.norm(b)


def final(model, state, **options):
    simulation = Simulation(model, state, 900, **options)
    simulation.run(1.5 * HOUR)
    return simulation.state


def test_a_members_noise_depends_on_nothing_but_its_place():
    three = final(*atmosphere((3,), threads=1))
    size = abs(three).max(axis=(0, 2), keepdims=True)[0]
    assert_allclose(final(*atmosphere((2,), threads=2)) / size, three[:2] / size, atol=1e-10)
    assert_allclose(final(*atmosphere(backend="numpy")) / size, three[0] / size, atol=1e-10)
    for other in (three[1], final(*atmosphere(noise_seed=1))):
        assert abs((other - three[0]) / size)[:2].max() > 0.3
    assert not three[:, :4, 0].any()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_jax_draws_the_same_noise(dtype):
    pytest.importorskip("jax")
    noise, diffusion = Noise(1e-20 * SPECTRUM, HOUR), models.Diffusion(1e8)
    states = []
    for backend in ("native", "jax"):
        options = {"noise": noise, "diffusion": diffusion, "dtype": dtype, "backend": backend}
        model = models.Barotropic(LMAX, **options)
        states.append(final(model, np.zeros((2, *model.state_shape), complex)))
    assert_allclose(*states, atol=1e3 * np.finfo(dtype).eps * abs(states[0]).max())


def test_integrate_has_the_noise_and_its_derivative():
    jax = pytest.importorskip("jax")
    from sphtrans.jax import integrate

    def build(viscosity):
        noise, diffusion = Noise(1e-15 * SPECTRUM), models.Diffusion(viscosity)
        return models.Barotropic(LMAX, noise=noise, diffusion=diffusion, dtype=np.float32)

    def size(viscosity):
        run = integrate(build(1e8), rest, 900, 6, {"viscosity": viscosity})
        return (abs(1e6 * run.state) ** 2).sum()

    rest = np.zeros(36, np.complex64)
    less, same, more = (
        (abs(1e6 * final(build(nu), rest)) ** 2).sum() for nu in (9.9e7, 1e8, 1.01e8)
    )
    assert_allclose(jax.value_and_grad(size)(1e8), (same, (more - less) / 2e6), rtol=2e-3)


@each_stepper
def test_a_run_resumes_bit_for_bit(tmp_path, stepper):
    options = {"dt": 900, "stepper": stepper, "restart": tmp_path / "run.npz"}
    whole = Simulation(*atmosphere((2,)), **options)
    whole.run(1.1 * HOUR)
    resumed = Simulation(*atmosphere((2,)), **options, resume=True)
    copied = pickle.loads(pickle.dumps(resumed))
    for simulation in (whole, resumed, copied):
        for _ in range(4):
            simulation.step()
    assert_array_equal(resumed.state, whole.state)
    assert_array_equal(copied.state, whole.state)
    with pytest.raises(ValueError, match=r"noise\.seed was '0', not '1'"):
        Simulation(*atmosphere((2,), noise_seed=1), **options, resume=True)


def test_noise_may_be_given_during_a_run():
    simulation = start(Inert(LMAX), 1, "rk4")
    simulation.step()
    simulation.model.noise = Noise(SPECTRUM, 1e9)
    simulation.step()
    assert_sampled(power(simulation.state), SPECTRUM, 400)


def test_a_subclass_may_have_its_own_use_for_the_name():
    model = Inert(LMAX)
    model.noise = 0.5
    simulation = start(model, 1, "rk4")
    simulation.step()
    assert (model.noise, simulation.state.any()) == (0.5, False)


def test_bad_noise():
    def pattern(**declared):
        return atmosphere(processes=[type("Bad", (Wobble,), declared)()])

    short = models.Variable("x", noise=Noise([1, 1]))
    for call, words in [
        (lambda: Noise(SPECTRUM, -1), "correlation_time .* must be positive, not -1"),
        (lambda: Noise(-SPECTRUM), "must not be negative"),
        (lambda: Noise(SPECTRUM * np.nan), "holds NaN"),
        (lambda: Noise(1.0), "a value for each degree"),
        (lambda: Noise(SPECTRUM, seed=-1), "seed must be at least 0"),
        (lambda: models.Barotropic(8, noise=Noise(SPECTRUM)), r"\(8,\), but lmax 8 needs \(9,\)"),
        (lambda: models.ShallowWater(7, noise=Noise([SPECTRUM] * 2)), r"\(8,\) or \(3, 8\)"),
        (lambda: models.Barotropic(7, noise=SPECTRUM), "must be like Noise"),
        (lambda: pattern(variables=(short,)), "noise of x has a spectrum of shape"),
        (lambda: pattern(outputs=(short,)), "among the variables"),
        (lambda: atmosphere(tracers=[short]), "cannot be a pattern"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()
