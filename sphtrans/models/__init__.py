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

import sys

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

# Pickles name these by their public paths, so that no later move of a file matters to them.
for _module, _names in ((__name__, __all__), (physics.__name__, physics.__all__)):
    for _public in (getattr(sys.modules[_module], _name) for _name in _names):
        if isinstance(_public, type) and "._" in _public.__module__:
            _public.__module__ = _module
cases.held_suarez_forcing.__module__ = cases.__name__
