"""Physics that acts on columns of air: `Process`, and the processes that come with sphtrans."""

from ._air import Air
from ._boundary_layer import BoundaryLayer
from ._columns import Columns as Columns
from ._condensation import Condensation, RainGauge
from ._convection import BettsMiller
from ._function import Physics as Physics, physics_tendencies as physics_tendencies
from ._held_suarez import HeldSuarez, held_suarez_forcing as held_suarez_forcing
from ._moist import HUMIDITY, moist_levels, moist_processes
from ._process import (
    Process,
    by_name as by_name,
    parameters_of as parameters_of,
    replaced as replaced,
    settings_of as settings_of,
)
from ._radiation import GreyRadiation
from ._slab_ocean import SlabOcean
from ._sponge import Sponge
from ._sunlight import SeasonalSun, SteadySun
from ._surface import Surface
from ._surface_exchange import SurfaceExchange

__all__ = [
    "HUMIDITY",
    "Air",
    "BettsMiller",
    "BoundaryLayer",
    "Condensation",
    "GreyRadiation",
    "HeldSuarez",
    "Process",
    "RainGauge",
    "SeasonalSun",
    "SlabOcean",
    "Sponge",
    "SteadySun",
    "Surface",
    "SurfaceExchange",
    "moist_levels",
    "moist_processes",
]
