"""The standard cases of the primitive equations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, warn
from ..core import DAY, Planet, alias_free_grid, own_field, takes_comm, whole
from ..dynamics import PrimitiveEquations
from ..initial import ground_height
from ..physics import held_suarez_forcing as held_suarez_forcing
from ..stepping import Diffusion
from ._frame import Frame, refuse_topography

_WAVE_PLANET = Planet(radius=6.371229e6, rotation=7.29212e-5, gravity=9.80616)
# The wave's mean lapse rate in K/m, and that as a part of the adiabatic one on the Earth.
_LAPSE_RATE = 0.005
_PART_OF_ADIABAT = 287 * _LAPSE_RATE / _WAVE_PLANET.gravity / (2 / 7)
_JET_SPEED = 35.0
_REST_TEMPERATURE = 288.0

#: Held and Suarez's own: ∇⁸, which damps the shortest wave in a tenth of a day.
HELD_SUAREZ_DIFFUSION = Diffusion(hyperdiffusion_time=0.1 * DAY, order=8)


@takes_comm
def baroclinic_wave(
    lmax: int = 42, levels: int | ArrayLike = 24, perturbed: bool = True, **options: Any
) -> tuple[PrimitiveEquations, Array]:
    """Return the two balanced jets of Jablonowski and Williamson (2006).

    If `perturbed`, a bump of 1 m/s at 40°N 20°E grows into a wave that breaks after nine days.
    On a planet where the paper's 5 K/km would overturn the air, the lapse rate is the same part of
    the adiabatic one as on the Earth. The ground is the case's own.
    """
    refuse_topography(options, "baroclinic_wave")
    options.setdefault("planet", _WAVE_PLANET)
    flat = PrimitiveEquations(whole(lmax, "lmax", least=2), levels, **options)
    frame, sigma = Frame(flat), flat.sigma[:, None, None]
    lat, lon = frame.lat, frame.lon
    temperature = _jet_temperature(flat, _stable_exponent(flat), sigma, lat)
    u = _jet_speed(sigma) * np.sin(2 * lat) ** 2
    if perturbed:
        north, east = np.radians([40, 20])
        cosine = np.sin(north) * np.sin(lat) + np.cos(north) * np.cos(lat) * np.cos(lon - east)
        u = u + np.exp(-((10 * np.arccos(np.clip(cosine, -1, 1))) ** 2))

    a, b = _jet_shapes(flat.planet, lat)
    height = _jet_speed(1) * (_jet_speed(1) * a + b) / flat.planet.gravity
    topography = ground_height(flat.sht, height, frame.grid)
    model = PrimitiveEquations(lmax, levels, topography=topography, **options)
    return model, model.initial_state(*frame.wind(u), temperature, 1e5, grid=frame.grid)


def _jet_angle(sigma: Any) -> Any:
    return (sigma - 0.252) * np.pi / 2


def _jet_speed(sigma: Any) -> Any:
    return _JET_SPEED * np.cos(_jet_angle(sigma)) ** 1.5


def _jet_shapes(planet: Planet, lat: Array) -> tuple[Array, Array]:
    """Return a and b in the geopotential U (U a + b) that balances jets of speed U."""
    sin, cos = np.sin(lat), np.cos(lat)
    a = -2 * sin**6 * (cos**2 + 1 / 3) + 10 / 63
    return a, planet.radius * planet.rotation * (8 / 5 * cos**3 * (sin**2 + 2 / 3) - np.pi / 4)


def _jet_temperature(model: PrimitiveEquations, exponent: float, sigma: Array, lat: Array) -> Array:
    """Return T in hydrostatic balance with that, about a mean that falls as σ to the `exponent`."""
    (a, b), nu = _jet_shapes(model.planet, lat), _jet_angle(sigma)
    mean = 288 * sigma**exponent + 4.8e5 * np.maximum(0.2 - sigma, 0) ** 5
    shear = (
        3 / 4 * sigma * np.pi * _JET_SPEED / model.gas_constant * np.sin(nu) * np.sqrt(np.cos(nu))
    )
    return np.asarray(mean + shear * (2 * _jet_speed(sigma) * a + b))


def _stable_exponent(model: PrimitiveEquations) -> float:
    """Return a d ln T / d ln σ of the mean with which potential temperature rises everywhere."""
    sigma, lat = np.linspace(0.01, 1, 100)[:, None], np.linspace(0, np.pi / 2, 19)
    stated = model.gas_constant * _LAPSE_RATE / model.planet.gravity
    exponents = stated, min(stated, _PART_OF_ADIABAT * model.kappa)
    for exponent in exponents:
        theta = _jet_temperature(model, exponent, sigma, lat) * sigma**-model.kappa
        if theta.min() > 0 and (np.diff(theta, axis=0) < 0).all():
            return exponent
    cause = "with this planet and gas, the air that balances the jets"
    if theta.min() <= 0:
        raise ValueError(f"{cause} would be below 0 K")
    warn(f"{cause} is statically unstable in places")
    return exponents[-1]


@takes_comm
def held_suarez(
    lmax: int = 42, levels: int | ArrayLike = 20, seed: int = 0, **options: Any
) -> tuple[PrimitiveEquations, Array]:
    """Return air at rest at 288 K, with noise of 0.1 K, under the forcing of Held and Suarez.

    The pressure is 1000 hPa at sea level, and in hydrostatic balance over any topography.
    A climate needs diffusion and a fixed mass, so here both are on unless `options` says otherwise.
    """
    defaults: dict[str, Any] = {
        "physics": held_suarez_forcing,
        "diffusion": HELD_SUAREZ_DIFFUSION,
        "fix_mass": True,
        "gas_constant": 1004 * 2 / 7,
    }
    model = PrimitiveEquations(lmax, levels, **defaults | options)
    return model, at_rest(model, _REST_TEMPERATURE, seed)


def at_rest(model: PrimitiveEquations, temperature: float, seed: int) -> Array:
    """Return isothermal air with noise of 0.1 K, in hydrostatic balance over the topography."""
    random = np.random.default_rng(whole(seed, "seed", least=0))
    grid = alias_free_grid(model.sht.lmax)
    # Every rank draws each whole layer, so that the noise does not depend on their number.
    noise = [own_field(model.sht, random.standard_normal(grid.shape), grid) for _ in model.sigma]
    state = model.initial_state(0, 0, temperature + 0.1 * np.array(noise), 1e5, grid=grid)
    scale_height = model.gas_constant * temperature / model.planet.gravity
    model.split(state)["log_surface_pressure"][...] -= model.topography / scale_height
    return state
