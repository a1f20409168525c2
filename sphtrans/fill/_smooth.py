"""Filling gaps with the smoothest surface that meets the values around them.

The fill makes ∫ (∇²f)² least, as a thin plate does, so it continues both the values and the
slopes at the edge of a gap. The Laplacian is one of finite volumes on the grid's rings, or
between the neighbours of unstructured cells.

On rings, a field with no degrees above the lmax in use has a better continuation: itself. It is
sought from the plate's, by conjugate gradients, and kept only where the known values bear it out.
"""

import math
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._support import Array, FloatArray, IntArray, cached
from ..cells import Cells, distinct_cells, finite_volumes
from ..grids import Grid
from ..sphere import shared_plan
from ..transform import SHT

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Angles: TypeAlias = tuple[float, float, float]

# Near a pole, points along a ring count as at least this many ring spacings apart. Closer ones
# would make the equations too ill-conditioned for double precision.
_LEAST_ASPECT = 0.05
# A plate keeps a slope for ever. Under tension it levels off within about this many radians.
_REACH = 0.2
# After so many steps, the power above lmax must be down to this share. With the Earth's land cut
# out, T42 fields reach 0.1 to 0.23 after three and 0.05 after twenty; fuller ones stay near 0.4.
_PROGRESS = {3: 0.35, 10: 0.15, 25: 0.1}


def smoothly_filled(
    fields: Array, missing: Array, grid: Grid | Cells, lmax: int | None, threads: int | None
) -> Array:
    """Return `fields`, (fields, *grid.shape), with new values where they are `missing`."""
    result = np.where(missing, 0, fields)
    for field, gaps in zip(result, missing, strict=True):
        if gaps.any():
            first, copies = _distinct(grid)
            values, unknown = field.ravel()[first], gaps.ravel()[first]
            rows, factors = _equations(grid, np.packbits(unknown).tobytes())
            # The energy ignores a constant, which would only cost digits.
            mean = values[~unknown].mean()
            values[unknown] = mean - factors.solve(rows @ np.where(unknown, 0, values - mean))
            field[gaps] = values[copies].reshape(field.shape)[gaps]
            if lmax is None or isinstance(grid, Cells):
                continue
            # With too few known values, any field would pass for one of that degree.
            if lmax < grid.lmax and (~unknown).sum() > 2 * (lmax + 1) ** 2:
                field += _toward_degree(field - mean, gaps, shared_plan(lmax, grid, threads))
    return result


def _distinct(grid: Grid | Cells) -> tuple[IntArray, IntArray]:
    """Return the flat index of each distinct point, and which of those each point is."""
    if isinstance(grid, Cells):
        return distinct_cells(grid)
    points = np.arange(math.prod(grid.shape)).reshape(grid.shape)
    if points.ndim == 1 or points.shape[1] == grid.points_per_ring[0]:
        return points.ravel(), points.ravel()
    first = points[:, :-1]
    copies = np.arange(first.size).reshape(first.shape)
    return first.ravel(), np.append(copies, copies[:, :1], axis=1).ravel()


def _toward_degree(field: Array, gaps: Array, sht: SHT) -> Array:
    """Return the change in the `gaps` that removes the power above lmax; zero if none can."""

    def above(values: Array) -> Array:
        result: Array = values - sht.inverse(sht.forward(values))
        return result

    def dot(a: Array, b: Array) -> float:
        return float((a * b * sht.grid.weights).sum())

    excess, change = above(field), np.zeros_like(field)
    left = first = dot(excess, excess)
    direction = residual = -excess * gaps
    size = dot(residual, residual)
    for step in range(1, max(_PROGRESS) + 1):
        response = above(direction) * gaps
        curvature = dot(direction, response)
        if not (curvature > 0 and size > 1e-12 * first):
            break
        length = size / curvature
        change += length * direction
        left -= length * size
        if left > _PROGRESS.get(step, 1) * first:
            break
        residual = residual - length * response
        size, previous = dot(residual, residual), size
        direction = residual + size / previous * direction
    return change * (left <= min(_PROGRESS.values()) * first)


