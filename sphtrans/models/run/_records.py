"""What a record of a history may hold, and its CF names, axes and attributes."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...grids import Grid
from ..core import Layers, ring_latitudes, zonal_means

_KNOWN = {
    "vorticity": ("relative vorticity", "s-1", "atmosphere_upward_relative_vorticity"),
    "divergence": ("divergence", "s-1", "divergence_of_wind"),
    "streamfunction": ("streamfunction", "m2 s-1", "atmosphere_horizontal_streamfunction"),
    "u": ("eastward wind", "m s-1", "eastward_wind"),
    "v": ("northward wind", "m s-1", "northward_wind"),
    "height": ("height of the free surface", "m"),
    "temperature": ("temperature", "K", "air_temperature"),
    "surface_pressure": ("surface pressure", "Pa", "surface_air_pressure"),
}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_SIGMA = {
    "standard_name": "atmosphere_sigma_coordinate",
    "long_name": "sigma",
    "units": "1",
    "positive": "down",
    "axis": "Z",
    "bounds": "level_bounds",
    "computed_standard_name": "air_pressure",
}
_FORMULA = "sigma: {} ps: surface_pressure ptop: ptop"
TIME_BOUNDS = "time_bounds"


class Variable(NamedTuple):
    """A variable as NetCDF stores it. Files need no xarray, which takes a second to load."""

    dims: tuple[str, ...]
    values: Array
    attrs: dict[str, Any]


class Layout:
    """The form of a history's records. The parameters are those of `History`."""

    def __init__(
        self,
        grid: Grid,
        interfaces: ArrayLike | None,
        layered: Collection[str],
        zonal_mean: bool,
        field_attrs: Mapping[str, Any],
        variable_attrs: Mapping[str, Mapping[str, str]],
    ) -> None:
        if layered and interfaces is None:
            raise ValueError("layered variables need the interfaces of their layers")
        self._grid, self._layered, self._zonal_mean = grid, set(layered), zonal_mean
        self._layers = None if interfaces is None else Layers(interfaces)
        self._field_attrs = field_attrs
        self._attrs = {
            name: dict(zip(("long_name", "units", "standard_name"), values, strict=False))
            for name, values in _KNOWN.items()
        } | {name: dict(values) for name, values in variable_attrs.items()}
        self._dims: dict[str, tuple[str, ...]] = {TIME_BOUNDS: ("time", "bounds")}
        self._fields: set[str] = set()

    def stored(self, name: str, given: ArrayLike) -> Array:
        """Return a variable as the history holds it, after checking it."""
        values, shape = np.asarray(given), self._grid.shape
        layered = self._layers is not None and name in self._layered
        if self._layers is not None and layered:
            shape = (self._layers.count, *shape)
        is_field = values.shape[-len(shape) :] == shape
        members = values.ndim - len(shape) * is_field
        if values.dtype.kind not in "fiu" or members > 1 or (layered and not is_field):
            raise ValueError(
                f"{name} is {values.dtype} of shape {values.shape}, but must be a real field "
                f"of shape {shape}{'' if layered else ' or a number'}, with at most one more axis"
            )
        self._dims[name] = ("time", *["member"] * members, *["level"] * layered)
        if values.dtype != np.float32:
            values = values.astype(np.float64, copy=False)
        if is_field:
            self._fields.add(name)
        return zonal_means(values, self._grid) if is_field and self._zonal_mean else values

    def variables(
        self, times: list[float], units: str, records: list[dict[str, Array]]
    ) -> dict[str, Variable]:
        """Return stored records with their coordinates."""
        clock = {"standard_name": "time", "units": units, "calendar": "proleptic_gregorian"}
        clock |= {"axis": "T"} | ({"bounds": TIME_BOUNDS} if TIME_BOUNDS in records[0] else {})
        found = {"time": Variable(("time",), np.array(times), clock)}
        methods = " ".join(
            ["time: mean"] * ("bounds" in clock) + ["longitude: mean"] * self._zonal_mean
        )
        horizontal, coordinates = self._horizontal()
        for name in records[0]:
            values, dims = np.stack([record[name] for record in records]), self._dims[name]
            attrs = {}
            if name in self._fields:
                found |= coordinates
                dims += horizontal
                attrs = {"cell_methods": methods} if methods else {}
                attrs |= {} if self._zonal_mean else self._field_attrs
                attrs |= {"coordinates": "lat lon"} if "point" in dims else {}
            elif "bounds" in clock and name != TIME_BOUNDS:
                attrs = {"cell_methods": "time: point"}
            if "member" in dims:
                numbers = np.arange(values.shape[1], dtype=np.int32)
                found["member"] = Variable(("member",), numbers, {"standard_name": "realization"})
            if self._layers is not None and "level" in dims:
                found |= _vertical(self._layers, "surface_pressure" in records[0])
            found[name] = Variable(dims, values, attrs | self._attrs.get(name, {}))
        return found

    def _horizontal(self) -> tuple[tuple[str, ...], dict[str, Variable]]:
        """Return the last dimensions of a field, and their coordinates."""
        grid = self._grid
        if self._zonal_mean:
            return ("lat",), {"lat": Variable(("lat",), ring_latitudes(grid), _LATITUDE)}
        dims = ("lat", "lon") if len(grid.shape) == 2 else ("point",)
        return dims, {
            "lat": Variable(dims[:1], grid.lat.flatten(), _LATITUDE),
            "lon": Variable(dims[-1:], grid.lon.flatten(), _LONGITUDE),
        }


def _vertical(layers: Layers, with_pressure: bool) -> dict[str, Variable]:
    """Return the σ coordinate, from which CF programs find p = ptop + σ (pₛ − ptop)."""
    edges = np.column_stack([layers.interfaces[:-1], layers.interfaces[1:]])
    found = {
        "level": Variable(("level",), layers.sigma.copy(), dict(_SIGMA)),
        "level_bounds": Variable(("level", "bounds"), edges, {}),
    }
    if with_pressure:
        for name, variable in found.items():
            variable.attrs["formula_terms"] = _FORMULA.format(name)
        found["ptop"] = Variable(
            (), np.zeros(()), {"long_name": "pressure at the top", "units": "Pa"}
        )
    return found
