"""Series summed at any points."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, require_memory, resolve_threads
from ..cf import in_step
from ..coefficients import as_coefficients, limits_of, positive_number
from ..sphere import EARTH_RADIUS
from ._nufft import least_tol
from ._points import Points
from ._sums import checked_tol, near_one, quickest_sum, scale_exactly
from ._winds import quickest_wind_sum, stacked_pair, vorticity_scale

# The float64 copies of the fields that are summed together take about this.
_WORK_BYTES = 2**25
# As close as the rounding of float32 values lets them be.
_SINGLE_TOL = 1e-7


def evaluate(
    coeffs: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    tol: float | None = None,
    *,
    mmax: int | None = None,
    threads: int | None = None,
) -> Array:
    """Return the values of real fields at any points, the poles included.

    Few points get the exact sum, at O(lmax²) for each distinct |latitude|. Many go through a
    non-uniform FFT, at one transform and O(1) for each point.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
    lat, lon : array_like
        Degrees north, from −90 to 90, and degrees east. They broadcast against each other.
    tol : float, optional
        The error allowed to the non-uniform FFT, from 1e-14 to 1e-3: a root mean square, relative
        to the field's. By default 2e-15 × max(lmax, 50), and any less gets the exact sum. In single
        precision the default is 1e-7.
    mmax : int, optional
        The highest order in `coeffs`, if that is less than their lmax.
    threads : int, optional
        As for `SHT`.

    Returns
    -------
    ndarray, shape (..., *points)
        The batch axes, and then those of the points, in the precision of `coeffs`.

    Examples
    --------
    >>> sine = [0, np.sqrt(4 * np.pi / 3), 0]
    >>> evaluate(sine, [90, 30, -90], 0).round(12)
    array([ 1. ,  0.5, -1. ])
    """
    series = as_coefficients(coeffs, mmax=mmax)
    lmax, mmax = limits_of(series, mmax)
    points, workers = Points.at(lat, lon), resolve_threads(threads)
    tol = _resolve_tol(tol, lmax, series)
    rows = series.reshape(-1, series.shape[-1])
    values = _new_values(rows, points)
    if values.size:
        summed = quickest_sum(points, lmax, mmax, len(rows), tol, workers)
        _fill(values, rows, lmax, summed.values, "coeffs")
    return values.reshape((*series.shape[:-1], *points.shape))[()]


def evaluate_winds(
    vort: ArrayLike,
    div: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    tol: float | None = None,
    *,
    radius: float = EARTH_RADIUS,
    mmax: int | None = None,
    threads: int | None = None,
) -> tuple[Array, Array]:
    """Return, at any points, the wind that has this vorticity and divergence.

    Parameters
    ----------
    vort, div : array_like, shape (..., count)
        Coefficients, whose batch axes broadcast. Their means are ignored.
    lat, lon, tol, mmax, threads
        As for `evaluate`. At a pole, east and north are those of the meridian `lon`.
    radius : float
        By default the Earth's, in m. With vorticity in 1/s, the wind is then in m/s.

    Returns
    -------
    u, v : ndarray, shape (..., *points)
        Eastward and northward.

    Examples
    --------
    >>> vort = [0, 20 * np.sqrt(4 * np.pi / 3), 0]  # u = 10 cos(lat)
    >>> u, v = evaluate_winds(vort, [0, 0, 0], [0, 60], 0, radius=1)
    >>> u.round(12)
    array([10.,  5.])
    """
    vort, div = in_step([vort, div], ["vort", "div"])
    vort, div = as_coefficients(vort, "vort", mmax=mmax), as_coefficients(div, "div", mmax=mmax)
    pairs = stacked_pair(vort, div, ("vort", "div"), axes=1)
    lmax, mmax = limits_of(pairs, mmax)
    points, workers = Points.at(lat, lon), resolve_threads(threads)
    tol = _resolve_tol(tol, lmax + 1, pairs)
    scale = vorticity_scale(lmax, mmax, positive_number(radius, "radius"))
    inverse = np.divide(1, scale, out=np.zeros_like(scale), where=scale != 0)
    rows = pairs.reshape(-1, *pairs.shape[-2:])
    rows[..., 0] = 0  # the means must not set the scale of the sums
    winds = _new_values(rows, points)
    if winds.size:
        summed = quickest_wind_sum(points, lmax, mmax, len(rows), tol, workers)
        _fill(winds, rows, lmax, lambda pairs: summed.values(pairs * inverse), "vort and div")
    u, v = (winds[:, i].reshape((*pairs.shape[:-2], *points.shape))[()] for i in range(2))
    return u, v


def _resolve_tol(tol: float | None, lmax: int, coeffs: Array) -> float:
    return checked_tol(tol, _SINGLE_TOL if coeffs.dtype == np.complex64 else least_tol(lmax))


def _new_values(rows: Array, points: Points) -> Array:
    shape = (*rows.shape[:-1], len(points))
    require_memory(math.prod(shape) * rows.real.itemsize, f"{math.prod(shape):,} values")
    return np.empty(shape, rows.real.dtype)


def _fill(
    values: Array, rows: Array, lmax: int, summed: Callable[[Array], Array], name: str
) -> None:
    """Write the values of each row of coefficients, always summing in float64."""
    step = max(_WORK_BYTES // (16 * rows[0].size + 8 * values[0].size), 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        given = rows[part].copy()
        given[..., : lmax + 1].imag = 0
        scaled, exponents = near_one(given)
        with np.errstate(over="ignore"):
            scale_exactly(summed(scaled), exponents, values[part])
        if not np.isfinite(values[part]).all():
            raise ValueError(f"{name} are too large: their sum overflows {values.dtype}")
