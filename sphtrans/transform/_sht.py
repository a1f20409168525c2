"""The `SHT` plan."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import coefficients
from .._support import Array, IntArray, whole_number
from ..grids import Grid
from ..spin import Spin
from ._arrays import Space, SpinSpace
from ._batches import apply
from ._complex import ComplexPair
from ._operator import LinearMap
from ._planner import Planner, check_size, real_dtype
from ._shortcut import Shortcut, shortcut
from ._transforms import Transforms


class SHT:
    """A plan for spherical-harmonic transforms between one grid and one truncation.

    The harmonics are orthonormal, with the Condon-Shortley phase. A real field is
    f = Σ a[l,0] Y[l,0] + 2 Re Σ(m>0) a[l,m] Y[l,m]. Fields have shape (..., *grid.shape) and
    coefficients (..., count), order by order; leading axes are a batch.

    A plan can be called from several threads at once and used after a fork. It is pickled as its
    parameters. The same call gives the same bits in every process and for every thread count.

    Parameters
    ----------
    lmax
        The highest degree.
    grid
        By default the smallest Gauss grid that is exact for `lmax`.
    mmax
        The highest order; by default `lmax`.
    dtype
        float64 or float32: the dtype of fields. Input of other dtypes is converted.
    tol
        A bound on the error of one transform, from 1e-14 to 1e-3: in the 2-norm over the sphere,
        and relative to the input's norm (see docs/accuracy.md). By default 5e-16 × max(lmax, 20)
        in float64, and 1e-5 in float32.
    method
        "dc" (divide and conquer), "direct" (the recurrence summed at the grid's nodes) or "auto"
        (for each order, whichever is faster and meets `tol`).
    threads
        By default SPHTRANS_NUM_THREADS, OMP_NUM_THREADS or the number of usable cores.

    Examples
    --------
    >>> sht = SHT(31)
    >>> coeffs = sht.forward(np.ones(sht.grid.shape))
    >>> print(f"{coeffs[sht.index(0, 0)].real ** 2 / np.pi:.12f}")
    4.000000000000
    """

    _apply = staticmethod(apply)

    def __init__(
        self,
        lmax: int,
        grid: Grid | None = None,
        *,
        mmax: int | None = None,
        dtype: DTypeLike = np.float64,
        tol: float | None = None,
        method: str = "auto",
        threads: int | None = None,
    ) -> None:
        lmax, mmax, grid = checked_limits(lmax, mmax, grid, dtype)
        options = {"dtype": dtype, "tol": tol, "method": method, "threads": threads}
        self._start(Planner(lmax, mmax, grid, dtype, tol, method, threads), options)

    def _start(self, planner: Planner, options: dict[str, Any]) -> None:
        self._planner, self._method = planner, str(options["method"])
        self._ranks = planner.ranks
        self._options = {"mmax": planner.mmax, **options, "dtype": planner.dtype.name}
        self._fields, self._coefficients = planner.fields, planner.coefficients
        self._scalar = Transforms(planner)
        self._scalar.plain.pipeline(1)  # so that planning is over when the constructor returns
        self._with_spin: dict[int, Transforms] = {}
        self._complex: dict[LinearMap, ComplexPair] = {}

    @property
    def lmax(self) -> int:
        """The highest degree."""
        return self._planner.lmax

    @property
    def mmax(self) -> int:
        """The highest order."""
        return self._planner.mmax

    @property
    def grid(self) -> Grid:
        """The grid."""
        return self._planner.grid

    @property
    def dtype(self) -> np.dtype[Any]:
        """The dtype of fields. Coefficients have the complex dtype of the same precision."""
        return self._planner.dtype

    @property
    def tol(self) -> float:
        """The bound on the relative 2-norm error of one transform."""
        return self._planner.tol

    @property
    def method(self) -> str:
        """The method asked for; `repr` says which orders use which."""
        return self._method

    @property
    def threads(self) -> int:
        """The most threads that one call uses."""
        return self._planner.threads

    @property
    def nbytes(self) -> int:
        """The memory that the plan holds, in bytes. A first call with a batch can add to it."""
        transforms = [self._scalar, *self._with_spin.values()]
        return self._planner.nbytes + sum(each.nbytes for each in transforms)

    @property
    def l(self) -> IntArray:  # noqa: E743
        """The degree of each coefficient, shape (count,), read-only."""
        return self._degrees_and_orders[0]

    @property
    def m(self) -> IntArray:
        """The order of each coefficient, shape (count,), read-only."""
        return self._degrees_and_orders[1]

    @cached_property
    def _degrees_and_orders(self) -> tuple[IntArray, IntArray]:
        l, m = self._planner.degrees_and_orders()
        l.flags.writeable = m.flags.writeable = False
        return l, m

    def index(self, l: ArrayLike, m: ArrayLike) -> Any:
        """Return where a[l, m] lies along the last axis: an int, or an array for arrays."""
        degree, order = np.broadcast_arrays(l, m)
        if degree.size and not (degree.dtype.kind in "iu" and order.dtype.kind in "iu"):
            raise TypeError(f"l and m must be integers, not {l!r} and {m!r}")
        outside = (order < 0) | (order > self.mmax) | (degree < order) | (degree > self.lmax)
        if outside.any():
            raise ValueError(
                f"(l, m) = ({degree[outside][0]}, {order[outside][0]}) is out of range: "
                f"0 ≤ m ≤ l ≤ lmax = {self.lmax} and m ≤ mmax = {self.mmax}"
            )
        index = coefficients.index(degree.astype(np.int64), order.astype(np.int64), self.lmax)
        return index if index.ndim else int(index)

    def forward(self, field: ArrayLike, out: Array | None = None, *, iterate: bool = True) -> Array:
        """Return the coefficients of a real field (analysis).

        Parameters
        ----------
        field
            Finite values, shape (..., *grid.shape).
        out
            An array of the result's shape and dtype, to fill and return.
        iterate
            On reduced Gauss and HEALPix grids the result is the weighted least-squares fit, to
            `tol`. False gives one pass of the quadrature instead. Other grids need only that.

        Returns
        -------
        ndarray
            Complex, shape (..., count).
        """
        linear = self._scalar.analysis(iterate)
        if (
            linear is self._scalar.weighted
            and (done := self._quick_forward(field, out)) is not None
        ):
            return done
        return self._apply(linear.analyze, self._fields, self._coefficients, field, out)

    def inverse(self, coeffs: ArrayLike, out: Array | None = None) -> Array:
        """Return the values of a real field at the grid's points (synthesis).

        Parameters
        ----------
        coeffs
            Finite coefficients, shape (..., count). The imaginary part of a[l, 0] is ignored.
        out
            An array of the result's shape and dtype, to fill and return.

        Returns
        -------
        ndarray
            Real, shape (..., *grid.shape).
        """
        if (done := self._quick_inverse(coeffs, out)) is not None:
            return done
        return self._apply(
            self._scalar.plain.synthesize, self._coefficients, self._fields, coeffs, out
        )

    @cached_property
    def _quick_forward(self) -> Shortcut:
        return shortcut(self._planner, self._scalar.weighted, synthesize=False)

    @cached_property
    def _quick_inverse(self) -> Shortcut:
        return shortcut(self._planner, self._scalar.plain, synthesize=True)

    def forward_adjoint(
        self, coeffs: ArrayLike, out: Array | None = None, *, iterate: bool = True
    ) -> Array:
        """Return the adjoint of `forward`: coefficients (..., count) to fields.

        The inner products are Σ f g on fields and Re Σ (1 if m = 0 else 2) a conj(b) on
        coefficients.
        """
        synthesize = self._scalar.analysis(iterate).synthesize
        return self._apply(synthesize, self._coefficients, self._fields, coeffs, out)

    def inverse_adjoint(self, field: ArrayLike, out: Array | None = None) -> Array:
        """Return the adjoint of `inverse`, Σ f conj(Y[l, m]) over the points, as (..., count)."""
        return self._apply(self._scalar.plain.analyze, self._fields, self._coefficients, field, out)

    def inverse_spin(self, coeffs: ArrayLike, spin: int, out: Array | None = None) -> Array:
        """Return the components Q and U of a field with spin, as ducc0 and HEALPix define them.

        Q + i U = −Σ (G + i C) ₛY[l, m]. For spin 1 they point south and east. For spin 0 they are
        the two scalar fields of G and C.

        Parameters
        ----------
        coeffs
            The gradient and curl coefficients G and C, shape (..., 2, count). Degrees below `spin`
            are ignored, as are the imaginary parts of order 0.
        spin
            From 0 to lmax.
        out
            An array of the result's shape and dtype, to fill and return.

        Returns
        -------
        ndarray
            Real, shape (..., 2, *grid.shape).
        """
        return self._apply(self._spin(spin).plain.synthesize, *self._spin_spaces, coeffs, out)

    def forward_spin(
        self, fields: ArrayLike, spin: int, out: Array | None = None, *, iterate: bool = True
    ) -> Array:
        """Return the gradient and curl coefficients of a field with spin: see `inverse_spin`.

        Parameters
        ----------
        fields
            The components Q and U, shape (..., 2, *grid.shape).
        spin
            From 0 to lmax.
        out, iterate
            As in `forward`.

        Returns
        -------
        ndarray
            Complex, shape (..., 2, count), and zero at degrees below `spin`.
        """
        analyze = self._spin(spin).analysis(iterate).analyze
        return self._apply(analyze, *self._spin_spaces[::-1], fields, out)

    def inverse_spin_adjoint(self, fields: ArrayLike, spin: int, out: Array | None = None) -> Array:
        """Return the adjoint of `inverse_spin`: fields (..., 2, *grid.shape) to (..., 2, count)."""
        return self._apply(self._spin(spin).plain.analyze, *self._spin_spaces[::-1], fields, out)

    def forward_spin_adjoint(
        self, coeffs: ArrayLike, spin: int, out: Array | None = None, *, iterate: bool = True
    ) -> Array:
        """Return the adjoint of `forward_spin`: (..., 2, count) to fields (..., 2, *grid.shape)."""
        return self._apply(
            self._spin(spin).analysis(iterate).synthesize, *self._spin_spaces, coeffs, out
        )

    def forward_complex(
        self, field: ArrayLike, out: Array | None = None, *, iterate: bool = True
    ) -> Array:
        """Return the coefficients of a complex field, shape (..., (lmax + 1)²).

        a[l, m] lies at l (l + 1) + m, for −l ≤ m ≤ l. Those with |m| > mmax are zero.
        """
        pair = self._complex_pair(self._scalar.analysis(iterate))
        return self._apply(pair.analyze, pair.fields, pair.coefficients, field, out)

    def inverse_complex(self, coeffs: ArrayLike, out: Array | None = None) -> Array:
        """Return the complex field Σ a[l, m] Y[l, m], from the layout of `forward_complex`."""
        pair = self._complex_pair(self._scalar.plain)
        return self._apply(pair.synthesize, pair.coefficients, pair.fields, coeffs, out)

    def _complex_pair(self, real: LinearMap) -> ComplexPair:
        if real not in self._complex:
            self._complex[real] = ComplexPair(self._planner, real)
        return self._complex[real]

    def _spin(self, spin: int) -> Transforms:
        spin = whole_number(spin, "spin")
        if spin > self.lmax:
            raise ValueError(f"spin must be at most lmax = {self.lmax}, not {spin}")
        if spin not in self._with_spin:
            # The definition has a minus sign that the scalar transform lacks.
            scale = np.full((2, self.lmax + 1), 1.0 if spin else -1.0)
            self._with_spin[spin] = Transforms(self._planner, Spin(spin, scale))
        return self._with_spin[spin]

    @cached_property
    def _spin_spaces(self) -> tuple[Space, Space]:
        coeffs = SpinSpace(self._coefficients, "coeffs", "gradient and curl")
        return coeffs, SpinSpace(self._fields, "fields", "the two components")

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self.lmax, self.grid, self._options)

    def __repr__(self) -> str:
        methods = self._planner.legendre.describe(self._planner.orders)
        return (
            f"<SHT lmax={self.lmax}, mmax={self.mmax}, {self.grid!r}, {self.dtype}, "
            f"tol={self.tol:.2g}, threads={self.threads}: {methods}>"
        )


def checked_limits(
    lmax: int, mmax: int | None, grid: Grid | None, dtype: DTypeLike, ranks: int = 1
) -> tuple[int, int, Grid]:
    """Return the lmax, mmax and grid that a plan's arguments ask for."""
    lmax = whole_number(lmax, "lmax")
    mmax = lmax if mmax is None else whole_number(mmax, "mmax")
    if mmax > lmax:
        raise ValueError(f"mmax must be at most lmax = {lmax}, not {mmax}")
    if grid is None:
        check_size(lmax, mmax, lmax // 2 + 1, 2 * (lmax + 1) ** 2, real_dtype(dtype), ranks)
        grid = Grid.gauss(lmax + 1)
    elif not isinstance(grid, Grid):
        raise TypeError(
            f"grid must be a Grid, such as Grid.gauss(nlat) or Grid.from_name('O96'), not {grid!r}"
        )
    return lmax, mmax, grid


def _rebuild(cls: type[SHT], lmax: int, grid: Grid, options: dict[str, Any]) -> SHT:
    return cls(lmax, grid, **options)
