"""Angular momentum about the planet's axis, as a diagnostic."""

import numpy as np

from ..._support import Array
from ._model import Model

_KINDS = {"angular_momentum": "absolute", "relative_angular_momentum": "relative"}


def angular_momentum(model: Model, u: Array, v: Array, mass: Array | float) -> dict[str, Array]:
    """Return the global means of `mass` times (u + Ω a cos φ) a cos φ, and of the wind's part."""
    (lat, lon), planet = map(np.radians, model._coordinates), model.planet
    tilt = np.radians(planet.tilt)
    # The wind of solid rotation about that axis, at one radian a second.
    east = planet.radius * (np.cos(lat) * np.cos(tilt) + np.sin(lat) * np.cos(lon) * np.sin(tilt))
    north = -planet.radius * np.sin(lon) * np.sin(tilt)
    relative = model._mean(mass * (u * east + v * north))
    at_rest = model._mean(mass * (east**2 + north**2) * planet.rotation)
    return dict(zip(_KINDS, (relative + at_rest, relative), strict=True))


def angular_attributes(per: str, units: str) -> dict[str, dict[str, str]]:
    """Return the CF attributes of those two."""
    return {
        name: {"long_name": f"global mean {kind} angular momentum {per}", "units": units}
        for name, kind in _KINDS.items()
    }
