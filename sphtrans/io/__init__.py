"""Reading NetCDF and GRIB files, and saving fields and coefficients.

Importing this module loads no optional dependency; its functions do, when they are called.
"""

from ._files import open, save

__all__ = ["open", "save"]
