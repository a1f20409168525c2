"""The coordinates that results are given, and the words that name a place along them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..._support import FloatArray, require_memory
from ...cf import DEGREE_NAME, ORDER_NAME, is_labelled
from ...coefficients import count, degrees_and_orders
from ...grids import Grid, on_grid

POINT = "point"
COEFFICIENT = "coefficient"
DEGREE_ATTRS = {"long_name": DEGREE_NAME, "units": "1"}
ORDER_ATTRS = {"long_name": ORDER_NAME, "units": "1"}
_LAT_ATTRS = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LON_ATTRS = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}


def label(field: ArrayLike, grid: Grid, dims: Sequence[Hashable] = ()) -> xr.DataArray:
    """Give a plain field the CF coordinates of its grid.

    Parameters
    ----------
    field
        Values, shape (..., *grid.shape).
    grid
        The grid that they lie on.
    dims
        Names of the leading axes.

    Returns
    -------
    xarray.DataArray
        With dimensions `lat` and `lon`, or `point` where the rings differ in length.
    """
    horizontal = ("lat", "lon") if len(grid.shape) == 2 else (POINT,)
    if is_labelled(field):
        field = on_grid(field, grid, "field", quietly=True).data
    shape = np.shape(field)
    if shape[len(dims) :] != tuple(grid.shape):
        raise ValueError(
            f"field has shape {shape}, but should have the axes {tuple(dims)} and then the "
            f"grid's shape, {grid.shape}"
        )
    return xr.DataArray(field, grid_coords(grid), (*dims, *horizontal))


def grid_coords(grid: Grid) -> dict[str, xr.Variable]:
    lat, lon = (np.broadcast_to(angle, grid.shape) for angle in (grid.lat, grid.lon))
    if lat.ndim == 1:
        return horizontal_coords(lat.copy(), lon.copy())
    return horizontal_coords(lat[:, 0].copy(), lon[0].copy(), per_point=False)


def horizontal_coords(
    lat: FloatArray, lon: FloatArray, *, per_point: bool = True
) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable(POINT if per_point else name, values, attrs, {"_FillValue": None})
        for name, values, attrs in (("lat", lat, _LAT_ATTRS), ("lon", lon, _LON_ATTRS))
    }


def coefficient_coords(lmax: int) -> dict[str, xr.Variable]:
    # The labels, while they are made, and one field of coefficients.
    require_memory(48 * count(lmax, lmax), f"a set of coefficients up to lmax {lmax}")
    l, m = degrees_and_orders(lmax, lmax)
    return {
        "l": xr.Variable(COEFFICIENT, l.astype(np.int32), DEGREE_ATTRS),
        "m": xr.Variable(COEFFICIENT, m.astype(np.int32), ORDER_ATTRS),
    }


def identical(first: xr.Variable, second: xr.Variable) -> bool:
    """Say whether two variables have the same dimensions, values and attributes."""
    compare: Callable[[xr.Variable], bool] = first.identical
    return compare(second)


def ticks(array: xr.DataArray, dim: Hashable) -> xr.Variable:
    """Return what labels `dim`: its coordinate, else the only one along it, else the indices."""
    along = [c.variable for c in array.coords.values() if c.dims == (dim,)]
    return along[0] if dim not in array.coords and len(along) == 1 else array[dim].variable


def as_text(value: Any) -> str:
    """Write one value of a coordinate briefly."""
    if isinstance(value, np.ndarray):
        value = value[()]
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "s")).removesuffix(":00").removesuffix("T00:00")
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if hasattr(value, "calendar"):  # A date of a model's calendar, from cftime.
        return str(value.isoformat()).removesuffix(":00").removesuffix("T00:00")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def place_text(place: Mapping[Hashable, Any]) -> str:
    return ", ".join(f"{name}={as_text(value)}" for name, value in place.items())
