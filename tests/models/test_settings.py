"""A setting that a model accepts is used, and what a user's own code returns is checked."""

import copy
import pickle
import pickletools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.processes import WarmSea, dusty_wave, stirred

import sphtrans as sph
from sphtrans import models
from sphtrans.models import DAY, HOUR, Diffusion, Planet, PrimitiveEquations, Simulation, cases

HILL = sph.forward(300 * np.cos(np.radians(sph.Grid.gauss(4).lat)) ** 2 * np.ones(8), "gauss")
SETTINGS = {
    "planet": Planet(radius=5e6, rotation=1e-4, gravity=9.0),
    "diffusion": Diffusion(1e6),
    "forcing": lambda time, state: -state / (100 * DAY),
    "topography": HILL,
    "physics": cases.held_suarez_forcing,
    "processes": [WarmSea()],
    "gas_constant": 200.0,
    "kappa": 0.2,
    "fix_mass": True,
}


def ended(model, state):
    simulation = Simulation(model, state, 900)
    simulation.run(HOUR)
    return simulation.state


@pytest.mark.parametrize("name", SETTINGS)
def test_a_setting_may_be_changed_after_the_model_is_made(name):
    base = {"diffusion": Diffusion(1e5)}
    state = stirred(*cases.baroclinic_wave(5, 3))
    model = PrimitiveEquations(5, 3, **base)
    before = ended(model, state)
    setattr(model, name, SETTINGS[name])
    expected = PrimitiveEquations(5, 3, **base | {name: SETTINGS[name]})
    assert_array_equal(ended(model, state), ended(expected, state))
    assert not np.array_equal(ended(model, state), before)
    assert model.settings().keys() == expected.settings().keys()


@pytest.mark.parametrize("name", ["topography", "coriolis"])
def test_coefficients_may_be_changed_in_place(name):
    model, state = cases.baroclinic_wave(5, 3, diffusion=Diffusion(1e6))
    ended(model, state)
    getattr(model, name)[...] = 0
    options = {"planet": model.planet, "topography": model.topography, "diffusion": model.diffusion}
    if name == "coriolis":
        options["planet"] = Planet(radius=model.planet.radius, rotation=0)
    assert_array_equal(ended(model, state), ended(PrimitiveEquations(5, 3, **options), state))


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("tracers", ("a",), AttributeError),
        ("sigma", [0.5], AttributeError),
        ("parameters", {}, AttributeError),
        ("diffusion", 1e5, TypeError),
        ("kappa", 1.4, ValueError),
        ("backend", "gpu", ValueError),
        ("processes", [WarmSea(), WarmSea()], ValueError),
    ],
)
def test_a_setting_that_cannot_be_used_is_refused_and_changes_nothing(name, value, error):
    model, state = cases.held_suarez(4, 2)
    before = ended(model, state)
    with pytest.raises(error):
        setattr(model, name, value)
    assert_array_equal(ended(model, state), before)


def test_a_subclass_may_use_the_newer_names_for_things_of_its_own():
    class Mine(PrimitiveEquations):
        def __init__(self):
            self.backend = "first"
            super().__init__(4, 2)
            self.parameters, self.processes = {"a": 1}, [print]

    model, state = Mine(), cases.baroclinic_wave(4, 2)[1]
    assert (model.backend, model.parameters, model.processes) == ("first", {"a": 1}, [print])
    assert_array_equal(ended(model, state), ended(PrimitiveEquations(4, 2), state))


@pytest.mark.parametrize("physics", [None, cases.held_suarez_forcing])
def test_an_overridden_dynamics_of_the_atmosphere_is_obeyed(physics):
    class Frozen(PrimitiveEquations):
        def dynamics(self, state):
            return 0 * state

    state, plain = cases.baroclinic_wave(5, 3)[1], PrimitiveEquations(5, 3, physics=physics)
    expected = plain.tendency(0, state) - plain.dynamics(state)
    assert_allclose(Frozen(5, 3, physics=physics).tendency(0, state), expected, atol=1e-20)


def test_a_users_functions_may_work_in_place_and_return_what_they_keep():
    kept = np.full(15, 1e-10 + 0j) * (sph.SHT(4).l > 0)

    def in_place(time, state):
        state *= -1 / DAY
        return state

    class Steady(models.Barotropic):
        def dynamics(self, state):
            state *= 0
            return kept

    start = kept * 1e4
    found = ended(Steady(4, forcing=in_place), start)
    assert_allclose(found, kept * DAY + (start - kept * DAY) * np.exp(-HOUR / DAY), rtol=1e-9)
    assert kept.max() == 1e-10


def test_physics_may_rebind_and_pop_its_fields():
    def physics(time, fields):
        fields["temperature"] = fields["temperature"].mean(-1, keepdims=True)
        return {"temperature": 1e-7 * fields["temperature"], "u": 1e-6 * fields.pop("u")}

    model, state = cases.baroclinic_wave(5, 3, False, physics=physics)
    added = model.fields(model.tendency(0, state) - model.dynamics(state))
    assert_allclose(added["u"], 1e-6 * model.fields(state)["u"], atol=1e-17)
    assert_allclose(added["temperature"], 1e-7 * model.fields(state)["temperature"])


class Pair(models.Model):
    variables = (2,)

    def dynamics(self, state):
        return -state / DAY

    def flow(self, state):
        return (np.broadcast_to(np.full(10, 1e-7 + 0j), state.shape),) * 2


def test_a_prescribed_flow_is_left_alone():
    assert_allclose(ended(Pair(3), np.ones((2, 10))), np.exp(-HOUR / DAY))


@pytest.mark.parametrize(
    ("method", "function", "words"),
    [
        ("dynamics", lambda self, state: state[0], r"Bad.dynamics has shape \(10,\).*\(2, 10\)"),
        ("dynamics", lambda self, state: None, "Bad.dynamics must return coefficients"),
        ("tendency", lambda self, time, state: state[:1], "Bad.tendency has shape"),
        ("flow", lambda self, state: state[0], "Bad.flow must return"),
        ("flow", lambda self, state: (state, state[..., :3]), "Bad.flow must return"),
    ],
)
def test_what_a_model_returns_is_checked(method, function, words):
    with pytest.raises((ValueError, TypeError), match=words):
        ended(type("Bad", (Pair,), {method: function})(3), np.ones((2, 10)))


@pytest.mark.parametrize("make", [lambda: cases.held_suarez(4, 2), dusty_wave])
def test_a_pickled_model_names_no_private_module_of_the_models(make):
    model, state = make()
    stored = pickle.dumps(model)
    texts = [argument for _, argument, _ in pickletools.genops(stored) if isinstance(argument, str)]
    assert [text for text in texts if text.startswith("sphtrans.models") and "._" in text] == []
    for other in (pickle.loads(stored), copy.copy(model), copy.deepcopy(model)):
        assert_array_equal(ended(other, state), ended(model, state))


@pytest.mark.parametrize("stepper", [models.rk4, models.semi_implicit])
@pytest.mark.parametrize("as_tensor", [False, True])
def test_steppers_take_tensors_of_torch(stepper, as_tensor):
    torch = pytest.importorskip("torch", reason="needs the extra sphtrans[torch]")
    y, damping = torch.ones(3, dtype=torch.float64, requires_grad=True), np.full(3, 0.3)
    damping = torch.tensor(damping) if as_tensor else damping
    stepper(lambda time, y: -y, 0, y, 0.01, damping=damping).sum().backward()
    assert_allclose(y.grad, np.exp(-0.013), rtol=1e-8)
