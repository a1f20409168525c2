"""The time, level and member of each field of a variable, from its coordinates and attributes.

They may be named as `open` names them, as cfgrib does, or by CF's standard names.
"""

import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np
import xarray as xr

from ...cf import size_in

_STANDARD_NAMES = {
    "time": "time",
    "forecast_reference_time": "reference_time",
    "forecast_period": "step",
    "realization": "member",
}
_NAMES = {"valid_time": "time", "number": "member", "ensemble_member": "member"}
_ROLES = (*_STANDARD_NAMES.values(), "level", "level_start", "level_end", "repeat")
# ecCodes' types of level, by a coordinate's standard name.
_LEVEL_TYPES = {
    "air_pressure": "isobaricInhPa",
    "height": "heightAboveGround",
    "altitude": "heightAboveSea",
    "model_level_number": "hybrid",
    "air_potential_temperature": "theta",
    "atmosphere_sigma_coordinate": "sigma",
}
_GREGORIAN = ("standard", "gregorian", "proleptic_gregorian")


@dataclass(frozen=True)
class Labels:
    """The coordinates by their roles, along the dimensions `sizes`. `unused` have no role."""

    sizes: dict[Hashable, int]
    coords: dict[str, xr.Variable]
    level_type: str | None
    unused: set[str]

    @classmethod
    def of(cls, array: xr.DataArray, horizontal: tuple[Hashable, ...]) -> Self:
        sizes = {dim: size for dim, size in array.sizes.items() if dim not in horizontal}
        stated = array.attrs.get("GRIB_typeOfLevel")
        candidates = {
            str(name): coord
            for name, coord in array.coords.variables.items()
            if set(coord.dims) <= sizes.keys() and "grid_mapping_name" not in coord.attrs
        }
        own = _scalars(array.attrs)
        coords: dict[str, xr.Variable] = {}
        unused = {"cell_methods"} & array.attrs.keys() if stated is None else set()
        # A Dataset's scalar coordinates reach all its variables, so a variable's own go first.
        shared = sorted(candidates.items(), key=lambda item: not item[1].ndim)
        for name, coord in [*own.items(), *shared]:
            role = _role(name, coord, stated)
            if role is None:
                unused.add(name)
            elif (
                role.startswith("level") and name not in own and not _applies(coord, stated, coords)
            ):
                continue
            elif role not in coords:
                coords[role] = coord
            elif (
                not coords[role].ndim
                and name not in own
                and role not in own
                and not coord.equals(coords[role])
            ):
                raise ValueError(f"{name} is a second {role}; drop one of the two")
        if "level_start" in coords:
            coords["level"] = coords.pop("level_start")
        for dim, size in sizes.items():
            if size > 1 and not any(dim in coord.dims for coord in coords.values()):
                raise ValueError(f"its dimension {dim} is not known as a time, level or member")
        level = coords.get("level")
        level_type = stated if stated is not None or level is None else _level_type(level)
        if level is not None and level_type is None:
            if level.size > 1:
                raise ValueError("its kind of level is not known; set its GRIB_typeOfLevel")
            unused.add("level")
            del coords["level"]
        return cls(sizes, coords, level_type, unused)

    def without_level(self) -> Self:
        coords = {role: coord for role, coord in self.coords.items() if "level" not in role}
        return replace(self, coords=coords, level_type=None)

    def at(self, place: Mapping[Hashable, int]) -> "Field":
        found = {
            role: coord.values[tuple(place[dim] for dim in coord.dims)]
            for role, coord in self.coords.items()
        }
        valid, start = (
            _moment(found[k]) if k in found else None for k in ("time", "reference_time")
        )
        step = _duration(found["step"], self.coords["step"].attrs) if "step" in found else None
        if valid is None and start is not None:
            valid = start + (step or timedelta())
        if start is None and valid is not None and step is not None:
            start = valid - step
        if start is not None and valid is not None and step not in (None, valid - start):
            raise ValueError(f"its time, {valid}, is not its reference time plus its step")
        levels = [found[role] for role in ("level", "level_end") if role in found]
        if not all(
            isinstance(each, np.number) for each in (*levels, found.get("member", np.int8()))
        ):
            raise ValueError("its levels and members must be numbers")
        # The shortest decimal, so that a level in single precision is the one that was meant.
        level = tuple(float(str(each)) for each in levels[:1] + [e for e in levels[1:] if e == e])
        units = self.coords["level"].attrs.get("units") if "level" in found else None
        return Field(valid, start, self.level_type, level, units, found.get("member"))


@dataclass(frozen=True)
class Field:
    """The labels of one field. `start` is the reference time of its forecast."""

    valid: datetime | None
    start: datetime | None
    level_type: str | None
    level: tuple[float, ...]
    level_units: str | None
    member: Any


def _scalars(attrs: Mapping[Any, Any]) -> dict[str, xr.Variable]:
    """Undo what `combine` does to a scalar coordinate that not all variables share."""
    found = {}
    for key, text in attrs.items():
        if str(key).startswith("scalar_"):
            word, _, units = str(text).partition(" ")
            value: Any = word
            with suppress(ValueError):
                value = np.datetime64(word, "s") if re.match(r"\d{4}-", word) else np.float64(word)
            found[key.removeprefix("scalar_")] = xr.Variable(
                (), value, {"units": units} if units else {}
            )
    return found


def _role(name: str, coord: xr.Variable, level_type: str | None) -> str | None:
    stem = re.sub(r"_\d+$", "", name)
    role = _STANDARD_NAMES.get(str(coord.attrs.get("standard_name")), _NAMES.get(stem, stem))
    if role in _ROLES:
        return role
    if coord.dtype.kind == "M" or hasattr(coord.values.flat[0], "calendar"):
        return "time"
    return "level" if name == level_type or _level_type(coord) else None


def _level_type(coord: xr.Variable) -> str | None:
    if size_in(coord.attrs.get("units"), "Pa"):
        return "isobaricInhPa"
    return _LEVEL_TYPES.get(str(coord.attrs.get("standard_name")))


def _applies(coord: xr.Variable, level_type: str | None, known: Mapping[str, xr.Variable]) -> bool:
    """Say whether a level is the variable's, and not what a selection from others has left."""
    if coord.ndim or level_type is None:
        return True
    described = coord.attrs.get("long_name")
    if described == "other end of the layer":
        return "level" in known and not known["level"].ndim and "long_name" in known["level"].attrs
    if described == level_type or _level_type(coord) == level_type:
        return True
    return described is None and _level_type(coord) is None and level_type != "surface"


def _moment(value: Any) -> datetime:
    with suppress(ValueError, OverflowError):
        if getattr(value, "calendar", None) in _GREGORIAN:
            value = np.datetime64(value.isoformat(), "s")
        if isinstance(value, np.datetime64):
            moment = (value + np.timedelta64(500, "ms")).astype("datetime64[s]").item()
            if isinstance(moment, datetime) and not moment.second:
                return moment
    raise ValueError(f"its time {value} is no date of the Gregorian calendar, in whole minutes")


def _duration(value: Any, attrs: Mapping[Any, Any]) -> timedelta:
    if isinstance(value, np.timedelta64):
        minutes: Any = value / np.timedelta64(1, "m")
    elif isinstance(value, np.number):
        minutes = value * (size_in(attrs.get("units", "hours"), "min") or np.nan)
    else:
        minutes = np.nan
    if not abs(minutes - np.round(minutes)) < 0.01 or abs(minutes) >= 2**31:
        raise ValueError(f"its step {value} is no whole number of minutes")
    return timedelta(minutes=round(minutes))
