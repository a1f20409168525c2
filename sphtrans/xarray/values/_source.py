"""Looking again into the file that xarray's own reader took a variable from."""

import os
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from functools import partial
from typing import Any

import xarray as xr

from ..._support import cached
from ..labels import planet_of, promote_coordinates

# `sphtrans.open` sets this in the encoding of variables, whose file then need not be read again.
PLANET_READ = "planet_read"


def changed_at(path: str) -> int | None:
    return os.stat(path).st_mtime_ns if os.path.exists(path) else None


def with_planet_of_file(array: xr.DataArray) -> xr.DataArray:
    """Add the planet that the file states in its global attributes, which a DataArray lacks."""
    path = array.encoding.get("source")
    if not isinstance(path, str) or PLANET_READ in array.encoding:
        return array
    planet = _planet_in(path, changed_at(path))
    return array.assign_attrs({k: v for k, v in planet.items() if k not in array.attrs})


@cached
def _planet_in(path: str, changed: int | None) -> dict[str, float]:
    with closing(groups_in(path)) as groups:
        return next((planet_of(promote_coordinates(root)) for root in groups), {})


def groups_in(path: str) -> Generator[xr.Dataset]:
    """Yield each group of a NetCDF file or Zarr store, the root first; none if it is neither."""
    readers: list[Callable[[], xr.Dataset]] = []
    options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    with suppress(OSError, ValueError, ImportError):
        if os.path.isdir(path):
            readers = [
                group.copy for group in xr.open_groups(path, engine="zarr", **options).values()
            ]
        else:
            from .netcdf4 import netcdf_groups, open_netcdf

            readers = [
                partial(open_netcdf, path, name, **options) for name in [None, *netcdf_groups(path)]
            ]
    for read in readers:
        with read() as group:
            yield group
