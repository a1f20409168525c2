"""The standard test cases. Each returns a model and its initial state.

They are cases 2, 5 and 6 of Williamson, Drake, Hack, Jakob and Swarztrauber (1992), the
Rossby-Haurwitz wave, the jet of Galewsky, Scott and Polvani (2004), the baroclinic wave of
Jablonowski and Williamson (2006), and the climate of Held and Suarez (1994). Each passes its
``**options`` on to the model: grid, planet, diffusion, forcing, dtype, threads, comm and so
on. Only the climate has diffusion without being asked.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._support import Array
from ..core import DAY, EARTH, Planet, Points, finite, radians, takes_comm, whole
from ..dynamics import Barotropic, ShallowWater
from ._atmosphere import (
    HELD_SUAREZ_DIFFUSION as HELD_SUAREZ_DIFFUSION,
    baroclinic_wave,
    case_grid,
    held_suarez,
    held_suarez_forcing,
)

__all__ = [
    "baroclinic_wave",
    "galewsky",
    "held_suarez",
    "held_suarez_forcing",
    "rossby_haurwitz",
    "williamson2",
    "williamson5",
    "williamson6",
]

# The Rossby-Haurwitz wave: its wavenumber R, and ω = K in 1/s.
_WAVENUMBER = 4
_AMPLITUDE = 7.848e-6

# The edges of Galewsky's jet, and the height south of it, which makes the mean depth 10 km.
_JET_SOUTH, _JET_NORTH = np.pi / 7, np.pi / 2 - np.pi / 7
_JET_HEIGHT = 10158.1861704546


@takes_comm
def williamson2(
    lmax: int = 42, *, angle: float = 0.0, **options: Any
) -> tuple[ShallowWater, Array]:
    """Return solid rotation in geostrophic balance, which is steady.

    The flow's axis, and the planet's with it, leans `angle` degrees from the grid's pole.
    """
    planet = replace(options.pop("planet", EARTH), tilt=finite(angle, "angle"))
    model = ShallowWater(whole(lmax, "lmax", least=2), planet=planet, **options)
    grid, points = case_grid(model)
    speed = 2 * np.pi * planet.radius / (12 * DAY)
    u, v, height = _solid_rotation(planet, points, speed, equator_height=2.94e4 / planet.gravity)
    return model, model.initial_state(u, v, height, grid=grid)


@takes_comm
def williamson5(lmax: int = 42, **options: Any) -> tuple[ShallowWater, Array]:
    """Return a zonal flow of 20 m/s that meets a conical mountain, 2000 m high, at 30°N 90°W."""
    model = ShallowWater(whole(lmax, "lmax", least=2), topography=None, **options)
    grid, points = case_grid(model)
    lat, lon = radians(points)
    distance = np.hypot(lon + np.pi / 2, lat - np.pi / 6)
    mountain = 2000 * np.maximum(1 - distance / (np.pi / 9), 0)
    model.topography = model._coefficients(mountain, grid)
    u, v, height = _solid_rotation(model.planet, points, speed=20, equator_height=5960)
    return model, model.initial_state(u, v, height, grid=grid)


@takes_comm
def williamson6(lmax: int = 42, **options: Any) -> tuple[ShallowWater, Array]:
    """Return the Rossby-Haurwitz wave of wavenumber 4 in shallow water, 8 km deep at the poles."""
    model = ShallowWater(whole(lmax, "lmax", least=2 * _WAVENUMBER + 2), **options)
    planet, (grid, points) = model.planet, case_grid(model)
    lat, lon = radians(points)
    r, k, rotation, cos = _WAVENUMBER, _AMPLITUDE, planet.rotation, np.cos(lat)
    zonal = k / 2 * (2 * rotation + k) * cos**2 + k**2 / 4 * cos ** (2 * r - 2) * (
        (r + 1) * cos**4 + (2 * r**2 - r - 2) * cos**2 - 2 * r**2
    )
    first = 2 * (rotation + k) * k / ((r + 1) * (r + 2)) * cos**r
    first *= r**2 + 2 * r + 2 - (r + 1) ** 2 * cos**2
    second = k**2 / 4 * cos ** (2 * r) * ((r + 1) * cos**2 - (r + 2))
    waves = zonal + first * np.cos(r * lon) + second * np.cos(2 * r * lon)
    height = 8000 + planet.radius**2 * waves / planet.gravity
    return model, model.initial_state(*_haurwitz_wind(planet, points), height, grid=grid)


@takes_comm
def rossby_haurwitz(lmax: int = 42, **options: Any) -> tuple[Barotropic, Array]:
    """Return the barotropic wave of wavenumber 4, which moves east and keeps its shape."""
    model = Barotropic(whole(lmax, "lmax", least=_WAVENUMBER + 1), **options)
    grid, points = case_grid(model)
    return model, model.initial_state(*_haurwitz_wind(model.planet, points), grid=grid)


@takes_comm
def galewsky(lmax: int = 85, *, bump: float = 120.0, **options: Any) -> tuple[ShallowWater, Array]:
    """Return a balanced jet of 80 m/s at 45°N, which a `bump` of that many m sets rolling up."""
    model = ShallowWater(lmax, **options)
    planet, (grid, points) = model.planet, case_grid(model)
    lat, lon = radians(points)
    hill = np.cos(lat) * np.exp(-((3 * lon) ** 2) - (15 * (lat - np.pi / 4)) ** 2)
    height = _jet_height(planet, lat[:, 0])[:, None] + finite(bump, "bump") * hill
    return model, model.initial_state(_jet(lat), np.zeros(lat.shape), height, grid=grid)


def _solid_rotation(
    planet: Planet, points: Points, speed: float, equator_height: float
) -> tuple[Array, Array, Array]:
    """Return u, v and the balancing height of solid rotation about the planet's axis."""
    lat, lon = radians(points)
    tilt = np.radians(planet.tilt)
    u = speed * (np.cos(lat) * np.cos(tilt) + np.cos(lon) * np.sin(lat) * np.sin(tilt))
    v = -speed * np.sin(lon) * np.sin(tilt)
    drop = (planet.radius * planet.rotation * speed + speed**2 / 2) / planet.gravity
    return u, v, equator_height - drop * planet.sine_of_latitude(points) ** 2


