"""Finding the vectors among the variables of a dataset. Every operation asks here."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import TypeAlias

import xarray as xr

from ..engine import Options
from ..labels import promote_coordinates, with_planet
from ..spaces import is_field, is_spectral
from ._channels import channels, picked_channels
from ._pairs import Pair, names_of
from ._roles import (
    COMPONENTS,
    DERIVATIVES,
    may_be_wind,
    northward_names,
    place_of,
    role_of,
    standard_name,
    undirected,
)
from ._stale import trusted, without_stale_labels

Arrays: TypeAlias = tuple[xr.DataArray, xr.DataArray]


def find_pairs(
    fields: Sequence[xr.DataArray], options: Options, roles: tuple[str, str] = COMPONENTS
) -> dict[tuple[int, int], Pair]:
    """Return the vectors among `fields`, by the places of their two variables.

    Two are paired if they pass the checks of `Pair`, and neither has another partner as likely.
    """
    fields = without_stale_labels(fields, sure=True)
    labelled = [role_of(field) for field in fields]
    free = [[i for i, role in enumerate(labelled) if role == wanted] for wanted in roles]
    found: dict[tuple[int, int], Pair] = {}
    for related in _RELATIONS:
        likely = dict(_valid_pairs(fields, free, related, options))
        for (i, j), pair in likely.items():
            if sum(i in places or j in places for places in likely) == 1:
                found[i, j] = pair
                free[0].remove(i)
                free[1].remove(j)
    return found


def _valid_pairs(
    fields: Sequence[xr.DataArray],
    free: list[list[int]],
    related: Callable[[xr.DataArray, xr.DataArray], bool],
    options: Options,
) -> Iterator[tuple[tuple[int, int], Pair]]:
    for i, j in product(*free):
        if related(fields[i], fields[j]):
            try:
                yield (i, j), Pair.of(fields[i], fields[j], options)
            except ValueError:
                continue


def _twin_names(first: xr.DataArray, second: xr.DataArray) -> bool:
    return str(second.name) in northward_names(first.name)


def _same_ending(first: xr.DataArray, second: xr.DataArray) -> bool:
    """As uwnd and V, or vo_850 and d_850; but not u_rotational and v_divergent."""
    ours, theirs = (
        re.sub(r"^[a-z]*(_?wind|_vorticity)?", "", str(array.name).lower())
        for array in (first, second)
    )
    return ours == theirs and may_be_wind(first) and may_be_wind(second)


def _twin_descriptions(first: xr.DataArray, second: xr.DataArray) -> bool:
    if standard_name(first) and standard_name(second):
        return True  # `Pair` compares them.
    ours, theirs = (array.attrs.get("long_name") for array in (first, second))
    return bool(ours and theirs) and (
        undirected(ours) == undirected(theirs) or role_of(first) == "vorticity"
    )


# From the surest sign that two variables go together to the weakest.
_RELATIONS = (_twin_names, _same_ending, _twin_descriptions)


def find_wind_pair(dataset: xr.Dataset) -> Arrays:
    """Return u and v from `dataset`, or else vorticity and divergence.

    They are known by their CF standard names, long names and units, or else by the usual names in
    any case. A wind goes before any other vector, such as a flux.
    """
    arrays = list(with_planet(promote_coordinates(dataset)).data_vars.values())
    return choose_wind_pair([array for array in arrays if is_field(array)], {})


def choose_wind_pair(
    fields: Sequence[xr.DataArray], options: Options, *, picked: bool = False
) -> Arrays:
    """Do the work of `find_wind_pair` on a list, which may come from several files.

    Two variables that the user has `picked` need no telling labels, and are only put in order.
    """
    if picked and len(fields) == 2:
        first, second = fields
        roles = tuple(place_of(field) or role_of(field) for field in trusted(first, second)[0])
        if roles[0] == roles[1] and roles[0] in (*COMPONENTS, *DERIVATIVES, "speed"):
            raise ValueError(f"{names_of(first, second)} are both {roles[0]}")
        swap = roles[0] in ("v", "divergence") or roles[1] in ("u", "vorticity")
        return (second, first) if swap else (first, second)

    found = find_pairs(fields, options) | find_pairs(fields, options, DERIVATIVES)
    ranks = {
        (i, j): (pair.is_wind, pair.components, bool(standard_name(fields[i])))
        for (i, j), pair in found.items()
    }
    best = [places for places, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) == 1:
        return fields[best[0][0]], fields[best[0][1]]
    if not best and len(stacked := list(_stacked_winds(fields, options))) == 1:
        return stacked[0]
    if best:
        listed = "; ".join(f"{fields[i].name},{fields[j].name}" for i, j in best)
        raise ValueError(f"there are several winds ({listed}); pick two with --var")
    raise ValueError(_why_no_pair(fields, options))


def _stacked_winds(fields: Sequence[xr.DataArray], options: Options) -> Iterator[Arrays]:
    """Yield u and v, at all of their levels, of each array that has them along an axis."""
    for field in fields:
        parts = channels(field)
        if pairs := find_pairs(parts, options) or find_pairs(parts, options, DERIVATIVES):
            winds = sorted(places for places, pair in pairs.items() if pair.is_wind)
            yield picked_channels(field, winds or sorted(pairs))


def _why_no_pair(fields: Sequence[xr.DataArray], options: Options) -> str:
    advice = "name the two with --var, eastward wind or vorticity first"
    roles = [role_of(field) for field in fields]
    for pair in (COMPONENTS, DERIVATIVES):
        sides = [[f for f, role in zip(fields, roles, strict=True) if role == r] for r in pair]
        if all(sides) and not any(is_spectral(f) for f in sides[0] if pair is COMPONENTS):
            try:
                Pair.of(sides[0][0], sides[1][0], options)
            except ValueError as error:
                return str(error)
            names = ", ".join(str(field.name) for side in sides for field in side)
            return f"there may be several winds among {names}, or none; {advice}"
    listed = ", ".join(
        f"{field.name}" + (f" [{role}]" if role not in (None, field.name) else "")
        for field, role in zip(fields, roles, strict=True)
    )
    return (
        "found neither u and v on a grid nor vorticity and divergence among the variables "
        f"({listed or 'none'}); {advice}"
    )
