"""Each case starts in balance on the planet and the ground that it is given, or refuses them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphtrans as sph
from sphtrans.models import EARTH, Planet, cases

MARS = {"radius": 3.39e6, "rotation": 7.088e-5, "gravity": 3.71}
HILL = sph.forward(1500 * (1 + np.sin(np.radians(sph.Grid.gauss(4).lat))) * np.ones(8), "gauss")


def power(model, coeffs):
    """Return each degree's power, which no rotation changes."""
    return sph.power_spectrum(np.reshape(coeffs, (-1, model.sht.l.size)))


@pytest.mark.parametrize(
    ("make", "tolerance"),
    [
        (lambda **o: cases.williamson2(10, **o), 1e-12),
        (lambda **o: cases.williamson6(10, **o), 1e-12),
        (lambda **o: cases.rossby_haurwitz(10, **o), 1e-12),
        # These are no polynomials, so the points of the grid alias a little of them.
        (lambda **o: cases.galewsky(63, **o), 1e-3),
        (lambda **o: cases.baroclinic_wave(31, 4, perturbed=False, **o), 1e-3),
    ],
)
def test_a_tilted_planet_has_the_same_flow_and_tendency_turned(make, tolerance):
    (upright, first), (tilted, second) = (make(planet=Planet(tilt=tilt)) for tilt in (0, 50))
    assert tilted.planet.tilt == 50
    found, expected = power(tilted, second)[:, 1:], power(upright, first)[:, 1:]
    # The divergence is zero, so each row has a scale of at least the vorticity's.
    scale = np.maximum(expected.max(axis=1, keepdims=True), expected[0].max())
    assert (abs(found - expected) <= tolerance * scale).all()
    # The Coriolis force is the measure of what an imbalance would be.
    force = (2 * EARTH.rotation) ** 2 * power(upright, upright.flow(first)[0]).max()
    found, expected = (
        power(model, np.array(model.flow(model.dynamics(state))))
        for model, state in ((tilted, second), (upright, first))
    )
    assert_allclose(found, expected, rtol=0, atol=tolerance * force)


def test_two_tilts_are_refused():
    with pytest.raises(ValueError, match="the planet's tilt is 10"):
        cases.williamson2(5, angle=20, planet=Planet(tilt=10))


@pytest.mark.parametrize(
    "options",
    [
        {"planet": Planet(**MARS)},
        {"planet": Planet(gravity=4.0), "kappa": 0.25},
        {"gas_constant": 3600.0},
    ],
)
def test_the_jets_lie_in_stable_air_and_in_balance(options):
    model, state = cases.baroclinic_wave(21, 12, perturbed=False, **options)
    theta = model.fields(state)["temperature"] * model.sigma[:, None, None] ** -model.kappa
    assert (np.diff(theta, axis=0) < 0).all()
    vorticity, _ = model.flow(state)
    _, imbalance = model.flow(model.dynamics(state))
    assert abs(imbalance).max() < 0.02 * 2 * model.planet.rotation * abs(vorticity).max()


def test_held_suarez_rests_over_mountains():
    planet = Planet(**MARS)
    model, state = cases.held_suarez(8, 3, topography=HILL, planet=planet, gas_constant=190.0)
    flat, flat_state = cases.held_suarez(8, 3, planet=planet, gas_constant=190.0)
    expected = 1e5 * np.exp(-3.71 * model.sht.inverse(model.topography) / (190 * 288))
    assert_allclose(model.fields(state)["surface_pressure"], expected, rtol=1e-12)
    # Only the noise moves the air.
    push, noise = (m.flow(m.dynamics(s))[1] for m, s in ((model, state), (flat, flat_state)))
    assert abs(push - noise).max() < 0.1 * abs(noise).max()


@pytest.mark.parametrize(
    ("make", "options", "words"),
    [
        (cases.baroclinic_wave, {"topography": HILL}, "its own topography"),
        (cases.williamson5, {"topography": HILL}, "its own topography"),
        (cases.baroclinic_wave, {"planet": Planet(7e7, 1.76e-4, 24.8)}, "below 0 K"),
        (cases.williamson2, {"topography": HILL}, "depth"),
        (cases.williamson5, {"planet": Planet(gravity=1.0)}, "depth"),
        (cases.galewsky, {"planet": Planet(gravity=0.5)}, "depth"),
    ],
)
def test_a_planet_or_ground_that_cannot_hold_the_flow_is_refused(make, options, words):
    with pytest.raises(ValueError, match=words):
        make(10, **options)


def test_jets_that_leave_the_air_unstable_get_a_warning():
    with pytest.warns(UserWarning, match="statically unstable"):
        cases.baroclinic_wave(5, 3, planet=Planet(rotation=3 * EARTH.rotation))
