"""The compiled loops from which the terms of the models are made.

Arrays have one precision and the shape (..., layer, point), or (..., layer, count) for
coefficients. They broadcast on all axes but the last, along which they are contiguous.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ... import _native
from ..._support import Array, FloatArray
from ..core import Layers


class VerticalProduct(NamedTuple):
    """factor × (σ̇ Δx at a layer's upper interface + σ̇ Δx at its lower one) / 2Δσ."""

    factor: float
    x: Array
    sigma_dot: Array  # at each layer's lower interface
    thickness: FloatArray


#: A number times an array, or times two, of which the second is real.
Product: TypeAlias = tuple[float, Array] | tuple[float, Array, Array] | VerticalProduct
#: An array to fill, and the products that add up to it.
Sum: TypeAlias = tuple[Array, Sequence[Product]]


def fill(*sums: Sum, threads: int = 1) -> None:
    """Form sums of one shape, as if one after another, but in a single pass over memory.

    A sum may overwrite any array but those of a `VerticalProduct`.
    """
    if sums:
        _native.add_up(sums, threads)


def largest(coeffs: Array) -> float:
    """Return the greatest size of a real or an imaginary part, or NaN unless all are finite."""
    return _native.largest(coeffs.ravel().view(coeffs.real.dtype))


def mix_layers(matrix: Array, values: Array, out: Array | None = None) -> Array:
    """Return ``matrix @ values`` for a real matrix, with no threads of BLAS to change its bits."""
    if out is None:
        out = np.empty((*values.shape[:-2], len(matrix), values.shape[-1]), values.dtype)
    _native.mix_layers(matrix, values, out)
    return out


def integrate_columns(
    layers: Layers, g: Array, sigma_dot: Array, mean_above: Array, total: Array, threads: int
) -> None:
    """Fill in σ ∫₀¹ g dσ − ∫₀^σ g dσ at lower interfaces, (1/σ) ∫₀^σ g dσ, and ∫₀¹ g dσ.

    The second is ``layers.mean_from_top() @ g``, and may take the place of g.
    """
    weights = [layers.interfaces[1:], layers.thickness, layers.log_thickness, layers.log_lower_part]
    _native.column_sums(np.array(weights), g, sigma_dot, mean_above, total, threads)
