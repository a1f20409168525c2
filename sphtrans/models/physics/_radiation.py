"""Grey radiation."""

from dataclasses import dataclass

from ..._support import Array
from ..core import Variable, non_negative
from ._air import Air
from ._moist_air import STEFAN_BOLTZMANN, check_fields, layer_mass, specific_heat
from ._process import Process
from ._sunlight import sine_of_latitude

_SEA_LEVEL = 101325.0  # Pa


@dataclass(frozen=True)
class GreyRadiation(Process):
    """Two streams of grey longwave radiation (Frierson, Held and Zurita-Gotor 2006, JAS 63, 2548).

    The optical depth is fixed, so water has no effect on it. With x = p/1013.25 hPa::

        τ = optical_scale (τe + (τp − τe) sin²φ) (f x + (1 − f) x⁴)
        dU/dτ = U − σB T⁴,   U = σB Tₛ⁴ at the ground
        dD/dτ = σB T⁴ − D,   D = 0 at the top
        S = insolation exp(−τs x⁴)
        cp ∂T/∂t = g ∂(U − D − S)/∂p

    The ground reflects `albedo` S straight to space.

    Parameters
    ----------
    optical_scale : float
        A factor on the longwave optical depth. More than 1 warms the planet.
    equator_optical_depth, pole_optical_depth : float
        τe and τp.
    well_mixed : float
        f, from 0 to 1: the part of τ that is spread as the air is. The rest mimics water vapour.
    solar_optical_depth : float
        τs.
    """

    optical_scale: float = 1.0
    equator_optical_depth: float = 6.0
    pole_optical_depth: float = 1.5
    well_mixed: float = 0.1
    solar_optical_depth: float = 0.2

    outputs = (
        Variable("outgoing_longwave", units="W m-2"),
        Variable("absorbed_shortwave", units="W m-2"),
        Variable("surface_radiation", units="W m-2"),
    )

    def __post_init__(self) -> None:
        check_fields(self, **dict.fromkeys(GreyRadiation.__dataclass_fields__, non_negative))
        if self.well_mixed > 1:
            raise ValueError(f"well_mixed is a fraction, at most 1, not {self.well_mixed:g}")

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the heating, and the net fluxes at the top and into the ground."""
        xp, sigma, surface = air.xp, air.interfaces, air.surface_pressure / _SEA_LEVEL
        contrast = self.pole_optical_depth - self.equator_optical_depth
        depth = self.equator_optical_depth + contrast * sine_of_latitude(air) ** 2
        depth = self.optical_scale * depth

        # x is σ × surface. Taken apart, its powers cost nothing.
        sigma4, surface4 = _fourth(sigma), _fourth(surface)
        linear, quartic = self.well_mixed * surface, (1 - self.well_mixed) * surface4
        fall = (sigma[:-1] - sigma[1:]) * (depth * linear)
        emissivity = 1 - xp.exp(fall + (sigma4[:-1] - sigma4[1:]) * (depth * quartic))
        sunlight = air.insolation * xp.exp(sigma4 * (-self.solar_optical_depth * surface4))

        def cross(beam: Array, layer: tuple[Array, Array]) -> tuple[Array, Array]:
            emissivity, black_body = layer
            absorbed = emissivity * (beam - black_body)
            return beam - absorbed, absorbed

        layers = emissivity, STEFAN_BOLTZMANN * _fourth(air.temperature)
        glow = STEFAN_BOLTZMANN * _fourth(air.surface_temperature)
        downward, from_above = air.scan(cross, xp.zeros_like(surface), layers)
        outgoing, from_below = air.scan(cross, glow, layers, reverse=True)

        absorbed = from_above + from_below + (sunlight[:-1] - sunlight[1:])
        reflected = air.albedo * sunlight[-1]
        capacity = layer_mass(air, sigma, specific_heat(air) * air.surface_pressure)
        return {
            "temperature": absorbed / capacity,
            "outgoing_longwave": outgoing,
            "absorbed_shortwave": air.insolation - reflected,
            "surface_radiation": sunlight[-1] - reflected + downward - glow,
        }


def _fourth(x: Array) -> Array:
    """Return x⁴, for which NumPy's power is many times slower."""
    square = x * x
    fourth: Array = square * square
    return fourth
