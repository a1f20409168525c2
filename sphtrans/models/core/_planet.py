"""The constants of a planet."""

from dataclasses import dataclass

import numpy as np

from ..._support import Array
from ...grids import Grid
from ._checks import finite, positive
from ._shares import Points

HOUR = 3600.0
DAY = 86400.0


@dataclass(frozen=True)
class Planet:
    """A rotating sphere. The defaults are the Earth of Williamson et al. (1992).

    Parameters
    ----------
    radius : float
        In m.
    rotation : float
        Angular velocity Ω, in rad/s.
    gravity : float
        In m/s².
    tilt : float
        Degrees by which the axis of rotation leans from the grid's north pole towards
        longitude 180°. The physics is unchanged, but the flow crosses the grid's poles.
    """

    radius: float = 6.37122e6
    rotation: float = 7.292e-5
    gravity: float = 9.80616
    tilt: float = 0.0

    def __post_init__(self) -> None:
        checks = {"radius": positive, "rotation": finite, "gravity": positive, "tilt": finite}
        for name, check in checks.items():
            object.__setattr__(self, name, check(getattr(self, name), name))

    def sine_of_latitude(self, grid: Grid | Points) -> Array:
        """Return the sine of the latitude about the axis of rotation, of shape `grid.shape`."""
        lat, lon, tilt = np.radians(grid.lat), np.radians(grid.lon), np.radians(self.tilt)
        sine: Array = np.sin(lat) * np.cos(tilt) - np.cos(lat) * np.cos(lon) * np.sin(tilt)
        return sine

    def coriolis(self, grid: Grid | Points) -> Array:
        """Return the Coriolis parameter f = 2Ω sin(latitude) in 1/s, of shape `grid.shape`."""
        return 2 * self.rotation * self.sine_of_latitude(grid)


EARTH = Planet()
