"""Transforms in one call, on cached plans that are cheap to make."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, as_array, cached, whole_number
from ..cf import LabelledArray, horizontal_names, is_labelled
from ..coefficients import in_layout, lmax_of
from ..grids import Grid, grid_of
from ._sht import SHT
from ._transforms import require_analysis

_FAMILIES = ("gauss", "regular", "centered")


def forward(field: ArrayLike, grid: Grid | str, lmax: int | None = None) -> Array:
    """Return the spherical-harmonic coefficients of a real field.

    Parameters
    ----------
    field
        Values, shape (..., *grid.shape).
    grid
        A Grid, or "gauss", "regular" (with poles) or "centered" for that grid in the field's
        shape, north to south and from longitude 0. A DataArray's coordinates give its own order.
    lmax
        The highest degree; by default `grid.lmax`.

    Returns
    -------
    ndarray
        Shape (..., count): complex64 for float32 input, and otherwise complex128.

    Examples
    --------
    >>> forward(np.ones((73, 144)), "regular").shape
    (2628,)
    """
    given: LabelledArray = field.compute() if is_labelled(field) else None  # type: ignore[union-attr]
    axes = len(grid.shape) if isinstance(grid, Grid) else 2
    values = as_array(field if given is None else given, "field", axes)
    if given is not None and not isinstance(grid, Grid):
        grid = _grid_of_labels(_family(grid), given)
    elif not isinstance(grid, Grid):
        grid = _grid_of_shape(_family(grid), values.shape)
        _refuse_repeated_column(values, grid)
    lmax = grid.lmax if lmax is None else whole_number(lmax, "lmax")
    require_analysis(grid, lmax, lmax)
    return _plan(lmax, grid, _precision(values)).forward(values if given is None else given)


def inverse(coeffs: ArrayLike, grid: Grid | str | None = None) -> Array:
    """Return the values of a real field, from its spherical-harmonic coefficients.

    Parameters
    ----------
    coeffs
        Shape (..., count), with every order up to an lmax that the count gives.
    grid
        A Grid, or "gauss" (the default), "regular" or "centered" for the smallest such grid with
        the usual proportions that is exact for lmax.

    Returns
    -------
    ndarray
        Shape (..., *grid.shape): float32 for complex64 input, and otherwise float64.
    """
    values = as_array(in_layout(coeffs, "coeffs"), "coeffs", 1)
    if not values.ndim:
        raise ValueError("coeffs must have an axis of coefficients, but is a single number")
    lmax = lmax_of(values.shape[-1])
    if not isinstance(grid, Grid):
        family = "gauss" if grid is None else _family(grid)
        grid = _named_grid(family, lmax + 1 + (family == "regular"), 2 * lmax + 2)
    return _plan(lmax, grid, _precision(values)).inverse(values)


# Planning `dc` takes longer than it could save in one call.
@cached
def _plan(lmax: int, grid: Grid, dtype: type) -> SHT:
    return SHT(lmax, grid, dtype=dtype, method="direct")


def _precision(values: Array) -> type:
    return np.float32 if values.dtype.char in "efF" else np.float64


def _family(name: object) -> str:
    if isinstance(name, str) and name in _FAMILIES:
        return name
    kind = ValueError if isinstance(name, str) else TypeError
    raise kind(
        f"grid must be a Grid, 'gauss', 'regular' or 'centered', not {name!r}; "
        "Grid.from_coords and Grid.from_name make others"
    )


def _grid_of_labels(family: str, array: LabelledArray) -> Grid:
    """Return the grid of a DataArray's coordinates, or else of the sizes of its named axes."""
    if (grid := grid_of(array)) is None:
        dims = [name for name in horizontal_names(array) if name in array.dims]
        array = array.transpose(..., *dims) if len(dims) == 2 else array
        grid = _grid_of_shape(family, array.shape)
        _refuse_repeated_column(array.values, grid)
    elif grid.family != family:
        raise ValueError(
            f"the coordinates of field are those of {grid!r}, whose latitudes are not those of a "
            f"{family} grid; pass that grid, or use the .sph accessor"
        )
    return grid


def _grid_of_shape(family: str, shape: tuple[int, ...]) -> Grid:
    if len(shape) < 2:
        raise ValueError(f"field has shape {shape}, but a {family} grid needs (..., nlat, nlon)")
    nlat, nlon = shape[-2:]
    if nlat > nlon + 1:
        raise ValueError(
            f"field has shape {shape}, which would be {nlat} latitudes by only {nlon} longitudes; "
            "transpose it, or pass a Grid if that is meant"
        )
    return _named_grid(family, nlat, nlon)


def _refuse_repeated_column(values: Array, grid: Grid) -> None:
    """Refuse a field of the usual shape plus a column at 360°, which would be misplaced."""
    nlat, nlon = grid.shape
    if nlon != 2 * (nlat - (grid.family == "regular")) + 1 or nlat < 8 or not values.size:
        return
    first, second, last = values[(0,) * (values.ndim - 2)][:, [0, 1, -1]].T.real.astype(float)
    with np.errstate(over="ignore", invalid="ignore"):  # the transform reports these
        step, seam = np.abs(second - first).max(), np.abs(last - first).max()
    # A field that is flat at Greenwich shows nothing either way.
    if step > 1e-5 * np.abs(first).max() and seam < 1e-3 * step and np.ptp(first) > 0:
        raise ValueError(
            f"field has shape {values.shape}, and its last column repeats the first; drop it or "
            f"use Grid.from_coords, or pass {grid!r} if its {nlon} longitudes are distinct"
        )


@cached
def _named_grid(family: str, nlat: int, nlon: int) -> Grid:
    if family == "gauss":
        return Grid.gauss(nlat, nlon)
    return Grid.regular(nlat, nlon, poles=family == "regular")
