"""The primitive equations against solutions on paper and their invariants."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.threads import shared

import sphtrans as sph
from sphtrans.models import (
    DAY,
    HOUR,
    BlowUpError,
    Diffusion,
    Planet,
    PrimitiveEquations,
    Simulation,
    cases,
)

UNEVEN = [0, 0.07, 0.2, 0.45, 0.6, 0.88, 1]
ODD = {"planet": Planet(4.37e6, 1e-4, 3.7, tilt=25), "gas_constant": 190.0, "kappa": 0.22}


def final(model, state, until, dt=None, stepper=None):
    simulation = Simulation(model, state, dt, stepper=stepper)
    simulation.run(until)
    return simulation.state


def angles(model):
    return np.radians(np.broadcast_arrays(model.grid.lat, model.grid.lon))


def smooth(model, size, seed, degree=3):
    """Return a random field of low degree on each layer, with this root mean square."""
    power = np.r_[0, np.full(degree, size**2 / degree), np.zeros(model.sht.lmax - degree)]
    coeffs = [sph.random_coefficients(power, seed=100 * seed + k) for k in range(model.sigma.size)]
    return model.sht.inverse(np.array(coeffs))


def stirred(lmax=15, levels=UNEVEN, **options):
    """Return a model with hills, and a smooth state far from balance."""
    hills = sph.random_coefficients([0, 1e4, 1e4], seed=9)
    model = PrimitiveEquations(lmax, levels, topography=hills, threads=1, **ODD | options)
    sigma = model.sigma.reshape(-1, *[1] * len(model.grid.shape))
    temperature, ground = 220 + 70 * sigma + smooth(model, 4, 1), 9e4 + smooth(model, 900, 2)[0]
    tracers = {name: smooth(model, 1, 3) for name in model.tracers}
    state = model.initial_state(0, 0, temperature, ground, grid=model.grid, tracers=tracers)
    for seed, part in enumerate(model.flow(state)):
        part[...] = model.sht.forward(smooth(model, 6e-6 / (1 + 3 * seed), 4 + seed))
    return model, state


def sizes(model, state):
    return {name: np.linalg.norm(part) for name, part in model.split(state).items()}


def assert_states_close(model, found, expected, rtol):
    errors, scales = sizes(model, found - expected), sizes(model, expected)
    assert {name: error for name, error in errors.items() if not error < rtol * scales[name]} == {}


def test_tendency_matches_the_continuous_equations():
    """Profiles linear in σ have exact column integrals, which the layers reach at second order."""
    errors = []
    for levels in (20, 40):
        model = PrimitiveEquations(20, levels, tracers=["x"], **ODD)
        sphere, sht, r, s = model.sphere, model.sht, 190.0, model.sigma[:, None, None]
        zeta0, zeta1, delta0, delta1, t0, t1, q = (
            smooth(model, size, seed)[0]
            for seed, size in enumerate([1e-5, 1e-5, 3e-6, 3e-6, 5, 5, 0.05])
        )
        wind0, wind1 = (
            np.array(sphere.winds(*sht.forward(pair)))[:, None]
            for pair in ([zeta0, delta0], [zeta1, delta1])
        )
        t0, t1, wind = 220 + t0, 60 + t1, wind0 + s * wind1
        t, grad_q = t0 + s * t1, np.array(sphere.gradient(sht.forward(q)))[:, None]
        g0, g1 = delta0 + (wind0 * grad_q).sum(0), delta1 + (wind1 * grad_q).sum(0)
        sigma_dot = s * (1 - s) * g1 / 2
        omega = (wind * grad_q).sum(0) - g0 - s * g1 / 2
        absolute = zeta0 + s * zeta1 + model.planet.coriolis(model.grid)
        n = absolute * np.array([-wind[1], wind[0]]) + sigma_dot * wind1 + r * t * grad_q
        curl, div = sphere.vort_div(*n)
        bernoulli = (wind**2).sum(0) / 2 + r * (t1 * (1 - s) - t0 * np.log(s))
        carried = -(wind * np.array(sphere.gradient(sht.forward(t)))).sum(0) - sigma_dot * t1
        exact = {
            "vorticity": -curl,
            "divergence": -div - sphere.laplacian(sht.forward(bernoulli)),
            "temperature": sht.forward(carried + 0.22 * t * omega),
            "x": sht.forward(carried),
            "log_surface_pressure": sht.forward(-g0 - g1 / 2),
        }
        state = model.initial_state(*wind, t, 1e5 * np.exp(q), grid=model.grid, tracers={"x": t})
        found = model.split(model.dynamics(state))
        assert_allclose(
            found["log_surface_pressure"], exact.pop("log_surface_pressure"), atol=1e-17
        )
        lower = slice(levels // 4, None)  # ln σ has no derivatives at the top
        errors.append(
            [
                np.linalg.norm((found[name] - part)[lower]) / np.linalg.norm(part[lower])
                for name, part in exact.items()
            ]
        )
    assert max(errors[1]) < 1e-3
    assert_allclose(np.divide(*errors), 4, rtol=0.1)


@pytest.mark.parametrize("levels", [1, UNEVEN])
def test_the_tendency_conserves_mass_and_energy(levels):
    model, state = stirred(21, levels)
    tendency = model.dynamics(state)

    def rate(direction, name):
        later, earlier = (model.diagnostics(state + t * direction)[name] for t in (1, -1))
        return (later - earlier) / 2

    heating = np.zeros_like(state)
    model.split(heating)["temperature"][...] = model.split(tendency)["temperature"]
    assert abs(rate(tendency, "energy")) < 1e-6 * abs(rate(heating, "energy"))
    assert abs(rate(tendency, "mass")) < 1e-10


@pytest.mark.parametrize(
    ("stepper", "steps", "order"),
    [("multistep", (120, 60, 30), 2), ("semi-implicit", (480, 240, 120), 3)],
)
def test_errors_and_the_drift_of_energy_fall_with_the_step(stepper, steps, order):
    model, state = stirred(12)
    exact = final(model, state, 4 * HOUR, 120, "rk4")
    results = [final(model, state, 4 * HOUR, dt, stepper) for dt in steps]
    errors = [list(sizes(model, result - exact).values()) for result in results]
    assert_allclose(-np.diff(np.log2(errors), axis=0), order, atol=0.15)
    start, *ends = (model.diagnostics(each)["energy"] for each in (state, *results))
    drifts = np.abs(np.array(ends) / start - 1)
    assert (-np.diff(np.log2(drifts)) > order - 0.2).all()
    assert drifts[-1] < 1e-8


@pytest.mark.parametrize("stepper", ["multistep", "semi-implicit"])
def test_implicit_diffusion_converges_to_the_exact_one(stepper):
    model, state = stirred(8, diffusion=Diffusion(3e7), tracers=["x"])
    exact = final(model, state, 2 * HOUR, 120, "rk4")
    assert_states_close(model, final(model, state, 2 * HOUR, 60, stepper), exact, 3e-4)


@pytest.mark.parametrize("damped", [False, True])
def test_waves_are_the_linear_part_and_solve_inverts_them(damped):
    model = PrimitiveEquations(7, UNEVEN, tracers=["x"], **ODD | {"planet": Planet(rotation=0)})
    rest = model.initial_state(0, 0, 250, 1e5, grid=model.grid)
    small = 1e-6 * (stirred(7, tracers=["x"])[1] - rest)
    waves = model.waves(rest)
    linear = (model.dynamics(rest + small) - model.dynamics(rest - small)) / 2
    errors, scales = sizes(model, waves.tendency(small) - linear), sizes(model, linear)
    for name in ("divergence", "temperature", "log_surface_pressure"):
        assert errors[name] < 1e-6 * scales[name]

    tau = 5000.0
    if damped:
        tau /= (
            1 + tau * PrimitiveEquations(7, UNEVEN, tracers=["x"], diffusion=Diffusion(1e8)).damping
        )
    assert_states_close(model, waves.solve(small - tau * waves.tendency(small), tau), small, 1e-11)


@pytest.mark.parametrize(("lapse", "most"), [(1e-9, 1e-4), (6.5e-3, 0.25)])
def test_air_at_rest_over_a_mountain_stays_so(lapse, most):
    mountain = cases.williamson5(21)[0].topography
    model = PrimitiveEquations(21, 10, topography=mountain, diffusion=Diffusion(0, 3 * HOUR))
    exponent = 287 * lapse / 9.80616
    ground = 288 - lapse * model.sht.inverse(mountain)
    temperature = ground * model.sigma[:, None, None] ** exponent
    pressure = 1e5 * (ground / 288) ** (1 / exponent)
    state = model.initial_state(0, 0, temperature, pressure, grid=model.grid)
    fields = model.fields(final(model, state, 2 * DAY))
    assert np.hypot(fields["u"], fields["v"]).max() < most


@pytest.mark.parametrize("grid", ["gauss", "octahedral"])
def test_balanced_rotation_is_steady_and_carries_a_tracer_round(grid):
    model = PrimitiveEquations(8, 3, tracers=["spot"], grid=grid)
    (lat, lon), a, ones = angles(model), 6.37122e6, np.ones((3, *model.grid.shape))
    pressure = 1e5 * np.exp(-(a * 7.292e-5 * 40 + 800) * np.sin(lat) ** 2 / (287 * 260))
    spot = {"spot": ones * np.cos(lat) ** 3 * np.cos(3 * lon)}
    state = model.initial_state(
        ones * 40 * np.cos(lat), 0, 260, pressure, grid=model.grid, tracers=spot
    )
    fields = model.fields(final(model, state, DAY, 600))
    assert_allclose(fields["surface_pressure"], pressure, rtol=1e-11)
    assert_allclose(
        fields["spot"], ones * np.cos(lat) ** 3 * np.cos(3 * (lon - 40 * DAY / a)), atol=5e-5
    )


@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-13), (np.float32, 3e-6)])
def test_a_uniform_tracer_stays_uniform(dtype, error):
    model, state = stirred(tracers=["rough", "even"], dtype=dtype, diffusion=Diffusion(1e5))
    model.split(state)["even"][...] = 3 * np.sqrt(4 * np.pi) * (model.sht.l == 0)
    assert_allclose(model.fields(final(model, state, 12 * HOUR))["even"], 3, rtol=error)


@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-13), (np.float32, 1e-7)])
def test_the_fixer_keeps_the_mass_of_each_member(dtype, error):
    drifts = []
    for fix_mass in (False, True):
        model, state = stirred(6, fix_mass=fix_mass, dtype=dtype)
        members = np.stack([state, 1.1 * state])
        before, after = (
            model.diagnostics(y)["mass"] for y in (members, final(model, members, DAY))
        )
        drifts.append(abs(after / before - 1))
    assert drifts[1].max() < error < drifts[0].min() / 3


def test_diagnostics_of_solid_rotation_over_raised_ground():
    model = PrimitiveEquations(4, UNEVEN, topography=[100 * np.sqrt(4 * np.pi) + 0j], **ODD)
    u = 30 * np.cos(angles(model)[0]) * np.ones((6, 1, 1))
    found = model.diagnostics(model.initial_state(u, 0, 250, 600, grid=model.grid))
    expected = {"mass": 600 / 3.7, "energy": 600 / 3.7 * (370 + 300 + 190 / 0.22 * 250)}
    relative = 600 / 3.7 * 2 / 3 * 4.37e6 * 30 * np.cos(np.radians(25))
    expected["relative_angular_momentum"] = relative
    expected["angular_momentum"] = relative + 600 / 3.7 * 2 / 3 * 4.37e6**2 * 1e-4
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("grid", ["gauss", "octahedral"])
def test_members_run_as_they_do_alone(grid):
    options = {"physics": cases.held_suarez_forcing, "fix_mass": True, "diffusion": Diffusion(1e5)}
    model, state = stirred(8, [0, 0.6, 1], grid=grid, tracers=["x"], **options)
    members = np.stack([state, 1.01 * state])  # as many members as layers
    for together, member in zip(final(model, members, 3 * HOUR, 900), members, strict=True):
        assert_states_close(model, together, final(model, member, 3 * HOUR, 900), 1e-11)


@pytest.mark.parametrize(
    ("options", "rtol"), [({"dtype": np.float32}, 1e-4), ({"grid": "octahedral"}, 1e-7)]
)
def test_float32_and_the_octahedral_grid_give_the_same_run(options, rtol):
    (model, state), (other, _) = stirred(), stirred(**options)
    result = final(other, state, 6 * HOUR, 900)
    assert result.real.dtype == other.fields(result)["surface_pressure"].dtype == other.sht.dtype
    assert_states_close(model, result, final(model, state, 6 * HOUR, 900), rtol)


def test_threads_and_pickling_keep_every_bit():
    (one, state), (two, _) = (cases.baroclinic_wave(85, threads=threads) for threads in (1, 2))
    two = pickle.loads(pickle.dumps(two))
    assert_array_equal(shared(lambda: two.dynamics(state)), one.dynamics(state))


def test_a_hot_planet_is_stable_at_the_default_step():
    model, state = stirred(10)
    model.split(state)["temperature"][:, 0] *= 4
    assert abs(model.fields(final(model, state, 3 * DAY))["u"]).max() < 100


def test_a_blow_up_gives_advice_that_works():
    model, state = cases.baroclinic_wave(15, 6)
    simulation = Simulation(model, state, 4 * HOUR)
    with pytest.raises(BlowUpError, match=r"multistep is stable up to 0\.72") as caught:
        simulation.run(60 * DAY, every=DAY)
    assert simulation.history.times[-1] < caught.value.time
    final(
        model, state, caught.value.time, float(str(caught.value).split("try dt = ")[1].split()[0])
    )


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"levels": 0}, ValueError, "levels must be at least 1"),
        ({"levels": 2.5}, TypeError, "levels must be a whole number"),
        ({"levels": True}, TypeError, "levels must be a whole number"),
        ({"levels": 10**12}, ValueError, "the most is 1000"),
        ({"levels": [1, 0.5, 0]}, ValueError, "reverse them"),
        ({"levels": [0.25, 0.75]}, ValueError, "run from 0.25 to 0.75"),
        ({"levels": [0, 0.5, 0.5, 1]}, ValueError, "0.5 follows 0.5"),
        ({"levels": [0, np.nan, 1]}, ValueError, "NaN"),
        ({"levels": [[0, 1]]}, ValueError, r"shape \(1, 2\)"),
        ({"lmax": 10**5, "levels": 100}, MemoryError, "lmax 100000 with 100 levels needs"),
        ({"physics": 3}, TypeError, "function of"),
        ({"tracers": "ozone"}, TypeError, "list of names"),
        ({"tracers": ["u"]}, ValueError, "'u' is taken"),
        ({"tracers": ["log_surface_pressure"]}, ValueError, "is taken"),
        ({"tracers": ["a", "a"]}, ValueError, "'a' is taken"),
        ({"tracers": ["a/b"]}, ValueError, "must be a word"),
        ({"kappa": 1.4}, ValueError, "below 1"),
        ({"topography": np.zeros((8, 16))}, ValueError, "coefficients"),
    ],
)
def test_silly_models_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        PrimitiveEquations(**{"lmax": 5, "levels": 3} | options)
