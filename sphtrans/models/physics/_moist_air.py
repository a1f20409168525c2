"""What the moist processes share: the constants of water, saturation, and checks of a model."""

from collections.abc import Callable, Iterable
from typing import Any

from ..._support import Array
from ._air import Air
from ._process import Process

LATENT_HEAT = 2.5e6  # L, in J/kg
VAPOUR_CONSTANT = 461.5  # Rv, in J/kg/K
STEFAN_BOLTZMANN = 5.6734e-8  # σB, in W/m²/K⁴
KARMAN = 0.4

#: L/Rv in K, so that d ln e/dT = CLAUSIUS/T².
CLAUSIUS = LATENT_HEAT / VAPOUR_CONSTANT

_TRIPLE_PRESSURE, _TRIPLE_TEMPERATURE = 610.78, 273.16

# With fewer, the lowest layer is kilometres deep, and no parcel has room to rise.
_FEWEST_LAYERS = 4


def specific_heat(air: Air) -> float:
    """Return cp in J/kg/K."""
    return float(air.gas_constant / air.kappa)


def weight_ratio(air: Air) -> float:
    """Return ε = R/Rv, the weight of a molecule of water over that of one of air."""
    return float(air.gas_constant / VAPOUR_CONSTANT)


def layer_mass(air: Air, interfaces: Array, surface_pressure: Array) -> Array:
    """Return m = pₛ Δσ/g in kg/m², of shape (level, column)."""
    mass: Array = (interfaces[1:] - interfaces[:-1]) * (surface_pressure / air.gravity)
    return mass


def vapour_pressure(air: Air, temperature: Array) -> Array:
    """Return e(T) in Pa at saturation, by Clausius and Clapeyron with a constant L."""
    exponent = CLAUSIUS / _TRIPLE_TEMPERATURE - CLAUSIUS / temperature
    pressure: Array = _TRIPLE_PRESSURE * air.xp.exp(exponent)
    return pressure


def humidity_of(air: Air, vapour: Array, pressure: Array) -> Array:
    """Return the specific humidity Q(e, p) = εe/(p − (1 − ε)e), which is 1 where water boils."""
    epsilon, vapour = weight_ratio(air), air.xp.minimum(vapour, pressure)
    humidity: Array = epsilon * vapour / (pressure - (1 - epsilon) * vapour)
    return humidity


def quotient(air: Air, valid: Array, above: Any, below: Any, otherwise: float) -> Array:
    """Return above/below where `valid`, with no division by zero elsewhere, even in a gradient."""
    result: Array = air.xp.where(valid, above / air.xp.where(valid, below, 1), otherwise)
    return result


def check_fields(process: Process, **checks: Callable[[object, str], float]) -> None:
    """Check the named fields of a frozen `process`, and make them Python floats."""
    for name, check in checks.items():
        object.__setattr__(process, name, check(getattr(process, name), name))


def check_layers(process: Process, model: Any) -> None:
    """Refuse a model with too few layers for `process`."""
    if (count := len(model.sigma)) < _FEWEST_LAYERS:
        name = type(process).__name__
        raise ValueError(f"{name} needs at least {_FEWEST_LAYERS} layers, but levels gives {count}")


def check_order(process: Process, model: Any, reads: Iterable[str]) -> None:
    """Refuse a list in which one of the outputs that `process` reads comes too late for it."""
    place = next(index for index, other in enumerate(model.processes) if other is process)
    for later in model.processes[place + 1 :]:
        for name in set(reads) & {output.name for output in later.outputs}:
            first, second = type(later).__name__, type(process).__name__
            raise ValueError(f"put {first} before {second}, which reads its output {name!r}")
