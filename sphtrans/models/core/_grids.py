"""The grids on which models form products, and room for fields on them."""

import math
import threading
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..._support import Array, FloatArray, aligned_zeros, require_memory
from ...grids import Grid
from ._checks import whole
from ._shares import Points

if TYPE_CHECKING:
    import xarray as xr

# An octahedral grid's short rings alias. For the tendency of a flow with a white spectrum, up to
# lmax 319, the error is 3e-4 with lmax + 1 rings a hemisphere, and 2e-11 with this many times more.
_OCTAHEDRAL_MARGIN = 1.25
# Coordinates that were stored in float32 still name the same points.
_SAME_DEGREES = 1e-3


def alias_free_grid(lmax: int, family: str = "gauss") -> Grid:
    """Return a grid on which products of two fields of degree `lmax` are not aliased.

    Parameters
    ----------
    lmax : int
    family : {"gauss", "octahedral"}
        The quadratic Gauss grid (64 × 128 for lmax 42), or an octahedral one (O54).
    """
    lmax = whole(lmax, "lmax", least=1)
    if family == "gauss":
        return Grid.for_truncation(lmax, "quadratic")
    if family == "octahedral":
        return Grid.octahedral(math.ceil(_OCTAHEDRAL_MARGIN * (lmax + 1)))
    raise ValueError(f"a model's grid is 'gauss' or 'octahedral', not {family!r}")


def model_grid(lmax: int, grid: str | Grid) -> Grid:
    """Return the alias-free grid of that family, or the user's own after checking it."""
    if not isinstance(grid, Grid):
        return alias_free_grid(lmax, grid)
    if grid.family not in ("gauss", "octahedral"):
        raise ValueError(f"a model's grid is 'gauss' or 'octahedral', not {grid.family!r}")
    if whole(lmax, "lmax", least=1) > grid.lmax:
        raise ValueError(f"{grid!r} holds degrees up to {grid.lmax}, not lmax = {lmax}")
    return grid


class Workspace(threading.local):
    """Named arrays that each thread keeps from one stage to the next. They begin as zeros.

    New memory for every stage costs a sixth of a step at T85, in page faults.
    """

    def __init__(self, field_shape: tuple[int, ...] | Grid, dtype: np.dtype[np.floating]) -> None:
        self._shape = field_shape.shape if isinstance(field_shape, Grid) else field_shape
        self._dtype = dtype
        self._complex = np.result_type(dtype, np.complex64)
        self._arrays: dict[str, Array] = {}

    def fields(self, name: str, *batch: int) -> Array:
        """Return room for a batch of fields, which the next call with this name takes back."""
        return self._room(name, batch + self._shape, self._dtype)

    def coefficients(self, name: str, *shape: int) -> Array:
        """Return complex room of this shape, likewise."""
        return self._room(name, shape, self._complex)

    def _room(self, name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        array = self._arrays.get(name)
        if array is None or array.shape != shape:
            require_memory(math.prod(shape) * dtype.itemsize, f"a batch of shape {shape}")
            array = self._arrays[name] = aligned_zeros(shape, dtype)
        return array

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Workspace, (self._shape, self._dtype)


def radians(grid: Grid | Points) -> tuple[Array, Array]:
    """Return the latitude and the longitude, from −π to π, of every point."""
    lat, lon = np.broadcast_arrays(grid.lat, (grid.lon + 180) % 360 - 180)
    return np.radians(lat), np.radians(lon)


def _rings(grid: Grid) -> tuple[FloatArray, Array, Array]:
    """Return the latitudes from the north, an order of the points by ring, and each ring's size."""
    southward = -np.broadcast_to(grid.lat, grid.shape).ravel()
    lat, sizes = np.unique(southward, return_counts=True)
    return -lat, np.argsort(southward, kind="stable"), sizes


def ring_latitudes(grid: Grid) -> FloatArray:
    """Return the latitude of each of the `zonal_means`."""
    return _rings(grid)[0]


def zonal_means(fields: Array, grid: Grid) -> Array:
    """Return the mean of each ring, of shape (..., nlat), summed in float64."""
    _, order, sizes = _rings(grid)
    points = fields.reshape(*fields.shape[: -len(grid.shape)], -1)[..., order]
    sums = np.add.reduceat(points, np.cumsum(sizes) - sizes, axis=-1, dtype=np.float64)
    return np.asarray(sums / sizes, fields.dtype)


def check_grid(grid: Grid, *fields: object) -> None:
    """Refuse anything but the `Grid` that these fields are on."""
    if not isinstance(grid, Grid):
        raise TypeError(
            f"grid must be the Grid that the fields are on, such as "
            f"Grid.from_coords(lat, lon) or model.grid, not {grid!r}"
        )
    for field in fields:
        _check_labels(field, grid)


def _check_labels(field: object, grid: Grid) -> None:
    """Refuse a DataArray whose own coordinates are not those of `grid`.

    A file's Gauss grid often has the model's shape, but starts in the south or at 180°W.
    """
    if not (hasattr(field, "coords") and hasattr(field, "variable")):
        return
    from ...xarray import Gridded

    try:
        own = Gridded.of(cast("xr.DataArray", field)).grid
    except ValueError:  # The labels describe no grid, so they contradict none.
        return
    if own.shape != grid.shape:
        return  # The transform says so.
    turned = (own.lon - grid.lon + 180) % 360 - 180
    if max(abs(own.lat - grid.lat).max(), abs(turned).max()) > _SAME_DEGREES:
        raise ValueError(
            f"the field's coordinates are those of {own!r}, but grid is {grid!r}; "
            "pass grid=field.sph.grid"
        )
