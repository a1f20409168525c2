"""The standard cases of the barotropic and the shallow-water model."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._support import Array
from ..core import DAY, EARTH, Planet, finite, radians, takes_comm, whole
from ..dynamics import Barotropic, ShallowWater
from ..initial import ground_height
from ._frame import Frame, refuse_topography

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
    planet, angle = options.pop("planet", EARTH), finite(angle, "angle")
    if angle and isinstance(planet, Planet):
        if planet.tilt not in (0, angle):
            raise ValueError(
                f"angle is {angle:g}, but the planet's tilt is {planet.tilt:g}; give one"
            )
        planet = replace(planet, tilt=angle)
    model = ShallowWater(whole(lmax, "lmax", least=2), planet=planet, **options)
    speed = 2 * np.pi * planet.radius / (12 * DAY)
    return _solid_rotation(model, Frame(model), speed, equator_height=2.94e4 / planet.gravity)


@takes_comm
def williamson5(lmax: int = 42, **options: Any) -> tuple[ShallowWater, Array]:
    """Return a zonal flow of 20 m/s that meets a conical mountain, 2000 m high, at 30°N 90°W."""
    refuse_topography(options, "williamson5")
    model = ShallowWater(whole(lmax, "lmax", least=2), **options)
    frame = Frame(model)
    lat, lon = radians(frame.points)
    distance = np.hypot(lon + np.pi / 2, lat - np.pi / 6)
    mountain = 2000 * np.maximum(1 - distance / (np.pi / 9), 0)
    model.topography = ground_height(model.sht, mountain, frame.grid)
    return _solid_rotation(model, frame, speed=20, equator_height=5960)


@takes_comm
def williamson6(lmax: int = 42, **options: Any) -> tuple[ShallowWater, Array]:
    """Return the Rossby-Haurwitz wave of wavenumber 4 in shallow water, 8 km deep at the poles."""
    model = ShallowWater(whole(lmax, "lmax", least=2 * _WAVENUMBER + 2), **options)
    planet, frame = model.planet, Frame(model)
    lat, lon = frame.lat, frame.lon
    r, k, rotation, cos = _WAVENUMBER, _AMPLITUDE, planet.rotation, np.cos(lat)
    zonal = k / 2 * (2 * rotation + k) * cos**2 + k**2 / 4 * cos ** (2 * r - 2) * (
        (r + 1) * cos**4 + (2 * r**2 - r - 2) * cos**2 - 2 * r**2
    )
    first = 2 * (rotation + k) * k / ((r + 1) * (r + 2)) * cos**r
    first *= r**2 + 2 * r + 2 - (r + 1) ** 2 * cos**2
    second = k**2 / 4 * cos ** (2 * r) * ((r + 1) * cos**2 - (r + 2))
    waves = zonal + first * np.cos(r * lon) + second * np.cos(2 * r * lon)
    height = 8000 + planet.radius**2 * waves / planet.gravity
    return _started(model, frame, *_haurwitz_wind(planet, frame), height)


@takes_comm
def rossby_haurwitz(lmax: int = 42, **options: Any) -> tuple[Barotropic, Array]:
    """Return the barotropic wave of wavenumber 4, which moves east and keeps its shape."""
    model = Barotropic(whole(lmax, "lmax", least=_WAVENUMBER + 1), **options)
    frame = Frame(model)
    wind = frame.wind(*_haurwitz_wind(model.planet, frame))
    return model, model.initial_state(*wind, grid=frame.grid)


@takes_comm
def galewsky(lmax: int = 85, *, bump: float = 120.0, **options: Any) -> tuple[ShallowWater, Array]:
    """Return a balanced jet of 80 m/s at 45°N, which a `bump` of that many m sets rolling up."""
    model = ShallowWater(lmax, **options)
    planet, frame = model.planet, Frame(model)
    lat, lon = frame.lat, frame.lon
    hill = np.cos(lat) * np.exp(-((3 * lon) ** 2) - (15 * (lat - np.pi / 4)) ** 2)
    height = _jet_height(planet, lat) + finite(bump, "bump") * hill
    return _started(model, frame, _jet(lat), 0.0, height)


def _started(
    model: ShallowWater, frame: Frame, u: Array, v: Array | float, height: Array
) -> tuple[ShallowWater, Array]:
    """Return the model and its state, unless the planet or the ground leaves the layer dry."""
    state = model.initial_state(*frame.wind(u, v), height, grid=frame.grid)
    model.wave_speed(state)
    return model, state


def _solid_rotation(
    model: ShallowWater, frame: Frame, speed: float, equator_height: float
) -> tuple[ShallowWater, Array]:
    """Return solid rotation about the planet's axis, with the height that balances it."""
    planet = model.planet
    drop = (planet.radius * planet.rotation * speed + speed**2 / 2) / planet.gravity
    height = equator_height - drop * np.sin(frame.lat) ** 2
    return _started(model, frame, speed * np.cos(frame.lat), 0.0, height)


def _haurwitz_wind(planet: Planet, frame: Frame) -> tuple[Array, Array]:
    """Return the wind of ψ = a² sin φ (K cosᴿφ cos Rλ − ω)."""
    lat, lon = frame.lat, frame.lon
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
    lats, places = np.unique(np.clip(lat, _JET_SOUTH, _JET_NORTH), return_inverse=True)
    half_width, total = (lats - _JET_SOUTH) / 2, np.zeros(lats.size)
    for node, weight in zip(nodes, weights, strict=True):
        phi = _JET_SOUTH + half_width * (node + 1)
        u = _jet(phi)
        total += weight * u * (2 * planet.radius * planet.rotation * np.sin(phi) + u * np.tan(phi))
    return np.asarray(_JET_HEIGHT - half_width * total / planet.gravity)[places].reshape(lat.shape)
