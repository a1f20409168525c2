"""The least-squares fit of reduced and HEALPix grids, as a fixed number of steps.

A plan solves N x = b, with N = Sᵀ W S, by conjugate gradients, which look at their residual. A
program on an accelerator should not wait for that. Chebyshev's iteration needs only the ends of N's
spectrum, which are found once. Its result is a polynomial in N times b, so it is exactly linear,
and is its own transpose.
"""

import math

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from .._support import Array, FloatArray
from ..transform import SHT

_LANCZOS_STEPS = 30
# Lanczos's estimates lie inside the spectrum, so their interval is widened by this share.
_MARGIN = 0.04
# Past this condition number they are not trusted. HEALPix has 1.2.
_MOST_CONDITION = 20


def chebyshev_steps(sht: SHT, spin: int, tol: float) -> FloatArray | None:
    """Return the rows (α, β) for d ← α d + β (b − N x) and x ← x + d, starting from zero.

    None says that N is too far from the identity.
    """
    low, high = _spectrum(sht, spin)
    centre, radius = (high + low) / 2, max((high - low) * (0.5 + _MARGIN), tol / 2)
    if centre + radius > _MOST_CONDITION * (centre - radius):
        return None
    ratio = centre / radius
    steps, rho = [(0.0, 1 / centre)], 1 / ratio
    while len(steps) * math.acosh(ratio) < math.acosh(1 / tol):
        previous, rho = rho, 1 / (2 * ratio - rho)
        steps.append((rho * previous, 2 * rho / radius))
    return np.array(steps)


def _spectrum(sht: SHT, spin: int) -> tuple[float, float]:
    """Return the least and greatest eigenvalue of N, by Lanczos's method on N − 1."""
    weights = np.where(sht.m > 0, 2, 1)

    def dot(a: Array, b: Array) -> float:
        return float((weights * (a * b.conj()).real).sum())

    def normal(coeffs: Array) -> Array:
        return sht.forward_spin(sht.inverse_spin(coeffs, spin), spin, iterate=False)

    # Applying N removes the entries that no field shows.
    vector = normal(np.random.default_rng(0).normal(size=(2, 2 * len(weights))).view(complex))
    diagonal: list[float] = []
    previous, beside = 0 * vector, [math.sqrt(dot(vector, vector))]
    while len(diagonal) < _LANCZOS_STEPS and beside[-1] > 1e-14:
        vector = vector / beside[-1]
        image = normal(vector) - vector - beside[-1] * previous
        diagonal.append(dot(image, vector))
        previous, vector = vector, image - diagonal[-1] * vector
        beside.append(math.sqrt(dot(vector, vector)))
    values = eigvalsh_tridiagonal(diagonal, beside[1:-1])
    return 1 + values[0], 1 + values[-1]
