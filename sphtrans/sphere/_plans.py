"""Float64 plans that the operations on labelled arrays, and all of their threads, share."""

from .._support import cached
from ..grids import Grid
from ..transform import SHT
from ._sphere import Sphere


@cached
def shared_plan(lmax: int, grid: Grid, threads: int | None) -> SHT:
    return SHT(lmax, grid, threads=threads)


@cached
def shared_sphere(lmax: int, grid: Grid, threads: int | None) -> Sphere:
    """Return the unit sphere on `shared_plan(lmax, grid, threads)`."""
    return Sphere(shared_plan(lmax, grid, threads), radius=1.0)
