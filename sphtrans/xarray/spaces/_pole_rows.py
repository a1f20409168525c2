"""Pole rows of a wind component that are constant in longitude, as ERA5's are.

At a pole a component is one vector seen from each meridian: a wave of order 1, and nothing else.
That wave's amplitude is an even function of the distance from the pole, so it is extrapolated
from the nearest rings by a polynomial in the square of that distance.
"""

from math import comb

import numpy as np

from ..._support import Array, FloatArray
from ...grids import Grid

# With six rings the error is 7e-7 for degree 42 at 0.75°, and noise grows by a factor of two.
_RINGS = 6
# What counts as zero beside a field's largest value: the step of 16-bit packing.
_NEGLIGIBLE = 3e-5


def with_pole_rows_rebuilt(fields: Array, grid: Grid) -> Array:
    """Return a copy of `fields`, (fields, *grid.shape), or the same array if no row is wrong."""
    if len(grid.shape) != 2 or grid.nlat < 5 or grid.points_per_ring[0] < 3:
        return fields
    result = fields
    columns = int(grid.points_per_ring[0])
    wave = np.exp(1j * np.radians(grid.lon[0]))
    for pole in np.flatnonzero(abs(grid.lat[:, 0]) == 90):
        rows = fields[:, pole]
        for i in np.flatnonzero(np.ptp(rows, axis=1) <= 1e-7 * abs(rows[:, 0])):
            field = fields[i, ::-1] if pole else fields[i]
            amplitudes = np.einsum("jk,k->j", field[:, :columns], wave[:columns].conj())
            amplitudes *= 2 / columns
            steps = grid.nlat - (grid.family == "regular")
            negligible = _NEGLIGIBLE * abs(field).max()
            if abs(field[0, 0]) > negligible or not _is_calm(amplitudes[:steps], negligible):
                result = fields.copy() if result is fields else result
                result[i, pole] = (_extrapolate(amplitudes, _rings(steps)) * wave).real
    return result


def _is_calm(amplitudes: Array, negligible: float) -> bool:
    """Say whether the other rings, from this pole up to the far one, allow no wind at the pole."""
    steps = len(amplitudes)
    # This is exact if the grid resolves the wind, however coarsely, but it magnifies noise.
    j = np.arange(1, steps)
    resolved = np.sum((-1.0) ** j * (1 + np.cos(np.pi * j / steps)) * amplitudes[1:])
    best, rougher = (_extrapolate(amplitudes, _rings(steps) - fewer) for fewer in (0, 1))
    return bool(abs(resolved) <= negligible or abs(best) <= negligible + abs(best - rougher))


def _rings(steps: int) -> int:
    return min(_RINGS, steps // 2)


def _extrapolate(amplitudes: Array, rings: int) -> complex:
    weights: FloatArray = np.array([comb(2 * rings, rings + j) for j in range(rings + 1)], float)
    weights *= -2 * (-1.0) ** np.arange(rings + 1) / weights[0]
    return complex(np.sum(weights[1:] * amplitudes[1 : rings + 1]))
