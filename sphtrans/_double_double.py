"""Arrays of numbers held as the sum of two float64s, good to about 32 digits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._typing import FloatArray

# Multiplying by 2²⁷ + 1 splits a float64 into halves whose products are exact (Dekker).
_SPLITTER = 134217729.0


def _exact_sum(a: FloatArray, b: FloatArray) -> DoubleDouble:
    total = a + b
    from_b = total - a
    return DoubleDouble(total, (a - (total - from_b)) + (b - from_b))


def _halves(a: FloatArray) -> tuple[FloatArray, FloatArray]:
    scaled = _SPLITTER * a
    upper = scaled - (scaled - a)
    return upper, a - upper


def _exact_product(a: FloatArray, b: FloatArray) -> DoubleDouble:
    product = a * b
    (a1, a2), (b1, b2) = _halves(a), _halves(b)
    return DoubleDouble(product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2)


@dataclass(frozen=True, eq=False, slots=True)
class DoubleDouble:
    """The numbers `high + low`. Arithmetic mixes them with floats and arrays."""

    high: FloatArray
    low: FloatArray

    __array_ufunc__ = None  # `array * self` comes here, not to numpy's object loops

    @staticmethod
    def of(value: DoubleDouble | ArrayLike) -> DoubleDouble:
        """Return `value` exactly."""
        if isinstance(value, DoubleDouble):
            return value
        high = np.asarray(value, dtype=np.float64)
        return DoubleDouble(high, np.zeros_like(high))

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, index: Any) -> DoubleDouble:
        return DoubleDouble(self.high[index], self.low[index])

    def __neg__(self) -> DoubleDouble:
        return DoubleDouble(-self.high, -self.low)

    def __add__(self, other: DoubleDouble | ArrayLike) -> DoubleDouble:
        other = DoubleDouble.of(other)
        total = _exact_sum(self.high, other.high)
        return _exact_sum(total.high, total.low + (self.low + other.low))

    def __sub__(self, other: DoubleDouble | ArrayLike) -> DoubleDouble:
        return self + -DoubleDouble.of(other)

    def __rsub__(self, other: ArrayLike) -> DoubleDouble:
        return -self + other

    def __mul__(self, other: DoubleDouble | ArrayLike) -> DoubleDouble:
        other = DoubleDouble.of(other)
        product = _exact_product(self.high, other.high)
        cross = self.high * other.low + self.low * other.high
        return _exact_sum(product.high, product.low + cross)

    def __truediv__(self, other: DoubleDouble | ArrayLike) -> DoubleDouble:
        other = DoubleDouble.of(other)
        estimate = self.high / other.high
        return _exact_sum(estimate, (self - other * estimate).high / other.high)

    __radd__ = __add__
    __rmul__ = __mul__

    def sqrt(self) -> DoubleDouble:
        """Return the square roots of these non-negative numbers."""
        root = np.sqrt(self.high)
        remainder = (self - _exact_product(root, root)).high
        return _exact_sum(root, remainder / np.where(root > 0, 2 * root, 1))


_PI = DoubleDouble(np.array(np.pi), np.array(1.2246467991473532e-16))


def sine_of_degrees(degrees: DoubleDouble | ArrayLike) -> DoubleDouble:
    """Return the sines of angles from −90° to 90°, exactly ±1 at the ends."""
    degrees = DoubleDouble.of(degrees)
    angle = degrees * _PI / 180
    square = angle * angle
    series = DoubleDouble.of(np.ones_like(angle.high))
    for power in range(35, 1, -2):
        series = 1 - series * square / (power * (power - 1))
    sine = angle * series
    pole = (np.abs(degrees.high) == 90) & (degrees.low == 0)
    return DoubleDouble(np.where(pole, np.sign(degrees.high), sine.high), sine.low * ~pole)
