"""Isotropic filters: each multiplies a[l,m] by a factor that depends on l alone."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, whole_number
from ._layout import as_coefficients, degrees_and_orders, limits_of, positive_number


def band_filter(
    coeffs: ArrayLike, *, lmin: int = 0, lmax: int | None = None, mmax: int | None = None
) -> Array:
    """Keep the degrees from `lmin` to `lmax`, both included, and set the others to zero.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
    lmin, lmax : int, optional
        The band. By default it is open at that end.
    mmax : int, optional
        The highest order in `coeffs`, if that is less than their highest degree.

    Returns
    -------
    ndarray, shape (..., count)
        A new array of the same shape; `truncate` gives a shorter one.
    """
    source = as_coefficients(coeffs, mmax=mmax)
    l, _ = degrees_and_orders(*limits_of(source, mmax))
    lmin = whole_number(lmin, "lmin")
    inside = l >= lmin
    if lmax is not None:
        lmax = whole_number(lmax, "lmax")
        if lmin > lmax:
            raise ValueError(f"lmin {lmin} is above lmax {lmax}, so the band is empty")
        inside &= l <= lmax
    return np.where(inside, source, 0)


def gaussian_filter(coeffs: ArrayLike, fwhm: float, *, mmax: int | None = None) -> Array:
    """Smooth with a Gaussian: multiply by exp(−l (l+1) σ²/2), where σ = fwhm / √(8 ln 2).

    This is diffusion on the sphere. It keeps the mean, and adds no ripples.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
    fwhm : float
        The kernel's full width at half maximum, in degrees of arc; 1° is 111 km on the Earth.
    mmax : int, optional
        The highest order in `coeffs`, if that is less than their lmax.

    Returns
    -------
    ndarray, shape (..., count)
    """
    source = as_coefficients(coeffs, mmax=mmax)
    lmax, mmax = limits_of(source, mmax)
    width = 0.0 if np.ndim(fwhm) == 0 and fwhm == 0 else positive_number(fwhm, "fwhm")
    sigma = np.radians(width) / np.sqrt(8 * np.log(2))
    l = np.arange(lmax + 1.0)
    return _scaled(source, np.exp(-l * (l + 1) * sigma**2 / 2), mmax)


def sardeshmukh_hoskins_filter(
    coeffs: ArrayLike,
    degree: float | None = None,
    *,
    response: float = 0.1,
    exponent: float = 2,
    mmax: int | None = None,
) -> Array:
    """Taper the high degrees by exp(−K [l (l+1)]^exponent), to damp the ripples of truncation.

    K is such that the factor at `degree` is `response`. NCL's ``exp_tapersh(a, b, N, r)`` is
    ``degree=N, response=1/e, exponent=r``.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
    degree : float, optional
        The default is the lmax of `coeffs`. Higher degrees are damped further, not cut.
    response : float
        Above 0 and at most 1.
    exponent : float
        Positive. A larger one spares more of the low degrees.
    mmax : int, optional
        The highest order in `coeffs`, if that is less than their lmax.

    Returns
    -------
    ndarray, shape (..., count)
    """
    source = as_coefficients(coeffs, mmax=mmax)
    lmax, mmax = limits_of(source, mmax)
    degree = max(lmax, 1) if degree is None else positive_number(degree, "degree")
    exponent = positive_number(exponent, "exponent")
    response = positive_number(response, "response")
    if response > 1:
        raise ValueError(f"response must be at most 1, not {response}")
    l = np.arange(lmax + 1.0)
    with np.errstate(over="ignore"):  # an infinite power gives the right factor, 0
        factors = response ** ((l * (l + 1) / (degree * (degree + 1))) ** exponent)
    return _scaled(source, factors, mmax)


def convolve(
    coeffs: ArrayLike,
    kernel: Callable[[float], float],
    *,
    normalize: bool = True,
    mmax: int | None = None,
) -> Array:
    """Replace each value by the mean around it, weighted by a function of distance.

    Degree l is multiplied by 2π ∫ K(θ) P_l(cos θ) sin θ dθ, over that integral for degree 0.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
    kernel : callable
        K, of one distance in degrees of arc, from 0 to 180. It may jump, as ``lambda d: d < 5``
        does, which gives the mean within 5°.
    normalize : bool
        False gives the integral of K f over the unit sphere, in place of the mean.
    mmax : int, optional
        The highest order in `coeffs`, if that is less than their lmax.

    Returns
    -------
    ndarray, shape (..., count)
    """
    from scipy.integrate import quad_vec
    from scipy.special import legendre_p_all

    source = as_coefficients(coeffs, mmax=mmax)
    lmax, mmax = limits_of(source, mmax)
    if not callable(kernel):
        raise TypeError(f"kernel must be a function of the distance in degrees, not {kernel!r}")

    def ring(angle: float) -> Array:
        """Return the integrand of each degree, and then that of |K|."""
        distance = np.degrees(angle)
        if not np.isfinite(value := float(kernel(distance))):
            raise ValueError(f"the kernel is {value} at a distance of {distance:.4g}°")
        terms = np.append(value * legendre_p_all(lmax, np.cos(angle))[0], abs(value))
        return np.asarray(2 * np.pi * np.sin(angle) * terms)

    # Intervals that narrow towards zero, so that no kernel falls between the points.
    breaks = np.radians([*np.geomspace(1e-4, 2, 15), *range(4, 180, 4)])
    integrals = quad_vec(ring, 0, np.pi, epsrel=1e-11, norm="max", points=breaks)[0]
    factors, size = integrals[:-1], integrals[-1]
    if not size:
        raise ValueError("the kernel is zero at every distance from 0 to 180 degrees")
    if normalize and abs(factors[0]) < 1e-8 * size:
        raise ValueError("the kernel's integral is zero, so it gives no mean; pass normalize=False")
    return _scaled(source, factors / factors[0] if normalize else factors, mmax)


def _scaled(coeffs: Array, factors: Array, mmax: int) -> Array:
    """Return a[l,m] factors[l], in the precision of `coeffs`."""
    l, _ = degrees_and_orders(len(factors) - 1, mmax)
    scaled: Array = coeffs * factors.astype(coeffs.real.dtype)[l]
    return scaled
