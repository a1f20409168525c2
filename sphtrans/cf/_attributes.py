"""Which attributes still hold after a transform."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

Attrs: TypeAlias = dict[Any, Any]

# Marks a result whose coordinates count from another pole.
MOVED_POLE = "north_pole_moved_to"
# Marks a map of the sky, and names its frame. The others label its linear polarisation.
SKY_FRAME, STOKES, POLARIZATION = "sky_frame", "stokes", "polarization_convention"

# These describe the stored values: their range, packing, precision or meaning as flags.
_OF_THE_VALUES = re.compile(
    r"_.*|(.*_)?(valid|actual)_(range|min|max)|(min|max)(imum|_value)?|v(min|max)|data_(min|max)"
    r"|scale_factor|add_offset|f?missing_value|precision|least_significant_digit|flag_.*"
    r"|ancillary_variables|coordinates|GRIB_missingValue"
)
# These describe the grid.
_OF_THE_GRID = re.compile(
    r"grid_mapping|cell_measures|grid_type|CDI_grid_.*|truncation"
    r"|GRIB_(grid.*|N[xyij]?|pl|[JKM]|numberOfPoints|[ij][A-Z].*|l(at|ong)itudeOf.*)"
)
# These say where and when.
_OF_THE_CONTEXT = re.compile(
    rf"scalar_|planet_|earth_radius|{MOVED_POLE}|{SKY_FRAME}"
    r"|GRIB_(typeOfLevel|surfaces|pv|product|period|stepType|centre|edition)"
)


def same_quantity(attrs: Mapping[Any, Any], *, same_grid: bool, spectral: bool) -> Attrs:
    """Return the attributes of the same quantity with new values, as a field or as coefficients.

    CF's standard names are for fields, so coefficients keep theirs under another key.
    """
    names = ("standard_name", "field_standard_name")
    return {
        names[spectral] if key in names else key: value
        for key, value in attrs.items()
        if not _OF_THE_VALUES.fullmatch(str(key))
        and (same_grid or not _OF_THE_GRID.fullmatch(str(key)))
    }


def by_the_compass(attrs: Attrs) -> Attrs:
    """Relabel a component along the axes of rings, for points whose axes may be others."""
    attrs = {key: value for key, value in attrs.items() if key != "GRIB_uvRelativeToGrid"}
    for axis, way in (("x", "eastward"), ("y", "northward")):
        if "standard_name" in attrs:
            pattern = rf"(?<![a-z])({axis}|grid_{way})(?![a-z])"
            attrs["standard_name"] = re.sub(pattern, way, str(attrs["standard_name"]))
    return attrs


def derived_quantity(attrs: Mapping[Any, Any], name: object, what: str, units: str) -> Attrs:
    """Describe a new quantity. `what` and `units` hold "{}" for those of the old one."""
    derived = context(attrs)
    derived["long_name"] = what.format(attrs.get("long_name", name or "the field"))
    if old := str(attrs.get("units", "")).strip():
        derived["units"] = units.format(old if old.isalpha() else f"({old})")
    return derived


def context(attrs: Mapping[Any, Any]) -> Attrs:
    """Return the attributes that say where and when, which hold for any derived quantity."""
    return {key: value for key, value in attrs.items() if _OF_THE_CONTEXT.match(str(key))}
