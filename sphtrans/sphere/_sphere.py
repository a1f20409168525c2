"""`Sphere`: winds, gradients and means on a plan's grid."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array
from ..cf import EARTH_RADIUS
from ..transform import (
    ALONE,
    SHT,
    LinearMap,
    Space,
    Step,
    chunks,
    collective,
    needs_iteration,
    require_analysis,
)
from ._diagonal import DiagonalOperators
from ._elliptic import solve_elliptic
from ._mixed import Steps, ran_as_they_are, run_mixed
from ._stack import Stack
from ._vectors import Vectors

Pair = tuple[Array, Array]


class Sphere(DiagonalOperators):
    """Vector calculus on a sphere, on the grid and to the truncation of a plan.

    u is eastward and v northward. The wind is k × ∇ψ + ∇χ, with vorticity ∇²ψ and divergence ∇²χ.
    On a pole row, east and north are those of each column's meridian.

    Winds are grid values, shape (..., *grid.shape). Vorticity, divergence and other scalars are
    coefficients, shape (..., count). Batch axes broadcast, and results have the plan's precision.
    Like its plan, a `Sphere` can be shared between threads and pickled. On a `DistributedSHT` the
    arrays are this rank's shares, all ranks make each call, and means and spectra are global.

    Parameters
    ----------
    sht : SHT
        Vectors go through its stages, as fields of spin 1.
    radius : float
        By default the Earth's, in m. With winds in m/s, vorticity is then in 1/s.

    Examples
    --------
    >>> sphere = Sphere(SHT(21), radius=2.0)
    >>> u = 10 * np.cos(np.radians(sphere.sht.grid.lat)) * np.ones(sphere.sht.grid.shape)
    >>> vort, div = sphere.vort_div(u, 0 * u)
    >>> np.allclose(sphere.sht.inverse(vort), 10 * np.sin(np.radians(sphere.sht.grid.lat)))
    True
    """

    def __init__(self, sht: SHT, radius: float = EARTH_RADIUS) -> None:
        super().__init__(sht, radius)
        self._fields = sht._fields
        self._inexact = needs_iteration(sht.grid, sht.mmax)

    @cached_property
    def _vectors(self) -> Vectors:
        return Vectors(self._sht, self._radius)

    @property
    def nbytes(self) -> int:
        """The memory of the stages for vectors, in bytes, beside `sht.nbytes`; 0 until used."""
        return self._vectors.nbytes if "_vectors" in vars(self) else 0

    @collective
    def vort_div(self, u: ArrayLike, v: ArrayLike, *, iterate: bool = True) -> Pair:
        """Return the coefficients of a wind's vorticity and divergence.

        Parameters
        ----------
        u, v : array_like, shape (..., *grid.shape)
        iterate : bool
            On reduced Gauss and HEALPix grids the result is the weighted least-squares fit to the
            wind. False gives one pass of the quadrature instead. Other grids need only that.

        Returns
        -------
        vort, div : ndarray, shape (..., count)
        """
        wind = self._stack(self._fields, [u, v], ["u", "v"])
        return _pair(self._analysis(iterate).analyze, wind, self._coefficients)

    @collective
    def winds(self, vort: ArrayLike, div: ArrayLike) -> Pair:
        """Return the wind that has this vorticity and divergence.

        Parameters
        ----------
        vort, div : array_like, shape (..., count)
            Coefficients. Their means, which are zero for any wind, are ignored.

        Returns
        -------
        u, v : ndarray, shape (..., *grid.shape)
        """
        return self._vector([vort, div], ["vort", "div"], self._vectors.wind)

    @collective
    def rotational_wind(self, vort: ArrayLike) -> Pair:
        """Return u and v of k × ∇ψ, the wind with this vorticity and no divergence."""
        return self._vector([vort, self._zero()], ["vort", "div"], self._vectors.wind)

    @collective
    def divergent_wind(self, div: ArrayLike) -> Pair:
        """Return u and v of ∇χ, the wind with this divergence and no vorticity."""
        return self._vector([self._zero(), div], ["vort", "div"], self._vectors.wind)

    @collective
    def gradient(self, coeffs: ArrayLike) -> Pair:
        """Return the gradient of a field, per unit of the radius.

        Parameters
        ----------
        coeffs : array_like, shape (..., count)

        Returns
        -------
        eastward, northward : ndarray, shape (..., *grid.shape)
        """
        return self._vector([self._zero(), coeffs], ["zero", "coeffs"], self._vectors.gradient)

    @collective
    def solve_elliptic(self, coeffs: ArrayLike, diffusivity: ArrayLike, k: ArrayLike = 0) -> Array:
        """Return the coefficients of x with ∇·(D ∇x) − k x = f, by iteration.

        Products are formed on the plan's grid. Where k is zero everywhere, the mean of f is
        ignored and that of x is zero, as in `inverse_laplacian`.

        Parameters
        ----------
        coeffs : array_like, shape (..., count)
            The coefficients of f.
        diffusivity, k : float or array_like, shape (..., *grid.shape)
            D, which is positive, and k, in the units of D per square of the radius's unit.

        Returns
        -------
        ndarray, shape (..., count)

        Raises
        ------
        ValueError
            If the iteration does not converge.
        """

        def diffuse(x: Array, d: Array) -> Array:
            east, north = self.gradient(x)
            return self.vort_div(d * east, d * north)[1]

        return solve_elliptic(self, diffuse, coeffs, diffusivity, k)

    @collective
    def vort_div_adjoint(self, vort: ArrayLike, div: ArrayLike, *, iterate: bool = True) -> Pair:
        """Return the adjoint of `vort_div`, for the inner products of `SHT`: two fields."""
        pair = self._stack(self._coefficients, [vort, div], ["vort", "div"])
        return _pair(self._analysis(iterate).synthesize, pair, self._fields)

    @collective
    def winds_adjoint(self, u: ArrayLike, v: ArrayLike) -> Pair:
        """Return the adjoint of `winds`, for the inner products of `SHT`: coefficients."""
        wind = self._stack(self._fields, [u, v], ["u", "v"])
        return _pair(self._vectors.wind.analyze, wind, self._coefficients)

    @collective
    def gradient_adjoint(self, east: ArrayLike, north: ArrayLike) -> Array:
        """Return the adjoint of `gradient`, for the inner products of `SHT`: coefficients."""
        vector = self._stack(self._fields, [east, north], ["east", "north"])
        return _pair(self._vectors.gradient.analyze, vector, self._coefficients)[1].copy()

    @collective
    def synthesize(
        self,
        coeffs: ArrayLike | Sequence[ArrayLike],
        out: Array | None = None,
        *,
        vectors: int = 1,
    ) -> Array:
        """Return winds and scalars on the grid, in one call.

        ``u, v, h = sphere.synthesize([vort, div, height])`` does the work of `winds` and
        `sht.inverse` together.

        Parameters
        ----------
        coeffs : array_like, shape (rows, ..., count)
            `vectors` pairs of vorticity and divergence, and then any scalars. A list of arrays
            is not copied to join them.
        out : ndarray, optional
            An array of the result's shape and dtype, to fill and return.
        vectors : int
            The number of pairs.

        Returns
        -------
        ndarray, shape (rows, ..., *grid.shape)
            u and v for each pair, and then the scalars.
        """
        steps = self._vectors.wind.synthesize, self._sht._scalar.plain.synthesize
        return self._mixed(steps, self._coefficients, coeffs, "coeffs", vectors, self._fields, out)

    @collective
    def analyze(
        self,
        fields: ArrayLike | Sequence[ArrayLike],
        out: Array | None = None,
        *,
        vectors: int = 1,
        iterate: bool = True,
    ) -> Array:
        """Return the curl and divergence of vectors and the coefficients of scalars, together.

        This is the inverse of `synthesize`: `vort_div` and `sht.forward` in one call.

        Parameters
        ----------
        fields : array_like, shape (rows, ..., *grid.shape)
            `vectors` pairs of eastward and northward components, and then any scalars. One
            C-contiguous array of the plan's dtype is fastest, and is not copied.
        out : ndarray, optional
            An array of the result's shape and dtype, to fill and return.
        vectors : int
            The number of pairs.
        iterate : bool
            As in `vort_div`. Time stepping wants False.

        Returns
        -------
        ndarray, shape (rows, ..., count)
            Vorticity and divergence for each pair, and then the scalars.
        """
        steps = self._analysis(iterate).analyze, self._sht._scalar.analysis(iterate).analyze
        fit = iterate and self._inexact
        return self._mixed(
            steps, self._fields, fields, "fields", vectors, self._coefficients, out, fit
        )

    @collective
    def global_mean(self, field: ArrayLike, *, iterate: bool = True) -> Array:
        """Return the mean over the sphere, exact for a field up to `grid.lmax`.

        From coefficients, the mean is ``coeffs[..., 0].real / √(4π)``.

        Parameters
        ----------
        field : array_like, shape (..., *grid.shape)
        iterate : bool
            On reduced Gauss and HEALPix grids the result is the mean of the least-squares fit up
            to the plan's lmax. False gives the mean under `grid.weights`, as on other grids.

        Returns
        -------
        ndarray, shape (...)
        """
        stack = self._stack(self._fields, [field], ["field"])
        stack.require_finite()
        rows, planner = stack.flat(0), self._sht._planner
        fit = iterate and self._inexact and len(self._fields.shape) == 1
        means = np.empty(len(rows), self._sht.dtype)
        for part in chunks(len(rows), planner.field_bytes):
            if fit:
                first = self._sht.forward(rows[part])[:, : int(self._ranks.rank == 0)].real
                own = first.sum(axis=1) / np.sqrt(4 * np.pi)
            else:
                shares = rows[part] * planner.weights
                own = shares.reshape(len(shares), -1).sum(axis=1) / (4 * np.pi)
            means[part] = self._ranks.total(own)
        return means.reshape(stack.batch)[()]

    def _mixed(
        self,
        steps: Steps,
        source: Space,
        rows: ArrayLike | Sequence[ArrayLike],
        name: str,
        vectors: int,
        target: Space,
        out: Array | None,
        fit: bool = False,
    ) -> Array:
        plain = self._ranks is ALONE and not fit
        if plain and out is not None and ran_as_they_are(steps, source, rows, vectors, target, out):
            return out
        return run_mixed(steps, self._stack(source, rows, name), vectors, target, out, singly=fit)

    def _zero(self) -> Array:
        return np.zeros(self._coefficients.shape, self._coefficients.dtype)

    def _vector(self, rows: list[ArrayLike], names: list[str], operator: LinearMap) -> Pair:
        return _pair(
            operator.synthesize, self._stack(self._coefficients, rows, names), self._fields
        )

    def _analysis(self, iterate: bool) -> LinearMap:
        """Return the map that finds vorticity and divergence, or refuse a coarse grid."""
        require_analysis(self._sht.grid, self._sht.lmax, self._sht.mmax)
        return self._vectors.fit if iterate and self._inexact else self._vectors.one_pass


def _pair(step: Step, given: Stack, target: Space) -> Pair:
    result = target.new((2, *given.batch))
    given.run(step, range(2), target, result, 2)
    return result[0], result[1]
