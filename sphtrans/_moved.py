"""Modules that stored pickles name, and where their contents are now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_HELPERS = "arguments double_double errors memory optional text threads typing"
MOVED = {f"sphtrans._{name}": f"sphtrans._support._{name}" for name in _HELPERS.split()}
MOVED["sphtrans.sphere._evaluate"] = "sphtrans.points._evaluate"
# Lazy datasets, and results that dask has yet to compute, pickle classes of these.
_FROM_XARRAY = {
    "cells": "cells",
    "xarray.values": "blocks lazy masking ranges",
    "xarray.spaces": "spaces scattered transforms cell_transforms",
    "xarray.engine": "kernel missing operation",
    "xarray.operations": "analysis scalar vector move_pole spectra winds",
}
for _package, _names in _FROM_XARRAY.items():
    MOVED |= {f"sphtrans.xarray._{n}": f"sphtrans.{_package}._{n}" for n in _names.split()}
MOVED["sphtrans.io._coefficient_format"] = "sphtrans.io.netcdf._coefficient_format"
MOVED["sphtrans.io._grib"] = "sphtrans.io.grib._dataset"
MOVED["sphtrans.io._grib_geometry"] = "sphtrans.io.grib._geometry"
_MODELS = """atmosphere_cases barotropic column_waves diffusion grids history layers means model
planet primitive records restart shallow_water shares simulation stability steppers tendency"""
MOVED |= {f"sphtrans.models._{name}": "sphtrans.models._released" for name in _MODELS.split()}


class _OldPaths:
    """An importer that answers for an old path with the module at the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def keep_old_paths() -> None:
    """Make the paths in `MOVED` importable, without importing any of them."""
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        sys.meta_path.append(_OldPaths())
