"""How fast the lowest layer exchanges momentum, heat and water with the ground."""

import math
from dataclasses import dataclass
from typing import Any

from ..._support import Array
from ..core import Variable, non_negative, positive
from ._air import Air
from ._moist_air import KARMAN, check_fields
from ._process import Process

_CALM = 1e-6  # m/s: the least wind
_CRITICAL = 1.9  # the Richardson number from which turbulence is at its least
_LEAST = math.sqrt(1e-5)  # that least transfer coefficient
_SUBSTITUTIONS = 6
_COLD_AIR = 100.0  # K: colder than any lowest layer, whose height is in proportion


@dataclass(frozen=True)
class SurfaceExchange(Process):
    """The coefficients of the surface fluxes, by Monin-Obukhov similarity.

    This is the scheme of Isca's grey aquaplanet (Vallis et al. 2018, GMD 11, 843). In the lowest
    layer, at the height z, with ℓ = ln(z/z₀) and ζ₀ = ζ z₀/z::

        W = √(u² + v² + w²),   b = g (Tₛ − T σ^−κ)/Tₛ,   Ri = −z b/W²,   ζ = Ri Fm²/Fh
        ζ ≥ 0:  Fm = Fh = ℓ + 4.5 ln((1 + ζ)/(1 + ζ₀)) + (ζ − ζ₀)/2
        ζ < 0:  x = (1 − 16ζ)^¼,   y = (1 − 16ζ₀)^¼
                Fm = ℓ − ln((1 + x)² (1 + x²)/((1 + y)² (1 + y²))) + 2 (atan x − atan y)
                Fh = ℓ − 2 ln((1 + x²)/(1 + y²))

    With am = 0.4/Fm and ah = 0.4/Fh, the outputs are::

        momentum_exchange = ρ am² W,   friction_velocity = am W
        heat_exchange = ρ am ah W,     buoyancy_scale = ah b

    `BoundaryLayer` makes the fluxes from them.

    Parameters
    ----------
    roughness : float
        z₀ in m.
    gustiness : float
        w in m/s: wind that the model does not resolve. Columns without dynamics need some.
    """

    roughness: float = 3.21e-5
    gustiness: float = 0.0

    outputs = (
        Variable("momentum_exchange", units="kg m-2 s-1"),
        Variable("heat_exchange", units="kg m-2 s-1"),
        Variable("friction_velocity", units="m s-1"),
        Variable("buoyancy_scale", units="m s-2"),
    )

    def __post_init__(self) -> None:
        check_fields(self, roughness=positive, gustiness=non_negative)

    def check(self, model: Any) -> None:
        """Refuse a lowest layer that may lie inside the roughness."""
        least = -model.gas_constant * _COLD_AIR / model.planet.gravity * math.log(model.sigma[-1])
        if self.roughness >= least:
            raise ValueError(
                f"roughness must be under {least:.3g} m, well below the middle of the lowest "
                f"layer, not {self.roughness:g} m"
            )

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the coefficients."""
        height = -air.gas_constant / air.gravity * air.xp.log(air.sigma[-1]) * air.temperature[-1]
        return self.coefficients(air, air.sigma[-1], height)

    def coefficients(self, air: Air, sigma: Array, height: Array) -> dict[str, Array]:
        """Return the outputs, for a lowest layer at this σ and this height in m."""
        xp, temperature, ground = air.xp, air.temperature[-1], air.surface_temperature
        wind2 = xp.maximum(air.u[-1] ** 2 + air.v[-1] ** 2 + self.gustiness**2, _CALM**2)
        buoyancy = air.gravity * (ground - temperature * sigma**-air.kappa) / ground
        richardson = xp.clip(-height * buoyancy / (wind2 + 1e-4), -1000, _CRITICAL)

        ratio = self.roughness / height
        neutral = -xp.log(ratio)

        def substitute(f: tuple[Array, ...], _: None) -> tuple[tuple[Array, ...], None]:
            corrections = _corrections(air, richardson * f[0] ** 2 / f[1], ratio)
            return tuple(neutral + correction for correction in corrections), None

        profiles, _ = air.scan(substitute, (neutral, neutral), None, length=_SUBSTITUTIONS)
        momentum, heat = (
            xp.where(richardson < _CRITICAL, xp.maximum(KARMAN / f, _LEAST), _LEAST)
            for f in profiles
        )
        friction = momentum * xp.sqrt(wind2)
        flow = friction * sigma * air.surface_pressure / (air.gas_constant * temperature)
        return {
            "momentum_exchange": flow * momentum,
            "heat_exchange": flow * heat,
            "friction_velocity": friction,
            "buoyancy_scale": heat * buoyancy,
        }


def _corrections(air: Air, zeta: Array, ratio: Array) -> tuple[Array, Array]:
    """Return Fm − ℓ and Fh − ℓ. The terms of the other sign of ζ vanish."""
    xp = air.xp
    stable, unstable = xp.maximum(zeta, 0), xp.minimum(zeta, 0)
    x2, y2 = xp.sqrt(1 - 16 * unstable), xp.sqrt(1 - 16 * unstable * ratio)
    x, y = xp.sqrt(x2), xp.sqrt(y2)
    log = xp.log((1 + stable) * (1 + y2) / ((1 + stable * ratio) * (1 + x2)))
    heat = xp.where(zeta < 0, 2 * log, 4.5 * log + stable * (1 - ratio) / 2)
    turn = xp.arctan((x - y) / (1 + x * y)) - xp.log((1 + x) / (1 + y))
    return xp.where(zeta < 0, log + 2 * turn, heat), heat
