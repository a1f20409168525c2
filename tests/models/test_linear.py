import numpy as np
import pytest
from scipy.special import erfc
from support.calculus import distance

import sphtrans as sph
from sphtrans import models
from sphtrans.models import DAY, EARTH, HOUR
from sphtrans.models.linear import _linearize

both_precisions = pytest.mark.parametrize(
    ("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 2e-4)]
)


def drag(time, state):
    return -state / (10 * DAY)


def wavy_jet(lmax, **options):
    """An unstable jet whose latitude varies with longitude."""
    diffusion = models.Diffusion(hyperdiffusion_time=DAY)
    model = models.Barotropic(lmax, forcing=drag, diffusion=diffusion, **options)
    lat, lon = model.grid.lat, np.radians(model.grid.lon)
    u = -90 * np.exp(-(((lat - 30 - 4 * np.cos(2 * lon)) / 14) ** 2))
    return model, model.initial_state(u, 0 * u, grid=model.grid)


def noise(model, seed=0):
    spectrum = np.append(0, np.ones(model.sht.lmax))
    return sph.random_coefficients(spectrum, seed=seed, batch=model.variables)


@both_precisions
def test_modes_of_solid_rotation_are_rossby_haurwitz_waves(dtype, tolerance):
    nu, spin = 1e6, 8e-6
    model = models.Barotropic(8, diffusion=models.Diffusion(viscosity=nu), dtype=dtype)
    u = spin * EARTH.radius * np.cos(np.radians(model.grid.lat)) + 0 * model.grid.lon
    linear = models.linearize(model, model.initial_state(u, 0 * u, grid=model.grid))
    rates, modes = linear.modes(44)
    assert (rates.dtype, modes.shape) == (model.coriolis.dtype, (44, 2, 45))
    places = abs(modes[:, 0]).argmax(axis=-1)
    assert sorted(places) == list(range(1, 45))
    l, m = model.sht.l[places], model.sht.m[places]
    assert (np.diff(l) >= 0).all()
    frequency = m * abs(spin - 2 * (EARTH.rotation + spin) / (l * (l + 1)))
    assert distance(rates, -nu * l * (l + 1) / EARTH.radius**2 + 1j * frequency) < tolerance
    with pytest.raises(ValueError, match="only 44 modes"):
        linear.modes(45)


@pytest.mark.parametrize("case", ["jet", "mountain", "wave"])
def test_a_mode_evolves_as_it_is_said_to(case):
    model, state = {
        "jet": lambda: wavy_jet(12),
        "mountain": lambda: models.cases.williamson5(6, diffusion=models.Diffusion(viscosity=1e6)),
        "wave": lambda: models.cases.baroclinic_wave(7, levels=3),
    }[case]()
    if case == "wave":
        state = state * (model.sht.m == 0)
    linear = models.linearize(model, state)
    rates, modes = linear.modes(4)
    assert (np.diff(rates.real) <= 0).all()
    assert (rates.imag >= 0).all()
    for rate, (a, b) in zip(rates, modes, strict=True):
        expected = [rate.real * a - rate.imag * b, rate.imag * a + rate.real * b]
        assert distance(linear([a, b]), expected) < 1e-5


def test_a_nonlinear_run_grows_as_the_fastest_mode():
    model, state = wavy_jet(15)
    (rate,), ((a, b),) = models.linearize(model, state).modes(1)
    assert rate.real > 1 / (10 * DAY)
    holding = model.damping * state - model.tendency(0, state)
    model.forcing = lambda time, x: drag(time, x) + holding
    size = 1e-6 * abs(state).max() / abs(a).max()
    simulation = models.Simulation(model, state + size * a, dt=1800)
    simulation.run(6 * DAY)
    growth = np.exp(rate * 6 * DAY)
    assert distance((simulation.state - state) / size, growth.real * a - growth.imag * b) < 1e-3


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_gills_response_to_equatorial_heating(dtype):
    """Along the equator, the long-wave solution is a Kelvin wave and one Rossby wave."""
    depth, rate, width = 30.0, 1 / (4 * DAY), np.radians(25)
    model = models.ShallowWater(63, dtype=dtype, forcing=lambda time, state: -rate * state)
    grid, speed = model.grid, np.sqrt(EARTH.gravity * depth)
    rest = model.initial_state(np.zeros(grid.shape), np.zeros(grid.shape), depth, grid=grid)
    radius = np.sqrt(speed * EARTH.radius / (4 * EARTH.rotation)) / EARTH.radius
    east = np.radians(grid.lon - 180)
    source = np.exp(-((np.radians(grid.lat) / radius) ** 2) / 4 - (east / width) ** 2)
    forcing = np.zeros_like(rest)
    forcing[2] = model.sht.forward(source)
    response = models.linearize(model, rest).response(forcing)

    def wave(x, c):
        """The solution of c q' + rate q = exp(−x²/width²), from three turns of the globe."""
        x, k = x + 2 * np.pi * np.array([[-1], [0], [1]]), rate * EARTH.radius / c
        q = np.exp((k * width / 2) ** 2 - k * x) * erfc(k * width / 2 - x / width)
        return q.sum(axis=0) * np.sqrt(np.pi) / 2 * width * k / rate

    x = np.ravel(east)
    kelvin, rossby = wave(x, speed), wave(-x, speed / 3) / 3
    found = sph.evaluate(response[2], 0, np.ravel(grid.lon))
    assert distance(found, (kelvin + rossby) / 2) < 0.03


@both_precisions
def test_a_response_is_where_a_run_settles(dtype, tolerance):
    model, state = wavy_jet(10, dtype=dtype)
    state *= 0.2
    linear, forcing = models.linearize(model, state), 1e-12 * noise(model)
    found = linear.response([forcing, 2 * forcing + 1e-12 * (model.sht.l == 0)])
    assert found.dtype == state.dtype
    assert distance(linear(found), [-forcing, -2 * forcing]) < tolerance

    exact, _ = wavy_jet(10, dtype=np.float64)
    state, forcing = state.astype(complex), 1e-6 * forcing
    steady = exact.damping * state - exact.tendency(0, state) + forcing
    exact.forcing = lambda time, x: drag(time, x) + steady
    simulation = models.Simulation(exact, state, dt=4 * HOUR)
    control = models.Simulation(exact, state, dt=4 * HOUR)
    simulation.run(100 * DAY)
    steady -= forcing
    control.run(100 * DAY)
    assert distance(1e6 * (simulation.state - control.state), found[0]) < 5e-3


def test_iterations_for_large_models_agree_with_the_matrix(monkeypatch):
    model, state = wavy_jet(10)
    linear, forcing = models.linearize(model, state), noise(model)
    response, (rates, _) = linear.response(forcing), linear.modes(3)
    monkeypatch.setattr(_linearize, "_MOST_DENSE", 0)
    monkeypatch.setattr(_linearize._krylov, "_SERIES", 2)
    linear = models.linearize(model, state)
    assert distance(linear.response(forcing), response) < 1e-7
    assert distance(linear.modes(3)[0], rates) < 1e-7
    monkeypatch.setattr(_linearize._krylov, "_KEPT_DIRECTIONS", 1)
    with pytest.raises(ValueError, match=r"did not converge.*damping"):
        linear.response(forcing)
    monkeypatch.setattr(_linearize._krylov, "_ARNOLDI_RESTARTS", 1)
    monkeypatch.setattr(_linearize._krylov, "_SERIES", 1)
    neutral = models.linearize(models.Barotropic(16), sph.truncate(state, 16) / 100)
    with pytest.raises(ValueError, match=r"did not converge.*damping"):
        neutral.modes(3)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-8), (np.float32, 1e-3)])
