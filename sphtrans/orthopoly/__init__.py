"""Gauss quadrature and transforms of orthonormal polynomials, in O(n log n) operations."""

from ._classical import chebyshev, gegenbauer, hermite, jacobi, laguerre, legendre
from ._family import Family, from_recurrence
from ._quadrature import quadrature
from ._transform import Transform

__all__ = [
    "Family",
    "Transform",
    "chebyshev",
    "from_recurrence",
    "gegenbauer",
    "hermite",
    "jacobi",
    "laguerre",
    "legendre",
    "quadrature",
]
