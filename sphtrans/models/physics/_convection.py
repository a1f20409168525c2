"""Moist convection, by the simplified Betts-Miller scheme."""

from dataclasses import dataclass
from typing import Any

from ..._support import Array
from ..core import Variable, positive
from ._air import Air
from ._moist_air import (
    CLAUSIUS,
    LATENT_HEAT,
    check_fields,
    check_layers,
    humidity_of,
    layer_mass,
    quotient,
    specific_heat,
    vapour_pressure,
    weight_ratio,
)
from ._process import Process

_DRIEST = 1e-9  # kg/kg: a parcel with no water would never saturate
_COLDEST, _GIVE_UP = 100.0, 160.0  # K: the parcel's floor, and where the search for buoyancy ends
_TRACE = 1e-12  # kg/m² of rain that count as none, so that no ratio of two of them overflows


@dataclass(frozen=True)
class BettsMiller(Process):
    """Convection that relaxes a column towards a moist adiabat (Frierson 2007, JAS 64).

    A parcel from the lowest layer rises dry until it saturates, and then along::

        dTp/d ln p = (κTp + L r*/cp) / (1 + L² r*/(cp Rv Tp²))

    From the ground to the top of the first unbroken run of layers where it is buoyant::

        δT = (Tp − T) dt/τ,   δq = (Q(RH e(Tp), p) − q) dt/τ

    Each implies an amount of rain, PT = (cp/L) Σ m δT and Pq = −Σ m δq. To make them agree:

    ============  ============================================================================
    PT ≤ 0        nothing happens
    Pq > PT > 0   δq is scaled by PT/Pq
    PT ≥ Pq > 0   a constant is added to δT
    PT > 0 ≥ Pq   shallow convection: the top is lowered until Pq = 0, and δT loses its mean
    ============  ============================================================================

    Parameters
    ----------
    relaxation_time : float
        τ in s. A longer step adjusts fully.
    relative_humidity : float
        RH, above 0 and at most 1.
    """

    relaxation_time: float = 7200.0
    relative_humidity: float = 0.7

    outputs = (Variable("convective_precipitation", units="kg m-2 s-1"),)

    def __post_init__(self) -> None:
        check_fields(self, relaxation_time=positive, relative_humidity=positive)
        if self.relative_humidity > 1:
            raise ValueError(f"relative_humidity is at most 1, not {self.relative_humidity:g}")

    def check(self, model: Any) -> None:
        """Refuse too few layers."""
        check_layers(self, model)

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the heating, the moistening and the rain."""
        mass = layer_mass(air, air.interfaces, air.surface_pressure)
        column = air.sigma, air.surface_pressure, mass, air.temperature, air.specific_humidity
        heating, moistening, rain = self.relax(air, *column, dt)
        return {
            "temperature": heating,
            "specific_humidity": moistening,
            "convective_precipitation": rain,
        }

    def relax(
        self,
        air: Air,
        sigma: Array,
        surface_pressure: Array,
        mass: Array,
        temperature: Array,
        humidity: Array,
        dt: float,
    ) -> tuple[Array, Array, Array]:
        """Return ∂T/∂t, ∂q/∂t and the rain in kg/m²/s. `air` lends only constants and arrays."""
        xp = air.xp
        warming, moistening, span = _departures(
            air, sigma, surface_pressure, temperature, humidity, self.relative_humidity
        )
        warming, moistening, rain = _conserve(air, mass, warming, moistening, span)
        rate = xp.minimum(xp.asarray(1 / self.relaxation_time, mass.dtype), 1 / dt)
        return rate * warming, rate * moistening, rate * rain


def _mixing_ratio(air: Air, vapour: Array, pressure: Array) -> Array:
    ratio: Array = weight_ratio(air) * vapour / air.xp.maximum(pressure - vapour, 1)
    return ratio


def _lapse(air: Air, temperature: Array, ratio: Array) -> Array:
    """Return dT/d ln p of a saturated parcel with that mixing ratio."""
    heat, square = LATENT_HEAT / specific_heat(air) * ratio, temperature * temperature
    lapse: Array = (air.kappa * temperature + heat) * square / (square + CLAUSIUS * heat)
    return lapse


def condensation_level(
    air: Air, pressure: Array, temperature: Array, humidity: Array
) -> tuple[Array, Array]:
    """Return a lifted parcel's temperature where it saturates, and ln of its pressure's ratio."""
    xp, humidity = air.xp, air.xp.clip(humidity, _DRIEST, 0.999)
    ratio, vapour = humidity / (1 - humidity), vapour_pressure(air, temperature)
    saturated = _mixing_ratio(air, vapour, pressure)

    # With x = T/Tc, saturation means ln(e(T)/e₀) − (L/(Rv T)) (x − 1) + ln(x)/κ = 0. That is
    # nearly linear in x, so three steps of Newton's method reach rounding.
    dryness = xp.maximum(xp.log(vapour * (weight_ratio(air) + ratio) / (pressure * ratio)), 0)
    slope = CLAUSIUS / temperature
    x = 1 + dryness / (slope - 1 / air.kappa)
    for _ in range(2):
        x += (dryness - slope * (x - 1) + xp.log(x) / air.kappa) / (slope - 1 / (air.kappa * x))

    # A supersaturated parcel condenses where it is.
    capacity = specific_heat(air) / LATENT_HEAT + slope * saturated / temperature
    return temperature / x + xp.maximum(ratio - saturated, 0) / capacity, -xp.log(x) / air.kappa


def _departures(
    air: Air,
    sigma: Array,
    surface_pressure: Array,
    temperature: Array,
    humidity: Array,
    relative_humidity: float,
) -> tuple[Array, Array, Array]:
    """Return Tp − T and Q − q, which are zero outside the convection, and its layers' mask."""
    xp, lightness = air.xp, 1 / weight_ratio(air) - 1
    lowest = sigma[-1] * surface_pressure
    base, log_base = condensation_level(air, lowest, temperature[-1], humidity[-1])
    base_pressure = lowest * xp.exp(log_base)
    base_lapse = _lapse(air, base, _mixing_ratio(air, vapour_pressure(air, base), base_pressure))
    start = xp.maximum(temperature[-1], base)

    def rise(below: tuple[Array, ...], layer: tuple[Array, ...]) -> tuple[Any, Any]:
        # A midpoint step, from the layer below or from the cloud's base, whichever is higher.
        (parcel, lapse, log_below, pressure_below), (sigma, log, cooling) = below, layer
        pressure, step = sigma * surface_pressure, log - log_below
        cloudy = step < 0
        middle = xp.maximum(parcel + lapse * step / 2, _COLDEST)
        ratio = _mixing_ratio(air, vapour_pressure(air, middle), (pressure + pressure_below) / 2)
        moist = xp.maximum(parcel + _lapse(air, middle, ratio) * step, _COLDEST)
        parcel = xp.where(cloudy, moist, start * cooling)
        vapour = vapour_pressure(air, parcel)
        here = parcel, _lapse(air, parcel, _mixing_ratio(air, vapour, pressure)), log, pressure
        carry = tuple(xp.where(cloudy, *pair) for pair in zip(here, below, strict=True))
        return carry, (parcel, vapour)

    log = xp.log(sigma / sigma[-1])
    layers = sigma, log, xp.exp(air.kappa * log)
    _, (parcel, vapour) = air.scan(
        rise, (base, base_lapse, log_base, base_pressure), layers, reverse=True
    )

    pressure = sigma * surface_pressure
    virtual = parcel * (1 + lightness * humidity_of(air, vapour, pressure))
    buoyant = (log < log_base) & (virtual >= temperature * (1 + lightness * humidity))
    level = xp.arange(len(sigma), dtype=sigma.dtype)[:, None]
    free = xp.where(buoyant & (parcel >= _GIVE_UP), level, -1).max(0)
    lid = xp.where(buoyant | (level > free), -1, level).max(0)
    span = (level > xp.where(free < 0, len(sigma), lid)).astype(sigma.dtype)
    target = humidity_of(air, relative_humidity * vapour, pressure)
    return span * (parcel - temperature), span * (target - humidity), span


