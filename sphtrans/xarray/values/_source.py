"""Looking again into the file that xarray's own reader took a variable from."""

import os
from collections.abc import Iterator
from contextlib import suppress

import xarray as xr


def changed_at(path: str) -> int | None:
    return os.stat(path).st_mtime_ns if os.path.exists(path) else None


def groups_in(path: str) -> Iterator[xr.Dataset]:
    """Yield each group of a NetCDF file or Zarr store, the root first; none if it is neither."""
    groups: list[xr.Dataset] = []
    with suppress(OSError, ValueError, ImportError):
        if os.path.isdir(path):
            groups += xr.open_groups(path, engine="zarr", decode_times=False).values()
        else:
            from .netcdf4 import netcdf_groups, open_netcdf

            for name in [None, *netcdf_groups(path)]:
                groups.append(open_netcdf(path, name, decode_times=False, decode_timedelta=False))
    try:
        yield from groups
    finally:
        for group in groups:
            group.close()
