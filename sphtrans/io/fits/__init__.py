"""HEALPix maps in FITS tables, through astropy."""

from ._reader import read_fits as read_fits
from ._writer import write_fits as write_fits
