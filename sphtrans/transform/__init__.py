"""The transform: a Fourier stage and a Legendre stage on a grid."""

from ._least_squares import ConvergenceWarning
from ._one_call import forward, inverse
from ._sht import SHT

__all__ = ["SHT", "ConvergenceWarning", "forward", "inverse"]
