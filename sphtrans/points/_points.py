"""Checked coordinates of points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, FloatArray, require_memory
from ..cf import angles_of
from ..coefficients import as_reals

# Sums of steps, as in np.arange(-90, 90.1, 0.2), can end this many degrees past a pole.
_PAST_A_POLE = 1e-8


@dataclass(frozen=True, eq=False)
class Points:
    """Flat latitudes from −90° to 90° and longitudes from −180° to 180°, and their shape."""

    lat: FloatArray
    lon: FloatArray
    shape: tuple[int, ...]

    @staticmethod
    def at(lat: ArrayLike, lon: ArrayLike) -> Points:
        """Return the points of a user's coordinates, which broadcast against each other."""
        lat, lon = angles_of(lat, lon)
        lat, lon = as_reals(lat, "lat"), as_reals(lon, "lon")
        outside = lat[np.abs(lat) > 90 + _PAST_A_POLE]
        if outside.size:
            raise ValueError(
                f"lat must lie from -90 to 90 degrees, but holds {outside[0]}; "
                "is it a colatitude, or are lat and lon swapped?"
            )
        try:
            shape = np.broadcast_shapes(lat.shape, lon.shape)
        except ValueError:
            raise ValueError(
                f"lat has shape {lat.shape} and lon {lon.shape}, which do not broadcast; "
                "for every combination of the two, pass lat[:, None]"
            ) from None
        require_memory(96 * math.prod(shape), f"{shape} points")
        if np.abs(lon).max(initial=0) > 1e9:
            lon = np.fmod(lon, 360)
        lon = lon - 360 * np.rint(lon / 360)  # exact
        lat, lon = (np.broadcast_to(x, shape).ravel() for x in (np.clip(lat, -90, 90), lon))
        return Points(lat, lon, shape)

    def __len__(self) -> int:
        return len(self.lat)

    def __getitem__(self, kept: Array) -> Points:
        lat = self.lat[kept]
        return Points(lat, self.lon[kept], lat.shape)

    def directions(self) -> FloatArray:
        """Return unit vectors, shape (points, 3)."""
        lat, lon = np.radians(self.lat), np.radians(self.lon)
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
