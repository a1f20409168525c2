"""Transforms by other libraries, and random input for them."""

import ducc0
import numpy as np
from scipy.special import sph_harm_y


def degrees_and_orders(lmax, mmax=None):
    mmax = lmax if mmax is None else mmax
    m, l = np.triu_indices(mmax + 1, m=lmax + 1)
    return l, m


def random_coeffs(lmax, mmax=None, batch=(), seed=0):
    """Return white coefficients of real fields."""
    _, m = degrees_and_orders(lmax, mmax)
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *batch, len(m)))
    return real + 1j * imaginary * (m > 0)


def random_field(grid, batch=(), seed=1):
    return np.random.default_rng(seed).standard_normal((*batch, *grid.shape))


def relative_error(found, expected):
    assert found.shape == expected.shape
    return np.linalg.norm((found - expected).ravel()) / np.linalg.norm(expected.ravel())


def coefficient_dot(a, b, m):
    return np.sum(np.where(m == 0, 1, 2) * (a * b.conj()).real)


def harmonics(l, m, lat, lon):
    """Return Y[l, m] at these points by scipy, shape (*points, len(l))."""
    lat, lon = np.broadcast_arrays(lat, lon)
    return sph_harm_y(l, m, np.radians(90 - lat)[..., None], np.radians(lon % 360)[..., None])


def scipy_values(coeffs, lat, lon, lmax, mmax=None):
    """Return the real fields of these coefficients at any points, summed term by term."""
    l, m = degrees_and_orders(lmax, mmax)
    return np.tensordot(coeffs * np.where(m == 0, 1, 2), harmonics(l, m, lat, lon), (-1, -1)).real


def ducc_values(coeffs, geometry, shape, lmax, mmax=None):
    """Return one field on ducc0's grid "GL", "CC", "F1" or "DH"."""
    return ducc0.sht.synthesis_2d(
        alm=coeffs[None],
        spin=0,
        lmax=lmax,
        mmax=lmax if mmax is None else mmax,
        geometry=geometry,
        ntheta=shape[0],
        nphi=shape[1],
    )[0]


def ducc_coeffs(field, geometry, lmax, mmax=None):
    return ducc0.sht.analysis_2d(
        map=field[None], spin=0, lmax=lmax, mmax=lmax if mmax is None else mmax, geometry=geometry
    )[0]
