"""What a picture takes from a labelled array."""

import re
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ..._support import Array, printable
from ...cf import MOVED_POLE, SKY_FRAME, find_missing, with_radius
from ...fill import nearest_points
from ...grids import Grid
from ..engine import Input
from ..labels import as_text, place_text
from ..spaces import Scattered, Spectral
from ._scalar import inverse

# Coefficients are drawn from at least this many rings, so that a low truncation looks smooth.
_LEAST_RINGS = 360
# Every radius that is in use for the Earth, in metres.
_EARTH_RADII = (6.35e6, 6.40e6)


def map_of(
    array: object, lat: Hashable = None, lon: Hashable = None, threads: int | None = None
) -> tuple[Array, Grid, str, str]:
    """Return the values, grid, title and colour-bar label of one field, or of its coefficients."""
    if not isinstance(array, xr.DataArray):
        raise TypeError("a plain array needs its grid to be drawn")
    source = Input.of(array, {"lat": lat, "lon": lon})
    space, array = source.space, source.array
    array = array.squeeze([d for d, n in array.sizes.items() if n == 1 and d not in space.sizes])
    if others := [str(dim) for dim in array.dims if dim not in space.sizes]:
        raise ValueError(f"a map shows one field; select one along {', '.join(others)}")
    if isinstance(space, Spectral):
        grid = Grid.gauss(max(space.lmax + 1, _LEAST_RINGS))
        (field,) = inverse(array, grid, threads=threads).run().values()
        values, array = field.values, field.rename(array.name)
    else:
        values = space.unpack(array.compute().transpose(*space.sizes).values)
        if isinstance(space, Scattered):  # Each pixel shows the nearest cell.
            grid = Grid.regular(2 * _LEAST_RINGS, poles=False)
            values = values[nearest_points(space.grid, grid)]
        else:
            grid = space.grid
    units = printable(array.attrs.get("units", ""))
    label = " ".join(filter(None, [printable(array.name or ""), units and f"[{units}]"]))
    return np.where(find_missing(values), np.nan, values), grid, title_of(array), label


def on_earth(array: Any) -> bool:
    """Say whether a labelled array has the Earth's own poles, and states no other radius."""
    if MOVED_POLE in array.attrs or SKY_FRAME in array.attrs:
        return False
    radius = with_radius(array).attrs.get("earth_radius", _EARTH_RADII[0])
    return isinstance(radius, Real) and _EARTH_RADII[0] <= float(radius) <= _EARTH_RADII[1]


def title_of(array: xr.DataArray) -> str:
    """Return the long name of `array`, and on a second line its time, level and the like."""
    place: dict[Hashable, object] = {
        name: f"{as_text(coord.values)} {coord.attrs.get('units', '')}".strip()
        for name, coord in array.coords.items()
        if not coord.ndim and "grid_mapping_name" not in coord.attrs
    }
    for key, value in array.attrs.items():
        if str(key).startswith("scalar_"):
            place[key.removeprefix("scalar_")] = value
    if "GRIB_gridType" in array.attrs:  # The numbers in level_2 and so on only keep axes apart.
        place = {re.sub(r"_\d+$", "", str(name)): value for name, value in place.items()}
    if "GRIB_period" in array.attrs:
        place["period"] = array.attrs["GRIB_period"]
    lines = (array.attrs.get("long_name", array.name or ""), place_text(place))
    return "\n".join(printable(line) for line in lines if line)
