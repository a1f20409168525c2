"""Spectral models of the atmosphere, and the parts from which to build another.

Everything is in SI units.

Examples
--------
>>> from sphtrans import models
>>> model, state = models.cases.williamson5(lmax=21)
>>> simulation = models.Simulation(model, state, dt=900)
>>> simulation.run(models.DAY, every=6 * models.HOUR)
>>> simulation.history.dataset().height.shape
(5, 32, 64)
"""

import copyreg
from typing import Any

from . import cases, physics
from ._single_column import SingleColumn
from .core import (
    DAY,
    EARTH,
    HOUR,
    Noise,
    Planet,
    Variable,
    alias_free_grid,
)
from .dynamics import Barotropic, Model, PrimitiveEquations, ShallowWater
from .linear import linearize
from .physics import Process
from .run import (
    BlowUpError,
    History,
    Restart,
    Simulation,
    claimed as claimed,
    digital_filter,
    ring_latitudes as ring_latitudes,
    zonal_means as zonal_means,
)
from .stepping import Diffusion, rk4, semi_implicit

__all__ = [
    "DAY",
    "EARTH",
    "HOUR",
    "Barotropic",
    "BlowUpError",
    "Diffusion",
    "History",
    "Model",
    "Noise",
    "Planet",
    "PrimitiveEquations",
    "Process",
    "Restart",
    "ShallowWater",
    "Simulation",
    "SingleColumn",
    "Variable",
    "alias_free_grid",
    "cases",
    "digital_filter",
    "linearize",
    "physics",
    "rk4",
    "semi_implicit",
]


def _blank_process(name: str) -> object:
    return object.__new__(getattr(physics, name))


def _reduce_process(process: Process) -> tuple[Any, ...]:
    return _blank_process, (type(process).__name__,), vars(process)


# Pickles name these by their public paths, so that no later move of a file matters to them.
# Processes keep their own modules, so that `inspect` can show their source.
for _public in [*(globals()[_name] for _name in __all__), *map(vars(physics).get, physics.__all__)]:
    if isinstance(_public, type) and Process in _public.__mro__[1:]:
        copyreg.pickle(_public, _reduce_process)
    elif isinstance(_public, type):
        _public.__module__ = __name__ if _public.__name__ in __all__ else physics.__name__
cases.held_suarez_forcing.__module__ = cases.__name__
