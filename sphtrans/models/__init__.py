"""Spectral models of the atmosphere, and the parts from which to build another.

Everything is in SI units, and written on the public `SHT` and `Sphere`.

Examples
--------
>>> from sphtrans import models
>>> model, state = models.cases.williamson5(lmax=21)
>>> simulation = models.Simulation(model, state, dt=900)
>>> simulation.run(models.DAY, every=6 * models.HOUR)
>>> simulation.history.dataset().height.shape
(5, 32, 64)
"""

from . import cases
from ._filter import digital_filter
from .core import (
    DAY,
    EARTH,
    HOUR,
    Planet,
    alias_free_grid,
    ring_latitudes as ring_latitudes,
    zonal_means as zonal_means,
)
from .dynamics import Barotropic, Model, PrimitiveEquations, ShallowWater
from .linear import linearize
from .run import BlowUpError, History, Restart, Simulation, claimed as claimed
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
    "Planet",
    "PrimitiveEquations",
    "Restart",
    "ShallowWater",
    "Simulation",
    "alias_free_grid",
    "cases",
    "digital_filter",
    "linearize",
    "rk4",
    "semi_implicit",
]
