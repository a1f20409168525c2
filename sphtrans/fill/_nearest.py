"""The nearest point of one grid to each point of another, by which gaps are carried over."""

from typing import TypeAlias

import numpy as np

from .._support import FloatArray, IntArray, cached
from ..cells import Cells
from ..grids import Grid

Angles: TypeAlias = tuple[float, float, float]


@cached
def nearest_points(
    source: Grid | Cells, target: Grid | Cells, turn: Angles | None = None
) -> IntArray:
    """Return for each point of `target` the flat index of the nearest point of `source`.

    The points of `source` first `turn` by these Euler angles, if any.
    """
    from scipy.spatial import KDTree
    from scipy.spatial.transform import Rotation

    def directions(grid: Grid | Cells) -> FloatArray:
        lat, lon = np.broadcast_arrays(np.radians(grid.lat), np.radians(grid.lon))
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)

    places = directions(source).reshape(-1, 3)
    if turn is not None:
        places = Rotation.from_euler("zyz", turn, degrees=True).apply(places)
    tree = KDTree(places, balanced_tree=False)
    return np.asarray(tree.query(directions(target))[1], np.int64)
