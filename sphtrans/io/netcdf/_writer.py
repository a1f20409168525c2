"""Writing a dataset at once, or one block of fields after another."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from ..._support import Array
from ...xarray.spaces import without_loose_ends
from ...xarray.values import RANGE_KEYS, Range, Region
from ._coefficient_format import encode_coefficients, split_parts
from ._storage import Storage, Store


def write(storage: Storage, dataset: xr.Dataset, path: Path) -> None:
    storage.write(_as_stored(without_loose_ends(encode_coefficients(dataset))), path)


@contextmanager
def stream(
    storage: Storage, template: xr.Dataset, streamed: list[Hashable], path: Path
) -> Iterator[Store]:
    stored = without_loose_ends(encode_coefficients(template))
    storage.write(_as_stored(stored.drop_vars(streamed).reset_coords()), path)
    with storage.extend(path, stored[streamed]) as put:

        def store(name: Hashable, region: Region, values: Array) -> None:
            put(name, region, split_parts(values) if values.dtype.kind == "c" else values)

        yield store


def _as_stored(dataset: xr.Dataset) -> xr.Dataset:
    """Return `dataset` with encodings under which every value is read back as it is."""
    dataset = dataset.copy()
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "f":
            _drop_packing(variable)
        if variable.attrs.keys() & RANGE_KEYS and not _within_its_range(variable):
            variable.attrs = {k: v for k, v in variable.attrs.items() if k not in RANGE_KEYS}
        # xarray reads several marks for missing values, but writes only one.
        marks = np.ravel(variable.encoding.pop("missing_value", []))
        if marks.size and marks.dtype.kind in "iuf" and variable.encoding.get("_FillValue") is None:
            variable.encoding["_FillValue"] = marks[0]
        # xarray would give every float a fill value, which CF forbids on coordinates.
        if name in dataset.dims and "_FillValue" not in variable.attrs:
            variable.encoding.setdefault("_FillValue", None)
    return dataset


def _drop_packing(variable: xr.Variable) -> None:
    """Store floats as they are: the type that they were read from may no longer hold them."""
    encoding = variable.encoding
    packed = encoding.keys() & {"scale_factor", "add_offset", "_Unsigned"}
    if packed or np.dtype(encoding.get("dtype", variable.dtype)) != variable.dtype:
        for key in (*packed, "dtype", "_FillValue", "missing_value"):
            encoding.pop(key, None)
    if packed:  # A valid range may be in packed units.
        variable.attrs = {k: value for k, value in variable.attrs.items() if k not in RANGE_KEYS}
    encoding.pop("least_significant_digit", None)


def _within_its_range(variable: xr.Variable) -> bool:
    """Say whether a valid range is known to hold. Values that dask has yet to compute are not."""
    if variable.chunks is not None or variable.dtype.kind not in "iuf":
        return False
    return not Range.of(variable).rejects(np.atleast_1d(variable.values)).any()
