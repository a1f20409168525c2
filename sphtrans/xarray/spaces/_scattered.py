"""The space of fields that have a latitude and a longitude for each point."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import xarray as xr

from ..._support import Array, FloatArray
from ...cells import Cells, FullRings, axes_of, cover_the_globe
from ...cf import both_in_degrees, find_horizontal, prime_meridian
from ._spaces import Gridded, Space, coords_along

_AREA_NAMES = re.compile(r"(cell_?|grid_|element)?area(cell[ao]?|triangle|_d)?", re.IGNORECASE)
# Coordinates that change by less along a dimension, in degrees, are only repeated along it.
_CONSTANT = 1e-7


@dataclass(frozen=True, eq=False)
class Scattered(Space):
    """Any points, along any dimensions. Plain arrays hold them along one axis."""

    grid: Cells
    lat: Hashable
    lon: Hashable
    global_axes: bool = False  # Whether the points are those of two axes that cover the globe.
    rings: FullRings | None = None  # If their longitudes are also evenly spaced.

    @classmethod
    def of(cls, array: xr.DataArray, lat: Hashable = None, lon: Hashable = None) -> Self:
        """Return the points of `array`, wherever they lie."""
        lat, lon = find_horizontal(array, lat, lon)
        angles = _angles(array[lat], array[lon])
        sizes = dict(angles[0].sizes)
        north, east = (angle.values.ravel() for angle in angles)
        for name, values, limit in ((lat, north, 90 + 1e-4), (lon, east, 1e4)):
            if (wrong := ~(abs(values) <= limit)).any():
                raise ValueError(
                    f"{name} is missing or out of range at {wrong.sum():,} of {wrong.size:,} "
                    f"points, the first being {values[wrong][0]:g}; drop those points"
                )
        if not north.size:
            raise ValueError(f"{lat} and {lon} hold no point")
        cells = Cells(np.clip(north, -90, 90), east + prime_meridian(array), _areas(array, sizes))
        axes = axes_of(cells.lat, cells.lon)
        whole = axes is not None and cover_the_globe(*axes)
        rings = FullRings.of(*axes) if axes is not None and whole else None
        return cls(sizes, coords_along(array, tuple(sizes)), cells, lat, lon, whole, rings)

    def require_global(self) -> None:
        """Refuse points that leave out a part of the globe."""
        if not self.global_axes and (hole := self.grid.hole).is_gap:
            kind = "unstructured" if len(self.sizes) == 1 else "curvilinear, not rings of latitude"
            raise ValueError(
                f"the grid ({kind}) is not global, but regional or has a hole: there is no point "
                f"within {hole.radius:.3g}° of latitude {round(hole.lat)}, longitude "
                f"{round(hole.lon)}; sphtrans.fit with damping takes such points"
            )

    def unpack(self, values: Array) -> Array:
        return values.reshape(*values.shape[: -len(self.sizes)], *self.grid.shape)

    def pack(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], *self.sizes.values())


Located: TypeAlias = Gridded | Scattered


def _angles(lat: xr.DataArray, lon: xr.DataArray) -> list[xr.DataArray]:
    """Return both in degrees, along the dimensions that tell points apart."""
    both = [
        xr.DataArray(values, dims=angle.dims)
        for values, angle in zip(both_in_degrees(lat, lon), (lat, lon), strict=True)
    ]
    both = list(xr.broadcast(*both))
    # Some files repeat them at every time.
    for dim in both[0].dims if lat.ndim > 1 and both[0].size else ():
        spreads = (np.ptp(angle.values, angle.get_axis_num(dim)).max() for angle in both)
        if both[0].ndim > 1 and all(spread < _CONSTANT for spread in spreads):
            both = [angle.isel({dim: 0}) for angle in both]
    if both[0].ndim == 2 and both[0].size and np.ptp(both[0].values, axis=0).max() < _CONSTANT:
        return [angle.T for angle in both]  # Rows of one latitude come first.
    return both


def area_names(array: xr.DataArray, among: dict[Hashable, xr.Variable]) -> list[Hashable]:
    """Return the variables that may hold the areas of the cells of `array`, the likeliest first."""
    measures = str(array.attrs.get("cell_measures", array.encoding.get("cell_measures")))
    stated = re.findall(r"area:\s*(\S+)", measures)
    return [name for name in among if name in stated] + [
        name
        for name, variable in among.items()
        if str(variable.attrs.get("standard_name")) == "cell_area"
        or _AREA_NAMES.fullmatch(str(name))
    ]


def _areas(array: xr.DataArray, sizes: dict[Hashable, int]) -> FloatArray | None:
    coords = dict(array.coords.variables)
    for name in area_names(array, coords):
        if coords[name].sizes == sizes and coords[name].dtype.kind in "iuf":
            areas = np.asarray(coords[name].transpose(*sizes).values, np.float64).ravel()
            # A file that masks its areas over land has not given them all.
            if areas.min() > 0 and areas.max() < 1e30:
                return areas
    return None
