"""Gauss-Legendre nodes and weights, to double-double accuracy."""

import functools

import numpy as np

from .._double_double import DoubleDouble
from .._typing import FloatArray
from ..legendre._functions import squared_recurrence


@functools.lru_cache(maxsize=32)
def gauss_rings(nlat: int) -> tuple[DoubleDouble, FloatArray]:
    """Return the nodes x ≥ 0 in rising order, and their weights. All nlat weights sum to 2.

    The squares of the positive nodes are the eigenvalues of x² on the Legendre polynomials below
    degree nlat that have its parity, and the first row of U gives the weights (Golub and Welsch).
    """
    rows, parity = divmod(nlat, 2)
    sine, weights = DoubleDouble.of([]), np.empty(0)
    if rows:
        system = squared_recurrence(0, parity, rows).eigensystem()
        sine, weights = system.values.sqrt(), system.first.values() ** 2
        if parity:
            weights /= 3 * system.values.high
    if parity:
        norm = squared_recurrence(0, 0, rows + 1).norms(DoubleDouble.of([0.0]))
        sine = DoubleDouble(np.append(0.0, sine.high), np.append(0.0, sine.low))
        weights = np.append(2 / norm.values() ** 2, weights)
    for array in (sine.high, sine.low, weights):
        array.flags.writeable = False
    return sine, weights
