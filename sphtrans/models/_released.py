"""The names under which earlier releases pickled models and runs. `sphtrans._moved` leads here."""

from .cases import held_suarez_forcing as held_suarez_forcing
from .core import Layers as Layers, Planet as Planet, Points as Points
from .dynamics import (
    Barotropic as Barotropic,
    Model as Model,
    PrimitiveEquations as PrimitiveEquations,
    ShallowWater as ShallowWater,
)
from .run import (
    BlowUpError as BlowUpError,
    History as History,
    Restart as Restart,
    Simulation as Simulation,
)
from .stepping import (
    Diffusion as Diffusion,
    Past as Past,
    rk4 as rk4,
    semi_implicit as semi_implicit,
)


class Retired:
    """Holds the attributes of a class that is gone, until its owner's `__setstate__` is done."""

    def __init__(self, *arguments: object) -> None:
        pass


ColumnWaves = Equations = Layout = Multistep = Stability = TimeMean = Workspace = Retired
