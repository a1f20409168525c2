"""The terms of the equations on the grid, one a function, for NumPy or JAX.

Fields have the shape (..., layer, point), and those of the surface have one layer. Every term has
the sign with which it stands on the right of its equation.
"""

from typing import NamedTuple

from ..._support import Array
from ..backends import Arrays, Pair
from ..core import Layers


class VerticalMotion(NamedTuple):
    """What the continuity equation says about each column."""

    sigma_dot: Array  # σ̇, at the interfaces between layers
    omega_over_p: Array
    q_rate: Array  # ∂q/∂t


def dot(first: Pair, second: Pair) -> Array:
    """The scalar product of two horizontal vectors."""
    product: Array = first[0] * second[0] + first[1] * second[1]
    return product


def vertical_motion(
    on: Arrays, layers: Layers, wind: Pair, divergence: Array, grad_q: Pair
) -> VerticalMotion:
    """With G = δ + v·∇q::

    σ̇ = σ ∫₀¹ G dσ − ∫₀^σ G dσ,    ω/p = v·∇q − (1/σ) ∫₀^σ G dσ,    ∂q/∂t = −∫₀¹ G dσ
    """
    carried = dot(wind, grad_q)
    g = divergence + carried
    return VerticalMotion(
        sigma_dot=on.mix(layers.to_sigma_dot, g),
        omega_over_p=carried - on.mix(layers.from_top, g),
        q_rate=-on.mix(layers.thickness[None], g),
    )


def horizontal_advection(wind: Pair, gradient: Pair) -> Array:
    """−v·∇x."""
    return -dot(wind, gradient)


def vertical_advection(on: Arrays, layers: Layers, sigma_dot: Array, x: Array) -> Array:
    """−σ̇ ∂x/∂σ, as the mean of its values at a layer's two interfaces."""
    flux = sigma_dot * (x[..., 1:, :] - x[..., :-1, :])
    factor: Array = (-0.5 / layers.thickness[:, None]).astype(x.dtype)
    term: Array = factor * sum_of_interfaces(on, flux)
    return term


def sum_of_interfaces(on: Arrays, inner: Array) -> Array:
    """The sum of the values above and below each layer. They are zero at the top and the ground."""
    none = on.xp.zeros((*inner.shape[:-2], 1, inner.shape[-1]), inner.dtype)
    total: Array = on.xp.concatenate([none, inner], -2) + on.xp.concatenate([inner, none], -2)
    return total


def vorticity_flux(absolute_vorticity: Array, wind: Pair) -> Pair:
    """−(ζ + f) k × v."""
    return absolute_vorticity * wind[1], -absolute_vorticity * wind[0]


def pressure_gradient(gas_constant: float, temperature: Array, grad_q: Pair) -> Pair:
    """−R T ∇q."""
    factor = -gas_constant * temperature
    return factor * grad_q[0], factor * grad_q[1]


def kinetic_energy(wind: Pair) -> Array:
    """|v|²/2."""
    return dot(wind, wind) / 2


def adiabatic_heating(kappa: float, temperature: Array, omega_over_p: Array) -> Array:
    """κ T ω/p."""
    return kappa * temperature * omega_over_p
