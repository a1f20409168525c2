import numpy as np
import pytest
from numpy.testing import assert_allclose

from sphtrans import models
from sphtrans.models import DAY, EARTH, Diffusion, Planet, Simulation


class Relaxed(models.Model):
    parameter_names = ("rate", "target", "kind")

    def __init__(self, rate=1e-5, target=(1.0, 2.0, 3.0), kind="plain"):
        super().__init__(1)
        self.rate, self.target, self.kind = rate, np.array(target), kind

    def dynamics(self, state):
        return self.rate * (self.target - state)


def test_a_restart_checks_declared_parameters(tmp_path):
    def run(model, **options):
        simulation = Simulation(model, np.zeros(3, complex), restart=tmp_path / "a.npz", **options)
        simulation.run(simulation.time + DAY)
        return simulation.state

    run(Relaxed())
    assert_allclose(run(Relaxed(), resume=True), -np.expm1(-2e-5 * DAY) * np.arange(1, 4), 1e-7)
    for change, words in [
        ({"rate": 2e-5}, "rate was 1e-05, not 2e-05"),
        ({"target": (1.0, 2.0, 4.0)}, "target was"),
        ({"kind": "other"}, "kind was 'plain'"),
    ]:
        with pytest.raises(ValueError, match=words):
            run(Relaxed(**change), resume=True)


def test_declared_numbers_are_among_the_parameters():
    model = Relaxed(rate=1)
    assert (model.parameters["rate"], "kind" in model.parameters) == (1.0, False)
    assert list(model._with_parameters({"rate": 2.0}).dynamics(np.zeros(3))) == [2, 4, 6]
    assert model.rate == 1


@pytest.mark.parametrize(
    ("names", "words"),
    [("rate", "tuple of names"), (("dt",), "is taken"), (("speed",), "no such attribute")],
)
def test_bad_declarations(names, words):
    model = Relaxed()
    model.parameter_names = names
    with pytest.raises((TypeError, ValueError, AttributeError), match=words):
        Simulation(model, np.zeros(3, complex))


def test_diffusion_can_spare_solid_rotation():
    kept = {}
    for spare in (False, True):
        model = models.Barotropic(4, diffusion=Diffusion(1e5, spare_rotation=spare))
        u = 20 * np.cos(np.radians(model.grid.lat)) + 0 * model.grid.lon
        simulation = Simulation(model, model.initial_state(u, 0 * u, grid=model.grid), DAY / 6)
        simulation.run(100 * DAY)
        first, last = simulation.history.dataset().relative_angular_momentum.values
        assert first == pytest.approx(2 / 3 * 20 * EARTH.radius, rel=1e-13)
        kept[spare] = last / first
    assert kept == pytest.approx({False: np.exp(-2e5 * 100 * DAY / EARTH.radius**2), True: 1})


def test_only_the_vorticity_is_spared():
    spared, plain = (Diffusion(1e5, DAY, spare_rotation=spare) for spare in (True, False))
    for model, rows in [
        (models.ShallowWater(5, diffusion=spared), 1),
        (models.PrimitiveEquations(5, 2, diffusion=spared), 2),
    ]:
        damping, x = model.damping, np.maximum(model.sht.l * (model.sht.l + 1) - 2, 0)
        expected = 1e5 * x / EARTH.radius**2 + (x / 28) ** 2 / DAY
        assert_allclose(damping[:rows], [expected] * rows, rtol=1e-13)
        assert model.settings()["spare_rotation"] == "yes"
        model.diffusion = plain
        assert_allclose(damping[rows:], np.broadcast_to(model.damping, damping.shape)[rows:])


@pytest.mark.parametrize("stepper", ["semi-implicit", "multistep"])
@pytest.mark.parametrize("case", ["williamson6", "baroclinic_wave"])
def test_implicit_steps_take_the_spared_damping(case, stepper):
    options = {"levels": 2} if case == "baroclinic_wave" else {}
    model, state = getattr(models.cases, case)(10, **options)
    model.diffusion = Diffusion(1e8, spare_rotation=True)
    runs = [Simulation(model, state, 60, stepper=each) for each in (stepper, "rk4")]
    for each in runs:
        each.run(1200)
    errors, changes = (abs(x - runs[1].state).max(axis=-1) for x in (runs[0].state, state))
    assert (errors < 3e-3 * changes).all()


@pytest.mark.parametrize("tilt", [0, 40])
def test_angular_momentum_of_solid_rotation_about_the_planets_axis(tilt):
    planet = Planet(radius=2e6, tilt=tilt)
    for model, layers, scalars, mass in [
        (models.Barotropic(4, planet=planet), (), (), 1),
        (models.ShallowWater(4, planet=planet), (), (900,), 900),
        (models.PrimitiveEquations(4, 2, planet=planet), (2,), (280, 9e4), 9e4 / planet.gravity),
    ]:
        wind = model.sphere.rotational_wind(np.tile(model.coriolis / 10, (*layers, 1)))
        found = model.diagnostics(model.initial_state(*wind, *scalars, grid=model.grid))
        at_rest = 2 / 3 * mass * planet.rotation * planet.radius**2
        assert found["angular_momentum"] == pytest.approx(1.1 * at_rest, rel=1e-12)
        assert found["relative_angular_momentum"] == pytest.approx(0.1 * at_rest, rel=1e-12)


def test_shallow_water_keeps_only_the_absolute_angular_momentum():
    model = models.ShallowWater(15, planet=Planet(tilt=30))
    height = 3000 + 300 * np.sin(np.radians(model.grid.lat)) ** 2 + 0 * model.grid.lon
    simulation = Simulation(model, model.initial_state(0, 0, height, grid=model.grid), 600)
    simulation.run(DAY / 4)
    history = simulation.history.dataset()
    exchanged = np.ptp(history.relative_angular_momentum.values)
    assert np.ptp(history.angular_momentum.values) < 1e-5 * exchanged
