"""A state of the primitive equations, from fields on any grid and on σ or pressure levels."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, FloatArray, as_finite_reals
from ...grids import Grid
from ...sphere import Sphere
from ...transform import SHT, Ranks
from ..core import (
    Planet,
    alias_free_grid,
    check_grid,
    check_layers,
    check_levels,
    fitted,
    misreading,
    own_field,
    plan_like,
)
from ._pressure_levels import (
    check_reach,
    in_pascals,
    interpolate,
    moved_to_ground,
    pressure_of_levels,
)

#: The state holds q = ln(pₛ/p₀). Near zero it keeps its digits in float32.
P0 = 1e5
# On the Earth, ln pₛ + Φₛ/(R T) has a range of about 0.1. Tibet alone is 0.6 in either term.
_MOST_IMBALANCE = 0.3
# Beyond these, values are taken for marks of missing data, such as -999 or 1e20: a Mach number in
# the warmest air, and the ratios of the greatest temperature and surface pressure to the least.
_MOST_MACH, _MOST_TEMPERATURE_RATIO, _MOST_PRESSURE_RATIO = 2.5, 20.0, 1e3


class Atmosphere(Protocol):
    """What a state depends on in its model."""

    sht: SHT
    planet: Planet
    gas_constant: float
    kappa: float
    sigma: FloatArray
    topography: Array


def initial_rows(
    model: Atmosphere,
    layered: dict[str, Any],
    surface_pressure: ArrayLike,
    grid: Grid,
    pressure: ArrayLike | None,
    surface_height: ArrayLike | None,
) -> Array:
    """Return the rows of a state in float64. `layered` is u, v, temperature and the tracers."""
    check_grid(grid, *layered.values(), surface_pressure, surface_height)
    surface = {"surface_pressure": surface_pressure, "surface_height": surface_height}
    for name, field in (layered | surface).items():
        if reason := misreading(field, name):
            raise ValueError(reason)
    axis = -1 - len(grid.shape)
    levels = pressure_of_levels(pressure, layered, axis)
    if levels is None:
        check_layers(layered, axis, model.sigma)
    else:
        check_levels(layered, axis, levels)
    if levels is None and surface_height is not None:
        raise ValueError("surface_height is for data on pressure levels; give pressure= too")
    count = model.sigma.size if levels is None else levels.size
    source = Sphere(plan_like(model.sht, grid), model.planet.radius)
    sht, shape = source.sht, source.sht._fields.shape
    arrays = [_filled(sht, values, name, count) for name, values in layered.items()]
    if (arrays[2] <= 0).any():
        raise ValueError(f"temperature must be in K, but falls to {arrays[2].min():.4g}")
    ground = _filled(sht, in_pascals(surface_pressure, "surface_pressure"), "surface_pressure")
    _check_extremes(model, arrays[0], arrays[1], arrays[2], ground)

    q = fitted(model.sht, sht.forward(np.log(ground / P0)), sht)[..., None, :]
    try:
        members = np.broadcast_shapes(q.shape[:-2], *(array.shape[:axis] for array in arrays))
    except ValueError:
        raise ValueError("the fields have different numbers of members") from None
    q = np.broadcast_to(q, (*members, *q.shape[-2:]))
    coeffs = source.analyze([np.broadcast_to(a, (*members, count, *shape)) for a in arrays])
    coeffs = fitted(model.sht, coeffs, sht)
    if levels is not None:
        check_reach(levels, float(sht._ranks.greatest(ground.max(initial=0))))
        height = None
        if surface_height is not None:
            height = _filled(sht, surface_height, "surface_height")
            _check_height(model, sht, ground, height, arrays[2], levels)
            height = fitted(model.sht, sht.forward(height), sht)
        coeffs, q = _on_layers(model, coeffs, q, height, levels)
    return np.concatenate([*coeffs[:3], q, *coeffs[3:]], axis=-2)


def _filled(sht: SHT, values: ArrayLike, name: str, *layers: int) -> FloatArray:
    """Return a field of `sht` on so many layers, from that or from a number."""
    array, shape = as_finite_reals(own_field(sht, values), name), (*layers, *sht._fields.shape)
    if array.ndim == 0:
        return np.full(shape, array)
    if array.shape[-len(shape) :] != shape or array.ndim > len(shape) + 1:
        raise ValueError(
            f"{name} has shape {array.shape}, but must be a number, or have shape {shape} after "
            "at most one ensemble axis; for data on pressure levels, give pressure="
        )
    return array


def _on_layers(
    model: Atmosphere, coeffs: Array, q: Array, height: Array | None, levels: FloatArray
) -> tuple[Array, Array]:
    """Return coefficients on pressure levels as those on the σ layers over the model's ground."""
    sphere = Sphere(plan_like(model.sht, alias_free_grid(model.sht.lmax)), model.planet.radius)

    def columns(field: Array) -> Array:
        return field.reshape(*field.shape[:-2], -1)

    def values(coeffs: Array) -> Array:
        return columns(sphere.sht.inverse(coeffs))

    def on_grid(columns: Array) -> Array:
        return columns.reshape(*columns.shape[:-1], *sphere.sht._fields.shape)

    fields = columns(sphere.synthesize(coeffs))
    log_pressure, own_height = values(q) + np.log(P0), values(model.topography)
    g_over_r = model.planet.gravity / model.gas_constant
    if height is None:
        at_sea_level = moved_to_ground(log_pressure, g_over_r * own_height, fields[2], levels)
        least, most = _ends(at_sea_level, model.sht._ranks)
        if (most - least).max() > _MOST_IMBALANCE:
            raise ValueError(
                f"surface_pressure does not fit the model's topography: {_at_sea(least, most)}; "
                "give surface_height, the height in m at which it holds (0 for sea-level pressure)"
            )
    else:
        fall = g_over_r * (values(height)[..., None, :] - own_height)
        log_pressure = moved_to_ground(log_pressure, fall, fields[2], levels)
    pressure = model.sigma[:, None] * np.exp(log_pressure)
    layered = [interpolate(field, levels, pressure, lapse=i == 2) for i, field in enumerate(fields)]
    q = sphere.sht.forward(on_grid(log_pressure - np.log(P0)))
    return sphere.analyze(on_grid(np.stack(layered))), q


