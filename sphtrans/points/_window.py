"""The window of the non-uniform FFT: Kaiser and Bessel's, on a grid twice as fine as is needed.

    φ(d) = I₀(β √(1 − (2d/w)²))  for |d| ≤ w/2 cells,    φ̂(ν) = w sinh(s)/s,  s² = β² − (πwν)².

A series has |ν| ≤ 1/4 waves a cell, so its nearest alias lies at 3/4. With β just below 3πw/4,
that is where φ̂ has finished falling.
"""

import functools
import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import i0

from .. import _native
from .._support import FloatArray

# Measured: on the worst single harmonics the error is a quarter of _ERROR × 10^(−_DIGITS w).
_ERROR, _DIGITS = 20.0, 0.93


class Window:
    """A window of an even `width`. `polynomials` has the pieces of one half, for the kernels."""

    def __init__(self, width: int) -> None:
        self._width, self._beta = width, math.pi * math.sqrt((0.75 * width) ** 2 - 0.8)
        z = chebyshev.chebpts1(width)  # more terms gain nothing
        cells = (width - 1 + z[:, None]) / 2 - np.arange(width // 2)
        values = i0(self._beta * np.sqrt(1 - (2 * cells / width) ** 2)) / i0(self._beta)
        self.polynomials = np.linalg.solve(np.vander(z), values).astype(np.float64)

    def transform(self, terms: int, period: int) -> FloatArray:
        """Return φ̂ at 0 to `terms` − 1 waves in `period` cells."""
        s = np.sqrt(self._beta**2 - (np.pi * self._width / period * np.arange(terms)) ** 2)
        return np.asarray(self._width * np.sinh(s) / s / i0(self._beta))


_of_width = functools.cache(Window)


def window_for(tol: float) -> Window:
    """Return the narrowest window that keeps `tol`."""
    return _of_width(2 * min(math.ceil(math.log10(_ERROR / tol) / _DIGITS / 2), _native.HALO))
