"""A state of the primitive equations, from fields on any grid and any levels.

Each field is truncated on its own levels, a block of them at a time. Then, on the model's
alias-free grid, the surface pressure is moved to the model's ground and the columns are
interpolated to its layers.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._support import Array, FloatArray
from ...cf import is_labelled
from ...grids import Grid
from ..core import Variable, alias_free_grid, own_points
from ..labels import Field, Levels, check_members, plain_field
from ._checks import Extremes, check_extremes, check_ground, check_levels
from ._columns import Profiles, moved_to_ground
from ._placing import place
from ._source import Source, Spectral, complex_type

#: The state holds q = ln(pₛ/p₀). Near zero it keeps its digits in float32.
P0 = 1e5
_UNITS = {"u": "m s-1", "v": "m s-1", "temperature": "K"}


class Atmosphere(Spectral, Protocol):
    """What a state depends on in its model."""

    gas_constant: float
    kappa: float
    sigma: FloatArray
    topography: Array


class _Group(NamedTuple):
    """Coefficients of shape (..., level, count), and their levels, or None if they are uniform."""

    coeffs: list[Array]  # of one scalar, or of the vorticity and the divergence
    levels: Levels | None


def initial_rows(
    model: Atmosphere,
    layered: Mapping[str, Any],
    surface_pressure: Any,
    grid: Grid,
    pressure: Any = None,
    surface_height: Any = None,
    hybrid: Any = None,
    units: Mapping[str, str | None] | None = None,
) -> Array:
    """Return a state. `layered` is u, v, temperature and the tracers, which have these `units`.

    A tracer that is a `Variable` starts from its `initial`.
    """
    source, wanted = Source(model.sht, grid, model.planet.radius), {**(units or {}), **_UNITS}
    fields = {
        name: Field(given, name, source.sht, wanted.get(name), layered=True)
        for name, given in layered.items()
        if not isinstance(given, Variable)
    }
    ground = Field(surface_pressure, "surface_pressure", source.sht, "Pa")
    has_height = surface_height is not None
    height = Field(surface_height if has_height else 0, "surface_height", source.sht, "m")
    for field in (*fields.values(), ground, height):
        if len(field.members) > 1:
            raise ValueError(
                f"{field.name} has leading axes of shape {field.members}, but may have at most "
                "one ensemble axis"
            )
    members = check_members([*fields.values(), ground, height])
    levels = place(fields, model.sigma, pressure, hybrid)
    layers = Levels(0 * model.sigma, model.sigma)
    said = pressure is not None or hybrid is not None
    if has_height and not (said or any(is_labelled(fields[name].given) for name in levels)):
        raise ValueError("surface_height is for data on other levels; give pressure= too")
    model.sht._ranks.agree(members=members, levels=[field.count for field in fields.values()])

    extremes = Extremes()
    surface = extremes.note(ground.name, source.values(ground))
    if (surface <= 0).any():
        raise ValueError("surface_pressure must be positive, in Pa")
    q = source.scalar(np.log(surface / P0))[..., None, :]
    groups = _truncated(source, fields, levels, extremes)
    ends = extremes.over(model.sht._ranks)
    check_extremes(ends, model.gas_constant, model.kappa)
    for name, each in levels.items():
        if not layers.matches(each):
            check_levels(each, name, ends[ground.name])

    if said or has_height or not all(map(layers.matches, levels.values())):
        given = source.scalar(source.values(height)) if has_height else None
        groups, q = _on_layers(model, groups, q, given)
    found = iter(each for group in groups for each in group.coeffs)
    rows = [
        next(found) if name in fields else _declared(model, given, wanted.get(name))
        for name, given in layered.items()
    ]
    rows = [np.broadcast_to(each, (*members, model.sigma.size, q.shape[-1])) for each in rows]
    rows.insert(3, np.broadcast_to(q, (*members, *q.shape[-2:])))
    return np.concatenate(rows, axis=-2, dtype=complex_type(model.sht))


def _declared(model: Atmosphere, tracer: Variable, units: str | None) -> Array:
    """Return the coefficients of a tracer's `initial`, which is on the model's grid and layers."""
    source, given = Source(model.sht, model.sht.grid), tracer.initial
    name, share = f"the initial of {tracer.name}", source.sht._fields.shape
    if callable(given):
        lat, lon = np.broadcast_arrays(*own_points(source.sht, source.sht.grid))
        given = given(lat, lon) + np.zeros(share)
    if is_labelled(given):
        given = plain_field(given, name, source.sht, units, model.sigma)
        given = np.broadcast_to(given, (*given.shape[: -len(share)], *share))
    if np.ndim(given) <= len(share):
        return source.scalar(source.values(Field(given, name, source.sht)))
    field = Field(given, name, source.sht, layered=True)
    if field.members or field.count not in (1, model.sigma.size):
        raise field.misfit(model.sigma.size)
    return source.scalar(source.values(field))


def _truncated(
    source: Source, fields: Mapping[str, Field], levels: Mapping[str, Levels], extremes: Extremes
) -> list[_Group]:
    """Return the wind, and then each scalar, on its own levels."""
    u, v, *scalars = fields.values()
    if {"u", "v"} <= levels.keys() and not levels["u"].matches(levels["v"]):
        raise ValueError("u and v are parts of one vector; give them the same levels")
    groups = []
    for parts in [(u, v), *((each,) for each in scalars)]:
        blocks = []
        for layers in source.blocks(parts):
            values = [extremes.note(part.name, source.values(part, layers)) for part in parts]
            blocks.append(source.wind(*values) if len(parts) == 2 else source.scalar(*values)[None])
        own = next((levels[part.name] for part in parts if part.name in levels), None)
        groups.append(_Group(list(np.concatenate(blocks, axis=-2)), own))
    return groups


def _on_layers(
    model: Atmosphere, groups: list[_Group], q: Array, height: Array | None
) -> tuple[list[_Group], Array]:
    """Return the groups on the model's layers, and q on its ground. Now q holds at `height`."""
    target = Source(model.sht, alias_free_grid(model.sht.lmax), model.planet.radius)
    sht, share = target.sht, target.sht._fields.shape

    def columns(field: Array) -> Array:
        return field.reshape(*field.shape[: -len(share)], math.prod(share))

    def fields(columns: Array) -> Array:
        return columns.reshape(*columns.shape[:-1], *share)

    log_surface = columns(sht.inverse(q)) + np.log(P0)

    def profiles(group: _Group) -> list[Profiles]:
        levels = group.levels or Levels(np.zeros(1), np.ones(1))
        order = np.argsort(levels.a + levels.b * P0)
        log_pressure = np.log(
            Levels(levels.a[order], levels.b[order]).pressure(np.exp(log_surface))
        )
        coeffs = [each[..., order, :] for each in group.coeffs]
        values = target.sphere.winds(*coeffs) if len(coeffs) == 2 else [sht.inverse(*coeffs)]
        lapse = group is groups[1] and group.levels is not None
        return [Profiles(columns(each), log_pressure, lapse) for each in values]

    (temperature,) = profiles(groups[1])
    g_over_r = model.planet.gravity / model.gas_constant
    own = g_over_r * columns(sht.inverse(model.topography))
    above_sea = own if height is None else g_over_r * columns(sht.inverse(height))[..., None, :]
    with np.errstate(all="ignore"):  # an absurd height overflows
        at_sea_level = moved_to_ground(log_surface, above_sea, temperature)
        check_ground(log_surface, at_sea_level, sht._ranks, given=height is not None)
    moved = moved_to_ground(log_surface, above_sea - own, temperature)

    wanted, results = np.log(model.sigma)[:, None] + moved, []
    for group in groups:
        if group.levels is not None:
            known = [temperature] if group is groups[1] else profiles(group)
            values = [fields(each.at(wanted)) for each in known]
            coeffs = target.wind(*values) if len(values) == 2 else [target.scalar(*values)]
            group = _Group(list(coeffs), None)
        results.append(group)
    return results, sht.forward(fields(moved - np.log(P0)))
