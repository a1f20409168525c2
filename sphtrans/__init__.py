"""Fast, accurate spherical-harmonic transforms.

>>> import numpy as np
>>> import sphtrans as sph
>>> coeffs = sph.forward(np.ones((64, 128)), "gauss")
>>> sph.inverse(coeffs).shape
(64, 128)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._moved import keep_old_paths

if TYPE_CHECKING:
    from . import bessel, dc, io as io, models as models, orthopoly, plot as plot, xarray as xarray
    from .coefficients import (
        band_filter,
        convolve,
        from_convention,
        gaussian_filter,
        power_spectrum,
        random_coefficients,
        sardeshmukh_hoskins_filter,
        to_convention,
        truncate,
    )
    from .grids import Grid
    from .io import open as open, save as save
    from .points import evaluate, evaluate_winds, fit, fit_winds
    from .rotation import rotate
    from .sphere import Sphere
    from .transform import SHT, ConvergenceWarning, forward, inverse

    __version__: str

# `open` and `save` are left out, so that `import *` does not hide Python's own `open`.
__all__ = [
    "SHT",
    "ConvergenceWarning",
    "Grid",
    "Sphere",
    "band_filter",
    "bessel",
    "convolve",
    "dc",
    "evaluate",
    "evaluate_winds",
    "fit",
    "fit_winds",
    "forward",
    "from_convention",
    "gaussian_filter",
    "inverse",
    "orthopoly",
    "power_spectrum",
    "random_coefficients",
    "rotate",
    "sardeshmukh_hoskins_filter",
    "to_convention",
    "truncate",
]

# Nothing is imported until it is used, so that the command starts at once.
_NAMES = {
    "coefficients": (
        "band_filter",
        "convolve",
        "from_convention",
        "gaussian_filter",
        "power_spectrum",
        "random_coefficients",
        "sardeshmukh_hoskins_filter",
        "to_convention",
        "truncate",
    ),
    "grids": ("Grid",),
    "io": ("open", "save"),
    "points": ("evaluate", "evaluate_winds", "fit", "fit_winds"),
    "rotation": ("rotate",),
    "sphere": ("Sphere",),
    "transform": ("SHT", "ConvergenceWarning", "forward", "inverse"),
}
_HOMES = {name: package for package, names in _NAMES.items() for name in names}
_LISTED = {*_NAMES, "bessel", "dc", "fourier", "legendre", "models", "orthopoly"} - {"io"}
# `dir` leaves these out, since tools that walk it would import their heavy dependencies.
_UNLISTED = {"io", "jax", "mpi", "plot", "spharm", "torch", "xarray"}

keep_old_paths()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _LISTED or name in _UNLISTED:
            return import_module(f".{name}", __name__)
        if name in _HOMES:
            globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
            return globals()[name]
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES, *_LISTED, "__version__"})
