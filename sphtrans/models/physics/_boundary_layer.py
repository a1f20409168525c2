"""Turbulent mixing near the ground, and the fluxes through the ground."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._support import Array
from ..core import Variable, positive
from ._air import Air
from ._moist_air import (
    CLAUSIUS,
    KARMAN,
    LATENT_HEAT,
    check_fields,
    check_layers,
    check_order,
    layer_mass,
    quotient,
    specific_heat,
    vapour_pressure,
    weight_ratio,
)
from ._process import Process
from ._slab_ocean import slab_heating

# Layers above this σ, about 9 km up, are left alone. The deepest boundary layers have half that.
_CEILING = 0.3
# The least friction velocity in m/s, and the greatest ζ. They keep gradients inside float32.
_STILL, _MOST_STABLE = 1e-4, 1e6


class Heights(NamedTuple):
    """The middles of the lowest layers and the interfaces between them, in m above the ground."""

    middle: Array
    between: Array


@dataclass(frozen=True)
class BoundaryLayer(Process):
    """Diffusion by a K profile (Frierson, Held and Zurita-Gotor 2006, JAS 63, 2548).

    With s = T + gz/cp, the layer's depth h is where the bulk Richardson number
    g z (s − s₀)/(s₀ |v|²) first passes its critical value; ₀ marks the lowest layer. With
    `SurfaceExchange`'s friction velocity uτ and buoyancy scale bτ::

        K = 0.4 uτ z clip((h − z)/((1 − f) h), 0, 1)²/Φ,   ζ = −0.4 bτ min(z, f h)/uτ²
        ζ ≥ 0:  Φm = Φh = 1 + ζ (5 + ζ/2)/(1 + ζ)
        ζ < 0:  Φm = (1 − 16ζ)^−¼,   Φh = (1 − 16ζ)^−½

    First the wind diffuses, with Φm, and its lost energy heats the air. Then s and q do, with Φh.
    Through the ground pass::

        stress = momentum_exchange v₀
        H = cp heat_exchange (Tₛ − T₀ σ₀^−κ)
        E = wetness heat_exchange (ε e(Tₛ)/pₛ − q₀)

    The step is backward Euler, in which Tₛ takes part if a `SlabOcean` came before. Layers above
    σ = 0.3 are not mixed.

    Parameters
    ----------
    critical_richardson : float
    surface_layer : float
        f, between 0 and 1.
    """

    critical_richardson: float = 1.0
    surface_layer: float = 0.1

    outputs = (
        Variable("evaporation", units="kg m-2 s-1"),
        Variable("sensible_heat", units="W m-2"),
        Variable("boundary_layer_height", units="m"),
    )

    def __post_init__(self) -> None:
        check_fields(self, critical_richardson=positive, surface_layer=positive)
        if self.surface_layer >= 1:
            raise ValueError(f"surface_layer is a fraction below 1, not {self.surface_layer:g}")

    def check(self, model: Any) -> None:
        """Refuse too few layers, and a list in which the slab comes too late."""
        check_layers(self, model)
        check_order(self, model, ["surface_inertia"])

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the tendencies of the air and of the ground, the fluxes, and h."""
        xp = air.xp
        top = min(np.count_nonzero(np.asarray(air.sigma) < _CEILING), len(air.sigma) - 2)
        sigma, interfaces = air.sigma[top:], air.interfaces[top:]
        temperature = air.temperature[top:]
        heights = _heights(air, sigma, interfaces, temperature)
        density = interfaces[1:-1] * (2 / air.gas_constant * air.surface_pressure)
        density /= temperature[1:] + temperature[:-1]
        result = self.mix(air, sigma[-1], heights, density, dt)
        above = xp.zeros_like(air.temperature[:top])
        return {k: xp.concatenate([above, x]) if x.ndim == 2 else x for k, x in result.items()}

    def mix(
        self, air: Air, sigma: Array, heights: Heights, density: Array, dt: float
    ) -> dict[str, Array]:
        """Return the results for the layers that `heights` has, of which the lowest is at `sigma`.

        `density` is that at the interfaces between them, in kg/m³.
        """
        count, cp = len(heights.middle), specific_heat(air)
        u, v, temperature, humidity = (
            field[-count:] for field in (air.u, air.v, air.temperature, air.specific_humidity)
        )
        mass = layer_mass(air, air.interfaces[-count - 1 :], air.surface_pressure)
        static = temperature + air.gravity / cp * heights.middle
        depth = self._depth(air, heights.middle, static, u * u + v * v)
        for_wind, for_heat = self._diffusivities(air, heights.between, depth)
        # The mass in kg/m² that two layers exchange in the step, for each m²/s of diffusivity.
        exchange = dt * density / (heights.middle[:-1] - heights.middle[1:])

        wind = _Diffusion(air, mass, exchange * for_wind, (u, v))
        drag = wind.coupling(dt * air.momentum_exchange)
        du, dv = wind.changes([-drag * x for x in wind.lowest])
        friction = (du * (u + du / 2) + dv * (v + dv / 2)) * (-1 / cp)

        heat = _Diffusion(air, mass, exchange * for_heat, (static + friction, humidity))
        sensible, water, warming = _ground_fluxes(air, heat, sigma, heights.middle[-1], dt)
        ds, dq = heat.changes([sensible / cp, water])
        return {
            "u": du * (1 / dt),
            "v": dv * (1 / dt),
            "temperature": (ds + friction) * (1 / dt),
            "specific_humidity": dq * (1 / dt),
            "surface_temperature": warming / dt,
            "evaporation": water / dt,
            "sensible_heat": sensible / dt,
            "boundary_layer_height": depth,
        }

    def _depth(self, air: Air, height: Array, static: Array, wind2: Array) -> Array:
        """Return h, interpolated between layers; the lowest layer's height if there is none."""
        xp = air.xp
        richardson = height * (static - static[-1]) * (air.gravity / static[-1]) / (wind2 + 1e-4)
        excess = richardson - self.critical_richardson
        level = xp.arange(len(height), dtype=height.dtype)[:, None]
        first = level[:-1] == xp.where(excess > 0, level, -1).max(0)
        part = quotient(air, first, excess[1:], excess[1:] - excess[:-1], 0)
        rise = first * (height[1:] - height[-1]) + part * (height[:-1] - height[1:])
        depth: Array = height[-1] + rise.sum(0)
        return depth

    def _diffusivities(self, air: Air, height: Array, depth: Array) -> tuple[Array, Array]:
        """Return K for momentum and for heat, in m²/s."""
        xp, friction = air.xp, air.xp.maximum(air.friction_velocity, _STILL)
        taper = xp.clip((depth - height) * (1 / ((1 - self.surface_layer) * depth)), 0, 1)
        zeta = xp.minimum(height, self.surface_layer * depth)
        zeta *= -KARMAN * air.buoyancy_scale / friction**2
        stable, unstable = xp.clip(zeta, 0, _MOST_STABLE), xp.sqrt(1 - 16 * xp.minimum(zeta, 0))
        common = KARMAN * friction * height * taper * taper
        common *= (1 + stable) / (1 + stable * (6 + stable / 2))
        return common * xp.sqrt(unstable), common * unstable