def test_a_tendency_that_is_not_quadratic(dtype, tolerance):
    class Radiating(models.Model):
        def flow(self, state):
            return np.zeros_like(state), np.zeros_like(state)

        def dynamics(self, state):
            return self.sht.forward(-np.log(self.sht.inverse(state)))

    model = Radiating(6, dtype=dtype)
    field = 250 + 200 * np.sin(np.radians(model.grid.lat)) + 0 * model.grid.lon
    linear, change = models.linearize(model, model.sht.forward(field)), 1e-20 * noise(model)
    expected = model.sht.forward(-model.sht.inverse(change) / field)
    assert distance(1e20 * linear(change), 1e20 * expected) < tolerance
    parts = linear.as_linear_operator() @ change.view(float)
    assert distance(1e20 * parts.view(complex), 1e20 * expected) < tolerance


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_singular_problem_says_so(dtype):
    model, wavy = wavy_jet(8, dtype=dtype)
    model = models.Barotropic(8, dtype=dtype)
    for state in (0 * wavy, wavy * (model.sht.m == 0), wavy):
        with pytest.raises(ValueError, match=r"singular.*add damping"):
            models.linearize(model, state).response(noise(model) * (model.sht.m > 0))


def test_mass_that_nothing_damps_cannot_be_forced():
    model, state = models.cases.williamson2(6, diffusion=models.Diffusion(viscosity=1e7))
    linear, forcing = models.linearize(model, state), noise(model) * [[1e-10], [1e-10], [1e-2]]
    response = linear.response(forcing)
    assert response[2, 0] == 0
    assert distance(linear(response), -forcing) < 1e-8
    forcing[2, 0] = 1e-2
    with pytest.raises(ValueError, match="global mean in row 2, which nothing damps"):
        linear.response(forcing)


def test_a_process_is_linearized_or_refused():
    class Cooling(models.Process):
        def __call__(self, air, dt):
            return {"temperature": -air.temperature / DAY}

    model = models.PrimitiveEquations(3, 2, processes=[Cooling()])
    state = model.initial_state(0, 0, 280, 1e5, grid=model.grid)
    with pytest.raises(ValueError, match="cooling acts after each step"):
        models.linearize(model, state)
    Cooling.split = False
    change = noise(model) * (np.arange(7)[:, None] == 4)
    assert distance(models.linearize(model, state)(change)[4], -change[4] / DAY) < 1e-8


def test_bad_input():
    model, state = wavy_jet(4)
    linear = models.linearize(model, state)
    for call, words in [
        (lambda: models.linearize(model, [state, state]), "one member at a time"),
        (lambda: models.linearize(model, state * np.nan), "state holds NaN"),
        (lambda: linear(state[1:]), "change has shape"),
        (lambda: linear.response(np.ones(model.grid.shape)), "forcing has shape"),
        (lambda: linear.modes(0), "count must be at least 1"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    rng = np.random.default_rng(0)
    model.forcing = lambda time, x: rng.normal(size=x.shape) * 1e-6
    with pytest.warns(UserWarning, match="not smooth"):
        models.linearize(model, state)
