"""Global grids: where their points lie, and how to integrate over them."""

from ._grid import Grid

__all__ = ["Grid"]
