"""Points that lie on no rings of latitude: a model's cells, or places where values are wanted."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._support import FloatArray, cached

if TYPE_CHECKING:
    from ..points import Hole, Points

# lmax times the radius of the widest hole, in degrees. Measured: the fit's normal equations then
# have a condition of 2 on cubed spheres and icosahedral grids, and 5 on random points.
_DEGREE_TIMES_RADIUS = 120
# Weights that stand in for areas follow the points' density up to this degree.
_DENSITY_DEGREE = 127


@dataclass(frozen=True, eq=False)
class Cells:
    """Flat degrees, with what operations need of a `Grid`. Equal cells share their plans."""

    lat: FloatArray
    lon: FloatArray
    areas: FloatArray | None = None

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256(bytes([self.areas is None]))
        for array in (self.lat, self.lon, *(() if self.areas is None else (self.areas,))):
            digest.update(np.ascontiguousarray(array).data)
        return digest.digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cells) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    @property
    def shape(self) -> tuple[int]:
        return (len(self.lat),)

    @property
    def points(self) -> "Points":
        from ..points import Points  # Files on rings start sooner without its imports.

        return Points.at(self.lat, self.lon)

    @cached_property
    def hole(self) -> "Hole":
        """The widest circle with no point in it."""
        return _widest_hole(self)

    @property
    def lmax(self) -> int:
        """The highest degree that the points carry everywhere, with room to spare."""
        root = math.sqrt(len(self.lat))
        return int(min(_DEGREE_TIMES_RADIUS / self.hole.radius, 0.8 * root, root - 1))

    @property
    def weights(self) -> FloatArray:
        """The areas in steradians, or an estimate from the points' density."""
        areas = _estimated_areas(self) if self.areas is None else self.areas
        return areas * (4 * np.pi / float(areas.sum()))


@cached
def _widest_hole(cells: Cells) -> "Hole":
    from ..points import widest_hole

    return widest_hole(cells.points)


@cached
def _estimated_areas(cells: Cells) -> FloatArray:
    from ..points import even_weights

    return even_weights(cells.points, min(cells.lmax, _DENSITY_DEGREE), threads=1)
