"""Zarr stores in folders. Formats 2 and 3 are read; 2, which more programs read, is written."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from ..._support import Array
from ...xarray.values import Region
from ._storage import Storage, Store, stored_attrs

# Of a variable's encoding these concern its values. The rest is the layout of the file it was in.
_OF_THE_VALUES = {"dtype", "units", "calendar", "_FillValue", "scale_factor", "add_offset"}
_OF_THE_VALUES |= {"grid_mapping", "bounds", "climatology", "formula_terms", "cell_measures"}


class Zarr(Storage):
    def groups(self, path: Path) -> list[str]:
        try:
            with warnings.catch_warnings(
                action="ignore"
            ):  # Of files that are no part of the store.
                members = zarr.open_group(path, mode="r").members(max_depth=None)
        except (ValueError, TypeError, KeyError) as error:
            raise ValueError(f"{path} is damaged, or is not a Zarr group ({error})") from error
        return sorted(name for name, member in members if isinstance(member, zarr.Group))

    def read(self, path: Path, **options: Any) -> xr.Dataset:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "(?s).*consolidated metadata")
                return xr.open_dataset(path, engine="zarr", **options)
        except KeyError as error:
            raise ValueError(f"{path} has an array whose dimensions have no names") from error

    def write(self, dataset: xr.Dataset, path: Path) -> None:
        dataset = dataset.copy()
        for variable in dataset.variables.values():
            variable.encoding = {k: v for k, v in variable.encoding.items() if k in _OF_THE_VALUES}
            if variable.chunks is not None:  # A store's chunks are all of one size.
                variable.data = variable.data.rechunk(variable.data.chunksize)
        dataset.to_zarr(path, mode="w-", zarr_format=2, consolidated=True, write_empty_chunks=True)

    @contextmanager
    def extend(self, path: Path, template: xr.Dataset) -> Iterator[Store]:
        group = zarr.open_group(path, mode="r+", use_consolidated=False)
        arrays: dict[Hashable, Any] = {}

        def store(name: Hashable, region: Region, values: Array) -> None:
            if name not in arrays:  # With chunks like the blocks, each chunk is written once.
                arrays[name] = _define(group, template[name], values.shape)
            arrays[name][region] = values

        yield store
        for name in template.data_vars.keys() - arrays.keys():
            _define(group, template[name], (1,) * template[name].ndim)
        zarr.consolidate_metadata(path)


def _define(group: zarr.Group, array: xr.DataArray, chunks: tuple[int, ...]) -> Any:
    attrs = {
        key: np.asarray(v).tolist() if isinstance(v, np.ndarray | np.generic) else v
        for key, v in stored_attrs(array).items()
    }
    return group.create_array(
        str(array.name),
        shape=array.shape,
        dtype=array.dtype,
        chunks=chunks,
        fill_value=np.nan if array.dtype.kind == "f" else None,
        attributes=attrs | {"_ARRAY_DIMENSIONS": [str(dim) for dim in array.dims]},
    )
