"""Putting variables in one dataset when their coordinates share names but not values."""

from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from itertools import count

import xarray as xr

from ._coordinates import as_text, identical


def unused_name(name: str, taken: Collection[Hashable]) -> str:
    """Return `name`, or the first of name_2, name_3, ... that is not taken."""
    numbered = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(candidate for candidate in numbered if candidate not in taken)


def combine(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Merge datasets without aligning them, so that no value is padded or dropped.

    A dimension that differs from an earlier one of its name is numbered, with its coordinates. A
    scalar coordinate would apply to every variable, so one that not all share becomes an attribute.
    """
    names = [name for part in parts for name in part.data_vars]
    if repeated := [name for name, uses in Counter(names).items() if uses > 1]:
        raise ValueError(f"two results would both be named {repeated.pop()}")
    shared = {
        name
        for name, first in parts[0].coords.variables.items()
        if not first.ndim
        and all(name in part.coords and identical(part.variables[name], first) for part in parts)
    }
    axes = xr.Dataset()
    variables: dict[Hashable, xr.Variable] = {}
    for part in parts:
        part = _demote_scalars(part, shared)
        for dim in list(part.dims):
            part = _set_apart(part, dim, axes, names)
        variables |= {name: part.variables[name] for name in part.data_vars}
        if not (
            part.sizes.keys() <= axes.sizes.keys() and part.coords.keys() <= axes.coords.keys()
        ):
            # The variables come too, for the dimensions that have no coordinate.
            axes = axes.assign_coords(part.coords).assign(variables)
    return xr.Dataset(variables, axes.coords)


def _demote_scalars(part: xr.Dataset, shared: Collection[Hashable]) -> xr.Dataset:
    own = {n: c for n, c in part.coords.variables.items() if not c.ndim and n not in shared}
    if not own:
        return part
    attrs = {
        f"scalar_{name}": f"{as_text(coord.values)} {coord.attrs.get('units', '')}".strip()
        for name, coord in own.items()
    }
    rest = part.drop_vars(own)
    return rest.assign({name: array.assign_attrs(attrs) for name, array in rest.data_vars.items()})


def _set_apart(
    part: xr.Dataset, dim: Hashable, whole: xr.Dataset, reserved: Collection[Hashable]
) -> xr.Dataset:
    """Number `dim` and its coordinates, until they match those of `whole` or are new to it."""
    family = {dim, *(name for name, coord in part.coords.variables.items() if coord.dims == (dim,))}
    for number in count(1):
        names = {name: f"{name}_{number}" for name in family} if number > 1 else {}
        if any(name in part.variables or name in part.dims for name in names.values()):
            continue
        renamed, new_dim = part.rename(names), names.get(dim, dim)
        new_family = {names.get(name, name) for name in family}
        if new_family.isdisjoint(reserved) and (
            new_family.isdisjoint([*whole.dims, *whole.coords])
            or _same_axis(renamed, whole, new_dim)
        ):
            break
    return renamed


def _same_axis(first: xr.Dataset, second: xr.Dataset, dim: Hashable) -> bool:
    ours, theirs = (
        {name: coord for name, coord in dataset.coords.variables.items() if coord.dims == (dim,)}
        for dataset in (first, second)
    )
    return (
        first.sizes[dim] == second.sizes.get(dim)
        and ours.keys() == theirs.keys()
        and all(identical(ours[name], theirs[name]) for name in ours)
    )
