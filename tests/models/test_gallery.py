"""The models of examples/, at coarse resolution, against theory."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from support.calculus import distance

import sphtrans as sph
from sphtrans import models
from sphtrans.models import DAY, EARTH
from sphtrans.xarray import kinetic_energy_spectrum

EXAMPLES = Path(__file__).parents[2] / "examples"
NAMES = ["two_layer_turbulence", "gas_giant", "energy_balance", "wave_train"]


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


@pytest.mark.parametrize("name", NAMES)
def test_an_example_is_short_and_uses_no_private_name(name):
    text = (EXAMPLES / f"{name}.py").read_text("utf-8")
    assert len(text.splitlines()) < 80
    assert not re.findall(r"\._[a-z]\w*", text)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 1e-4)])
def test_two_layers_have_phillipss_instability(dtype, tolerance):
    """On solid rotations, each harmonic is a mode, whose angular speed c solves a quadratic."""
    model = example("two_layer_turbulence")["TwoLayers"](12, drag=0, cooling=0, dtype=dtype)
    a, spins, l, m = EARTH.radius, np.array([6e-6, 1e-6]), model.sht.l[1:], model.sht.m[1:]
    psi = np.outer(-spins * a**2 / (2 * EARTH.rotation), model.coriolis)
    rates, _ = models.linearize(model, model.potential_vorticity(psi)).modes(3)

    coupling = (a / model.length) ** 2 * np.array([[1, -1], [-1, 1]])
    gradients = np.diag(2 * EARTH.rotation + 2 * spins + coupling @ spins)
    to_psi = -np.linalg.inv((l * (l + 1))[:, None, None] * np.eye(2) + coupling)
    expected = np.ravel(-1j * m[:, None] * np.linalg.eigvals(np.diag(spins) + gradients @ to_psi))
    expected = expected[np.argsort(-expected.real)[:3]]
    assert expected.real.min() > 0.1 / DAY
    assert distance(rates, expected.real + 1j * abs(expected.imag)) < tolerance


def test_eddies_drive_westerlies_at_the_ground():
    history = example("two_layer_turbulence")["run"](lmax=21, days=20)
    eddies = (history.v**2).mean(["layer", "lat", "lon"])
    assert eddies[-1] > 100 * eddies[0]
    lower = history.u[-1].isel(layer=1).mean("lon")
    assert 30 < abs(float(lower.idxmax())) < 60
    assert lower.max() > 1


def test_noise_supplies_the_energy_of_the_gas_giants_jets():
    giant, power, times = example("gas_giant"), 6e-4, np.arange(1, 16) * 10 * DAY
    history = giant["run"](lmax=31, degree=17, power=power, days=150)
    supplied = -power / (2 * giant["DRAG"]) * np.expm1(-2 * giant["DRAG"] * times)
    # 175 numbers are stirred, so one run's energy has a standard error of 11%. After a month the
    # cascade reaches the hyperdiffusion, which takes a share.
    kept = history.energy.values[1:] / supplied
    np.testing.assert_allclose(kept[:3], 1, rtol=0.3)
    assert 0.5 < kept[-1] < 1
    # The noise gives zonal flow 1 part in 35 of the energy. Jets form beyond the scale of Rhines.
    u = history.u[-1]
    jets = kinetic_energy_spectrum(0 * u + u.mean("lon"), 0 * history.v[-1]).total
    assert jets.sum() > 0.15 * history.energy[-1]
    planet, speed = giant["JUPITER"], np.sqrt(2 * history.energy[-1])
    rhines = np.sqrt(planet.rotation * planet.radius / speed)
    assert rhines / 4 < jets.l.weighted(jets).mean() < rhines
    assert giant["draw"](history).axes[1].get_title() == "Its zonal mean"


def test_the_energy_balance_has_norths_solution():
    balance = example("energy_balance")
    model = balance["EnergyBalance"](4, ice=0, hadley=0)
    legendre = (3 * model.x**2 - 1) / 2
    sunlight = 1361 / 4 * 0.7
    expected = (sunlight - 210) / 2 - sunlight * 0.48 / (2 + 6 * 0.55) * legendre
    assert distance(model.equilibrium(0 * expected), expected) < 1e-12
    # A uniform start gives the mean and P₂ each its own rate.
    (found,) = balance["run"](model, starts=[0], years=0.4)
    left = np.exp(-np.array([2, 2 + 6 * 0.55]) * 0.4 * 365 * DAY / balance["CAPACITY"])
    mean = (sunlight - 210) / 2
    assert distance(found, mean * (1 - left[0]) + (expected - mean) * (1 - left[1])) < 1e-7


def test_ice_allows_two_steady_climates():
    model = example("energy_balance")["EnergyBalance"](8)
    warm, cold = (model.equilibrium(start + 0 * model.x) for start in (30, -40))
    assert cold.max() < -10 < 15 < warm.max()
    for steady in (warm, cold):
        assert abs(model.dynamics(model.sht.forward(steady))).max() < 1e-11


def test_a_wave_train_on_solid_rotation_has_the_stationary_degree():
    train, spin = example("wave_train"), 3e-6
    model = train["barotropic"](12)
    state = model.coriolis * spin / EARTH.rotation
    source = train["wave_source"](model, state)
    response = models.linearize(model, state).response(source)
    l, m = model.sht.l[1:], model.sht.m[1:]
    frequency = m * (spin - 2 * (EARTH.rotation + spin) / (l * (l + 1)))
    expected = source[1:] / (train["DRAG"] + model.damping[1:] + 1j * frequency)
    assert distance(response[1:], expected) < 1e-10
    # Waves stand still where l (l + 1) = 2 (Ω + spin) / spin, which is 50.6.
    assert l[(abs(response[1:]) * (m == 4) / (abs(source[1:]) + 1e-20)).argmax()] == 7


@pytest.mark.parametrize("observed", [False, True])
def test_heating_in_january_deepens_the_aleutian_low(observed, request):
    train = example("wave_train")
    model = train["barotropic"](21)
    paths = [request.getfixturevalue("data_dir") / "netcdf/uv300.nc"] if observed else []
    state = train["january"](model, paths)
    response = models.linearize(model, state).response(train["wave_source"](model, state))
    psi = model.sphere.streamfunction(response * (model.sht.m > 0))
    north, south, low = sph.evaluate(psi, [15, -15, 42], [175, 175, 200])
    assert north > 0 > south  # an anticyclone on each side of the rain
    assert low < -north / 2
