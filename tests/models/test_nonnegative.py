"""Tracers that are never shown below zero, and keep their mass."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.processes import Calls, SlowCalls, spot

from sphtrans import models
from sphtrans.models import DAY, HOUR, PrimitiveEquations, Simulation, Variable, cases

DUST = Variable("dust", nonnegative=True, initial=spot)
DIFFUSION = models.Diffusion(hyperdiffusion_time=6 * HOUR)


def mass(model, fields, name="dust"):
    column = np.tensordot(np.diff(model.interfaces), fields[name], 1)
    return model.sphere.global_mean(np.asarray(fields["surface_pressure"] * column))


@pytest.mark.parametrize("fix_mass", [False, True])
def test_ten_days_of_the_wave(fix_mass):
    least = []

    def look(air, dt):
        least.append(air.dust.min())
        return {}

    model, state = cases.baroclinic_wave(
        12,
        [0, 0.2, 0.7, 1],
        tracers=[DUST, Variable("plain", initial=spot)],
        processes=[Calls(look)],
        diffusion=DIFFUSION,
        fix_mass=fix_mass,
    )
    simulation = Simulation(model, state, HOUR)
    simulation.run(10 * DAY, every=5 * DAY)
    history = simulation.history.dataset()
    assert history.plain.min() < -0.05
    assert history.dust.min() == min(least) == 0
    first, last = history.isel(time=0), history.isel(time=-1)
    assert_allclose(mass(model, first), mass(model, first, "plain"), rtol=1e-13)
    assert_allclose(mass(model, last), mass(model, first), rtol=1e-12)
    assert abs(mass(model, last, "plain") / mass(model, first) - 1) > 1e-7


def test_a_column_pays_for_its_own_holes_and_the_globe_for_the_rest():
    model = PrimitiveEquations(3, [0, 0.25, 1], tracers=[DUST])
    sine = np.sin(np.radians(model.grid.lat)) + 0 * model.grid.lon
    given = np.array([-0.4 + 0 * sine, 0.4 + sine])
    state = model.initial_state(0, 0, 250, 1e5, grid=model.grid, tracers={"dust": given})
    paid = np.maximum(0.2 + 0.75 * sine, 0) / 0.75
    expected = paid * 0.2 / (0.75 * model.sphere.global_mean(paid))
    assert_allclose(model.fields(state)["dust"], [0 * sine, expected], atol=1e-14)


def test_time_means_are_of_what_is_shown():
    model, state = cases.baroclinic_wave(8, 2, tracers=[DUST])
    simulation, shown = (
        Simulation(model, state, HOUR, time_mean=True),
        [model.fields(state)["dust"]],
    )
    simulation.run(DAY, progress=lambda _: shown.append(model.fields(simulation.state)["dust"]))
    expected = np.trapezoid(shown, axis=0) / 24
    assert_allclose(simulation.history.dataset().dust[-1], expected, atol=1e-14)


def pulse(time):
    return 1e-4 * (abs(time - 3 * HOUR) < 0.4 * HOUR)


def forced(time, state):
    source = np.zeros_like(state)
    source[-2:, 0] = pulse(time) * np.sqrt(4 * np.pi)
    return source


class Overridden(PrimitiveEquations):
    def tendency(self, time, state):
        return super().tendency(time, state) + forced(time, state)


@pytest.mark.parametrize(
    ("stepper", "share"), [("multistep", 1), ("rk4", 1 / 3), ("semi-implicit", 1 / 4 + 3 / 4)]
)
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (PrimitiveEquations, {"physics": lambda time, fields: {"dust": pulse(time)}}),
        (PrimitiveEquations, {"processes": [SlowCalls(lambda air, dt: {"dust": pulse(air.time)})]}),
        (PrimitiveEquations, {"forcing": forced}),
        (Overridden, {}),
    ],
)
def test_what_a_slow_source_adds_is_kept(kind, options, stepper, share):
    """The share is the sum of the stepper's weights in the stages in which the source is on."""
    wave, state = cases.baroclinic_wave(6, 2, tracers=[DUST])
    model = kind(
        6,
        2,
        tracers=[DUST],
        planet=wave.planet,
        topography=wave.topography,
        fix_mass=True,
        **options,
    )
    simulation = Simulation(model, state, HOUR, stepper=stepper)
    simulation.run(8 * HOUR)
    gained = mass(model, model.fields(simulation.state)) - mass(model, model.fields(state))
    # Only whole steps have their air's mass fixed. In the stages between, it is off by 1e-7.
    tolerance = 1e-9 if stepper == "multistep" else 3e-7
    assert_allclose(gained, 1e5 * 1e-4 * HOUR * share, rtol=tolerance)


def test_what_a_process_takes_is_what_it_reports():
    class Rain(Calls):
        outputs = (Variable("rain"),)

    def rain(air, dt):
        rate = air.dust * (air.lat > 45) / dt
        return {"dust": -rate, "rain": air.surface_pressure * rate.mean(axis=0)}

    def look(air, dt):
        assert air.dust.min() >= 0
        return {}

    model, state = cases.baroclinic_wave(8, 2, tracers=[DUST], processes=[Rain(rain), Calls(look)])
    model.split(state)["log_surface_pressure"][0, model.sht.index(7, 3)] = 0.03
    simulation = Simulation(model, state, 900, time_mean=True)
    simulation.run(2 * HOUR)
    lost = mass(model, model.fields(state)) - mass(model, model.fields(simulation.state))
    rained = model.sphere.global_mean(simulation.history.dataset().rain[-1].values) * 2 * HOUR
    assert lost > 0.3 * mass(model, model.fields(state))
    assert_allclose(lost, rained, rtol=1e-11)
