"""Two variables that are one vector, and the checks that they belong together."""

import re
from dataclasses import dataclass, replace
from typing import Self

import xarray as xr

from ..._support import warn
from ...cf import RADIUS, RATE, ROTATION, SPEED, TILT, powers, size_in, times
from ..engine import Input, Options, require_aligned
from ..labels import as_text
from ..spaces import Scattered, is_spectral
from ._channels import as_variables
from ._roles import (
    COMPONENTS,
    DERIVATIVES,
    follows_the_grid,
    is_scaled,
    is_statistic,
    is_vertical,
    may_be_wind,
    place_of,
    role_of,
    roles_named,
    standard_name,
    undirected,
    units_of,
    words,
)
from ._stale import trusted

_GRIB_IDENTITY = ("GRIB_typeOfLevel", "GRIB_product", "GRIB_period")


@dataclass(frozen=True)
class Pair:
    """A vector, given by its components or by its vorticity and divergence."""

    first: Input
    second: Input
    components: bool
    scales: tuple[float, float]  # What brings each to the pair's units.
    units: str  # Those of the components; empty if they are not known.
    doubts: tuple[str, ...]  # About the labels.

    @classmethod
    def of(cls, first: xr.DataArray, second: xr.DataArray, options: Options) -> Self:
        """Return the pair, or raise a ValueError that says why the two are none."""
        (first, second), doubt = trusted(*as_variables(first, second))
        sides = _on_one_planet(Input.of(first, options), Input.of(second, options))
        components = _holds_components(first, second)
        _require_together(*sides)
        turned = isinstance(sides[0].space, Scattered) and not sides[0].space.global_axes
        if components and turned and follows_the_grid(first):
            raise ValueError(
                f"{names_of(first, second)} are labelled as along the grid's own axes; turn them "
                "to east and north, and give them standard names such as eastward_wind"
            )
        scales, units, doubts = _common_units(first, second, components)
        return cls(*sides, components, scales, units, (*doubts, doubt) if doubt else doubts)

    @property
    def sides(self) -> tuple[Input, Input]:
        return self.first, self.second

    @property
    def is_wind(self) -> bool:
        return self.units == SPEED and all(may_be_wind(side.array) for side in self.sides)

    @property
    def is_true_vector(self) -> bool:
        """Whether the values are plain components in one unit, and so turn into each other."""
        plain = self.components and not is_scaled(self.first.array)
        return plain and self.scales[0] == self.scales[1]

    @property
    def subject(self) -> str:
        """The vector in a few words, such as "sea water velocity"."""
        first, second = (side.array for side in self.sides)
        label = first.attrs.get("long_name") or standard_name(first)
        subject = re.sub(r"^(component( of)?|curl of|vorticity of) ", "", undirected(label))
        return subject or f"({first.name or 'u'}, {second.name or 'v'})"

    def warn_of_doubts(self) -> None:
        for doubt in self.doubts:
            warn(doubt)
        if is_statistic(self.first.array):
            message = "is labelled as a spread, extreme or the like, which is no part of a vector"
            warn(f"{self.first.array.name} {message}")


def _on_one_planet(first: Input, second: Input) -> tuple[Input, Input]:
    """Give the first whatever only the second states of the planet."""
    ours, theirs = first.array.attrs, second.array.attrs
    stated = {
        key: theirs[key] for key in (RADIUS, ROTATION, TILT) if key in theirs and key not in ours
    }
    return replace(first, array=first.array.assign_attrs(stated)), second


def _holds_components(first: xr.DataArray, second: xr.DataArray) -> bool:
    """Say whether the two are u and v, refusing a pair whose labels contradict its use."""
    roles = place_of(first), place_of(second)
    if is_scaled(first) != is_scaled(second):
        raise ValueError(f"of {names_of(first, second)}, only one is multiplied by cos(latitude)")
    spectral = is_spectral(first)
    components = is_scaled(first) or not (spectral or set(roles) & set(DERIVATIVES))
    expected = COMPONENTS if components else DERIVATIVES
    # As in winds(u, 0 * u), where one has inherited the other's labels.
    inherited = roles[0] == roles[1] and first.variable is not second.variable
    if inherited and roles[0] in (*expected, *["speed"] * components):
        return components
    for array, role, wanted in zip((first, second), roles, expected, strict=True):
        if role is not None and wanted not in role.split(" or "):
            units = f" ({units_of(array)})" if units_of(array) else ""
            raise ValueError(
                f"{array.name or 'a field'} is labelled as {role}{units}, but stands in the place "
                f"of {wanted}; give u and v on a grid, or vorticity and divergence, in that order, "
                "or correct its standard_name"
            )
    return components


