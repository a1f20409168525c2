"""The forcing of Held and Suarez (1994), as a process and as a function."""

from collections.abc import Mapping
from dataclasses import dataclass, fields as fields_of
from types import SimpleNamespace
from typing import Any, ClassVar

from ..._support import Array
from ..core import DAY, finite, namespace_of, positive
from ._process import Process


@dataclass(frozen=True)
class HeldSuarez(Process):
    """Drag near the ground, and cooling towards a temperature that falls to the poles::

        ∂v/∂t = −b v / drag_time,    b = max((σ − 0.7) / 0.3, 0)
        ∂T/∂t = −(1/cooling_time + (1/surface_time − 1/cooling_time) b cos⁴φ) (T − T_eq)
        T_eq = max(coldest, (equator − contrast sin²φ − stability cos²φ ln x) x^(2/7))

    Here x = p / 1000 hPa. The defaults are those of Held and Suarez (1994).

    Parameters
    ----------
    equator, contrast, stability, coldest : float
        In K.
    drag_time, cooling_time, surface_time : float
        In s.
    """

    equator: float = 315.0
    contrast: float = 60.0
    stability: float = 10.0
    coldest: float = 200.0
    drag_time: float = DAY
    cooling_time: float = 40 * DAY
    surface_time: float = 4 * DAY
    split: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for name in (field.name for field in fields_of(self)):
            check = finite if name in ("contrast", "stability") else positive
            object.__setattr__(self, name, check(getattr(self, name), name))

    def __call__(self, air: Any, dt: float) -> dict[str, Array]:
        xp, sigma, surface = air.xp, air.sigma, air.surface_pressure / 1e5
        cos2 = xp.cos(xp.radians(air.lat)) ** 2
        boundary_layer = xp.maximum((sigma - 0.7) / 0.3, 0)
        drag, slow = boundary_layer / self.drag_time, 1 / self.cooling_time
        cooling = slow + (1 / self.surface_time - slow) * boundary_layer * cos2**2

        # x is sigma × surface. Taken apart, its logarithm and its power cost little.
        lapse, power = self.stability * cos2, surface ** (2 / 7)
        theta = self.equator - self.contrast * (1 - cos2) - lapse * xp.log(surface)
        equilibrium = (theta * power - lapse * power * xp.log(sigma)) * sigma ** (2 / 7)
        return {
            "u": -drag * air.u,
            "v": -drag * air.v,
            "temperature": cooling * (xp.maximum(equilibrium, self.coldest) - air.temperature),
        }


def held_suarez_forcing(time: float, fields: Mapping[str, Array]) -> dict[str, Array]:
    """Return the physics of Held and Suarez (1994): drag near the ground, and Newtonian cooling.

    This is the process `HeldSuarez` as a function for `physics=`, which your own can call.
    """
    return HeldSuarez()(SimpleNamespace(**fields, xp=namespace_of(*fields.values())), 0.0)