def _conserve(
    air: Air, mass: Array, warming: Array, moistening: Array, span: Array
) -> tuple[Array, Array, Array]:
    """Return the changes of T and q, mended so that the heat is that of the rain; and the rain."""
    xp, heat_of_water = air.xp, LATENT_HEAT / specific_heat(air)
    gain = mass * moistening
    none = xp.zeros_like(gain[0])
    total, below = air.scan(lambda sum, x: (sum + x, sum), none, gain, reverse=True)
    by_water, by_heat = -total, (mass * warming).sum(0) / heat_of_water
    active, deep = by_heat > _TRACE, by_water > 0

    # Shallow convection ends in the highest layer under which the column loses water.
    level = xp.arange(len(mass), dtype=mass.dtype)[:, None]
    top = xp.where(below < -_TRACE, level, len(mass)).min(0)
    top = xp.where(active, xp.where(deep, -1, top), len(mass))
    part = quotient(air, (level == top) & (gain > -below), -below, gain, 1)
    inside = span * (level >= top)

    rain = xp.where(active & deep, xp.minimum(by_water, by_heat), 0)
    scale = quotient(air, active & (by_water > by_heat), by_heat, by_water, 1)
    warming, moistening = inside * part * warming, inside * part * scale * moistening
    weight = (mass * inside).sum(0)
    shift = quotient(air, weight > 0, heat_of_water * rain - (mass * warming).sum(0), weight, 0)
    return warming + inside * shift, moistening, rain
