"""Physics that acts on columns of air: `Process`, and the processes that come with sphtrans."""

from ._air import Air
from ._columns import Columns as Columns
from ._function import Physics as Physics, physics_tendencies as physics_tendencies
from ._held_suarez import HeldSuarez, held_suarez_forcing as held_suarez_forcing
from ._process import (
    Process,
    by_name as by_name,
    parameters_of as parameters_of,
    replaced as replaced,
    settings_of as settings_of,
)

__all__ = ["Air", "HeldSuarez", "Process"]
