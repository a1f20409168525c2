"""Which variables of a dataset are fields, and which others go with their results."""

import re
from collections.abc import Hashable

import xarray as xr

from ...cf import find_horizontal
from ..labels import identical, on_mesh, promote_coordinates, with_planet
from ._dispatch import with_areas
from ._spaces import is_field

_REFERENCES = ("bounds", "climatology", "edges", "formula_terms")
# CDO, ECHAM and CAM know the interfaces of hybrid levels only by these names.
_INTERFACES = {"hyam": "hyai", "hybm": "hybi"}


def fields_of(dataset: xr.Dataset, lat: Hashable, lon: Hashable) -> list[xr.DataArray]:
    """Return the variables that are fields or coefficients, or say why there are none."""
    dataset = with_planet(promote_coordinates(dataset, lat, lon))
    arrays = list(with_areas(dataset, lat, lon).data_vars.values())
    bounds = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    fields = [array for array in arrays if is_field(array, lat, lon) and array.name not in bounds]
    if not fields:
        if arrays:
            find_horizontal(max(arrays, key=lambda array: array.size), lat, lon)
        listed = ", ".join(map(str, dataset.data_vars)) or "none"
        raise ValueError(f"no variable is a field on a grid; the variables are {listed}")
    return fields


def with_mesh(dataset: xr.Dataset, mesh: xr.Dataset) -> xr.Dataset:
    """Return `dataset` on the points that `mesh` describes."""
    return with_areas(on_mesh(dataset, with_areas(promote_coordinates(mesh))))


def with_companions(results: xr.Dataset, sources: list[xr.Dataset]) -> xr.Dataset:
    """Add the global attributes, the unlimited dimensions, and what the coordinates refer to."""
    results = results.copy()
    results.attrs = dict(sources[0].attrs)
    unlimited = {dim for source in sources for dim in source.encoding.get("unlimited_dims", ())}
    results.encoding = {"unlimited_dims": unlimited & set(results.dims)}
    for source in sources:
        waiting = [name for name in results.coords if name in source.variables]
        for name in waiting:
            if not identical(results.variables[name], source.variables[name]):
                continue
            for other in _referred_to(source[name]):
                if other in source.variables and other not in results.variables:
                    array = source[other]
                    fits = all(results.sizes.get(dim, n) == n for dim, n in array.sizes.items())
                    if fits and (other == source[name].attrs.get("bounds") or not is_field(array)):
                        results[other] = array.variable
                        waiting.append(other)
    return without_loose_ends(results)


def without_loose_ends(dataset: xr.Dataset) -> xr.Dataset:
    """Drop the attributes that name a variable which `dataset` lacks."""
    dataset = dataset.copy()
    for variable in dataset.variables.values():
        for holder in (variable.attrs, variable.encoding):
            for key in holder.keys() & {*_REFERENCES, "ancillary_variables", "grid_mapping"}:
                names = str(holder[key]).split()
                if key == "formula_terms":
                    names = re.findall(r":\s*(\S+)", str(holder[key]))
                if not all(name.removesuffix(":") in dataset.variables for name in names):
                    del holder[key]
    return dataset


def _referred_to(array: xr.DataArray) -> list[str]:
    texts = (str(array.attrs.get(key, array.encoding.get(key, ""))) for key in _REFERENCES)
    names = " ".join(texts).split()
    return names + [_INTERFACES[name] for name in names if name in _INTERFACES]
