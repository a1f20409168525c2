"""Series and their derivatives summed term by term with scipy, sharing no code with sphtrans."""

import numpy as np
from scipy.special import sph_legendre_p

# Not 1, so that a lost factor of the radius shows.
RADIUS = 1.37


def harmonics(lmax, mmax=None):
    """Return l and m of each coefficient."""
    orders = range((lmax if mmax is None else mmax) + 1)
    return np.array([(l, m) for m in orders for l in range(m, lmax + 1)]).T


def white_noise(lmax, mmax=None, batch=(), seed=0, mean=True):
    """Return the coefficients of real fields."""
    l, m = harmonics(lmax, mmax)
    real, imag = np.random.default_rng(seed).standard_normal((2, *batch, len(l)))
    return (real + 1j * imag * (m > 0)) * (mean | (l > 0))


def _terms(lat, lon, lmax, mmax):
    """Return Y, ∂Y/∂lon / cos(lat) and ∂Y/∂lat, each (..., count) and doubled for m > 0."""
    l, m = harmonics(lmax, mmax)
    lat, lon = (np.asarray(angle, float)[..., None] for angle in (lat, lon))
    colatitude = np.radians(90 - lat)
    value, slope = sph_legendre_p(l, m, colatitude, diff_n=1)
    pole = np.abs(lat) == 90
    # At a pole, l'Hôpital's rule gives P / sin(colatitude).
    over_cosine = np.where(pole, slope * np.sign(lat), value / (np.sin(colatitude) + pole))
    phase = np.where(m > 0, 2, 1) * np.exp(1j * m * np.radians(lon))
    return value * phase, 1j * m * over_cosine * phase, -slope * phase


def series(coeffs, lat, lon, lmax, mmax=None):
    """Return the fields at the points."""
    return np.tensordot(coeffs, _terms(lat, lon, lmax, mmax)[0], (-1, -1)).real


def series_winds(vort, div, lat, lon, lmax, mmax=None):
    """Return k × ∇ψ + ∇χ at the points, on a sphere of radius RADIUS."""
    l, _ = harmonics(lmax, mmax)
    potentials = np.stack([vort, div]) * -RADIUS / np.maximum(l * (l + 1), 1)
    _, east, north = _terms(lat, lon, lmax, mmax)
    east, north = (np.tensordot(potentials, terms, (-1, -1)).real for terms in (east, north))
    return np.stack([east[1] - north[0], east[0] + north[1]])


def distance(actual, expected):
    """Return the relative 2-norm error."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)
