"""pyspharm's module, name for name, on sphtrans's transforms.

Grids run from north to south, and east from Greenwich. Fields are float32, of shape (nlat, nlon)
or (nlat, nlon, nt). Coefficients are complex64, of shape (count,) or (count, nt), order by order,
with count = (ntrunc + 1)(ntrunc + 2)/2. The Legendre functions have ∫ P² d sin(lat) = 1 and no
Condon-Shortley phase.

For code that says ``import spharm``, such as windspharm, first run::

    import sys, sphtrans.spharm; sys.modules["spharm"] = sphtrans.spharm

Examples
--------
>>> import numpy as np
>>> from sphtrans import spharm
>>> spec = spharm.Spharmt(144, 73).grdtospec(np.ones((73, 144)), ntrunc=21)
>>> print(spec.shape, f"{spec[0].real ** 2:.4f}")
(253,) 2.0000
"""

from .spharm import (
    Spharmt,
    __version__ as __version__,
    gaussian_lats_wts,
    getgeodesicpts,
    getspecindx,
    legendre,
    regrid,
    specintrp,
)

__all__ = [
    "Spharmt",
    "gaussian_lats_wts",
    "getgeodesicpts",
    "getspecindx",
    "legendre",
    "regrid",
    "specintrp",
]
