"""What takes the Fourier modes of every ring to a grid's points, in one batched FFT.

Rings of one length take a real FFT. If they are too short for the highest order, it is a multiple
of their length, and only some of its points are kept.

Rings of many lengths n take one convolution, after Bluestein. With ω(t) = exp(iπ t²/n),

    Σ c[m] exp(2πi m k/n) = ω(k) Σ c[m] ω(m) conj ω(k − m).
"""

import numpy as np
from scipy.fft import fft, next_fast_len

from .._support import Array, IntArray
from ..grids import Grid, nested_to_ring


def wave_tables(grid: Grid, mmax: int) -> tuple[int, dict[str, Array]]:
    """Return the length of the FFT, and those of these arrays that the grid needs.

    phases
        The factors on the modes before the FFT, which broadcast against (ring, order).
    kernel, chirp, doubling
        For rings of many lengths: the FFT of conj ω, ω itself, and 1 or 2 for each order.
    points
        Where the grid's points lie among the results of one ring, or else of all.
    """
    orders, layout = np.arange(mmax + 1), grid._layout
    phases = np.exp(1j * np.radians(np.outer(grid._first_longitudes, orders) % 360))
    if len(grid.shape) == 1:
        return _chirp_tables(grid, orders, phases)
    nlon = grid.points_per_ring.item(0)
    stride = 2 * mmax // nlon + 1
    arrays = {"phases": phases[0]} if layout.origin else {}
    if stride > 1 or layout.westward or layout.repeated:
        arrays["points"] = np.arange(grid.shape[1]) * (-1 if layout.westward else 1) % nlon * stride
    return nlon * stride, arrays


def _chirp_tables(grid: Grid, orders: IntArray, phases: Array) -> tuple[int, dict[str, Array]]:
    lengths = grid.points_per_ring[:, None]
    longest = int(lengths.max())
    size = next_fast_len(longest + len(orders) - 1, real=True)

    def chirp(t: IntArray) -> Array:
        values: Array = np.exp(1j * np.pi * (t * t % (2 * lengths)) / lengths)
        return values

    lags = np.arange(size)
    lags[longest:] -= size
    # A ring's own lags end at its length. Others would only add to the rounding errors.
    kernel = chirp(lags).conj() * ((-len(orders) < lags) & (lags < lengths))
    points = np.flatnonzero(np.arange(longest) < lengths)
    return size, {
        "phases": phases * chirp(orders),
        "kernel": fft(kernel),
        "chirp": chirp(np.arange(longest)),
        "doubling": np.where(orders > 0, 2.0, 1.0),
        "points": points[nested_to_ring(grid._nside)] if grid._layout.nested else points,
    }