def _heights(air: Air, sigma: Array, interfaces: Array, temperature: Array) -> Heights:
    xp, scale = air.xp, air.gas_constant / air.gravity
    # The highest layer's thickness is never used, and may be infinite.
    above = xp.concatenate([sigma[:1], interfaces[1:-1]])
    thickness = scale * xp.log(interfaces[1:] / above) * temperature
    ground = xp.zeros_like(temperature[0])
    _, floor = air.scan(lambda z, dz: (z + dz, z), ground, thickness, reverse=True)
    return Heights(floor + scale * xp.log(interfaces[1:] / sigma) * temperature, floor[:-1])


class _Diffusion:
    """A backward Euler step of some fields X, eliminated downwards as far as the ground's flux::

        m δX[k] = F[k+½] − F[k−½],   F[k+½] = c (X[k+1] + δX[k+1] − X[k] − δX[k])

    Given what lies above it, a layer has F[k−½] = a + b δX[k]. So it answers a flux from below as
    if its mass were M = m + b. Solving for fluxes keeps each column's total to rounding.
    """

    def __init__(self, air: Air, mass: Array, exchange: Array, fields: tuple[Array, ...]) -> None:
        def down(above: Any, layer: Any) -> tuple[Any, Any]:
            (inertia, offsets), (mass, exchange, steps) = above, layer
            share = exchange / (exchange + inertia)
            slope = share * inertia
            offsets = tuple(slope * x + share * a for x, a in zip(steps, offsets, strict=True))
            return (mass + slope, offsets), (slope, offsets)

        steps = tuple(field[1:] - field[:-1] for field in fields)
        start = mass[0], (air.xp.zeros_like(mass[0]),) * len(fields)
        (self.inertia, offsets), self._layers = air.scan(down, start, (mass[1:], exchange, steps))
        self._air, self._mass = air, mass
        #: What the lowest layer's values would become with no flux through the ground.
        self.lowest = [x[-1] - a / self.inertia for x, a in zip(fields, offsets, strict=True)]

    def coupling(self, exchange: Array) -> Array:
        """Return c′, for which a flux c (X₀ − X − δX) from the ground is c′ (X₀ − `lowest`)."""
        coupling: Array = exchange * self.inertia / (exchange + self.inertia)
        return coupling

    def changes(self, fluxes: list[Array]) -> list[Array]:
        """Return each δX, given its flux through the ground."""

        def up(below: Any, layer: Any) -> tuple[Any, Any]:
            mass, (slope, offsets) = layer
            inverse = 1 / (mass + slope)
            changes = tuple((f - a) * inverse for f, a in zip(below, offsets, strict=True))
            return tuple(a + slope * x for a, x in zip(offsets, changes, strict=True)), changes

        air, mass = self._air, self._mass
        fluxes, changes = air.scan(up, tuple(fluxes), (mass[1:], self._layers), reverse=True)
        pairs = zip(fluxes, changes, strict=True)
        return [air.xp.concatenate([flux / mass[:1], rest]) for flux, rest in pairs]


