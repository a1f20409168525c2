"""Eigenvectors of a symmetric tridiagonal matrix, applied in O(n log n) by divide and conquer."""

from ._decompose import Decomposition, decompose

__all__ = ["Decomposition", "decompose"]