def _haurwitz_wind(planet: Planet, points: Points) -> tuple[Array, Array]:
    """Return the wind of ψ = a² sin φ (K cosᴿφ cos Rλ − ω)."""
    lat, lon = radians(points)
    r, speed, cos, sin = _WAVENUMBER, planet.radius * _AMPLITUDE, np.cos(lat), np.sin(lat)
    u = speed * (cos + cos ** (r - 1) * (r * sin**2 - cos**2) * np.cos(r * lon))
    v = -speed * r * cos ** (r - 1) * sin * np.sin(r * lon)
    return u, v


def _jet(lat: Array) -> Array:
    """Return the jet's eastward wind in m/s."""
    inside = np.maximum((lat - _JET_SOUTH) * (_JET_NORTH - lat), 1e-300)
    return np.asarray(80 * np.exp(4 / (_JET_NORTH - _JET_SOUTH) ** 2 - 1 / inside))


def _jet_height(planet: Planet, lat: Array) -> Array:
    """Return the height that balances the jet: g dh/dφ = −u (a f + u tan φ)."""
    nodes, weights = np.polynomial.legendre.leggauss(100)  # converged to rounding
    half_width = (np.clip(lat, _JET_SOUTH, _JET_NORTH) - _JET_SOUTH) / 2
    phi = _JET_SOUTH + half_width[:, None] * (nodes + 1)
    u = _jet(phi)
    slope = u * (2 * planet.radius * planet.rotation * np.sin(phi) + u * np.tan(phi))
    return np.asarray(_JET_HEIGHT - half_width * np.sum(slope * weights, axis=-1) / planet.gravity)
