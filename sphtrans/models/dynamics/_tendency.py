"""The three sets of equations, as pure functions from coefficients to their rates of change.

Each goes to the grid, forms the terms there, and comes back. `on` is the backend that runs it.
"""

import numpy as np

from ..._support import Array
from ..backends import Backend, Force
from ..core import Layers, Parts
from . import _terms as terms


def barotropic(on: Backend, vorticity: Array, coriolis: Array) -> Array:
    """∂ζ/∂t = −∇·((ζ + f) v)."""
    u, v, absolute_vorticity = on.synthesize(vorticity, 0 * vorticity, vorticity + coriolis)
    curl, _ = on.curl_div(*terms.vorticity_flux(absolute_vorticity, (u, v)))
    return curl


def shallow_water(
    on: Backend, state: Array, coriolis: Array, ground: Array, gravity: float
) -> Array:
    """With N = (ζ + f) k × v::

    ∂ζ/∂t = −k·∇×N,    ∂δ/∂t = −∇·N − ∇²(|v|²/2 + g h),    ∂h/∂t = −∇·((h − b) v)
    """
    vorticity, divergence, height = (state[..., i, :] for i in range(3))
    scalars = vorticity + coriolis, height - ground
    u, v, absolute_vorticity, depth = on.synthesize(vorticity, divergence, *scalars)
    wind = u, v

    curl, div = on.curl_div(*terms.vorticity_flux(absolute_vorticity, wind))
    _, outflow = on.curl_div(depth * u, depth * v)
    bernoulli = on.forward(terms.kinetic_energy(wind)) + gravity * height
    div = on.real_at_order_zero(div + on.stiffness * bernoulli)
    rates: Array = on.xp.stack([curl, div, -outflow], axis=-2)
    return rates


def primitive(
    on: Backend,
    state: Array,
    layers: Layers,
    coriolis: Array,
    ground: Array,
    gas: tuple[float, float, float],
    force: Force | None,
) -> Array:
    """With N = (ζ + f) k × v + σ̇ ∂v/∂σ + R (T − T_ref) ∇q, and any tracer x::

        ∂ζ/∂t = −k·∇×N
        ∂δ/∂t = −∇·N − ∇²(|v|²/2 + Φ + R T_ref q)
        ∂T/∂t = −v·∇T − σ̇ ∂T/∂σ + κ T ω/p
        ∂x/∂t = −v·∇x − σ̇ ∂x/∂σ

    `ground` is Φₛ, `gas` is R, κ and T_ref, and `force` adds to the tendencies on the grid.
    """
    parts, (gas_constant, kappa, reference) = Parts.of(state, layers.count), gas
    wind, grad_q = on.winds(parts.vorticity, parts.divergence), on.gradient(parts.q)
    scalars = [on.inverse(each) for each in parts.scalars]
    temperature = scalars[0]
    motion = terms.vertical_motion(on, layers, wind, on.inverse(parts.divergence), grad_q)

    def lifting(x: Array) -> Array:
        return terms.vertical_advection(on, layers, motion.sigma_dot, x)

    turning = terms.vorticity_flux(on.inverse(parts.vorticity + coriolis), wind)
    pushing = terms.pressure_gradient(gas_constant, temperature - reference, grad_q)
    rates = [turning[i] + pushing[i] + lifting(wind[i]) for i in (0, 1)]
    for x, coeffs in zip(scalars, parts.scalars, strict=True):
        rates.append(terms.horizontal_advection(wind, on.gradient(coeffs)) + lifting(x))
    rates[2] = rates[2] + terms.adiabatic_heating(kappa, temperature, motion.omega_over_p)
    if force is not None:
        rates = force([*wind, *scalars, on.inverse(parts.q)], rates)

    curl, div = on.curl_div(rates[0], rates[1])
    geopotential = ground + gas_constant * on.mix(layers.from_ground, parts.scalars[0])
    bernoulli = on.forward(terms.kinetic_energy(wind)) + geopotential
    div = div + on.stiffness * (bernoulli + gas_constant * reference * parts.q)
    scalar_rates = [on.forward(rate) for rate in rates[2:]]
    result = Parts(curl, on.real_at_order_zero(div), scalar_rates, on.forward(motion.q_rate))
    joined: Array = on.xp.concatenate(result.rows(), axis=-2)
    return joined


def level_diffusion(
    on: Backend, layers: Layers, mean: Array, rate: Array, ground: Array, gas_constant: float
) -> Array:
    """r (∂T̄/∂lnσ) (−Φₛ / R T̄ₛ), for the rate r of diffusion and the layers' `mean` T̄.

    That is r times the part of T that a layer owes to the ground's height. Added to ∂T/∂t, it
    makes the stepper's −r T leave that part alone, which would warm mountains and cool valleys.
    """
    lapse = on.mix(layers.log_derivative(), mean)
    heating: Array = -lapse / (gas_constant * mean[..., -1:, :]) * (rate * ground)
    return heating


def speeds(on: Backend, state: Array, layers: Layers) -> tuple[Array, Array]:
    """Return the wind speed in m/s, and the layers that the air crosses in a second."""
    parts = Parts.of(state, layers.count)
    wind = on.winds(parts.vorticity, parts.divergence)
    sigma_dot = terms.vertical_motion(
        on, layers, wind, on.inverse(parts.divergence), on.gradient(parts.q)
    ).sigma_dot
    crossings = np.abs(terms.sum_of_interfaces(on, sigma_dot))
    crossings /= 2 * layers.thickness[:, None]
    return np.hypot(*wind, out=wind[0]), crossings
