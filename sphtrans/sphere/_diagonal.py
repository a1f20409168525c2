"""The half of `Sphere` that needs no transform: operators that are diagonal in degree."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, FloatArray
from ..cf import EARTH_RADIUS
from ..coefficients import as_reals, positive_number
from ..transform import ALONE, SHT, Space, collective
from ._stack import Stack

# k is taken for an eigenvalue if they differ by no more than the rounding of −l (l + 1) / R².
_RESONANCE = 8 * np.finfo(np.float64).eps


class DiagonalOperators:
    """Operators on the coefficients of one plan, for a sphere of some radius."""

    def __init__(self, sht: SHT, radius: float = EARTH_RADIUS) -> None:
        if not isinstance(sht, SHT):
            raise TypeError(f"sht must be a plan, SHT(lmax, grid), not {type(sht).__name__}")
        self._sht, self._ranks, self._coefficients = sht, sht._ranks, sht._coefficients
        with self._ranks.together("Sphere"):
            self._radius = positive_number(radius, "radius")
            if not 1e-100 <= self._radius <= 1e100:
                raise ValueError(f"radius must be from 1e-100 to 1e100, not {radius}")
            self._ranks.agree(radius=self._radius)
        l = np.arange(sht.lmax + 1.0)
        # ∇² and its inverse, by degree.
        self._eigenvalue = -l * (l + 1) / self._radius**2
        self._inverse = np.append(0, 1 / self._eigenvalue[1:])

    @property
    def sht(self) -> SHT:
        """The plan, which sets the grid, the truncation and the precision."""
        return self._sht

    @property
    def radius(self) -> float:
        """The sphere's radius R."""
        return self._radius

    @cached_property
    def eigenvalues(self) -> FloatArray:
        """The Laplacian's factor −l (l + 1) / R² on each coefficient, shape (count,), read-only."""
        values: FloatArray = self._eigenvalue[self._sht.l]
        values.flags.writeable = False
        return values

    @collective
    def laplacian(self, coeffs: ArrayLike) -> Array:
        """Return the coefficients of ∇²f from those of f, both of shape (..., count)."""
        return self._multiply(coeffs, "coeffs", self.eigenvalues)

    @collective
    def inverse_laplacian(self, coeffs: ArrayLike) -> Array:
        """Return the coefficients of x with ∇²x = f − mean(f) and zero mean, shape (..., count)."""
        return self._multiply(coeffs, "coeffs", self._inverse[self._sht.l])

    @collective
    def streamfunction(self, vort: ArrayLike) -> Array:
        """Return the coefficients of ψ, with ∇²ψ = vorticity and zero mean, shape (..., count)."""
        return self._multiply(vort, "vort", self._inverse[self._sht.l])

    @collective
    def velocity_potential(self, div: ArrayLike) -> Array:
        """Return the coefficients of χ, with ∇²χ = divergence and zero mean, shape (..., count)."""
        return self._multiply(div, "div", self._inverse[self._sht.l])

    @collective
    def solve_helmholtz(self, coeffs: ArrayLike, k: ArrayLike) -> Array:
        """Return the coefficients of x with (∇² − k) x = f.

        Parameters
        ----------
        coeffs : array_like, shape (..., count)
            The coefficients of f.
        k : float or array_like
            Real, per square of the radius's unit. An array broadcasts against the batch axes,
            with one value for each field. With k = 0 this is `inverse_laplacian`.

        Returns
        -------
        ndarray, shape (..., count)

        Raises
        ------
        ValueError
            If k is a negative eigenvalue of ∇², so that the equation is singular.
        """
        right = Stack(self._coefficients, [coeffs], ["coeffs"])
        shift = as_reals(k, "k")[..., None]
        try:
            np.broadcast_shapes(shift.shape[:-1], right.batch)
        except ValueError:
            raise ValueError(
                f"k has shape {shift.shape[:-1]}, which does not broadcast against the batch "
                f"axes of coeffs, {right.batch}"
            ) from None
        gap = self._eigenvalue - shift
        singular = np.abs(gap) <= _RESONANCE * np.abs(shift)
        if singular[..., 1:].any():
            l = np.nonzero(singular[..., 1:])[-1][0] + 1
            raise ValueError(
                f"k = {self._eigenvalue[l]:.9g} is the eigenvalue of ∇² at degree {l}, "
                "so ∇² − k has no inverse"
            )
        factors = np.divide(1, gap, out=np.zeros_like(gap), where=~singular)
        return self._multiply(right.rows[0], "coeffs", factors[..., self._sht.l])

    @collective
    def kinetic_energy_spectrum(self, vort: ArrayLike, div: ArrayLike) -> Array:
        """Return each degree's share of the mean of (u² + v²)/2 over the sphere.

        Parameters
        ----------
        vort, div : array_like, shape (..., count)
            The coefficients of vorticity and divergence.

        Returns
        -------
        ndarray, shape (..., lmax + 1)
            In m²/s², for a radius in m and vorticity in 1/s.
        """
        pair = self._stack(self._coefficients, [vort, div], ["vort", "div"])
        pair.require_finite()
        power = np.zeros((pair.fields, self._sht.lmax + 1))
        for coeffs in (pair.flat(0), pair.flat(1)):
            power += self._sht._planner.power(coeffs)
        energy: Array = (power * np.abs(self._inverse) / 2).astype(self._sht.dtype)
        return energy.reshape(*pair.batch, self._sht.lmax + 1)

    def _stack(
        self, space: Space, rows: ArrayLike | Sequence[ArrayLike], names: str | Sequence[str]
    ) -> Stack:
        stack = Stack(space, rows, names)
        if self._ranks is not ALONE:
            # Rows that do not fit would be cut up, and then the ranks would fall out of step.
            self._ranks.agree(rows=len(stack), batch=stack.batch)
            shape = *stack.batch, *space.shape
            stack.rows = [stack.flat(row).reshape(shape) for row in range(len(stack))]
        return stack

    def _multiply(self, coeffs: ArrayLike, name: str, factors: FloatArray) -> Array:
        stack = Stack(self._coefficients, [coeffs], [name])
        dtype = self._coefficients.dtype
        # Far from 1, R² leaves the range of float32 although the product need not.
        working = dtype if 1e-12 < self._radius < 1e18 else np.complex128
        with np.errstate(over="ignore", invalid="ignore"):
            product: Array = np.multiply(stack.rows[0], factors, dtype=working)
            product = product.astype(dtype, copy=False)
        if not np.isfinite(product).all():
            stack.refuse_non_finite()
        return product

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._sht, self._radius)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._sht!r}, radius={self._radius!r})"
