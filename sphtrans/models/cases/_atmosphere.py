"""The standard cases of the primitive equations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...grids import Grid
from ..core import (
    DAY,
    Planet,
    Points,
    alias_free_grid,
    own_field,
    own_points,
    radians,
    takes_comm,
    whole,
)
from ..dynamics import Model, PrimitiveEquations
from ..stepping import Diffusion

_WAVE_PLANET = Planet(radius=6.371229e6, rotation=7.29212e-5, gravity=9.80616)

#: Held and Suarez's own: ∇⁸, which damps the shortest wave in a tenth of a day.
HELD_SUAREZ_DIFFUSION = Diffusion(hyperdiffusion_time=0.1 * DAY, order=8)


def case_grid(model: Model) -> tuple[Grid, Points]:
    """Return the grid on which a case gives its fields, and this rank's points of it."""
    grid = alias_free_grid(model.sht.lmax)
    return grid, own_points(model.sht, grid)


@takes_comm
def baroclinic_wave(
    lmax: int = 42, levels: int | ArrayLike = 24, perturbed: bool = True, **options: Any
) -> tuple[PrimitiveEquations, Array]:
    """Return the two balanced jets of Jablonowski and Williamson (2006).

    If `perturbed`, a bump of 1 m/s at 40°N 20°E grows into a wave that breaks after nine days.
    """
    planet = options.setdefault("planet", _WAVE_PLANET)
    flat = PrimitiveEquations(whole(lmax, "lmax", least=2), levels, **options)
    grid, points = case_grid(flat)
    lat, lon = radians(points)
    sin, cos, sigma = np.sin(lat), np.cos(lat), flat.sigma[:, None, None]
    r, g, u0 = flat.gas_constant, planet.gravity, 35.0

    def angle(sigma: Any) -> Any:
        return (sigma - 0.252) * np.pi / 2

    a = -2 * sin**6 * (cos**2 + 1 / 3) + 10 / 63
    b = planet.radius * planet.rotation * (8 / 5 * cos**3 * (sin**2 + 2 / 3) - np.pi / 4)
    nu = angle(sigma)
    speed, ground_speed = u0 * np.cos(nu) ** 1.5, u0 * np.cos(angle(1)) ** 1.5
    mean = 288 * sigma ** (r * 0.005 / g) + 4.8e5 * np.maximum(0.2 - sigma, 0) ** 5
    shear = 3 / 4 * sigma * np.pi * u0 / r * np.sin(nu) * np.sqrt(np.cos(nu))
    temperature = mean + shear * (2 * speed * a + b)
    u = speed * np.sin(2 * lat) ** 2
    if perturbed:
        north, east = np.radians([40, 20])
        cosine = np.sin(north) * sin + np.cos(north) * cos * np.cos(lon - east)
        u = u + np.exp(-((10 * np.arccos(np.clip(cosine, -1, 1))) ** 2))

    height = flat._coefficients(ground_speed * (ground_speed * a + b) / g, grid)
    model = PrimitiveEquations(lmax, levels, topography=height, **options)
    return model, model.initial_state(u, 0, temperature, 1e5, grid=grid)


def held_suarez_forcing(time: float, fields: Mapping[str, Array]) -> dict[str, Array]:
    """Return the physics of Held and Suarez (1994): drag near the ground, and Newtonian cooling."""
    sigma, surface = fields["sigma"], fields["surface_pressure"] / 1e5
    cos2 = np.cos(np.radians(fields["lat"])) ** 2
    boundary_layer = np.maximum((sigma - 0.7) / 0.3, 0)
    drag = boundary_layer / DAY
    cooling = (1 / 40 + (1 / 4 - 1 / 40) * boundary_layer * cos2**2) / DAY

    # p/p₀ is sigma × surface. Taken apart, its logarithm and its power cost little.
    theta = (315 - 60 * (1 - cos2) - 10 * cos2 * np.log(surface)) - 10 * cos2 * np.log(sigma)
    equilibrium = np.maximum(theta * sigma ** (2 / 7) * surface ** (2 / 7), 200)
    return {
        "u": -drag * fields["u"],
        "v": -drag * fields["v"],
        "temperature": cooling * (equilibrium - fields["temperature"]),
    }


@takes_comm
def held_suarez(
    lmax: int = 42, levels: int | ArrayLike = 20, seed: int = 0, **options: Any
) -> tuple[PrimitiveEquations, Array]:
    """Return air at rest at 288 K, with noise of 0.1 K, under the forcing of Held and Suarez.

    A climate needs diffusion and a fixed mass, so here both are on unless `options` says otherwise.
    """
    defaults: dict[str, Any] = {
        "physics": held_suarez_forcing,
        "diffusion": HELD_SUAREZ_DIFFUSION,
        "fix_mass": True,
        "gas_constant": 1004 * 2 / 7,
    }
    random = np.random.default_rng(whole(seed, "seed", least=0))
    model = PrimitiveEquations(lmax, levels, **defaults | options)
    grid = alias_free_grid(lmax)
    # Every rank draws each whole layer, so that the noise does not depend on their number.
    noise = [own_field(model.sht, random.standard_normal(grid.shape), grid) for _ in model.sigma]
    temperature = 288 + 0.1 * np.array(noise)
    return model, model.initial_state(0, 0, temperature, 1e5, grid=grid)
