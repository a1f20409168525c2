"""Finite volumes around any points, from their Delaunay triangles."""

from typing import TYPE_CHECKING

import numpy as np

from .._support import FloatArray, IntArray, cached
from ._cells import Cells

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Points closer than this, in radians, are one. Spectral elements repeat those on their edges, and
# single precision rounds the copies apart.
_SAME = 2e-6


@cached
def distinct_cells(cells: Cells) -> tuple[IntArray, IntArray]:
    """Return the first of each set of points that coincide, and the set that each point is in."""
    from scipy.spatial import KDTree

    tree = KDTree(cells.points.directions(), balanced_tree=False)
    earlier, later = tree.query_pairs(_SAME, output_type="ndarray").T
    first = np.arange(len(cells.lat))
    np.minimum.at(first, later, earlier)
    return np.unique(first, return_inverse=True)


def finite_volumes(cells: Cells) -> tuple["csr_array", FloatArray]:
    """Return the conductance between neighbours, and each area, on the distinct points."""
    from scipy.sparse import csr_array
    from scipy.spatial import ConvexHull

    directions = cells.points.directions()[distinct_cells(cells)[0]]
    triangles = ConvexHull(directions).simplices
    corner, left, right = (np.roll(triangles, turn, axis=1).ravel() for turn in range(3))
    sides = directions[left] - directions[corner], directions[right] - directions[corner]
    twice_area = np.linalg.norm(np.cross(*sides), axis=1)
    # An edge conducts half the cotangents of the two angles that face it.
    conductance = (sides[0] * sides[1]).sum(axis=1) / (2 * twice_area)
    one_way = csr_array((conductance, (left, right)), shape=(len(directions),) * 2)
    areas = np.bincount(corner, twice_area / 6, len(directions))
    return csr_array(one_way + one_way.T), np.asarray(areas, np.float64)
