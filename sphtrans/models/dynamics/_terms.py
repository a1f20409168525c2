"""The terms of the primitive equations on the grid, one a function.

Fields have the shape (member, layer, point), and those of the surface have one layer. A term is
a list of products, and `fill` adds up the terms of all equations in one pass. Every term has
the sign with which it stands on the right of its equation.
"""

from typing import NamedTuple

from ..._support import Array
from ..backends import Product, VerticalProduct
from ..core import Layers

Term = list[Product]


class Vector(NamedTuple):
    """The components of a horizontal vector."""

    east: Array
    north: Array


class VerticalMotion(NamedTuple):
    """What the continuity equation says about each column."""

    sigma_dot: Array  # σ̇ = σ ∫₀¹ G dσ − ∫₀^σ G dσ, at each layer's lower interface
    mean_above: Array  # (1/σ) ∫₀^σ G dσ
    total: Array  # ∫₀¹ G dσ, which is −∂q/∂t


def dot(factor: float, first: Vector, second: Vector) -> Term:
    """factor × first·second."""
    return [(factor, first.east, second.east), (factor, first.north, second.north)]


def mass_divergence(wind: Vector, divergence: Array, grad_q: Vector) -> Term:
    """G = δ + v·∇q."""
    return [(1, divergence), *dot(1, wind, grad_q)]


def omega_over_p(wind: Vector, grad_q: Vector, motion: VerticalMotion) -> Term:
    """ω/p = v·∇q − (1/σ) ∫₀^σ G dσ."""
    return [*dot(1, wind, grad_q), (-1, motion.mean_above)]


def horizontal_advection(wind: Vector, gradient: Vector) -> Term:
    """−v·∇x."""
    return dot(-1, wind, gradient)


def vertical_advection(layers: Layers, motion: VerticalMotion, x: Array) -> Term:
    """−σ̇ ∂x/∂σ, as the mean of its values at a layer's two interfaces."""
    return [VerticalProduct(-1, x, motion.sigma_dot, layers.thickness)]


def vorticity_flux(vorticity: Array, coriolis: Array, wind: Vector) -> tuple[Term, Term]:
    """−(ζ + f) k × v, eastward and northward."""
    u, v = wind
    return [(1, vorticity, v), (1, coriolis, v)], [(-1, vorticity, u), (-1, coriolis, u)]


def pressure_gradient(
    gas_constant: float, temperature: Array, reference: float, grad_q: Vector
) -> tuple[Term, Term]:
    """−R (T − T_ref) ∇q, eastward and northward. The rest, R T_ref ∇q, needs no grid."""
    r, (east, north) = gas_constant, grad_q
    return (
        [(-r, temperature, east), (r * reference, east)],
        [(-r, temperature, north), (r * reference, north)],
    )


def kinetic_energy(wind: Vector) -> Term:
    """|v|²/2."""
    return dot(0.5, wind, wind)


def adiabatic_heating(kappa: float, temperature: Array, omega_over_p: Array) -> Term:
    """κ T ω/p."""
    return [(kappa, temperature, omega_over_p)]
