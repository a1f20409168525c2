"""The digital filter: its response to single waves, and its effect on a start from GFS."""

from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sphtrans as sph
from sphtrans import models
from sphtrans.models import HOUR, cases, digital_filter


@pytest.mark.parametrize("span", [None, 12 * HOUR])
def test_gravity_waves_are_damped_as_the_window_says(span):
    """On a planet at rest, a small wave of degree l has ω² = g H l (l + 1) / a²."""
    model = models.ShallowWater(10, planet=models.Planet(rotation=0))
    state = model.initial_state(0, 0, 1e4, grid=model.grid)
    waves = (model.sht.m == 0) & (model.sht.l > 0)
    state[2, waves] = 1e-3
    response = digital_filter(model, state, span=span)[2, waves].real / 1e-3

    periods = 2 * np.pi / np.sqrt(-9.80616 * 1e4 * model.sphere.eigenvalues[waves])
    width = np.pi * (span or 6 * HOUR) / (6 * HOUR)
    expected = np.cosh(width * np.sqrt(1 - (6 * HOUR / periods) ** 2 + 0j)).real / np.cosh(width)
    assert_allclose(response, expected, atol=0.02)  # the limit of many steps
    assert abs(response[periods < 6 * HOUR]).max() < 1.05 / np.cosh(width)


def test_a_steady_flow_stays_whatever_forces_and_damps_it():
    options = {"forcing": lambda time, state: state, "diffusion": models.Diffusion(1e9)}
    model, state = cases.williamson2(5, angle=30, **options)
    given = state.copy()
    filtered = digital_filter(model, given)
    assert_array_equal(given, state)
    for name in ("u", "height"):
        assert_allclose(model.fields(filtered)[name], model.fields(state)[name], atol=1e-9)


def test_members_are_filtered_alone_in_their_precision():
    model, state = cases.held_suarez(5, 2, dtype=np.float32)
    both = digital_filter(model, [state, cases.held_suarez(5, 2, seed=1)[1]], 2 * HOUR)
    assert both.dtype == np.complex64
    assert_allclose(both[0], digital_filter(model, state, timedelta(hours=2)), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("times", [{"cutoff": 0}, {"span": -1}, {"span": 1e15}])
def test_bad_times_are_refused(times):
    with pytest.raises(ValueError, match=r"must be positive|in seconds"):
        digital_filter(*cases.williamson2(5), **times)


def test_dynamics_that_cannot_be_reversed_are_reported():
    class Damped(models.Barotropic):
        def dynamics(self, state):
            return -state / 300

    with pytest.raises(models.BlowUpError, match="the filter's run blew up at -"):
        digital_filter(Damped(5), cases.rossby_haurwitz(5)[1])


def test_a_start_from_gfs_is_calmed_and_keeps_its_weather(data_dir):
    pytest.importorskip("eccodes")
    with sph.open(data_dir / "grib/gfs_2p5deg.grib2") as gfs:
        model = models.PrimitiveEquations(21, 8, topography=gfs.orog, threads=1)
        u, v, t = (gfs[f"{name}_isobaricInhPa"] for name in "uvt")
        state = model.initial_state(u, v, t, gfs.sp, grid=gfs.sp.sph.grid, surface_height=gfs.orog)
    states = np.stack([state, digital_filter(model, state)])
    rates = model.sht.inverse(model.split(model.dynamics(states))["log_surface_pressure"])
    assert abs(rates[1]).mean() < abs(rates[0]).mean() / 3
    u, mass = model.fields(states)["u"], model.diagnostics(states)["mass"]
    assert np.std(u[1] - u[0]) < 0.05 * np.std(u[0])
    assert_allclose(mass[1], mass[0], rtol=1e-5)
