"""Spectra, truncation, filters and conventions of coefficient arrays."""

from ._conventions import convention_factors as convention_factors, from_convention, to_convention
from ._filters import band_filter, convolve, gaussian_filter, sardeshmukh_hoskins_filter
from ._layout import (
    as_coefficients as as_coefficients,
    as_reals as as_reals,
    count as count,
    degrees_and_orders as degrees_and_orders,
    in_layout as in_layout,
    index as index,
    limits_of as limits_of,
    lmax_of as lmax_of,
    order_slice as order_slice,
    positive_number as positive_number,
    require_finite as require_finite,
)
from ._random import random_coefficients
from ._scaled_wind import (
    scaled_wind as scaled_wind,
    vort_div_of_scaled_wind as vort_div_of_scaled_wind,
)
from ._spectrum import power_by_degree as power_by_degree, power_spectrum
from ._truncate import truncate

__all__ = [
    "band_filter",
    "convolve",
    "from_convention",
    "gaussian_filter",
    "power_spectrum",
    "random_coefficients",
    "sardeshmukh_hoskins_filter",
    "to_convention",
    "truncate",
]
