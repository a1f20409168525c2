"""Laying out the series of a GRIB file as variables with times, members and levels."""

import math
import re
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._support import Array, IntArray
from ...xarray.labels import combine, unused_name
from ...xarray.values import Key, LazyArray
from ._framing import Place
from ._geometry import Geometry
from ._index import TOTAL, Entry, Kind, Series, index
from ._levels import Level, LevelType, level_coords
from ._messages import message_at
from ._product import SINCE_THE_START, described, tag

_AXIS_ATTRS = {
    "time": {"standard_name": "time"},
    "reference_time": {"standard_name": "forecast_reference_time"},
    "step": {"standard_name": "forecast_period", "units": "hours"},
    "member": {"standard_name": "realization"},
    "repeat": {"long_name": "messages with the same header, in file order"},
}


def open_grib(path: Path) -> xr.Dataset:
    """Index the file's messages; their values are unpacked when they are used."""
    found = index(path)
    if not found:
        raise ValueError(f"{path} holds no GRIB message")
    # Variables list their levels in one order, so that equal sets of them make one axis.
    first_seen: dict[LevelType, dict[Level, Place]] = defaultdict(dict)
    for series in found:
        seen = first_seen[series.kind.level_type]
        for entry in series.entries:
            seen[entry.level] = min(entry.place, seen.get(entry.level, entry.place))
    names = _names([series.kind for series in found])
    return combine(
        [
            _variable(path.resolve(), series, first_seen[series.kind.level_type]).to_dataset(
                name=name
            )
            for name, series in zip(names, found, strict=True)
        ]
    )


def _names(kinds: list[Kind]) -> list[str]:
    """Return the short names, with what tells them apart added to those that are shared."""
    namesakes = defaultdict(list)
    for kind in kinds:
        namesakes[kind.name].append(kind)
    names: list[str] = []
    for kind in kinds:
        others = namesakes[kind.name]
        tags = [
            own
            for number, own in enumerate(_broad_tags(kind))
            if any(_broad_tags(other)[number] != own for other in others)
        ]
        others = [other for other in others if _broad_tags(other) == _broad_tags(kind)]
        tags += [tag(*key) for key in kind.product if any(key not in o.product for o in others)]
        others = [other for other in others if other.product == kind.product]
        if kind.ensemble and not all(other.ensemble for other in others):
            tags.append("ensemble")
        if kind.period and any(other.period != kind.period for other in others):
            tags.append(kind.period)
        plain = (re.sub(r"\W", "_", text.replace(".", "p").replace("-", "m")) for text in tags)
        names.append(unused_name("_".join([kind.name, *plain]), names))
    return names


def _broad_tags(kind: Kind) -> tuple[str, str, str]:
    return kind.level_type.tag, kind.step_type, kind.grid_type


def _variable(path: Path, series: Series, first_seen: dict[Level, Place]) -> xr.DataArray:
    """Arrange a series' fields along its axes. Those of length one become scalar coordinates."""
    entries, kind = _numbered_repeats(series.entries), series.kind
    steps = {entry.time: entry.step for entry in entries}
    # Forecasts that overlap in time need two axes.
    overlapping = any(steps[entry.time] != entry.step for entry in entries)
    axes = [*(["reference_time", "step"] if overlapping else ["time"]), "member", "level", "repeat"]

    ticks = {axis: _ticks({getattr(entry, axis) for entry in entries}) for axis in axes}
    ticks["level"].sort(key=first_seen.__getitem__)
    positions = {axis: {tick: i for i, tick in enumerate(ticks[axis])} for axis in axes}
    dims = [axis for axis in axes if len(ticks[axis]) > 1]
    places = np.full([*(len(ticks[dim]) for dim in dims), len(Place._fields)], -1)
    for entry in entries:
        places[tuple(positions[dim][getattr(entry, dim)] for dim in dims)] = entry.place

    coords: dict[str, xr.Variable] = {}
    for axis in axes:
        if axis == "level":
            coords |= level_coords(kind.level_type, ticks[axis])
        elif ticks[axis] != [0]:
            coords[axis] = xr.Variable(axis, _tick_array(ticks[axis]), _AXIS_ATTRS[axis])
    if not overlapping and any(steps.values()):
        coords["step"] = xr.Variable("time", [steps[t] for t in ticks["time"]], _AXIS_ATTRS["step"])
    coords = {name: c if c.dims[0] in dims else c[0] for name, c in coords.items()}
    attrs = described(series.attrs, kind.product)
    if (table := series.level_table) is not None and "level" in coords:
        coords["level"].attrs["GRIB_pv"] = table
        if "level" not in dims:  # A single level may become an attribute.
            attrs = attrs | {"GRIB_pv": table}
    if kind.period:
        period = SINCE_THE_START if kind.period == TOTAL else kind.period
        attrs = attrs | {"GRIB_period": period}
    data = _Fields(path, places, series.geometry)
    variable = data.as_variable([*dims, *series.geometry.sizes], attrs)
    return xr.DataArray(variable, {**coords, **series.geometry.coords})


def _numbered_repeats(entries: list[Entry]) -> list[Entry]:
    seen: Counter[tuple[Any, ...]] = Counter()
    numbered = []
    for entry in entries:
        cell = (entry.time, entry.reference_time, entry.member, entry.level)
        numbered.append(entry._replace(repeat=seen[cell]))
        seen[cell] += 1
    return numbered


def _ticks(values: set[Any]) -> list[Any]:
    return sorted(values, key=_as_label if str in map(type, values) else None)


def _tick_array(ticks: list[Any]) -> Array:
    if str in map(type, ticks):
        return np.array([_as_label(tick) for tick in ticks])
    return np.array(ticks, "datetime64[s]" if isinstance(ticks[0], datetime) else None)


def _as_label(time: datetime | str) -> str:
    return time if isinstance(time, str) else f"{time.year:04}{time:%m%dT%H%M}"


class _Fields(LazyArray):
    """Fields at `places`, which has a `Place` along its last axis, or −1 for none."""

    def __init__(self, path: Path, places: IntArray, geometry: Geometry) -> None:
        self.shape = (*places.shape[:-1], *geometry.sizes.values())
        self.dtype = np.dtype(np.complex128 if geometry.spectral else np.float64)
        self._path = path
        self._places = places
        self._geometry = geometry

    def read(self, key: Key) -> Array:
        batch = self._places.ndim - 1
        picks = [np.atleast_1d(np.arange(n)[k]) for n, k in zip(self.shape, key, strict=True)]
        places = self._places[np.ix_(*picks[:batch])]
        whole = all(isinstance(k, slice) for k in key[batch:])
        region = key[batch:] if whole else np.ix_(*picks[batch:])
        values = np.full([pick.size for pick in picks], np.nan, self.dtype)
        count = math.prod(self._geometry.sizes.values()) * (2 if self._geometry.spectral else 1)
        for cell in np.ndindex(places.shape[:-1]):
            place = Place(*places[cell].tolist())
            if place.offset >= 0:
                with message_at(self._path, place) as message:
                    stored = message.values(count)
                values[cell] = self._geometry.arrange(stored)[region]
        return values.squeeze(
            tuple(i for i, k in enumerate(key) if isinstance(k, int | np.integer))
        )
