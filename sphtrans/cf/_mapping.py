"""CF's grid mappings (appendix F): the size of the planet, and its prime meridian."""

import math
import re
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._support import warn

# An xarray.DataArray, which this layer uses without importing xarray.
LabelledArray: TypeAlias = Any

# The mappings whose axes are true latitude and longitude, or have none.
GEOGRAPHIC = ("latitude_longitude", "healpix")


def named_mappings(array: LabelledArray) -> list[str]:
    """Return the names in `grid_mapping`, which reads "crs" or "crs: x y other: lat lon"."""
    text = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping", "")))
    return re.findall(r"(\S+):", text) or text.split()


def mapping_coords(array: LabelledArray) -> dict[Hashable, Any]:
    """Return the mappings that `array` names, or else all that it has."""
    present = {n: c for n, c in array.coords.variables.items() if "grid_mapping_name" in c.attrs}
    return {name: present[name] for name in named_mappings(array) or present if name in present}


def mappings(array: LabelledArray) -> list[Mapping[Any, Any]]:
    return [coord.attrs for coord in mapping_coords(array).values()]


def with_radius(array: LabelledArray) -> LabelledArray:
    """Copy the radius of the grid mapping to `earth_radius`, which outlasts a change of grid."""
    radii = {_radius(attrs) for attrs in mappings(array)} - {None}
    if "earth_radius" in array.attrs or len(radii) != 1:
        return array
    return array.assign_attrs(earth_radius=radii.pop())


def stated_radius(array: LabelledArray) -> Any:
    """Return the radius in metres that the variable or its grid mapping states, or None."""
    array = with_radius(array)
    if "earth_radius" in array.attrs:
        return array.attrs["earth_radius"]
    name = array.name or "the field"
    if any(_radius(attrs) for attrs in mappings(array)):
        raise ValueError(
            f"{name} has grid mappings of different radii; name its own in the attribute "
            "grid_mapping, or give --radius (radius= in Python)"
        )
    if absent := [other for other in named_mappings(array) if other not in array.coords]:
        warn(
            f"the grid mapping {absent[0]} did not come with {name}, so the radius is the Earth's; "
            "open the file with sphtrans.open, or give radius=",
        )
    others = (c.attrs for c in array.coords.values() if "grid_mapping_name" not in c.attrs)
    return next((attrs["earth_radius"] for attrs in others if "earth_radius" in attrs), None)


def _radius(attrs: Mapping[Any, Any]) -> float | None:
    """Return the radius of a sphere, or the mean radius (2 a + b) / 3 of an ellipsoid."""
    text = str(attrs.get("crs_wkt", attrs.get("spatial_ref")))
    if shape := re.search(r'(?:SPHEROID|ELLIPSOID)\["[^"]*",\s*([\d.]+),\s*([\d.]+)', text):
        attrs = {"semi_major_axis": shape[1], "inverse_flattening": shape[2], **attrs}
    if "earth_radius" in attrs or "semi_major_axis" not in attrs:
        return number_in(attrs, "earth_radius")
    major = number_in(attrs, "semi_major_axis") or 0.0
    inverse_flattening = number_in(attrs, "inverse_flattening") or math.inf
    minor = number_in(attrs, "semi_minor_axis") or major * (1 - 1 / inverse_flattening)
    return major - (major - minor) / 3


def number_in(attrs: Mapping[Any, Any], key: str) -> float | None:
    try:
        return float(np.asarray(attrs[key]).item()) if key in attrs else None
    except (TypeError, ValueError):
        raise ValueError(f"the grid mapping's {key} must be a number, not {attrs[key]!r}") from None


def prime_meridian(array: LabelledArray) -> float:
    """Return the longitude east of Greenwich from which the array's longitudes are counted."""
    stated = {number_in(attrs, "longitude_of_prime_meridian") or 0.0 for attrs in mappings(array)}
    return stated.pop() if len(stated) == 1 else 0.0
