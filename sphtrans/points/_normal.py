"""The normal equations of a fit, at a cost that does not grow with the number of points.

With A the evaluation and W the weights, Aᵀ W A multiplies a field by Σ w δ(x − point) and keeps the
degrees up to lmax. Only the degrees of that sum up to 2 lmax take part. So one adjoint at 2 lmax
gives a density on a Gauss grid, and each later product is two ordinary transforms.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._support import Array, FloatArray, cached
from ..grids import Grid
from ..sphere import Sphere
from ..transform import SHT
from ._winds import vorticity_scale

MOST_ITERATIONS = 3000
# Eigenvalues, as shares of their mean. A fit magnifies errors by one over the square root.
UNDETERMINED, WEAK = 1e-8, 1e-6


class UndeterminedError(ValueError):
    """The points do not determine a fit. `cause` says why, without the way out."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.cause}; lower lmax, or pass damping to hold down what the points leave free"


@dataclass
class Probe:
    """An upper bound on the least eigenvalue, the field that shows it, and whether it is close."""

    least: float
    field: FloatArray
    settled: bool


@cached
def _plans(lmax: int, threads: int) -> tuple[Sphere, SHT]:
    """Return plans to lmax and to 2 lmax, on a grid that integrates degree 4 lmax."""
    grid = Grid.for_truncation(lmax, "cubic")
    single, double = (SHT(n * lmax, grid, method="direct", threads=threads) for n in (1, 2))
    return Sphere(single, radius=1), double


class NormalMatrix:
    """Aᵀ W A + damping², on real vectors whose norm is that of the field over the sphere.

    `density` is Σ w conj(Y[l,m]) up to 2 lmax. A fit has 1 part for a scalar and 2 for a wind.
    """

    def __init__(self, density: Array, lmax: int, parts: int, damping: float, threads: int) -> None:
        self._sphere, double = _plans(lmax, threads)
        self._density, self._shift, self._parts = double.inverse(density), damping**2, parts
        sht = self._sphere.sht
        free = np.stack([sht.l >= parts - 1, sht.m > 0], axis=-1)
        self._norms = (free * np.sqrt(2 - (sht.m == 0))[:, None]).ravel()
        self._inverse_norms = np.divide(1, self._norms, out=0 * self._norms, where=free.ravel())
        self._vorticity = vorticity_scale(lmax, lmax, 1)
        self.mean = float(density[0].real) / math.sqrt(4 * math.pi) + self._shift
        # The grid's quadrature has positive weights, so the density bounds the eigenvalues.
        self.least = max(float(self._density.min()), 0) + self._shift
        self.largest = float(self._density.max()) + self._shift

    def pack(self, coeffs: Array) -> FloatArray:
        """Return the vector of coefficients (parts, count)."""
        return np.asarray(coeffs.view(np.float64) * self._norms).ravel()

    def unpack(self, vector: FloatArray) -> Array:
        """Return the coefficients (parts, count) of a vector."""
        parts: FloatArray = vector.reshape(self._parts, -1) * self._inverse_norms
        return parts.view(np.complex128)

    def solve(
        self, right_side: FloatArray, rtol: float, watch: Callable[[FloatArray], None] | None = None
    ) -> tuple[Array, bool]:
        """Return the solution by conjugate gradients, and whether it converged."""
        matrix = LinearOperator((len(right_side),) * 2, self._product, dtype=np.float64)
        solution, stopped = cg(
            matrix, right_side, rtol=rtol, maxiter=MOST_ITERATIONS, callback=watch
        )
        return solution, not stopped

    def probe(self, floor: float) -> Probe:
        """Estimate the least eigenvalue; stop once it is known to be below `floor`.

        Data never show a null space, since Aᵀ maps nothing into it. A random right side z does: the
        solution x grows along the weakest fields, and xᵀz / xᵀx falls to their eigenvalue.
        """
        free = np.tile(self._norms > 0, self._parts)
        noise = np.random.default_rng(0).standard_normal(len(free)) * free
        found = Probe(self.mean, noise, settled=False)

        def watch(x: FloatArray) -> None:
            quotient = float(x @ noise / (x @ x))
            found.least, found.field = (quotient if quotient > 0 else 0.0), x
            if found.least < floor:
                raise StopIteration

        # Each eigenvector has about 1/√n of z, and none may be left in the residual.
        with contextlib.suppress(StopIteration), np.errstate(all="ignore"):
            _, found.settled = self.solve(noise, 1e-4 / math.sqrt(len(free)), watch)
        return found

    def peak(self, vector: FloatArray) -> str:
        """Return where the field of a vector is largest, in words."""
        grid = self._sphere.sht.grid
        size = np.square(self._on_grid(np.nan_to_num(vector / np.abs(vector).max()))).sum(axis=0)
        row, column = np.unravel_index(size.argmax(), size.shape)
        return f"latitude {round(grid.lat[row, 0])}, longitude {round(grid.lon[0, column])}"

    def _on_grid(self, vector: FloatArray) -> Array:
        coeffs = self.unpack(vector)
        if self._parts == 1:
            return self._sphere.sht.inverse(coeffs)
        return self._sphere.synthesize(coeffs * self._vorticity)

    def _product(self, vector: FloatArray) -> FloatArray:
        weighted = self._on_grid(vector)
        weighted *= self._density
        if self._parts == 1:
            coeffs = self._sphere.sht.forward(weighted)
        else:
            coeffs = self._sphere.analyze(weighted)
            coeffs[:, 1:] /= self._vorticity[1:]
        return self.pack(coeffs) + self._shift * vector
