"""Small processes, and flows for them to act on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

from sphtrans import models
from sphtrans.models import Process, Variable

BACKENDS = ["native", "numpy", "jax"]


def need(backend):
    if backend == "jax":
        pytest.importorskip("jax", reason="needs the extra sphtrans[jax]")
    return backend


@dataclass(frozen=True)
class WarmSea(Process):
    exchange: float = 10.0
    depth: float = 2.5
    variables = (Variable("sea", units="K", initial=lambda lat, lon: 300 - abs(lat) / 3),)
    outputs = (Variable("sensible_heat", units="W m-2"),)

    def __call__(self, air, dt):
        flux = self.exchange * (air.sea - air.temperature[-1])
        lowest = air.sigma == air.sigma[-1]
        return {
            "sea": -flux / (4.2e6 * self.depth),
            "temperature": lowest * flux / 5e5,
            "sensible_heat": flux,
        }


@dataclass(frozen=True)
class Dusty(Process):
    """Uses all that `air` has: an earlier output, a loop over layers, the heights and the time."""

    lift: float = 1e-7
    variables = (Variable("haze", layered=True, nonnegative=True),)

    def __call__(self, air, dt):
        xp = air.xp
        _, below = air.scan(lambda a, x: (a + x, a), 0 * air.lat, air.dust, reverse=True)
        source = self.lift * air.sensible_heat**2 * xp.exp(-air.geopotential / 2e4) / 100
        return {
            "dust": source * (1 + xp.cos(xp.radians(air.lon) + air.time / 1e4)),
            "haze": below / 1e4,
            "u": -air.u * air.pressure / 1e11,
        }


@dataclass(frozen=True)
class Calls(Process):
    function: Any

    def __call__(self, air, dt):
        return self.function(air, dt)


class SlowCalls(Calls):
    split = False


def spot(lat, lon):
    return 1.0 * (np.hypot(lat - 45, lon - 60) < 20)


def dusty_wave(lmax=6, levels=3, **options):
    """Return the wave with every kind of process, over its own ground, with diffusion."""
    dust = Variable("dust", units="kg kg-1", nonnegative=True, initial=spot)
    return models.cases.baroclinic_wave(
        lmax,
        levels,
        processes=[models.physics.HeldSuarez(), WarmSea(), Dusty()],
        tracers=[dust],
        diffusion=models.Diffusion(viscosity=1e5, hyperdiffusion_time=3e4),
        fix_mass=True,
        **options,
    )


def stirred(model, state, seed=0):
    """Return `state` with a white spectrum added to every row, so that no term vanishes."""
    random = np.random.default_rng(seed)
    noise = random.standard_normal((*state.shape, 2)).view(complex)[..., 0]
    size = np.abs(state[..., 1:]).max(axis=-1, keepdims=True)
    noise = noise * np.maximum(size / 30, 1e-7) * (model.sht.l > 0)
    return (state + np.where(model.sht.m == 0, noise.real, noise)).astype(state.dtype)


def assert_rows_close(found, expected, tolerance):
    """Compare states, each row on its own scale."""
    errors = np.abs(np.asarray(found) - expected).max(axis=-1)
    assert (errors <= tolerance * np.abs(expected).max(axis=-1)).all(), errors
