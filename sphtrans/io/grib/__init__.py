"""GRIB 1 and 2, through ecCodes."""

from ._dataset import open_grib as open_grib