def smoothly_filled_vector(
    u: Array, v: Array, missing: Array, grid: Grid | Cells, lmax: int, threads: int | None
) -> tuple[Array, Array]:
    """Fill a vector by its three Cartesian components, which are scalars of one degree more."""
    lat, lon = np.broadcast_arrays(np.radians(grid.lat), np.radians(grid.lon))
    east = np.array([-np.sin(lon), np.cos(lon), 0 * lon])
    north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    filled_u, filled_v = np.where(missing, 0, u), np.where(missing, 0, v)
    for i in np.flatnonzero(missing.reshape(len(missing), -1).any(axis=1)):
        gaps = np.broadcast_to(missing[i], east.shape)
        vector = smoothly_filled(
            filled_u[i] * east + filled_v[i] * north, gaps, grid, lmax + 1, threads
        )
        filled_u[i], filled_v[i] = (vector * east).sum(axis=0), (vector * north).sum(axis=0)
    return filled_u, filled_v


@cached
def _equations(grid: Grid | Cells, packed_gaps: bytes) -> tuple["csr_array", Any]:
    """Return the gaps' rows of the energy's matrix, and the factors of their own block."""
    from scipy.sparse.linalg import splu

    energy = _energy(grid)
    gaps = np.flatnonzero(np.unpackbits(np.frombuffer(packed_gaps, np.uint8)))
    rows = energy[gaps]
    symmetric = {"SymmetricMode": True}
    block = rows[:, gaps].tocsc()
    return rows, splu(block, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=symmetric)


@cached
def _energy(grid: Grid | Cells) -> "csr_array":
    """Return the matrix of ∫ (∇²f)² + |∇f|² / reach², on the distinct points in their order."""
    from scipy.sparse import csr_array, diags_array

    coupling, areas = finite_volumes(grid) if isinstance(grid, Cells) else _ring_volumes(grid)
    outflow = diags_array(coupling.sum(axis=1)) - coupling
    mutual = (coupling + coupling.T) / 2
    tension = (diags_array(mutual.sum(axis=1)) - mutual) / _REACH**2
    return csr_array(outflow.T @ diags_array(1 / areas) @ outflow + tension)


def _ring_volumes(grid: Grid) -> tuple["csr_array", FloatArray]:
    """Return the conductance between neighbours, and each area."""
    from scipy.sparse import csr_array

    lat, lon = (np.broadcast_to(np.radians(a), grid.shape) for a in (grid.lat, grid.lon))
    if lat.ndim == 2:
        lat, lon = (angle[:, : grid.points_per_ring[0]] for angle in (lat, lon))
    lat, lon = lat.ravel(), lon.ravel() % (2 * np.pi)
    order = np.lexsort((lon, lat))
    rings = np.split(order, np.flatnonzero(np.diff(lat[order])) + 1)
    centres = lat[[ring[0] for ring in rings]]
    edges = np.concatenate([[-np.pi / 2], (centres[1:] + centres[:-1]) / 2, [np.pi / 2]])

    areas = np.empty(lat.size)
    links: list[tuple[IntArray, IntArray, FloatArray]] = []
    for j, ring in enumerate(rings):
        width, height = 2 * np.pi / ring.size, edges[j + 1] - edges[j]
        areas[ring] = width * (np.sin(edges[j + 1]) - np.sin(edges[j]))
        apart = max(areas[ring[0]] / height, _LEAST_ASPECT * height)
        links += [(ring, np.roll(ring, k), np.full(ring.size, height / apart)) for k in (1, -1)]
        for k in {j - 1, j + 1} - {-1, len(rings)}:
            conductance = width * np.cos(edges[max(j, k)]) / abs(centres[k] - centres[j])
            for points, shares in _interpolation(rings[k], lon[rings[k][0]], lon[ring]):
                links.append((ring, points, conductance * shares))
    here, there, weights = (np.concatenate(column) for column in zip(*links, strict=True))
    return csr_array((weights, (here, there)), shape=(lat.size, lat.size)), areas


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