def _require_together(first: Input, second: Input) -> None:
    """Refuse two that are not of one quantity, at the same levels and times."""
    a, b = first.array, second.array
    names = names_of(a, b)
    require_aligned(first, second, names)
    if not first.transforms.combines_with(second.transforms):
        raise ValueError(f"{names} are on different grids; regrid them to one")
    for key in {*a.attrs, *b.attrs}:
        ours, theirs = (str(array.attrs.get(key, "none")) for array in (a, b))
        both = key in a.attrs and key in b.attrs
        from_grib = all("GRIB_typeOfLevel" in array.attrs for array in (a, b))
        if ours != theirs and both and str(key).startswith("scalar_"):
            raise ValueError(f"{names} differ in their coordinate {key.removeprefix('scalar_')}")
        if ours != theirs and from_grib and key in _GRIB_IDENTITY:
            raise ValueError(f"{names} differ in their {key}: {ours} and {theirs}")
    for read in (_stated_levels, _numbers_in_name, _levels_in_long_name):
        here, there = read(a), read(b)
        if here and there and here.isdisjoint(there):
            raise ValueError(
                f"{names} are at different levels, by their labels: {min(here)} and {min(there)}"
            )
    standard = [standard_name(array) for array in (a, b)]
    if role_of(a) == "u" and all(standard) and undirected(standard[0]) != undirected(standard[1]):
        raise ValueError(f"{names} are different quantities: {' and '.join(standard)}")


def _stated_levels(array: xr.DataArray) -> set[str]:
    """Return the values of the vertical coordinates that have only one, whatever their names."""
    levels = {
        f"{coord.item():g}" if coord.dtype.kind in "iuf" else as_text(coord.item())
        for name, coord in array.coords.items()
        if coord.size == 1 and is_vertical(name, coord.variable)
    }
    level = str(array.attrs.get("scalar_level", "")).partition(" ")[0]
    return levels | ({f"{float(level):g}"} if re.fullmatch(r"-?\d+\.?\d*", level) else set())


def _numbers_in_name(array: xr.DataArray) -> set[str]:
    """Return the 850 of U850 and the 10 of 10u, but not what only numbers u1 or var131."""
    return set(re.findall(r"\d\d+", str(array.name))) if roles_named(array.name) else set()


def _levels_in_long_name(array: xr.DataArray) -> set[str]:
    text = words(array.attrs.get("long_name", ""))
    return set(re.findall(r"\b(\d+) ?(?:m|metres?|meters?|mb|mbar|hpa)\b", text))


def _common_units(
    first: xr.DataArray, second: xr.DataArray, components: bool
) -> tuple[tuple[float, float], str, tuple[str, ...]]:
    si_units = SPEED if components else RATE
    texts = units_of(first), units_of(second)
    sizes = [size_in(text, si_units) for text in texts]
    parsed = [powers(text) for text in texts]
    alike = texts[0] == texts[1] or (parsed[0] is not None and parsed[0] == parsed[1])
    if alike and all(texts) and not any(sizes):
        return (1.0, 1.0), times(texts[0], metres=int(not components)), ()
    if not any(texts) and not (may_be_wind(first) and may_be_wind(second)):
        return (1.0, 1.0), "", ()
    if any(known and not size for known, size in zip(parsed, sizes, strict=True)):
        if all(texts):
            raise ValueError(f"{names_of(first, second)} differ in their units: {', '.join(texts)}")
        return (1.0, 1.0), times(max(texts), metres=int(not components)), ()
    doubts = tuple(
        f"{array.name} has units {text!r}, which are taken for {'m/s' if components else '1/s'}"
        for array, text, size in zip((first, second), texts, sizes, strict=True)
        if text and not size
    )
    return (sizes[0] or 1.0, sizes[1] or 1.0), SPEED, doubts


def names_of(first: xr.DataArray, second: xr.DataArray) -> str:
    return f"{first.name or 'the first field'} and {second.name or 'the second'}"
