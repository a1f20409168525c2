"""Spectra, truncation and filters of JAX arrays."""

# Parts of JAX have no annotations.
# mypy: allow-untyped-calls

from typing import Any

import jax
import numpy as np
from jax.typing import ArrayLike

from .._autodiff import Spectral, sphere_numbers
from .._support import Array, IntArray
from ..coefficients import in_layout
from ..sphere import Sphere
from ._primitive import as_jax_array, whole_fields


class _OfArrays(Spectral[Any]):
    def _complex(self, array: ArrayLike, name: str, mmax: int | None) -> jax.Array:
        given = as_jax_array(in_layout(array, name, mmax), name)
        double = given.dtype in (np.float64, np.complex128)
        return whole_fields(given.astype(np.complex128 if double else np.complex64), 1)

    def _times(self, x: jax.Array, factors: Array) -> jax.Array:
        shape = (1,) * (x.ndim - factors.ndim) + factors.shape
        return x * factors.astype(x.dtype).reshape(shape)

    def _take(self, x: jax.Array, places: IntArray) -> jax.Array:
        spec = tuple(jax.typeof(x).sharding.spec)[:-1]
        sharding = jax.sharding.PartitionSpec(*spec) if any(spec) else None
        return x.at[..., places].get(out_sharding=sharding)

    def _is_traced(self, option: Any) -> bool:
        return isinstance(option, jax.core.Tracer)


_spectral = _OfArrays()
power_spectrum = _spectral.power_spectrum
truncate = _spectral.truncate
band_filter = _spectral.band_filter
gaussian_filter = _spectral.gaussian_filter
sardeshmukh_hoskins_filter = _spectral.sardeshmukh_hoskins_filter
convolve = _spectral.convolve


def kinetic_energy_spectrum(sphere: Sphere, vort: ArrayLike, div: ArrayLike) -> jax.Array:
    """Return each degree's share of the mean of (u² + v²)/2, shape (..., lmax + 1).

    `vort` and `div` are coefficients (..., count), as in `Sphere.kinetic_energy_spectrum`.
    """
    energy: jax.Array = _spectral.kinetic_energy(vort, div, *sphere_numbers(sphere))
    return energy
