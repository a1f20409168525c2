"""Rain from saturated layers, and the sum of all rain."""

from dataclasses import dataclass
from typing import Any

from ..._support import Array
from ..core import Variable
from ._air import Air
from ._moist_air import (
    CLAUSIUS,
    LATENT_HEAT,
    check_order,
    humidity_of,
    layer_mass,
    specific_heat,
    vapour_pressure,
    weight_ratio,
)
from ._process import Process

_RAINS = ("convective_precipitation", "large_scale_precipitation")


@dataclass(frozen=True)
class Condensation(Process):
    """Large-scale condensation (Frierson, Held and Zurita-Gotor 2006, JAS 63, 2548).

    A supersaturated layer rains, and the rain evaporates into any unsaturated layer under it.
    From the top down, with the falling water F = 0::

        δq = min((q* − q) / (1 + (L/cp) ∂q*/∂T), F/m),   δT = −L δq/cp,   F ← F − m δq
    """

    outputs = (Variable("large_scale_precipitation", units="kg m-2 s-1"),)

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the heating, the moistening and the rain."""
        mass = layer_mass(air, air.interfaces, air.surface_pressure)
        change, rain = condense(air, air.pressure, mass, air.temperature, air.specific_humidity)
        return {
            "temperature": change * (-LATENT_HEAT / specific_heat(air) / dt),
            "specific_humidity": change * (1 / dt),
            "large_scale_precipitation": rain / dt,
        }


def condense(
    air: Air, pressure: Array, mass: Array, temperature: Array, humidity: Array
) -> tuple[Array, Array]:
    """Return δq, and the water that reaches the ground in kg/m²."""
    xp, epsilon = air.xp, weight_ratio(air)
    saturated = humidity_of(air, vapour_pressure(air, temperature), pressure)
    # (L/cp) ∂q*/∂T is growth/T², so the one exponential serves both.
    growth = LATENT_HEAT / specific_heat(air) * CLAUSIUS * saturated
    growth *= 1 + (1 / epsilon - 1) * saturated
    square = temperature * temperature
    room = mass * (saturated - humidity) * square / (square + growth)

    def fall(water: Array, room: Array) -> tuple[Array, Array]:
        taken = xp.minimum(room, water)
        return water - taken, taken

    rain, taken = air.scan(fall, xp.zeros_like(room[0]), room)
    return taken / mass, rain


@dataclass(frozen=True)
class RainGauge(Process):
    """Records `precipitation`, the sum of the convective and the large-scale rain."""

    outputs = (Variable("precipitation", units="kg m-2 s-1"),)

    def check(self, model: Any) -> None:
        """Refuse a list in which rain falls after the gauge."""
        check_order(self, model, _RAINS)

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the sum."""
        none = air.xp.zeros_like(air.surface_pressure)
        return {"precipitation": sum((getattr(air, name, none) for name in _RAINS), none)}
