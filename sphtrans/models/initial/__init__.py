"""States from fields on other grids and levels."""

from ._initial import P0 as P0, initial_rows as initial_rows
