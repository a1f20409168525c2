"""Series fitted to values at any points."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import (
    Array,
    FloatArray,
    as_real,
    count_masked,
    require_memory,
    resolve_threads,
    whole_number,
)
from ..cf import along, at_points, in_step, is_labelled, is_mark
from ..coefficients import as_reals, count, positive_number
from ..sphere import EARTH_RADIUS
from ..transform import ConvergenceWarning
from ._points import Points
from ._solver import Fit
from ._sums import checked_tol
from ._winds import stacked_pair, vorticity_scale

_DEFAULT_TOLS = {np.dtype(np.float32): 1e-6, np.dtype(np.float64): 1e-10}


def fit(
    values: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    lmax: int,
    *,
    weights: ArrayLike | None = None,
    damping: float = 0.0,
    tol: float | None = None,
    threads: int | None = None,
) -> Array:
    """Return the coefficients of the field that best fits values at any points.

    The field f minimises Σ weight (f − value)² + damping² ∫ f² dΩ, over the unit sphere.

    Parameters
    ----------
    values : array_like, shape (..., *points)
        NaN, masked values and HEALPix's unseen pixels are left out, field by field.
    lat, lon : array_like
        Degrees north and east. They broadcast against each other to the shape of the points.
    lmax : int
        The highest degree.
    weights : array_like, optional
        One for each point, not negative, such as cell areas or inverse variances. By default 1.
    damping : float
        Pulls the field towards zero where the points say little. Above 0, any points will do.
    tol : float, optional
        The relative 2-norm error allowed in the coefficients, from 1e-14 to 1e-3. By default
        1e-10, and 1e-6 in single precision.
    threads : int, optional
        As for `SHT`.

    Returns
    -------
    ndarray, shape (..., count)
        complex64 for float32 values, and otherwise complex128.

    Raises
    ------
    ValueError
        If, without damping, the points are too few or have a hole too wide for `lmax`.

    Warns
    -----
    ConvergenceWarning
        If the fit stops short of `tol`, or magnifies errors in the values over 1,000 times.

    Examples
    --------
    >>> lat, lon = np.random.default_rng(0).uniform([-90, 0], [90, 360], (100, 2)).T
    >>> coeffs = fit(np.sin(np.radians(lat)), lat, lon, lmax=4)
    >>> print(f"{coeffs[1].real / np.sqrt(4 * np.pi / 3):.9f}")
    1.000000000
    """
    points = Points.at(lat, lon)
    (values,), weights = _by_labels({"values": values}, weights, lat, lon, points)
    given = _as_values(values, points, "values")[..., None, :]
    return _fit(given, points, lmax, weights, damping, tol, threads)[..., 0, :]


def fit_winds(
    u: ArrayLike,
    v: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    lmax: int,
    *,
    radius: float = EARTH_RADIUS,
    weights: ArrayLike | None = None,
    damping: float = 0.0,
    tol: float | None = None,
    threads: int | None = None,
) -> tuple[Array, Array]:
    """Return the vorticity and divergence of the wind that best fits u and v at any points.

    Parameters
    ----------
    u, v : array_like, shape (..., *points)
        Eastward and northward; batch axes broadcast. A point that lacks either is left out.
    lat, lon, lmax, weights, damping, tol, threads
        As for `fit`, with the wind in the place of the field.
    radius : float
        By default the Earth's, in m. With winds in m/s, vorticity is then in 1/s.

    Returns
    -------
    vort, div : ndarray, shape (..., count)
        Coefficients.
    """
    points, radius = Points.at(lat, lon), positive_number(radius, "radius")
    (u, v), weights = _by_labels({"u": u, "v": v}, weights, lat, lon, points)
    given = stacked_pair(_as_values(u, points, "u"), _as_values(v, points, "v"), ("u", "v"), axes=1)
    pairs = _fit(given, points, lmax, weights, damping, tol, threads, radius)
    return pairs[..., 0, :], pairs[..., 1, :]


def _by_labels(
    arrays: dict[str, Any], weights: Any, lat: Any, lon: Any, points: Points
) -> tuple[list[Any], Any]:
    """Lay out any DataArrays among the values and the weights as the points are."""
    ordered = in_step(list(arrays.values()), list(arrays))
    laid_out = [at_points(a, name, lat, lon) for a, name in zip(ordered, arrays, strict=True)]
    if is_labelled(weights) and points.shape:
        labelled = [array for array in laid_out if is_labelled(array)]
        if labelled:
            weights = along(weights, labelled[0].dims[-len(points.shape) :])
        elif is_labelled(lat) and is_labelled(lon):
            weights = along(weights, list(dict.fromkeys(lat.dims + lon.dims)))
        if weights.shape == points.shape:
            weights = at_points(weights, "weights", lat, lon)
    return laid_out, weights


def _fit(
    values: Array,
    points: Points,
    lmax: int,
    weights: ArrayLike | None,
    damping: float,
    tol: float | None,
    threads: int | None,
    radius: float | None = None,
) -> Array:
    """Return (..., parts, count) from (..., parts, points). A `radius` makes it a wind."""
    lmax = whole_number(lmax, "lmax", least=0 if radius is None else 1)
    if not 0 <= as_real(damping, "damping") < 1e100:
        raise ValueError(f"damping must be from 0 to 1e100, not {damping}")
    tol = checked_tol(tol, _DEFAULT_TOLS[values.dtype])
    batch, parts = values.shape[:-2], values.shape[-2]
    require_memory(24 * math.prod(batch) * parts * count(lmax, lmax), f"a fit to lmax {lmax}")
    weights, threads = _as_weights(weights, points), resolve_threads(threads)
    fields = values.reshape(math.prod(batch), parts, len(points))
    coeffs = np.empty((len(fields), parts, count(lmax, lmax)), np.complex128)
    notes = []
    for rows in _with_the_same_gaps(fields):
        used = ~np.isnan(fields[rows[0]]).any(axis=0) & (weights > 0)
        plan = Fit(points[used], weights[used], lmax, parts, damping, tol, threads)
        if plan.weakness:
            notes.append(f"{plan.weakness}; lower lmax, or pass damping")
        for row in rows:
            coeffs[row], shortfall = plan(fields[row][:, used])
            if shortfall:
                notes.append(f"{shortfall}; lower lmax, or raise damping or tol")
    with np.errstate(over="ignore", invalid="ignore"):
        if radius is not None:
            coeffs *= vorticity_scale(lmax, lmax, radius)
        coeffs = coeffs.astype(np.result_type(values, np.complex64), copy=False)
    if not np.isfinite(coeffs).all():
        raise ValueError(f"the values are too large: their fit overflows {coeffs.dtype}")
    if notes:
        warnings.warn(notes[0], ConvergenceWarning, stacklevel=3)
    return coeffs.reshape(*batch, *coeffs.shape[1:])


def _with_the_same_gaps(fields: Array) -> list[list[int]]:
    """Return the rows of (fields, parts, points), in groups that can share a plan."""
    groups: dict[bytes, list[int]] = {}
    for row, values in enumerate(fields):
        groups.setdefault(np.packbits(np.isnan(values).any(axis=0)).tobytes(), []).append(row)
    return list(groups.values())


def _as_values(values: ArrayLike, points: Points, name: str) -> Array:
    """Return floats of shape (..., points), with NaN for what is masked."""
    array = _with_masks(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    array = array.astype(np.float32 if array.dtype.char in "ef" else np.float64, copy=False)
    array = np.ma.filled(array, np.nan)
    if (marked := is_mark(array)).any():
        array = np.where(marked, np.nan, array)
    batch = array.shape[: max(array.ndim - len(points.shape), 0)]
    if array.shape != (*batch, *points.shape):
        raise ValueError(
            f"{name} has shape {array.shape}, but its last axes must be those of the points, "
            f"{points.shape}"
        )
    if np.isinf(array).any():
        raise ValueError(f"{name} holds infinity; mark what is missing with NaN")
    return array.reshape(*batch, len(points))


def _with_masks(values: Any) -> Array:
    """Return one array with the masks of nested lists, which numpy keeps to one level only."""
    if not count_masked(values):
        return np.asarray(values)
    if isinstance(values, np.ma.MaskedArray):
        return values
    return np.ma.stack([_with_masks(part) for part in values])


def _as_weights(weights: ArrayLike | None, points: Points) -> FloatArray:
    array = as_reals(1 if weights is None else weights, "weights")
    if (array < 0).any():
        raise ValueError(f"weights must not be negative, but hold {array.min()}")
    try:
        return np.broadcast_to(array, points.shape).ravel()
    except ValueError:
        raise ValueError(
            f"weights has shape {array.shape}, which does not broadcast to that of the points, "
            f"{points.shape}"
        ) from None
