"""Least squares on one set of points, for any number of fields."""

import math

import numpy as np

from .._support import Array, FloatArray
from ..coefficients import count
from ._normal import MOST_ITERATIONS, UNDETERMINED, WEAK, NormalMatrix, UndeterminedError
from ._nufft import least_tol
from ._points import Points
from ._sums import near_one, quickest_sum
from ._winds import quickest_wind_sum

# The sums are this much tighter than `tol`, so that one pass serves a fit of up to this condition.
_MARGIN = 1e3
# A density that is nowhere below this share of its mean needs no closer look.
_AMPLE = 1e-2
# Past this damping, on weights of at most 1, the products of conjugate gradients overflow.
_MOST_DAMPING = 1e140
# Weights below this share of the largest may be why a fit is undetermined.
_LIGHT = 1e-4


class Fit:
    """A plan that minimises Σ w |f(point) − value|² + damping² ∫ |f|² over fields up to `lmax`.

    Values are (parts, points) and coefficients (parts, count). A scalar has one
    part. A wind has two, and its coefficients are those of orthonormal vector harmonics.
    `weights` are positive. `weakness` is a warning, if an eigenvalue of the normal matrix is less
    than `weak` times their mean. Threads can share a plan.
    """

    def __init__(
        self,
        points: Points,
        weights: FloatArray,
        lmax: int,
        parts: int,
        damping: float,
        tol: float,
        threads: int,
        weak: float = WEAK,
    ) -> None:
        needed = (lmax + 1) ** 2 - (parts - 1)
        if not len(points):
            raise ValueError("there is nothing to fit: no point has both a value and a weight")
        if len(points) < needed and not damping:
            raise UndeterminedError(
                f"too few points: lmax {lmax} needs at least {needed:,}, "
                f"and {len(points):,} have values"
            )
        self._lmax, self._parts, self._tol = lmax, parts, tol
        unit = float(weights.max())
        self._weights, self._damping = weights / unit, damping / math.sqrt(unit)
        if self._damping > _MOST_DAMPING:
            raise ValueError(
                f"damping {damping:g} is too large beside the largest weight, {unit:g}; "
                "lower it, or scale the weights up"
            )
        self._sum_tol = max(tol / _MARGIN, least_tol(lmax + 1))
        density_tol = max(self._sum_tol, least_tol(2 * lmax))
        (density,) = quickest_sum(points, 2 * lmax, 2 * lmax, 1, density_tol, threads).adjoint(
            self._weights[None]
        )
        self._matrix = NormalMatrix(density, lmax, parts, self._damping, threads)
        self._condition, self.weakness = self._examine(weak)
        summed = quickest_sum if parts == 1 else quickest_wind_sum
        self._sum = summed(points, lmax, lmax, 1, self._sum_tol, threads)

    def __call__(self, values: Array) -> tuple[Array, str | None]:
        """Return one field's coefficients, and a warning if they miss `tol`."""
        (scaled,), exponent = near_one(values[None])
        coeffs, shortfall = self._solve(scaled)
        with np.errstate(over="ignore"):
            return np.ldexp(coeffs.view(np.float64), exponent[0]).view(np.complex128), shortfall

    def _examine(self, weak: float) -> tuple[float, str | None]:
        """Return the condition of the normal matrix, and a warning if it is poor."""
        matrix = self._matrix
        if self._damping or matrix.least > _AMPLE * matrix.mean:
            return matrix.largest / max(matrix.least, 1e-16 * matrix.largest), None
        probe = matrix.probe(UNDETERMINED * matrix.mean)
        share = probe.least / matrix.mean
        if share < (UNDETERMINED if probe.settled else WEAK):
            light = " or have too little weight" if self._weights.min() < _LIGHT else ""
            raise UndeterminedError(
                f"the points leave a fit to lmax {self._lmax} undetermined: they have a hole, "
                f"or are too sparse{light}, near {matrix.peak(probe.field)}"
            )
        weakness = None
        if share < weak or not probe.settled:
            weakness = (
                f"the points barely determine a fit to lmax {self._lmax}: near "
                f"{matrix.peak(probe.field)} it magnifies errors in the values {share**-0.5:,.0f} "
                "times or more"
            )
        return matrix.largest / probe.least, weakness

    def _solve(self, values: Array) -> tuple[Array, str | None]:
        """Return the coefficients, and a warning.

        The normal equations square the condition. Where that would cost digits, further passes
        correct the solution by its residual at the points.
        """
        matrix, norm = self._matrix, np.linalg.norm
        rtol = max(self._tol / (2 * self._condition), self._sum_tol)
        # What is left of the error after a pass, as a share of that pass's step.
        left = min(self._condition * (rtol + self._sum_tol), 1)
        solution = matrix.pack(np.zeros((self._parts, count(self._lmax, self._lmax)), complex))
        residual, last_size = values, math.inf
        shape = (1, -1) if self._parts == 1 else (1, 2, -1)
        while True:
            weighted = (self._weights * residual).reshape(shape)
            gradient = matrix.pack(self._sum.adjoint(weighted)) - self._damping**2 * solution
            step, converged = matrix.solve(gradient, rtol)
            solution += step
            size, coeffs = float(norm(step)), matrix.unpack(solution)
            if not converged:
                how = f"after {MOST_ITERATIONS} iterations"
                break
            if left * size <= self._tol * norm(solution):
                return coeffs, None
            if not size < last_size / 2:
                how = f"at a relative error of about {size / norm(solution):.0e}"
                break
            residual = values - self._sum.values(coeffs.reshape(shape)).reshape(values.shape)
            last_size = size
        return coeffs, f"the fit stopped short of tol={self._tol:g}, {how}"
