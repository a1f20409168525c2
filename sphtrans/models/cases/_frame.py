"""Where a case gives its fields: the points of a grid, as seen from the planet's axis."""

from collections.abc import MutableMapping
from typing import Any

import numpy as np

from ..._support import Array
from ..core import alias_free_grid, own_points, radians
from ..dynamics import Model


class Frame:
    """This rank's points of a model's alias-free Gauss grid.

    A flow is in balance only about the axis of rotation, so the cases are written in its latitude
    and longitude. On a planet without tilt those are the grid's.

    Attributes
    ----------
    grid : Grid
    points : Points
        In the grid's own degrees.
    lat, lon : ndarray
        About the axis, in radians.
    """

    def __init__(self, model: Model) -> None:
        self.grid = alias_free_grid(model.sht.lmax)
        self.points = own_points(model.sht, self.grid)
        self.lat, self.lon = lat, lon = radians(self.points)
        self._turn: Any = 0.0  # from the grid's east to the planet's, anticlockwise
        if tilt := np.radians(model.planet.tilt):
            sin, cos = np.sin(tilt), np.cos(tilt)
            x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
            x, z = x * cos + z * sin, z * cos - x * sin
            self.lat, self.lon = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
            eastward = np.cos(lat) * cos + np.sin(lat) * np.cos(lon) * sin
            self._turn = np.arctan2(-np.sin(lon) * sin, eastward)

    def wind(self, u: Array, v: Array | float = 0.0) -> tuple[Array, Array]:
        """Return a wind towards the planet's east and north as one towards the grid's."""
        sin, cos = np.sin(self._turn), np.cos(self._turn)
        return u * cos - v * sin, u * sin + v * cos


def refuse_topography(options: MutableMapping[str, Any], case: str) -> None:
    """Refuse other ground for a case that has its own."""
    if options.pop("topography", None) is not None:
        raise ValueError(
            f"{case} has its own topography, and takes no other; build the model yourself, and "
            "start it with initial_state"
        )
