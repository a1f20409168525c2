"""What a record of a history holds, and its CF names, axes and attributes."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..._support import Array, FloatArray
from ...grids import Grid
from ..core import Layers
from ._means import ring_latitudes

_KNOWN = {
    "vorticity": ("relative vorticity", "s-1", "atmosphere_upward_relative_vorticity"),
    "divergence": ("divergence", "s-1", "divergence_of_wind"),
    "streamfunction": ("streamfunction", "m2 s-1", "atmosphere_horizontal_streamfunction"),
    "u": ("eastward wind", "m s-1", "eastward_wind"),
    "v": ("northward wind", "m s-1", "northward_wind"),
    "height": ("height of the free surface", "m"),
    "temperature": ("temperature", "K", "air_temperature"),
    "surface_pressure": ("surface pressure", "Pa", "surface_air_pressure"),
    "geopotential": ("geopotential", "m2 s-2", "geopotential"),
    "omega": ("vertical velocity in pressure", "Pa s-1", "lagrangian_tendency_of_air_pressure"),
    "sea_level_pressure": ("sea-level pressure", "Pa", "air_pressure_at_mean_sea_level"),
    "orography": ("height of the ground", "m", "surface_altitude"),
}
_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_VERTICAL = {"positive": "down", "axis": "Z"}
_SIGMA = {
    "standard_name": "atmosphere_sigma_coordinate",
    "long_name": "sigma",
    "units": "1",
    **_VERTICAL,
    "bounds": "level_bounds",
    "computed_standard_name": "air_pressure",
}
_PRESSURE = {"standard_name": "air_pressure", "long_name": "pressure", "units": "Pa", **_VERTICAL}
_COUNTED = {
    "member": {"standard_name": "realization"},
    "layer": {"long_name": "layer"},
    "l": {"long_name": "degree"},
}
_FORMULA = "sigma: {} ps: surface_pressure ptop: ptop"
TIME_BOUNDS = "time_bounds"


class Form(NamedTuple):
    """How a variable lies in a history."""

    axes: tuple[str, ...] = ()  # without time, and before those of the grid
    on_grid: bool = False
    timing: str = "point"  # or "mean" since the record before, or "constant"


class Quantity(NamedTuple):
    """A variable for a record. A field is this rank's share, and may have weights for its means."""

    values: Array
    form: Form
    weights: Array | None = None


class Variable(NamedTuple):
    """A variable as a file stores it. Files need no xarray, which takes a second to load."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]  # without time
    dtype: np.dtype[Any]
    attrs: dict[str, Any]
    values: Array | None = None  # of one that has no time


def attributes_of(name: str, given: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """Return the CF attributes that are given for a variable, or else those that are known."""
    known = zip(("long_name", "units", "standard_name"), _KNOWN.get(name, ()), strict=False)
    return dict(given.get(name, known))


class Layout(NamedTuple):
    """What gives a history's variables their coordinates and attributes."""

    grid: Grid
    start: datetime
    interfaces: FloatArray | None
    pressure: FloatArray | None
    zonal_mean: bool
    field_attrs: Mapping[str, Any]
    variable_attrs: Mapping[str, Mapping[str, str]]

    def variables(
        self, forms: Mapping[str, Form], record: Mapping[str, Any], constants: Mapping[str, Array]
    ) -> dict[str, Variable]:
        """Return the variables of a history with this record and these constants."""
        means = TIME_BOUNDS in record
        clock = {"standard_name": "time", "units": f"seconds since {self.start.isoformat(' ')}"}
        clock |= {"calendar": "proleptic_gregorian", "axis": "T"}
        clock |= {"bounds": TIME_BOUNDS} if means else {}
        found = {"time": Variable(("time",), (), np.dtype(float), clock)}
        horizontal = self._horizontal()
        sizes = {dim: v.shape[0] for v in horizontal.values() for dim in v.dims} | {"bounds": 2}
        for name, values in {**record, **constants}.items():
            axes, on_grid, timing = forms[name]
            methods = [f"time: {timing}"] * (means and timing != "constant" and name != TIME_BOUNDS)
            dims = axes
            attrs: dict[str, Any] = {}
            if on_grid:
                dims += tuple({variable.dims[0]: 0 for variable in horizontal.values()})
                methods += ["longitude: mean"] * self.zonal_mean
                attrs |= {} if self.zonal_mean else self.field_attrs
                attrs |= {"coordinates": "lat lon"} if "point" in dims else {}
            attrs = ({"cell_methods": " ".join(methods)} if methods else {}) | attrs
            coordinates = dict(horizontal) if on_grid else {}
            for dim, size in zip(dims, values.shape, strict=True):
                if sizes.setdefault(dim, size) != size:
                    raise ValueError(
                        f"{name} has another number of {dim}s than the other variables: {size}, "
                        f"not {sizes[dim]}"
                    )
                coordinates |= self._along(dim, size, "surface_pressure" in record)
            if taken := ({name} & {"time", *dims, *found, *coordinates}) | (
                coordinates.keys() & forms.keys()
            ):
                raise ValueError(f"{taken.pop()!r} names a coordinate of the history; rename it")
            attrs |= attributes_of(name, self.variable_attrs)
            dims = dims if name in constants else ("time", *dims)
            found |= coordinates
            found[name] = Variable(dims, values.shape, values.dtype, attrs, constants.get(name))
        return found

    def _horizontal(self) -> dict[str, Variable]:
        grid = self.grid
        if self.zonal_mean:
            return {"lat": _constant(("lat",), ring_latitudes(grid), _LATITUDE)}
        dims = ("lat", "lon") if len(grid.shape) == 2 else ("point",)
        return {
            "lat": _constant(dims[:1], grid.lat.ravel(), _LATITUDE),
            "lon": _constant(dims[-1:], grid.lon.ravel(), _LONGITUDE),
        }

    def _along(self, dim: str, size: int, with_pressure: bool) -> dict[str, Variable]:
        """Return the coordinates of an axis, if it has any."""
        if dim in _COUNTED:
            return {dim: _constant((dim,), np.arange(size, dtype=np.int32), _COUNTED[dim])}
        if dim == "lat":
            return {dim: self._horizontal()[dim]}
        if dim == "ring":
            return {dim: _constant((dim,), self.grid._ring_latitudes, _LATITUDE)}
        if dim == "pressure" and self.pressure is not None:
            return {dim: _constant((dim,), self.pressure, _PRESSURE)}
        if dim == "level" and self.interfaces is not None:
            return _sigma(Layers(self.interfaces), with_pressure)
        return {}


def _constant(dims: tuple[str, ...], values: Array, attrs: Mapping[str, str]) -> Variable:
    return Variable(dims, values.shape, values.dtype, dict(attrs), values)


def _sigma(layers: Layers, with_pressure: bool) -> dict[str, Variable]:
    """Return the σ coordinate, from which CF programs find p = ptop + σ (pₛ − ptop)."""
    edges = np.column_stack([layers.interfaces[:-1], layers.interfaces[1:]])
    found = {
        "level": _constant(("level",), layers.sigma, _SIGMA),
        "level_bounds": _constant(("level", "bounds"), edges, {}),
    }
    if with_pressure:
        for name, variable in found.items():
            variable.attrs["formula_terms"] = _FORMULA.format(name)
        top = {"long_name": "pressure at the top", "units": "Pa"}
        found["ptop"] = _constant((), np.zeros(()), top)
    return found
