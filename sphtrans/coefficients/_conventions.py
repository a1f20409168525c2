"""Conversion at the border, to and from other libraries' normalisations and layouts."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, FloatArray, IntArray, as_array, whole_number
from ._layout import (
    as_coefficients,
    count,
    degrees_and_orders,
    limits_of,
    require_finite,
)

_OPTIONS = {"ecmwf": ("mmax",), "spharm": ("mmax",), "shtools": ("mmax", "norm", "csphase")}


def to_convention(coeffs: ArrayLike, name: str, **options: Any) -> Array:
    """Return coefficients as another library holds them.

    Parameters
    ----------
    coeffs : array_like, shape (..., count)
    name : {"ecmwf", "spharm", "shtools"}
        ``"ecmwf"`` is (−1)^m a / √(4π), order-major with real and imaginary parts interleaved,
        shape (..., 2 count). ``"spharm"`` is (−1)^m a / √(2π), complex, shape (..., count).
        ``"shtools"`` is the real C and S with C − iS = (−1)^m √(2 − δ[m,0]) a / √(4π), shape
        (..., 2, lmax + 1, lmax + 1), indexed [C or S, l, m].
    mmax : int, optional
        The highest order in `coeffs`, if that is less than their lmax.
    norm : {"4pi", "ortho", "schmidt"}, optional
        For ``"shtools"``: the normalisation, by default ``"4pi"``.
    csphase : bool, optional
        For ``"shtools"``: True if its harmonics are to include the Condon-Shortley phase, which
        pyshtools writes as ``csphase=-1``. The default is False.

    Returns
    -------
    ndarray
        A new array, in the input's precision.

    Examples
    --------
    >>> to_convention([np.sqrt(4 * np.pi), 0, 0], "ecmwf").round(12) + 0  # f = 1
    array([1., 0., 0., 0., 0., 0.])
    """
    _check_options(name, options)
    ours = as_coefficients(coeffs, mmax=options.get("mmax"))
    lmax, mmax = limits_of(ours, options.pop("mmax", None))
    l, m = degrees_and_orders(lmax, mmax)
    factors = convention_factors(name, l, m, **options).astype(ours.real.dtype)
    theirs: Array = np.multiply(ours, factors, order="C")
    if name == "spharm":
        return theirs
    if name == "ecmwf":
        return theirs.view(factors.dtype)
    table = np.zeros((*ours.shape[:-1], 2, lmax + 1, lmax + 1), factors.dtype)
    table[..., 0, l, m] = theirs.real
    table[..., 1, l, m] = np.where(m > 0, -theirs.imag, 0)
    return table


def from_convention(array: ArrayLike, name: str, **options: Any) -> Array:
    """Return the coefficients that another library's array stands for.

    Parameters
    ----------
    array : array_like
        Laid out as `to_convention` describes; leading axes are a batch.
    name : {"ecmwf", "spharm", "shtools"}
    mmax : int, optional
        The highest order in `array`, and so in the result, if that is less than lmax.
    norm, csphase : optional
        For ``"shtools"``, as in `to_convention`.

    Returns
    -------
    ndarray, shape (..., count)
        A new complex array, in the input's precision.
    """
    _check_options(name, options)
    mmax = options.pop("mmax", None)
    if name == "shtools":
        theirs = _from_table(_real_array(array, name), mmax)
    elif name == "ecmwf":
        theirs = _from_interleaved(_real_array(array, name))
    else:
        theirs = as_coefficients(array, "array", mmax=mmax)
    l, m = degrees_and_orders(*limits_of(theirs, mmax))
    ours: Array = theirs / convention_factors(name, l, m, **options).astype(theirs.real.dtype)
    return ours


def _check_options(name: str, options: dict[str, Any]) -> None:
    if not isinstance(name, str) or name not in _OPTIONS:
        raise ValueError(f"unknown convention {name!r}; choose from {', '.join(_OPTIONS)}")
    for option in options:
        if option not in _OPTIONS[name]:
            known = ", ".join(_OPTIONS[name])
            raise TypeError(f"convention {name!r} has no option {option!r}; it takes {known}")


def convention_factors(
    name: str, l: IntArray, m: IntArray, norm: str = "4pi", csphase: bool = False
) -> FloatArray:
    """Return their complex coefficient over ours."""
    # In pyshtools 1 leaves the phase out and −1 puts it in, and both are true in Python.
    if not isinstance(csphase, bool | np.bool_):
        raise TypeError(
            f"csphase must be True or False, not {csphase!r}; "
            "pyshtools' csphase=1 is False, and its csphase=-1 is True"
        )
    sign = np.ones(len(m)) if csphase else 1.0 - 2 * (m % 2)
    if name != "shtools":
        return sign / float(np.sqrt(4 * np.pi if name == "ecmwf" else 2 * np.pi))
    # The integrals over the sphere of the squares of their real harmonics.
    integrals = {"4pi": 4 * np.pi, "ortho": 1.0, "schmidt": 4 * np.pi / (2 * l + 1)}
    if not isinstance(norm, str) or norm not in integrals:
        raise ValueError(f"unknown norm {norm!r}; choose from {', '.join(integrals)}")
    factors: FloatArray = sign * np.sqrt(np.where(m > 0, 2.0, 1.0) / integrals[norm])
    return factors


def _real_array(array: ArrayLike, name: str) -> Array:
    numbers = as_array(array, "array")
    if numbers.dtype.kind == "c":
        raise TypeError(f"convention {name!r} holds real numbers, but array is {numbers.dtype}")
    require_finite(numbers, "array")
    return numbers.astype(np.float32 if numbers.dtype.char in "ef" else np.float64, copy=False)


def _from_interleaved(values: Array) -> Array:
    if values.ndim == 0 or values.shape[-1] % 2:
        raise ValueError(
            f"array has shape {values.shape}, but convention 'ecmwf' needs an even number of "
            "values along the last axis: real and imaginary parts in turn"
        )
    if values.ndim > 1 and values.shape[-1] == 2:
        # This could also be a batch of global means, which have no imaginary parts.
        rows = values.shape[-2]
        lmax = math.isqrt(2 * rows) - 1
        if rows == count(lmax, lmax) and lmax > 0 and (values[..., 1].any() or lmax >= 20):
            raise ValueError(
                f"array has shape {values.shape}, with real and imaginary parts along an axis of "
                "their own; join the last two axes: array.reshape(*array.shape[:-2], -1)"
            )
    return np.ascontiguousarray(values).view(np.result_type(values, np.complex64))


def _from_table(table: Array, mmax: int | None) -> Array:
    """Return C − iS in order-major layout."""
    if table.ndim < 3 or table.shape[-3] != 2 or not table.shape[-2] == table.shape[-1] > 0:
        raise ValueError(
            f"array has shape {table.shape}, but convention 'shtools' needs "
            "(..., 2, lmax + 1, lmax + 1)"
        )
    lmax = table.shape[-1] - 1
    mmax = lmax if mmax is None else whole_number(mmax, "mmax")
    if mmax > lmax:
        raise ValueError(f"mmax {mmax} is above the array's lmax, {lmax}")
    if np.triu(table, 1).any():
        raise ValueError("array is not zero where m > l; its last two axes must be l, then m")
    if table[..., mmax + 1 :].any():
        raise ValueError(f"array is not zero where m > {mmax}; leave mmax out, and then truncate")
    l, m = degrees_and_orders(lmax, mmax)
    theirs: Array = table[..., 0, l, m] - 1j * np.where(m > 0, table[..., 1, l, m], 0)
    return theirs
