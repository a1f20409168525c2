"""Labels that arithmetic has left behind.

xarray keeps an attribute that only one factor of a product has. So u ζ and v ζ are both labelled
as vorticity, and u T and v T as temperature. A name is trusted only as far as its units and its
partner bear it out.
"""

import re
from collections.abc import Sequence

import xarray as xr

from ...cf import RATE, powers, size_in
from ..spaces import is_spectral
from ._roles import (
    COMPONENTS,
    DERIVATIVES,
    described_role,
    northward_names,
    role_of,
    roles_named,
    standard_name,
    units_of,
)

Arrays = tuple[xr.DataArray, xr.DataArray]

_UNITS = dict.fromkeys([*DERIVATIVES, "absolute vorticity"], RATE)
_UNITS |= dict.fromkeys(["streamfunction", "velocity potential"], "m2 s-1")
# Names that mark an eastward part. With the second, staggered models also mark where a scalar lies.
_EASTWARD = re.compile(r"^\d*u|east|zonal", re.IGNORECASE)
_PERHAPS_EASTWARD = re.compile(r"^x|[ux]($|_)", re.IGNORECASE)


def without_stale_labels(fields: Sequence[xr.DataArray], *, sure: bool) -> list[xr.DataArray]:
    """Return `fields`, with the halves of each flux among them labelled as such.

    A bare u and v, such as a scalar on the two staggered grids, are not `sure` to be a product.
    """
    fields, places = list(fields), {str(field.name): i for i, field in enumerate(fields)}
    for i, field in enumerate(fields):
        if sure and str(field.name).lower() == "u" and described_role(field) is None:
            continue
        for j in sorted(places[name] for name in northward_names(field.name) & places.keys()):
            fields[i], fields[j] = _relabelled(fields[i], fields[j]) or (fields[i], fields[j])
    return fields


def _relabelled(first: xr.DataArray, second: xr.DataArray) -> Arrays | None:
    """Return the two as the components of a flux, if so named and labelled as one scalar."""
    label = _label(first)
    if not label or label != _label(second) or not _named_as_components(first, second):
        return None
    return _as_flux(first, "eastward"), _as_flux(second, "northward")


def trusted(first: xr.DataArray, second: xr.DataArray) -> tuple[Arrays, str | None]:
    """Return two that the user gave as a pair without their stale labels, and any doubt."""
    if pair := _relabelled(first, second):
        return pair, None
    if pair := _relabelled(second, first):
        return (pair[1], pair[0]), None
    flux = _as_flux(first, "eastward"), _as_flux(second, "northward")
    labelled = [array for array in (first, second) if _label(array)]
    if len(labelled) == 1 and role_of(second if labelled[0] is first else first) is None:
        contradicted = _borne_out(labelled[0]) is False and bool(standard_name(labelled[0]))
        return flux if contradicted else (first, second), None
    if len(labelled) < 2 or _label(first) != _label(second) or first.variable is second.variable:
        return (first, second), None
    role, borne_out = described_role(first), _borne_out(first)
    # As in winds(vort, 0 * vort). A product of two variables has no name.
    copy = first.name is not None and (first.name == second.name or role in roles_named(first.name))
    if role == "speed" or (role in _UNITS and copy and borne_out is not False):
        return (first, second), None
    doubt = f"both fields are labelled as {role}, and are taken for "
    if borne_out:
        doubt += "vorticity and divergence; if they are a flux, correct their attributes"
        return (first, second), doubt if role in DERIVATIVES else None
    named = role in DERIVATIVES and borne_out is None and first.name is not None
    return flux, f"{doubt}the components of a flux, since they have no units" if named else None


def _label(array: xr.DataArray) -> str:
    """Return the name of the scalar that a field on a grid claims to be, if any."""
    role, standard = described_role(array), standard_name(array)
    if is_spectral(array) or role in COMPONENTS or role not in (None, "speed", *_UNITS):
        return ""
    if role is None:
        return (
            "" if re.search("wind|velocity|current|stress|flux|transport", standard) else standard
        )
    return standard or str(array.attrs.get("long_name", ""))


def _borne_out(array: xr.DataArray) -> bool | None:
    """Say whether the units are those of the quantity; None if that cannot be told."""
    wanted, units = _UNITS.get(str(described_role(array))), units_of(array)
    if wanted is None or size_in(units, units) is None:
        return None
    return size_in(units, wanted) is not None


def _named_as_components(first: xr.DataArray, second: xr.DataArray) -> bool:
    name = str(first.name)
    marked = _EASTWARD.search(name) or (_PERHAPS_EASTWARD.search(name) and not units_of(first))
    return bool(marked) and str(second.name) in northward_names(name)


def _as_flux(array: xr.DataArray, way: str) -> xr.DataArray:
    """Replace the labels. Units stay only if they can be those of a flux."""
    stale = {"standard_name", "long_name"}
    if _borne_out(array) or (powers(units_of(array)) or {"s": -1}).get("s", 0) >= 0:
        stale.add("units")
    flux = array.copy(deep=False)
    flux.attrs = {k: v for k, v in array.attrs.items() if k not in stale} | {
        "long_name": f"{way} flux"
    }
    return flux
