"""States from fields on other grids and levels."""

from ._atmosphere import P0 as P0, initial_rows as initial_rows
from ._source import ground_height as ground_height, one_layer as one_layer
