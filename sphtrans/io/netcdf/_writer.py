"""Writing a dataset at once, or one block of fields after another."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from ..._support import Array
from ...xarray.spaces import without_loose_ends
from ...xarray.values import Region
from ._coefficient_format import encode_coefficients, split_parts
from ._encoding import as_stored
from ._storage import Storage, Store


def write(storage: Storage, dataset: xr.Dataset, path: Path) -> None:
    storage.write(as_stored(without_loose_ends(encode_coefficients(dataset))), path)


@contextmanager
def stream(
    storage: Storage, template: xr.Dataset, streamed: list[Hashable], path: Path
) -> Iterator[Store]:
    stored = without_loose_ends(encode_coefficients(template))
    storage.write(as_stored(stored.drop_vars(streamed).reset_coords()), path)
    with storage.extend(path, stored[streamed]) as put:

        def store(name: Hashable, region: Region, values: Array) -> None:
            put(name, region, split_parts(values) if values.dtype.kind == "c" else values)

        yield store
