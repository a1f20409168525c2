"""Spectra, truncation, filters and conventions of coefficient arrays."""

from ._conventions import from_convention, to_convention
from ._filters import band_filter, gaussian_filter, sardeshmukh_hoskins_filter
from ._random import random_coefficients
from ._spectrum import power_spectrum
from ._truncate import truncate

__all__ = [
    "band_filter",
    "from_convention",
    "gaussian_filter",
    "power_spectrum",
    "random_coefficients",
    "sardeshmukh_hoskins_filter",
    "to_convention",
    "truncate",
]
