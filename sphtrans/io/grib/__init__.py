"""GRIB 1 and 2, through ecCodes."""

from ._dataset import open_grib as open_grib
from ._writer import stream_grib as stream_grib, write_grib as write_grib
