"""NetCDF, through the netCDF4 library."""

import json
from collections.abc import Hashable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from ..._support import Array, require
from ...xarray.labels import horizontal_dims
from ...xarray.values import Region
from ...xarray.values.netcdf4 import netcdf_groups, open_netcdf
from ._classic import check_length
from ._coefficient_format import PARTS
from ._storage import Storage, Store, stored_attrs

# Whole chunks are written once each, so a variable needs next to no cache.
_WRITE_CACHE_BYTES = 1 << 16


class NetCDF(Storage):
    def groups(self, path: Path) -> list[str]:
        check_length(path)
        return netcdf_groups(path)

    def read(self, path: Path, **options: Any) -> xr.Dataset:
        return open_netcdf(path, **options)

    def write(self, dataset: xr.Dataset, path: Path) -> None:
        dataset = dataset.copy()
        dataset.attrs = _plain(dataset.attrs)
        for variable in dataset.variables.values():
            variable.attrs = _plain(variable.attrs)
        unlimited = [d for d in dataset.encoding.get("unlimited_dims", ()) if d in dataset.dims]
        with _scheduler_that_can_lock(dataset):
            dataset.to_netcdf(path, engine="netcdf4", format="NETCDF4", unlimited_dims=unlimited)

    @contextmanager
    def extend(self, path: Path, template: xr.Dataset) -> Iterator[Store]:
        file = netCDF4.Dataset(path, "a")

        def store(name: Hashable, region: Region, values: Array) -> None:
            file[str(name)][region] = values

        try:
            file.set_fill_off()
            unlimited = template.encoding.get("unlimited_dims", ())
            for dim, size in template.sizes.items():
                if str(dim) not in file.dimensions:
                    file.createDimension(str(dim), None if dim in unlimited else size)
            for array in template.data_vars.values():
                _define(file, array)
            yield store
        except BaseException:
            with suppress(RuntimeError, OSError):
                file.close()
            raise
        file.close()


def _scheduler_that_can_lock(dataset: xr.Dataset) -> AbstractContextManager[object]:
    """Take threads in place of a pool of processes, which cannot share the file's lock."""
    lazy = [v.data for v in dataset.variables.values() if v.chunks is not None]
    if not lazy:
        return nullcontext()
    dask = require("dask", "dask")
    chosen = dask.base.get_scheduler(collections=lazy)
    on_a_cluster = hasattr(chosen, "__self__")
    if on_a_cluster or chosen is dask.local.get_sync:
        return nullcontext()
    threads: AbstractContextManager[object] = dask.config.set(scheduler="threads", pool=None)
    return threads


def _define(file: netCDF4.Dataset, array: xr.DataArray) -> None:
    dims = [str(dim) for dim in array.dims]
    chunks = None
    if any(file.dimensions[dim].isunlimited() for dim in dims):
        field = horizontal_dims(array) or dims[-2:]
        chunks = [size if dim in field else 1 for dim, size in array.sizes.items()]
    fill = False if PARTS in dims or array.dtype.kind != "f" else np.nan
    variable = file.createVariable(
        str(array.name), array.dtype, dims, fill_value=fill, chunksizes=chunks
    )
    if chunks:
        variable.set_var_chunk_cache(size=_WRITE_CACHE_BYTES)
    variable.setncatts(_plain(stored_attrs(array)))


def _plain(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Write as JSON text the attributes that Zarr can hold and NetCDF cannot."""
    return {key: json.dumps(v, default=str) if _is_nested(v) else v for key, v in attrs.items()}


def _is_nested(value: object) -> bool:
    if isinstance(value, list):
        return any(isinstance(item, list) or _is_nested(item) for item in value)
    return value is None or isinstance(value, bool | dict)
