"""The Laplacian of finite volumes, on the distinct points of a grid or a mesh."""

from typing import TYPE_CHECKING

import numpy as np

from .._support import FloatArray, IntArray, cached
from ..cells import Cells, finite_volumes
from ..grids import Grid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Near a pole, points along a ring count as at least this many ring spacings apart. Closer ones
# would make the equations too ill-conditioned for double precision.
_LEAST_ASPECT = 0.05


def outflow_and_areas(grid: Grid | Cells) -> tuple["csr_array", FloatArray]:
    """Return the matrix of each volume's outflow, which is −∇² times its area, and the areas."""
    return _on_cells(grid) if isinstance(grid, Cells) else _on_rings(grid)


@cached  # Triangles cost more than their memory does. Rings do not.
def _on_cells(cells: Cells) -> tuple["csr_array", FloatArray]:
    from scipy.sparse import csr_array, diags_array

    coupling, areas = finite_volumes(cells)
    return csr_array(diags_array(coupling.sum(axis=1)) - coupling), areas


def angles_of_points(grid: Grid) -> tuple[FloatArray, FloatArray]:
    """Return the flat latitudes and longitudes of the distinct points, in radians."""
    lat, lon = (np.broadcast_to(np.radians(a), grid.shape) for a in (grid.lat, grid.lon))
    if lat.ndim == 2:
        lat, lon = (angle[:, : grid.points_per_ring[0]] for angle in (lat, lon))
    return lat.ravel(), lon.ravel() % (2 * np.pi)


def _on_rings(grid: Grid) -> tuple["csr_array", FloatArray]:
    """A row lists the point, its two neighbours on the ring, and one or two on each next ring."""
    from scipy.sparse import csr_array

    lat, lon = angles_of_points(grid)
    order = np.lexsort((lon, lat))
    rings = np.split(order, np.flatnonzero(np.diff(lat[order])) + 1)
    centres = lat[[ring[0] for ring in rings]]
    edges = np.concatenate([[-np.pi / 2], (centres[1:] + centres[:-1]) / 2, [np.pi / 2]])

    areas, length = np.empty(lat.size), 5 if len(grid.shape) == 2 else 7
    index = np.int32 if length * lat.size < 2**31 else np.int64
    columns = np.repeat(np.arange(lat.size, dtype=index)[:, None], length, axis=1)
    entries = np.zeros(columns.shape)
    for j, ring in enumerate(rings):
        width, height = 2 * np.pi / ring.size, edges[j + 1] - edges[j]
        areas[ring] = width * (np.sin(edges[j + 1]) - np.sin(edges[j]))
        apart = max(areas[ring[0]] / height, _LEAST_ASPECT * height)
        links = [(np.roll(ring, k), height / apart) for k in (1, -1)]
        for k in {j - 1, j + 1} - {-1, len(rings)}:
            conductance = width * np.cos(edges[max(j, k)]) / abs(centres[k] - centres[j])
            sides = _interpolation(rings[k], lon[rings[k][0]], lon[ring])
            links += [(points, conductance * shares) for points, shares in sides]
        for slot, (points, conductance) in enumerate(links, start=1):
            columns[ring, slot], entries[ring, slot] = points, -conductance
    entries[:, 0] = -entries.sum(axis=1)
    starts = np.arange(0, entries.size + 1, length, dtype=index)
    return csr_array((entries.ravel(), columns.ravel(), starts), shape=(lat.size, lat.size)), areas


def _interpolation(
    ring: IntArray, first: float, lon: FloatArray
) -> list[tuple[IntArray, FloatArray]]:
    """Return the points of `ring` on either side of each longitude, and their linear weights."""
    place = ((lon - first) * ring.size / (2 * np.pi)).round(6)
    west = np.floor(place).astype(np.int64)
    sides = [
        (ring[west % ring.size], 1 + west - place),
        (ring[(west + 1) % ring.size], place - west),
    ]
    return [side for side in sides if side[1].any()]
