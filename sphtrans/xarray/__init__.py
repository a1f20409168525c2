"""Transforms of labelled arrays. Importing this module registers the `.sph` accessor.

Examples
--------
>>> import numpy as np
>>> import sphtrans as sph
>>> from sphtrans.xarray import label
>>> field = label(np.ones((8, 16)), sph.Grid.gauss(8))
>>> float(field.sph.spectrum().sum().round(12))
1.0
"""

# ruff: noqa: E402
from .._support import require

require("xarray", "xarray")

from ._accessor import DataArrayAccessor, DatasetAccessor
from .engine import MissingValuesError
from .labels import label
from .operations import (
    geoid_height,
    gravity_anomaly,
    kinetic_energy_spectrum,
    magnetic_field,
    polarization_spectrum,
    spectral_flux,
    wind_of_streamfunction,
    winds,
)
from .vectors import find_wind_pair

__all__ = [
    "DataArrayAccessor",
    "DatasetAccessor",
    "MissingValuesError",
    "find_wind_pair",
    "geoid_height",
    "gravity_anomaly",
    "kinetic_energy_spectrum",
    "label",
    "magnetic_field",
    "polarization_spectrum",
    "spectral_flux",
    "wind_of_streamfunction",
    "winds",
]
