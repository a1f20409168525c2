"""Global grids: where their points lie, and how to integrate over them."""

from ._grid import Grid
from ._healpix import nested_to_ring as nested_to_ring
from ._labelled import grid_of as grid_of, on_grid as on_grid
from ._meridian import (
    highest_corrected_order as highest_corrected_order,
    meridian_rule as meridian_rule,
)
from ._pixels import healpix_pixels as healpix_pixels, is_healpix as is_healpix
from ._rings import Rings as Rings

__all__ = ["Grid"]
