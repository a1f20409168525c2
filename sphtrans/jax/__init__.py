"""Transforms and spectra of JAX arrays, on their device, with exact derivatives of every order.

They work under `jit`, `vmap`, `grad`, `jvp` and `scan`. A transform casts its input to
the plan's precision. Without ``jax_enable_x64``, a float64 plan takes and gives single precision.
A field that holds NaN or infinity gives NaN, and leaves the rest of its batch alone.

Examples
--------
>>> import jax
>>> from sphtrans import SHT
>>> sht = SHT(15)
>>> slope = jax.grad(lambda f: forward(sht, f)[0].real)(jax.numpy.ones(sht.grid.shape))
>>> print(f"{slope.sum() ** 2 / jax.numpy.pi:.3f}")
4.000
"""

from .._support import require

require("jax", "jax")

from ._functions import forward, gradient, inverse, vort_div, winds  # noqa: E402
from ._integrate import integrate  # noqa: E402
from ._spectral import (  # noqa: E402
    band_filter,
    convolve,
    gaussian_filter,
    kinetic_energy_spectrum,
    power_spectrum,
    sardeshmukh_hoskins_filter,
    truncate,
)

__all__ = [
    "band_filter",
    "convolve",
    "forward",
    "gaussian_filter",
    "gradient",
    "integrate",
    "inverse",
    "kinetic_energy_spectrum",
    "power_spectrum",
    "sardeshmukh_hoskins_filter",
    "truncate",
    "vort_div",
    "winds",
]
