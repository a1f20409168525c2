"""Drag near the model's top."""

from dataclasses import dataclass

from ..._support import Array
from ..core import positive
from ._air import Air
from ._moist_air import check_fields, specific_heat
from ._process import Process


@dataclass(frozen=True)
class Sponge(Process):
    """A drag that absorbs waves before the top reflects them (Vallis et al. 2018, GMD 11, 843)::

        ∂v/∂t = −max(1 − p/p₀, 0)² v/τ

    The kinetic energy that is lost heats the air.

    Parameters
    ----------
    damping_time : float
        τ in s. A longer step stops the wind, and does not reverse it.
    bottom : float
        p₀ in Pa.
    """

    damping_time: float = 21600.0
    bottom: float = 5000.0

    def __post_init__(self) -> None:
        check_fields(self, damping_time=positive, bottom=positive)

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the drag and its heating."""
        xp, u, v = air.xp, air.u, air.v
        reach = xp.maximum(1 - air.pressure * (1 / self.bottom), 0)
        rate = xp.maximum(reach * reach * (-1 / self.damping_time), -1 / dt)
        heating = rate * (rate * (dt / 2) + 1) * (u * u + v * v) * (-1 / specific_heat(air))
        return {"u": rate * u, "v": rate * v, "temperature": heating}