def _check_extremes(
    model: Atmosphere, u: Array, v: Array, temperature: Array, ground: Array
) -> None:
    """Refuse values that no atmosphere has."""
    ranks, advice = model.sht._ranks, "check its unit, and fill any missing values"
    coldest, warmest = _ends(temperature.ravel(), ranks)
    if warmest > _MOST_TEMPERATURE_RATIO * coldest:
        raise ValueError(f"temperature runs from {coldest:.4g} to {warmest:.4g} K; {advice}")
    least, most = _ends(ground.ravel(), ranks)
    if most > _MOST_PRESSURE_RATIO * least:
        raise ValueError(f"surface_pressure runs from {least:.4g} to {most:.4g} Pa; {advice}")
    sound = math.sqrt(model.gas_constant * warmest / (1 - model.kappa))
    for name, wind in (("u", u), ("v", v)):
        if (fastest := np.abs(_ends(wind.ravel(), ranks)).max()) > _MOST_MACH * sound:
            raise ValueError(
                f"{name} reaches {fastest:.4g} m/s, where sound has {sound:.0f} m/s; {advice}"
            )


def _check_height(
    model: Atmosphere,
    sht: SHT,
    ground: Array,
    height: Array,
    temperature: Array,
    levels: FloatArray,
) -> None:
    """Refuse a height at which the pressure `ground` cannot hold. All are fields of `sht`."""
    axes, points = len(sht._fields.shape), math.prod(sht._fields.shape)
    ground, height, temperature = (
        field.reshape(*field.shape[:-axes], points) for field in (ground, height, temperature)
    )
    members = np.broadcast_shapes(ground.shape[:-1], height.shape[:-1], temperature.shape[:-2])
    log_pressure = np.broadcast_to(np.log(ground)[..., None, :], (*members, 1, points))
    temperature = np.broadcast_to(temperature, (*members, levels.size, points))
    fall = model.planet.gravity / model.gas_constant * height[..., None, :]
    with np.errstate(all="ignore"):  # an absurd height overflows
        at_sea_level = moved_to_ground(log_pressure, fall, temperature, levels)
    least, most = _ends(at_sea_level, sht._ranks)
    # Over mountains far higher than the Earth's, the reduction itself is unsure by a part of it.
    shallowest, deepest = _ends(at_sea_level - log_pressure, sht._ranks)
    if not (most - least <= np.maximum(_MOST_IMBALANCE, (deepest - shallowest) / 2)).all():
        raise ValueError(
            f"surface_pressure does not fit surface_height: {_at_sea(least, most)}; give the "
            "height in m at which it holds (not a geopotential; 0 for sea-level pressure)"
        )


def _ends(values: Array, ranks: Ranks) -> tuple[Array, Array]:
    """Return the least and the greatest along the last axis, over all ranks."""
    own = [-values.min(axis=-1, initial=np.inf), values.max(axis=-1, initial=-np.inf)]
    negated_least, most = ranks.greatest(np.array(own))
    return -negated_least, most


def _at_sea(least: Array, most: Array) -> str:
    """Return words for the range of ln p at sea level."""
    with np.errstate(over="ignore"):
        low, high = np.exp([least.min(), most.max()]) / 100
    return f"at sea level it would run from {low:.4g} to {high:.4g} hPa"
