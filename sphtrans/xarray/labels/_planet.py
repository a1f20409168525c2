"""The radius and the rotation that a file states for all its variables, passed on to each."""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ...cf import (
    EARTH_RADIUS,
    EARTH_ROTATION,
    RADIUS,
    RATE,
    ROTATION,
    TILT,
    both_in_degrees,
    find_horizontal,
    size_in,
    with_radius,
)

# MPAS and ICON have the first.
_RADII = ("sphere_radius", RADIUS, "planet_radius")
_CORIOLIS_OF_MPAS = ("fVertex", "fEdge", "fCell")


def planet_of(dataset: xr.Dataset) -> dict[str, float]:
    """Return attributes for what `dataset` states of its planet, where that is not the Earth's."""
    attrs = dataset.attrs
    if str(attrs.get("on_a_sphere")).strip().upper() == "NO":
        return {}
    found = {RADIUS: _number(attrs, *_RADII), ROTATION: _number(attrs, ROTATION)}
    if str(attrs.get("source")).startswith("sphtrans"):  # A model's history.
        found |= {RADIUS: _number(attrs, "radius"), TILT: _number(attrs, "tilt")}
        found[ROTATION] = _number(attrs, "rotation")
    if found[ROTATION] is None:
        found[ROTATION] = _rotation_of_coriolis(dataset)
    usual = {RADIUS: EARTH_RADIUS, ROTATION: EARTH_ROTATION, TILT: 0}
    return {key: n for key, n in found.items() if n is not None and n != usual[key]}


def with_planet(dataset: xr.Dataset, planet: Mapping[str, float] | None = None) -> xr.Dataset:
    """Give `planet`, by default the dataset's, to the variables that state none of their own."""
    planet = planet_of(dataset) if planet is None else planet
    dataset = dataset.copy()
    history = str(dataset.attrs.get("source")).startswith("sphtrans")
    bounds = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        if planet and variable.ndim and variable.dtype.kind in "iufc" and name not in bounds:
            own = with_radius(dataset[name]).attrs
            if RADIUS in own or not history:  # A history's global means have none.
                variable.attrs |= {key: value for key, value in planet.items() if key not in own}
    return dataset


def _number(attrs: Mapping[Any, Any], *keys: str) -> float | None:
    for key in keys:
        if isinstance(value := attrs.get(key), Real | str):
            with suppress(ValueError):
                return float(value)
    return None


def _rotation_of_coriolis(dataset: xr.Dataset) -> float | None:
    """Return Ω, if some variable is the Coriolis parameter and equals 2 Ω sin(latitude)."""
    for name, variable in dataset.variables.items():
        named = str(variable.attrs.get("standard_name")) == "coriolis_parameter"
        size = size_in(variable.attrs.get("units"), RATE) if named else None
        if not ((size or name in _CORIOLIS_OF_MPAS) and variable.size):
            continue
        with suppress(ValueError):
            array = dataset[name]
            lat, lon = (array[angle] for angle in find_horizontal(array))
            first = array.isel({dim: 0 for dim in array.dims if dim not in lat.dims})
            f = first.transpose(*lat.dims).values.astype(float) * (size or 1)
            sine = np.sin(np.radians(both_in_degrees(lat, lon)[0]))
            rotation = float((f * sine).sum() / max(2 * (sine**2).sum(), 1e-300))
            if abs(f - 2 * rotation * sine).max() <= 1e-4 * abs(rotation):
                return None if math.isclose(rotation, EARTH_ROTATION, rel_tol=1e-6) else rotation
    return None
