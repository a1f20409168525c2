"""The five transforms of JAX arrays."""

import jax
from jax.typing import ArrayLike

from ..sphere import Sphere
from ..transform import SHT
from ._primitive import transform

Pair = tuple[jax.Array, jax.Array]


def forward(sht: SHT, field: ArrayLike, *, iterate: bool = True) -> jax.Array:
    """Return the coefficients of a real field, as `SHT.forward` does.

    Parameters
    ----------
    sht : SHT
    field : array_like, shape (..., *grid.shape)
    iterate : bool
        On reduced Gauss and HEALPix grids, False gives one pass of the quadrature for the fit.

    Returns
    -------
    jax.Array, complex, shape (..., count)
    """
    return transform(sht, "forward", field, iterate=iterate)[0]


def inverse(sht: SHT, coeffs: ArrayLike) -> jax.Array:
    """Return the field (..., *grid.shape) with these coefficients (..., count)."""
    return transform(sht, "inverse", coeffs)[0]


def vort_div(sphere: Sphere, u: ArrayLike, v: ArrayLike, *, iterate: bool = True) -> Pair:
    """Return the coefficients of a wind's vorticity and divergence, as `Sphere.vort_div` does.

    Parameters
    ----------
    sphere : Sphere
    u, v : array_like, shape (..., *grid.shape)
        Eastward and northward. Their batch axes broadcast.
    iterate : bool
        As in `forward`.

    Returns
    -------
    vort, div : jax.Array, complex, shape (..., count)
        In 1/s, for a wind in m/s and a radius in m.
    """
    vort, div = transform(sphere, "vort_div", u, v, iterate=iterate)
    return vort, div


def winds(sphere: Sphere, vort: ArrayLike, div: ArrayLike) -> Pair:
    """Return u and v (..., *grid.shape), from vorticity and divergence (..., count)."""
    u, v = transform(sphere, "winds", vort, div)
    return u, v


def gradient(sphere: Sphere, coeffs: ArrayLike) -> Pair:
    """Return the eastward and northward gradient (..., *grid.shape), per unit of the radius."""
    east, north = transform(sphere, "gradient", coeffs)
    return east, north
