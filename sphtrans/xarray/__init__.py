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
from .._optional import require

require("xarray", "xarray")

from ._accessor import DataArrayAccessor, DatasetAccessor
from ._coordinates import label
from ._missing import MissingValuesError
from ._winds import find_wind_pair, winds

__all__ = [
    "DataArrayAccessor",
    "DatasetAccessor",
    "MissingValuesError",
    "find_wind_pair",
    "label",
    "winds",
]
