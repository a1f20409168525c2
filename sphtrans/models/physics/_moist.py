"""The layers and the list of processes that make a moist climate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ..core import Layers, Variable
from ._boundary_layer import BoundaryLayer
from ._condensation import Condensation, RainGauge
from ._convection import BettsMiller
from ._process import Process
from ._radiation import GreyRadiation
from ._slab_ocean import SlabOcean
from ._sponge import Sponge
from ._sunlight import SeasonalSun, SteadySun
from ._surface import Map, Surface
from ._surface_exchange import SurfaceExchange

#: The tracer that the moist processes read and change.
HUMIDITY = Variable(
    "specific_humidity",
    units="kg kg-1",
    initial=2e-6,
    nonnegative=True,
    long_name="specific humidity",
)

# σ at the interfaces of the 25 layers of Isca's case.
_INTERFACES = (
    *(0, 0.0117665, 0.0196679, 0.0315244, 0.0485411, 0.0719344, 0.1027829, 0.1418581, 0.1894648),
    *(0.2453219, 0.3085103, 0.3775033, 0.4502789, 0.5244989, 0.5977253, 0.6676441, 0.7322627),
    *(0.7900587, 0.8400683, 0.8819111, 0.9157609, 0.942277, 0.9625127, 0.9778177, 0.9897489, 1),
)


def moist_levels(levels: int | ArrayLike = 25) -> Array:
    """Return σ at the interfaces of that many layers, which are thin at the top and the ground.

    25 gives those of Isca's grey aquaplanet, and any other count stretches them. Interfaces that
    are given come back as they are.
    """
    layers, usual = Layers(levels), len(_INTERFACES) - 1
    if np.ndim(levels):
        return layers.interfaces
    places = np.arange(layers.count + 1) * usual / layers.count
    return np.asarray(np.interp(places, np.arange(usual + 1), _INTERFACES))


def moist_processes(
    *,
    optical_scale: float = 1.0,
    obliquity: float | None = None,
    eccentricity: float | None = None,
    gustiness: float = 0.0,
    surface_temperature: Map | None = None,
    **maps: Any,
) -> list[Process]:
    """Return the physics of Frierson, Held and Zurita-Gotor (2006), in the order in which it acts.

    Parameters
    ----------
    optical_scale : float
        A factor on the longwave optical depth.
    obliquity, eccentricity : float, optional
        Either brings seasons, by a `SeasonalSun`. The obliquity is in degrees, and is the
        Earth's unless given.
    gustiness : float
        Wind at the ground that the model does not resolve, in m/s.
    surface_temperature : float, callable or array_like, optional
        Prescribes it, in K, and so leaves out the `SlabOcean`.
    **maps
        `albedo`, `wetness`, `heat_capacity` or `depth`, and `ocean_heat_flux`, as for `Surface`.
    """
    orbit = {"obliquity": obliquity, "eccentricity": eccentricity}
    given = {name: value for name, value in orbit.items() if value is not None}
    slab = surface_temperature is None
    if not slab:
        for name in maps.keys() & {"heat_capacity", "depth", "ocean_heat_flux"}:
            raise ValueError(
                f"{name} has no effect where surface_temperature is prescribed. To start a slab "
                "from a temperature, give Simulation surface={'surface_temperature': ...}"
            )
        maps["temperature"] = surface_temperature
    return [
        Surface(**maps),
        SeasonalSun(**given) if given else SteadySun(),
        SurfaceExchange(gustiness=gustiness),
        BettsMiller(),
        Condensation(),
        RainGauge(),
        GreyRadiation(optical_scale=optical_scale),
        Sponge(),
        *([SlabOcean()] if slab else []),
        BoundaryLayer(),
    ]