def _ground_fluxes(
    air: Air, heat: _Diffusion, sigma: Array, height: Array, dt: float
) -> tuple[Array, Array, Array]:
    """Return H dt, E dt and the δTₛ that they cause, solved together."""
    cp, exner, ground = specific_heat(air), sigma**-air.kappa, air.surface_temperature
    static, humidity = heat.lowest
    slab = hasattr(air, "surface_inertia")
    # Under a thin slab, radiation alone moves Tₛ far, and the fluxes bring it back. So e(Tₛ) is
    # made linear about the value from before the radiation.
    earlier = ground - dt * slab_heating(air) / air.surface_inertia if slab else ground
    saturated = weight_ratio(air) * vapour_pressure(air, earlier) / air.surface_pressure
    growth = CLAUSIUS * saturated / earlier**2

    sensible_slope = cp / exner * heat.coupling(exner * dt * air.heat_exchange)
    sensible = sensible_slope * (ground - exner * (static - air.gravity / cp * height))
    wet = heat.coupling(air.wetness * dt * air.heat_exchange)
    water, water_slope = wet * (saturated + growth * (ground - earlier) - humidity), wet * growth

    warming = air.xp.zeros_like(ground)
    if slab:
        inertia = air.surface_inertia + sensible_slope
        warming = -(sensible + LATENT_HEAT * water) / (inertia + LATENT_HEAT * water_slope)
        # After a fall of 15 K, that line passes below zero, which e does not.
        water = air.xp.maximum(water + water_slope * warming, -wet * humidity)
        warming = -(sensible + LATENT_HEAT * water) / inertia
    return sensible + sensible_slope * warming, water, warming
