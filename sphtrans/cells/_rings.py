"""Full rings at any latitudes, analysed by way of the Gauss grid with the same longitudes.

Along a meridian, a Fourier mode of order m of a field of degree L is a sum of the Legendre
functions P[l, 0] if m + spin is even, and of P[l, 1] if it is odd, for l up to L. So two matrices,
each a least-squares fit and then its values at Gauss latitudes, carry all modes there exactly.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support import Array, FloatArray, cached
from ..grids import Grid

# In degrees: latitudes or longitudes that differ by less are the same.
_SAME = 1e-4
# Degrees are fitted as long as the next magnifies noise by no more than this.
_MOST_GAIN = 4.0
# A step is a gap, and no cell, if it is so many times as wide as both steps beside it.
_GAP = 2.5


def axes_of(lat: FloatArray, lon: FloatArray) -> tuple[FloatArray, FloatArray] | None:
    """Return the two axes of points that are listed row by row, if they are such."""
    columns = int(np.argmax(abs(lat - lat[0]) > _SAME))
    if columns < 3 or lat.size % columns:
        return None
    north, east = lat.reshape(-1, columns), lon.reshape(-1, columns)
    if max(np.ptp(north, axis=1).max(), np.ptp(east, axis=0).max()) > _SAME:
        return None
    return north[:, 0], east[0]


def cover_the_globe(lat: FloatArray, lon: FloatArray) -> bool:
    """Say whether two axes leave out no cap, band or sector."""
    lat, lon = np.unique(lat), np.unique(lon.round(3) % 360)
    rows, columns = np.diff(lat), np.diff(lon, append=lon[0] + 360)
    if min(lat[-1], -lat[0]) < 90 - 1.5 * rows.max() or columns.max() > 120:
        return False
    beside = np.pad(rows, 1, "reflect"), np.pad(columns, 1, "wrap")
    return not any((s[1:-1] > _GAP * np.maximum(s[:-2], s[2:])).any() for s in beside)


@dataclass(frozen=True)
class FullRings:
    """Rings of evenly spaced points, the same on each, at these latitudes in degrees."""

    lat: tuple[float, ...]
    lon: tuple[float, ...]  # Without any columns that repeat the first ones.

    @classmethod
    def of(cls, lat: FloatArray, lon: FloatArray) -> Self | None:
        """Return None if the longitudes are not evenly spaced around the globe."""
        turned = abs(np.unwrap(lon, period=360) - lon[0])
        rings = cls(tuple(lat.tolist()), tuple(lon[turned < 360 - 20 * _SAME].tolist()))
        try:
            rings._gauss(2)
        except ValueError:
            return None
        return rings

    @property
    def gauss(self) -> Grid:
        """The grid that holds all that these rings determine."""
        return self._gauss(_matrices(self.lat).shape[1])

    def _gauss(self, nlat: int) -> Grid:
        like = Grid.from_coords([[45], [-45]], [self.lon])
        return Grid("gauss", nlat, like._points, like._layout)

    def on_gauss(self, fields: Array, spin: int = 0) -> Array:
        """Return (..., *gauss.shape) from (..., points)."""
        rows = fields.reshape(*fields.shape[:-1], len(self.lat), -1)[..., : len(self.lon)]
        modes, matrices = np.fft.rfft(rows), _matrices(self.lat)
        moved = np.empty((*modes.shape[:-2], matrices.shape[1], modes.shape[-1]), modes.dtype)
        for first in range(2):
            parts = np.ascontiguousarray(modes[..., first::2]).view(np.float64)
            moved[..., first::2] = (matrices[(first + spin) % 2] @ parts).view(modes.dtype)
        return np.fft.irfft(moved, len(self.lon))


@cached
def _matrices(latitudes: tuple[float, ...]) -> FloatArray:
    """Return the matrices for even and odd orders, shape (2, Gauss rings, rings)."""
    from scipy.linalg import solve_triangular

    lat = np.array(latitudes)
    distinct, which, copies = np.unique(lat, return_inverse=True, return_counts=True)
    edges = np.concatenate([[-90], (distinct[1:] + distinct[:-1]) / 2, [90]])
    root = np.sqrt(np.diff(np.sin(np.radians(edges))) / copies)[which]
    lmax, fits = len(distinct) - 1, []
    for order in range(2):
        q, r = np.linalg.qr(_legendre(lat, order, len(distinct) - 1) * root[:, None])
        usable = int(np.logical_and.accumulate(abs(np.diag(r)) > 1 / _MOST_GAIN).sum())
        inverse = solve_triangular(r[:usable, :usable], np.eye(usable))
        steady = np.logical_and.accumulate(np.linalg.norm(inverse, axis=0) < _MOST_GAIN)
        lmax = min(lmax, int(steady.sum()) - 1 + order)
        fits.append((inverse, q.T * root))
    gauss = Grid.gauss(lmax + 1).lat[:, 0]
    counts = [lmax + 1 - order for order in range(2)]
    return np.array(
        [
            _legendre(gauss, order, lmax) @ inverse[:n, :n] @ projection[:n]
            for order, (n, (inverse, projection)) in enumerate(zip(counts, fits, strict=True))
        ]
    )


def _legendre(lat: FloatArray, order: int, lmax: int) -> FloatArray:
    """Return the orthonormal P[l, order] for l from `order` (0 or 1) to lmax, as columns."""
    x, l = np.sin(np.radians(lat)), np.arange(order, lmax + 2.0)
    coupling = np.sqrt((l**2 - order**2) / abs(4 * l**2 - 1))
    columns = [0 * x, np.sqrt(0.75) * np.cos(np.radians(lat)) if order else 0 * x + np.sqrt(0.5)]
    for i in range(lmax - order):
        columns.append((x * columns[-1] - coupling[i] * columns[-2]) / coupling[i + 1])
    return np.transpose(columns)[:, 1 : lmax + 2 - order]
