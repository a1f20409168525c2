"""The maps of the ground."""

import math
import zlib
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ..core import Variable, non_negative
from ._air import Air
from ._process import Process

Map: TypeAlias = ArrayLike | Callable[[Array, Array], ArrayLike]

_SEA_WATER = 1035 * 3989.245  # its heat capacity in J/m³/K
_USUAL_DEPTH = 2.5  # m
# In K. Degrees Celsius lie under this range, and above it the sea boils.
_TEMPERATURES = (100.0, 373.0)
_PROBES = np.arange(-177.5, 180, 5)


def warm_equator(lat: Array, lon: Array) -> Array:
    """Return the sea's first temperature in K, which has a global mean of 285."""
    temperature: Array = 285 - 40 * (np.sin(np.radians(lat)) ** 2 - 1 / 3)
    return temperature


class Surface(Process):
    """Declares the ground's temperature and maps, which the other processes read.

    Each argument is a number, a function of (lat, lon) in degrees, or an array on the model's
    grid. It becomes a variable, so `Simulation`'s ``surface=`` can replace it too.

    Parameters
    ----------
    temperature
        The variable `surface_temperature` at the start, in K. Only a `SlabOcean` changes it.
    albedo
        The part of the sunlight that is reflected, from 0 to 1.
    wetness
        Evaporation over that of open water, from 0 to 1.
    heat_capacity
        In J/m²/K. By default that of `depth`.
    depth : float
        Metres of sea water, in place of `heat_capacity`. By default 2.5.
    ocean_heat_flux
        The heat that currents bring to the slab, in W/m².
    """

    def __init__(
        self,
        temperature: Map = warm_equator,
        *,
        albedo: Map = 0.31,
        wetness: Map = 1.0,
        heat_capacity: Map | None = None,
        depth: float | None = None,
        ocean_heat_flux: Map = 0.0,
    ) -> None:
        if heat_capacity is None:
            if depth is not None and (np.ndim(depth) or callable(depth)):
                raise ValueError(
                    f"depth is one number; for a map, give heat_capacity={_SEA_WATER:.4g} * depth"
                )
            depth = _USUAL_DEPTH if depth is None else non_negative(depth, "depth")
            heat_capacity = _SEA_WATER * depth
        elif depth is not None:
            raise ValueError("give depth or heat_capacity, not both")
        variables = (
            Variable("surface_temperature", units="K", initial=temperature, within=_TEMPERATURES),
            Variable("albedo", units="1", initial=albedo, within=(0, 1)),
            Variable("wetness", units="1", initial=wetness, within=(0, 1)),
            Variable(
                "heat_capacity", units="J m-2 K-1", initial=heat_capacity, within=(0, math.inf)
            ),
            Variable("ocean_heat_flux", units="W m-2", initial=ocean_heat_flux),
        )
        vars(self)["variables"] = variables
        #: The maps in words, by which a restart refuses others.
        self.maps = ", ".join(f"{each.name}={_in_words(each.initial)}" for each in variables)

    def __repr__(self) -> str:
        return f"Surface({self.maps})"

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return no tendencies."""
        return {}


def _in_words(initial: Map) -> str:
    """Return a number, or else a checksum of a map, or of a function's values at some places."""
    if callable(initial):
        lat, lon = np.meshgrid(_PROBES / 2, _PROBES + 180, indexing="ij")
        initial = np.asarray(initial(lat, lon), np.float32)
    values = np.asarray(initial, float)
    return f"map {zlib.crc32(values.tobytes()):08x}" if values.ndim else repr(float(values))
