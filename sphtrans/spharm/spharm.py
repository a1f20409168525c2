"""pyspharm keeps its names in the module `spharm.spharm`, and some code imports them from there."""

# This file is also imported as `spharm.spharm`, where relative imports would load second copies.
from sphtrans.spharm._functions import gaussian_lats_wts, getspecindx, legendre, specintrp
from sphtrans.spharm._geodesic import getgeodesicpts
from sphtrans.spharm._spharmt import Spharmt, regrid

# The release of pyspharm whose interface this is.
__version__ = "1.0.9"

__all__ = [
    "Spharmt",
    "gaussian_lats_wts",
    "getgeodesicpts",
    "getspecindx",
    "legendre",
    "regrid",
    "specintrp",
]
