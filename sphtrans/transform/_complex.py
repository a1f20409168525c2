"""Complex fields, as the transforms of their real and imaginary parts.

If A and B are the coefficients of the two parts, those of the field are a[l, m] = A + i B and
a[l, −m] = (−1)^m (conj A + i conj B), at index l (l + 1) + m.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._support import Array, NonFiniteError
from ..coefficients import degrees_and_orders
from ._arrays import FieldSpace, Space, chunks
from ._operator import LinearMap
from ._planner import Planner


class _SquareSpace(Space):
    def wanted(self, shape: tuple[int, ...]) -> str:
        return f"a complex field has (lmax + 1)² = {self.size} coefficients along the last axis"


class ComplexPair:
    """The transforms of complex fields, from those of real fields in `real`."""

    def __init__(self, planner: Planner, real: LinearMap) -> None:
        self._planner, self._real = planner, real
        dtype = planner.coefficients.dtype
        self.fields = FieldSpace.on(planner.grid, dtype)
        self.coefficients = _SquareSpace("coeffs", ((planner.lmax + 1) ** 2,), dtype)
        l, m = degrees_and_orders(planner.lmax, planner.mmax)
        self._positive, self._negative = l * (l + 1) + m, l * (l + 1) - m
        self._sign = (1 - 2 * (m % 2)).astype(np.int8)

    def analyze(self, values: Sequence[Array], coeffs: Sequence[Array]) -> None:
        """Fill the coefficients of complex fields."""
        self._in_chunks(self._analyze, values[0], coeffs[0])

    def synthesize(self, coeffs: Sequence[Array], values: Sequence[Array]) -> None:
        """Fill the values of complex fields."""
        self._in_chunks(self._synthesize, coeffs[0], values[0])

    def _in_chunks(self, step: Callable[[Array, Array], None], given: Array, result: Array) -> None:
        for rows in chunks(len(given), max(self.fields.row_bytes, self.coefficients.row_bytes)):
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # these are reported
                    step(given[rows], result[rows])
            except NonFiniteError as error:  # real and imaginary parts take turns
                raise NonFiniteError(rows.start + error.field // 2) from None

    def _analyze(self, given: Array, result: Array) -> None:
        parts = np.stack([given.real, given.imag], axis=1).reshape(2 * len(given), -1)
        halves = self._planner.coefficients.new((len(parts),))
        self._real.analyze([parts], [halves])
        real, imaginary = halves[::2], halves[1::2]
        if self._planner.mmax < self._planner.lmax:
            result[...] = 0
        result[:, self._negative] = self._sign * (real.conj() + 1j * imaginary.conj())
        result[:, self._positive] = real + 1j * imaginary
        if not (finite := np.isfinite(result).all(axis=1)).all():
            raise NonFiniteError(2 * int(finite.argmin()))

    def _synthesize(self, given: Array, result: Array) -> None:
        self._refuse_higher_orders(given)
        halves = self._planner.coefficients.new((2 * len(given),))
        direct = 0.5 * given[:, self._positive]
        mirrored = 0.5 * (self._sign * given[:, self._negative].conj())
        halves[::2], halves[1::2] = direct + mirrored, 1j * (mirrored - direct)
        parts = np.empty((len(halves), self.fields.size), self._planner.dtype)
        self._real.synthesize([halves], [parts])
        result.real, result.imag = parts[::2], parts[1::2]

    def _refuse_higher_orders(self, coeffs: Array) -> None:
        mmax = self._planner.mmax
        for l in range(mmax + 1, self._planner.lmax + 1):
            centre = l * (l + 1)
            if coeffs[:, l * l : centre - mmax].any() or (
                coeffs[:, centre + mmax + 1 : centre + l + 1].any()
            ):
                raise ValueError(
                    f"coeffs has entries other than zero with |m| > mmax = {mmax}, at degree {l}; "
                    "set them to zero, or use a plan with a higher mmax"
                )
