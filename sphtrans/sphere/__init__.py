"""Vector calculus on the sphere."""

from importlib import import_module
from typing import Any

from ..cf import EARTH_RADIUS as EARTH_RADIUS
from ._plans import shared_plan as shared_plan, shared_sphere as shared_sphere
from ._sphere import Sphere

__all__ = ["Sphere", "evaluate"]


def __getattr__(name: str) -> Any:
    if name == "evaluate":  # it is in `points`, which builds on this package
        return import_module("..points", __name__).evaluate
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
