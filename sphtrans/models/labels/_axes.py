"""Which dimension of a DataArray is which."""

import re
from collections.abc import Hashable
from typing import Any, cast

import numpy as np

from ...cf import at_points, degree_and_order, horizontal_names, size_in
from ...grids import is_healpix, on_grid
from ...transform import SHT
from ..core import own_points

_VERTICAL_NAMES = re.compile(r"[ip]?lev(els?)?(_\w+)?|layers?|sigma|hybrid|pressure", re.IGNORECASE)
_MEMBER_NAMES = ("member", "members", "realization", "number", "ensemble", "time")


def is_member(field: Any, dim: Hashable) -> bool:
    """Return whether `dim` says that it lists members, or times, which serve as members."""
    labels = field[dim]
    kind = labels.attrs.get("standard_name")
    return dim in _MEMBER_NAMES or kind in _MEMBER_NAMES or labels.dtype.kind in "mM"


def is_vertical(field: Any, dim: Hashable) -> bool:
    """Return whether `dim` says that it lists levels."""
    if is_member(field, dim):
        return False
    along = (coord for coord in field.coords.variables.values() if coord.dims == (dim,))
    return bool(_VERTICAL_NAMES.fullmatch(str(dim))) or any(map(_says_vertical, along))


def single_level(field: Any) -> Hashable | None:
    """Return the name of a vertical coordinate from which one level has been selected."""
    for name, coord in field.coords.variables.items():
        # P0 and ptop are pressures too, so units alone say nothing here.
        if not coord.ndim and (_VERTICAL_NAMES.fullmatch(str(name)) or "positive" in coord.attrs):
            return cast(Hashable, name)
    return None


def _says_vertical(coord: Any) -> bool:
    return bool(
        {"positive", "formula_terms"} & {*coord.attrs, *coord.encoding}
        or coord.attrs.get("axis") == "Z"
        or str(coord.attrs.get("standard_name")).startswith(("atmosphere_", "model_level"))
        or size_in(coord.attrs.get("units", ""), "Pa")
    )


def laid_out(field: Any, name: str, sht: SHT, reorder: bool) -> Any:
    """Return `field`, still unread, ending in the axes of the grid or of this rank's share of it.

    It is uniform along an axis that it lacks. Rows and columns in another order are refused, unless
    `reorder` allows them.
    """
    grid, share = sht.grid, sht._fields.shape
    if degree_and_order(field):
        raise ValueError(f"{name} holds coefficients, but must be a field; use .sph.inverse()")
    lat, lon = horizontal_names(field)
    if lon in field.dims and field.sizes[lon] == 1 < grid.shape[-1]:
        field, lon = field.isel({lon: 0}, drop=True), None
    across = [dim for axis in (lat, lon) if axis is not None for dim in field[axis].dims]
    known = [dim for dim in field.dims if is_vertical(field, dim) or is_member(field, dim)]
    if not is_healpix(field) and set(field.dims) <= {*across, *known}:
        if not across:
            return field.expand_dims(["_lat", "_lon"][: len(share)], range(-len(share), 0))
        if None in (lat, lon) and len(share) == 2:
            field = field.expand_dims(
                {"lon": grid.lon[0]} if lon is None else {"lat": grid.lat[:, 0]}
            )
    if not across and not is_healpix(field):
        field = field.transpose(*known, ...)
    if lat in field.coords and field[lat].size == share[0] != grid.shape[0]:
        return at_points(field, name, *own_points(sht, grid))

    advice = "regrid it to the model's grid" if reorder else "pass grid=field.sph.grid"
    try:
        placed = on_grid(field, grid, name, quietly=True)
    except ValueError as error:
        raise ValueError(f"{str(error).partition('. ')[0].partition(';')[0]}; {advice}") from None
    if len(share) == 1 and None in (lat, lon) and across and not is_healpix(field):
        raise ValueError(f"{name} needs both a latitude and a longitude for each point of {grid!r}")
    moved = [a for a in (lat, lon) if a in field.coords and not np.array_equal(field[a], placed[a])]
    if not reorder and any(field[axis].ndim == 1 for axis in moved):
        raise ValueError(f"the {moved[0]} of {name} is not in the order of {grid!r}; {advice}")
    return placed
