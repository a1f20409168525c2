"""Spherical harmonics on Gauss grids to 30 digits, sharing no code or recurrence with the package.

Numbers are pairs (high, low) of float64 arrays. Constants and starting values come from mpmath,
and the functions from the plain recurrence in x.
"""

import collections
import functools
import itertools

import mpmath
import numpy as np
from scipy.special import roots_legendre


def _add(a, b):
    high = a[0] + b[0]
    part = high - a[0]
    low = (a[0] - (high - part)) + (b[0] - part) + a[1] + b[1]
    total = high + low
    return total, low - (total - high)


def _split(value):
    scaled = value * (2.0**27 + 1)
    upper = scaled - (scaled - value)
    return upper, value - upper


def _times(a, b):
    (a1, a2), (b1, b2), high = _split(a[0]), _split(b[0]), a[0] * b[0]
    return high, (a1 * b1 - high + a1 * b2 + a2 * b1 + a2 * b2) + (a[0] * b[1] + a[1] * b[0])


def _pair(number):
    return float(number), float(number - float(number))


def _functions(order, lmax, x):
    """Yield P[l, order](x) for l from order to lmax, rounded to float64."""
    with mpmath.workdps(40):
        constant = mpmath.sqrt(
            mpmath.fac2(2 * order + 1) / mpmath.fac2(2 * order) / (4 * mpmath.pi)
        )
        cosines = [
            mpmath.sqrt(1 - (mpmath.mpf(high) + low) ** 2) for high, low in zip(*x, strict=True)
        ]
        starts = [mpmath.frexp(constant * (-cosine) ** order) for cosine in cosines]
        now = tuple(np.array([_pair(mantissa) for mantissa, _ in starts]).T)
        degrees = range(order, lmax + 2)
        epsilon = [
            mpmath.sqrt(mpmath.mpf(l * l - order * order) / (4 * l * l - 1)) for l in degrees
        ]
        factors = [
            (_pair(-below), _pair(1 / above)) for below, above in itertools.pairwise(epsilon)
        ]
    exponent, before = np.array([power for _, power in starts]), (0.0, 0.0)
    for step, (minus_below, inverse_above) in enumerate(factors):
        yield np.ldexp(now[0] + now[1], exponent)
        now, before = _times(_add(_times(x, now), _times(minus_below, before)), inverse_above), now
        if step % 16 == 0:
            shift = np.where(np.abs(now[0]) > 2.0**300, 300, 0)
            now, before = np.ldexp(now, -shift), np.ldexp(before, -shift)
            exponent = exponent + shift


@functools.cache
def gauss_nodes(nlat):
    """Return the northern nodes from the pole down, as a pair, and their weights."""
    x = (roots_legendre(nlat)[0][::-1][: (nlat + 1) // 2].copy(), np.zeros((nlat + 1) // 2))
    for _ in range(2):
        below, at = collections.deque(_functions(0, nlat, x), maxlen=2)
        cosine_squared = ((1 - x[0]) - x[1]) * (1 + x[0])
        slope = (
            np.sqrt(4 * nlat**2 - 1.0) * nlat / (2 * nlat - 1) * below - nlat * x[0] * at
        ) / cosine_squared
        x = _add(x, (-at / slope, 0.0))
    return x, (2 * nlat + 1) / (2 * np.pi * cosine_squared * slope**2)


class Sample:
    """Random coefficients on some orders, and the true field that they make on a Gauss grid."""

    def __init__(self, lmax, orders, *, nlat=None, nlon=None, mmax=None, seed=0):
        nlat = nlat or lmax + 1
        nlon, mmax = nlon or 2 * nlat, lmax if mmax is None else mmax
        x, weights = gauss_nodes(nlat)
        self.weights = np.concatenate([weights, weights[::-1][nlat % 2 :]])[:, None]
        self.coeffs = np.zeros((mmax + 1) * (2 * lmax + 2 - mmax) // 2, complex)
        self._counts = np.full(len(self.coeffs), 2.0)
        self._counts[: lmax + 1] = 1
        rng = np.random.default_rng(seed)
        spectrum = np.zeros((nlat, nlon // 2 + 1), np.clongdouble)
        for order in orders:
            a = rng.standard_normal((lmax + 1 - order, 2)) @ [1, 1j if order else 0]
            start = order * (2 * lmax + 1 - order) // 2 + order
            self.coeffs[start : start + len(a)] = a
            table = np.array(list(_functions(order, lmax, x)))
            even, odd = (a[p::2].astype(np.clongdouble) @ table[p::2] for p in (0, 1))
            spectrum[:, order] = np.concatenate([even + odd, (even - odd)[::-1][nlat % 2 :]])
        self.field = np.concatenate(
            [
                np.fft.irfft(rows, nlon, norm="forward").astype(float)
                for rows in np.array_split(spectrum, 16)
            ]
        )

    def field_error(self, field):
        """Return the area-weighted relative error of a synthesis of `coeffs`."""
        squares = [np.sum(self.weights * values**2) for values in (field - self.field, self.field)]
        return np.sqrt(squares[0] / squares[1])

    def coefficient_error(self, coeffs):
        """Return the relative error of an analysis of `field`."""
        squares = [
            self._counts @ np.abs(values) ** 2 for values in (coeffs - self.coeffs, self.coeffs)
        ]
        return np.sqrt(squares[0] / squares[1])
