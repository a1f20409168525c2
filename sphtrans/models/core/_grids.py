"""The grids on which models form products."""

import math

import numpy as np

from ..._support import Array
from ...grids import Grid
from ._checks import whole
from ._shares import Points

# An octahedral grid's short rings alias. For the tendency of a flow with a white spectrum, up to
# lmax 319, the error is 3e-4 with lmax + 1 rings a hemisphere, and 2e-11 with this many times more.
_OCTAHEDRAL_MARGIN = 1.25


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


def radians(grid: Grid | Points) -> tuple[Array, Array]:
    """Return the latitude and the longitude, from −π to π, of every point."""
    lat, lon = np.broadcast_arrays(grid.lat, (grid.lon + 180) % 360 - 180)
    return np.radians(lat), np.radians(lon)
