"""Vector calculus on the sphere, and evaluation at any points."""

from ._evaluate import evaluate
from ._sphere import Sphere

__all__ = ["Sphere", "evaluate"]
