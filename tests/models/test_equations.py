"""The models' terms, one at a time, against solutions on paper."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sphtrans as sph
from sphtrans.models import (
    DAY,
    HOUR,
    Barotropic,
    Diffusion,
    Model,
    Planet,
    ShallowWater,
    Simulation,
    alias_free_grid,
    cases,
)
from sphtrans.xarray import label

STEPPERS = ["rk4", "semi-implicit"]
SMALL = Planet(radius=1.37e6, rotation=0, gravity=3.7)


def final(model, state, until, dt, stepper="rk4"):
    simulation = Simulation(model, state, dt, stepper=stepper)
    simulation.run(until)
    return simulation.state


def at_rest(model, height):
    calm = np.zeros(model.grid.shape)
    return model.initial_state(calm, calm, height, grid=model.grid)


def harmonic(model, l, m, size):
    return np.where((model.sht.l == l) & (model.sht.m == m), size + 0j, 0)


def rough_flow(model, seed):
    spectrum = np.r_[0, np.full(model.sht.lmax, 1e-11)]
    return sph.random_coefficients(spectrum, seed=seed)


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_small_gravity_wave_has_its_frequency_and_decay(stepper):
    model = ShallowWater(8, planet=SMALL, diffusion=Diffusion(viscosity=2e5))
    state = at_rest(model, 800)
    state[2] += harmonic(model, 5, 2, 1e-5)
    squared_wavenumber = 5 * 6 / 1.37e6**2
    phase, decay = np.sqrt(3.7 * 800 * squared_wavenumber), 2e5 * squared_wavenumber
    result = final(model, state, 4 * HOUR, 120, stepper)[2, model.sht.index(5, 2)]
    assert result == pytest.approx(
        1e-5 * np.cos(phase * 14400) * np.exp(-decay * 14400), rel=1e-5, abs=0
    )


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_rossby_wave_moves_west_and_decays(stepper):
    model = Barotropic(10, diffusion=Diffusion(1e5, hyperdiffusion_time=DAY, order=8))
    state = harmonic(model, 7, 3, 1e-5)
    rate = 2j * 7.292e-5 * 3 / 56 - 1e5 * 56 / 6.37122e6**2 - (56 / 110) ** 4 / DAY
    assert_allclose(final(model, state, DAY, 900, stepper), state * np.exp(rate * DAY), atol=1e-12)


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_lake_over_a_mountain_stays_at_rest_under_diffusion(stepper):
    topography = cases.williamson5(30)[0].topography
    model = ShallowWater(15, topography=topography, diffusion=Diffusion(1e6))
    fields = model.fields(final(model, at_rest(model, 3000), 6 * HOUR, 1800, stepper))
    assert_allclose(fields["height"], 3000, rtol=1e-13)
    assert abs(fields["u"]).max() < 1e-11


@pytest.mark.parametrize(("grid", "error"), [("gauss", 1e-13), ("octahedral", 2e-11)])
@pytest.mark.parametrize("lmax", [20, 21, 22, 95])
def test_products_are_not_aliased(grid, error, lmax):
    model, fine = Barotropic(lmax, grid=grid), Barotropic(2 * lmax)
    state = rough_flow(model, seed=1)
    exact = sph.truncate(fine.dynamics(sph.truncate(state, 2 * lmax)), lmax)
    assert np.linalg.norm(model.dynamics(state) - exact) < error * np.linalg.norm(exact)


def test_a_model_takes_the_usual_grid_or_the_one_given():
    assert Barotropic(85).grid == alias_free_grid(85) == sph.Grid.gauss(128, 256)
    usual, cubic = Barotropic(31), Barotropic(31, grid=sph.Grid.octahedral(32))
    assert cubic.grid == sph.Grid.from_name("O32")
    state = rough_flow(usual, seed=2)
    exact = usual.dynamics(state)
    assert np.linalg.norm(cubic.dynamics(state) - exact) < 1e-7 * np.linalg.norm(exact)


def test_a_model_can_be_shared_between_threads_and_pickled():
    model, state = cases.williamson5(42, threads=1)
    states = [scale * state for scale in np.linspace(1, 2, 40)]
    expected = [model.dynamics(each) for each in states]
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(model.dynamics, states)), expected)
    assert_array_equal(pickle.loads(pickle.dumps(model)).dynamics(state), expected[0])


def test_diagnostics_of_solid_rotation_over_a_raised_floor():
    planet = Planet(radius=1.37e6, rotation=1e-4, gravity=3.7)
    model = ShallowWater(6, planet=planet, topography=[100 * np.sqrt(4 * np.pi) + 0j])
    u = 30 * np.cos(np.radians(model.grid.lat)) * np.ones(model.grid.shape)
    state = model.initial_state(u, 0 * u, 900, grid=model.grid)
    enstrophy = (2 * 30 / 1.37e6 + 2e-4) ** 2 / 6
    spin = {"angular_momentum": 30 + 137, "relative_angular_momentum": 30}
    spin = {name: 2 / 3 * 1.37e6 * speed for name, speed in spin.items()}
    assert model.diagnostics(state) == pytest.approx(
        {
            "mass": 800,
            "energy": 800 * 30**2 / 3 + 3.7 * (900**2 - 100**2) / 2,
            "potential_enstrophy": enstrophy / 800,
            **{name: 800 * value for name, value in spin.items()},
        },
        rel=1e-13,
        abs=0,
    )
    assert_allclose(model.kinetic_energy_spectrum(state), [0, 300, 0, 0, 0, 0, 0], atol=1e-11)
    assert Barotropic(6, planet=planet).diagnostics(state[0]) == pytest.approx(
        {"energy": 300, "potential_enstrophy": enstrophy, **spin}, rel=1e-13, abs=0
    )


@pytest.mark.parametrize("stepper", STEPPERS)
def test_forcing_gets_the_time_of_each_stage(stepper):
    def forcing(time, state):
        return pattern * np.cos(time / DAY) + harmonic(model, 0, 0, 1e-9)

    model = Barotropic(5, forcing=forcing)
    pattern = harmonic(model, 3, 0, 1e-10)
    result = final(model, 0 * pattern, DAY, 900, stepper)
    assert_allclose(result, pattern * DAY * np.sin(1), atol=1e-12)


def test_a_forcing_of_the_wrong_shape_is_not_broadcast_over_the_equations():
    model, state = cases.williamson2(5, forcing=lambda time, state: -state[0] / DAY)
    with pytest.raises(ValueError, match=r"forcing has shape \(21,\)"):
        final(model, state, HOUR, 600)


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("grid", ["gauss", "octahedral"])
def test_members_of_an_ensemble_run_as_they_do_alone(stepper, grid):
    model, state = cases.williamson5(12, grid=grid, diffusion=Diffusion(1e5))
    members = np.stack([state, state * [[0.5], [1], [1]], state * [[1], [1], [1.4]]])
    together = final(model, members, 3 * HOUR, 1200, stepper)
    for index, member in enumerate(members):
        alone = final(model, member, 3 * HOUR, 1200, stepper)
        difference = np.linalg.norm(together[index] - alone, axis=-1)
        assert (difference < 1e-11 * np.linalg.norm(alone, axis=-1)).all()
        energy = model.diagnostics(alone)["energy"]
        assert model.diagnostics(together)["energy"][index] == pytest.approx(energy, rel=1e-13)


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("case", [cases.williamson5, cases.rossby_haurwitz])
def test_float32_stays_float32_and_close_to_float64(stepper, case):
    results = []
    for dtype in (np.float32, np.float64):
        model, state = case(21, dtype=dtype, diffusion=Diffusion(1e5))
        assert model.dynamics(state).real.dtype == dtype
        state = final(model, state, DAY, 1800, stepper)
        assert state.real.dtype == dtype
        results.append(model.fields(state)["u"])
    assert_allclose(*results, atol=2e-3)


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("case", [cases.williamson5, cases.rossby_haurwitz])
def test_each_stage_makes_one_transform_each_way(monkeypatch, stepper, case):
    simulation = Simulation(*case(8, grid="octahedral"), stepper=stepper)
    calls = []

    def counted(method):
        def call(*args, **options):
            calls.append(method.__name__)
            return method(*args, **options)

        return call

    for name in ("synthesize", "analyze", "winds", "vort_div", "forward", "inverse"):
        owner = sph.SHT if hasattr(sph.SHT, name) else sph.Sphere
        monkeypatch.setattr(owner, name, counted(getattr(owner, name)))
    simulation.step()
    assert calls == ["synthesize", "analyze"] * 4


@pytest.mark.parametrize(
    "grid",
    [
        sph.Grid.regular(37),
        sph.Grid.gauss(8),
        sph.Grid.octahedral(12),
        sph.Grid.from_coords(np.arange(-85, 90, 10), np.arange(-180, 180, 10)),
    ],
    ids=["finer", "coarser", "octahedral", "south first"],
)
def test_start_from_fields_on_another_grid(grid):
    def fields(grid):
        lat, lon = np.radians(np.broadcast_arrays(grid.lat, grid.lon))
        u, v = 20 * np.sin(lat) * np.cos(lon), 3 * np.cos(lat) - 20 * np.sin(lon)
        return u, v, 5000 + 100 * np.sin(lat) + 50 * np.cos(lat) * np.sin(lon)

    model = ShallowWater(10)
    result = model.fields(model.initial_state(*fields(grid), grid=grid))
    assert_allclose([result[name] for name in ("u", "v", "height")], fields(model.grid), atol=1e-9)


def test_start_from_observed_winds(data_dir):
    xr = pytest.importorskip("xarray")
    with xr.open_dataset(data_dir / "netcdf/uv300.nc", decode_times=False) as winds:
        grid = sph.Grid.from_coords(winds.lat, winds.lon)
        model = ShallowWater(21, diffusion=Diffusion(hyperdiffusion_time=6 * HOUR))
        level = model.initial_state(winds.U, winds.V, 9000, grid=grid)
    balanced = model.balance(level)
    assert balanced.shape == (2, *model.state_shape)
    assert_array_equal(balanced[:, 2, 0], level[:, 2, 0])
    quiet, noisy = (final(model, state, 6 * HOUR, 900) for state in (balanced, level))
    assert np.linalg.norm(quiet[:, 1]) < 0.2 * np.linalg.norm(noisy[:, 1])


def test_a_model_of_ones_own_runs_in_a_simulation():
    class Tracer(Barotropic):
        variables = (2,)

        def flow(self, state):
            return super().flow(state[..., 0, :])

        def dynamics(self, state):
            fields = self.sphere.synthesize([*self.flow(state), state[1]])
            _, div_flux = self.sphere.analyze(fields[:2] * fields[2])
            return np.stack([0 * div_flux, -div_flux])

        fields, diagnostics = Model.fields, Model.diagnostics

    model = Tracer(6)
    spin = harmonic(model, 1, 0, 2e-5 * np.sqrt(4 * np.pi / 3))
    tracer = harmonic(model, 4, 3, 1)
    result = final(model, [spin, tracer], DAY, 900)
    assert_allclose(result[1], tracer * np.exp(-3j * 1e-5 * DAY), atol=1e-7)


@pytest.mark.parametrize(
    ("build", "error", "words"),
    [
        (lambda: Planet(radius=0), ValueError, "radius must be positive"),
        (lambda: Planet(gravity=-9.8), ValueError, "gravity must be positive"),
        (lambda: Planet(rotation=np.nan), ValueError, "rotation must be finite"),
        (lambda: Diffusion(-1), ValueError, "viscosity must not be negative"),
        (lambda: Diffusion(np.inf), ValueError, "viscosity must be finite"),
        (lambda: Diffusion("1e5"), TypeError, "viscosity must be a number"),
        (lambda: Diffusion(hyperdiffusion_time=0), ValueError, "must be positive"),
        (lambda: Diffusion(order=3), ValueError, "must be even"),
        (lambda: Barotropic(0), ValueError, "lmax must be at least 1"),
        (lambda: Barotropic(21.5), TypeError, "lmax must be a whole number"),
        (lambda: Barotropic(5, grid="healpix"), ValueError, "'gauss' or 'octahedral'"),
        (lambda: Barotropic(5, grid=sph.Grid.healpix(8)), ValueError, "not 'healpix'"),
        (lambda: Barotropic(8, grid=sph.Grid.gauss(8)), ValueError, "holds degrees up to 7"),
        (lambda: Barotropic(5, diffusion=1e5), TypeError, "Diffusion"),
        (lambda: Barotropic(5, forcing=np.zeros(21)), TypeError, "function"),
        (lambda: ShallowWater(5, topography=np.zeros((8, 16))), ValueError, "coefficients"),
        (lambda: Barotropic(5).initial_state(0, 0, grid=None), TypeError, "from_coords"),
        (lambda: cases.williamson2(5, angle=np.nan), ValueError, "angle must be finite"),
    ],
)
def test_silly_parameters_are_refused(build, error, words):
    with pytest.raises(error, match=words):
        build()


@pytest.mark.parametrize("change", [{"lat": slice(None, None, -1)}, {"lon": np.arange(-16, 16)}])
def test_labelled_fields_must_lie_on_the_grid_that_is_named(change):
    model, state = cases.williamson5(10)
    fields = [label(model.fields(state)[name], model.grid) for name in ("u", "v", "height")]
    moved = [field.isel(change) for field in fields]
    for position in range(3):
        mixed = [*fields[:position], moved[position], *fields[position + 1 :]]
        with pytest.raises(ValueError, match=r"pass grid=field\.sph\.grid"):
            model.initial_state(*mixed, grid=model.grid)
    found = model.initial_state(*moved, grid=moved[0].sph.grid)
    assert_allclose(found, state, rtol=1e-10, atol=1e-10)
