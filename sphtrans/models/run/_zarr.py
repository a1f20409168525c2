"""A history in a Zarr store, of format 2, to which all ranks write.

A chunk is one layer of one record, so a store does not depend on the ranks that wrote it. Chunks
are written beyond the shapes that the store declares, where no reader looks. Then one rename
of the consolidated metadata makes the record appear in all arrays at once.
"""

import json
import math
import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..._support import Array, require
from ...io import writing
from ...transform import Ranks
from ._passage import Index, Share
from ._records import Variable

_CONSOLIDATED = ".zmetadata"
_DIMENSIONS = "_ARRAY_DIMENSIONS"
# A missing chunk has no agreed meaning in an array without a fill value, so zeros are written too.
_ALL_CHUNKS = {"array.write_empty_chunks": True}


class ZarrStore:
    """The store at `path`, with the methods of a `NetCDFFile`."""

    def __init__(self, path: Path, name: Path) -> None:
        self._path, self._name, self._zarr = path, name, require("zarr", "zarr")

    def create(self, variables: Mapping[str, Variable], attrs: Mapping[str, Any]) -> None:
        """Write a store with no records."""
        with writing(self._name), self._zarr.config.set(_ALL_CHUNKS):
            group = self._zarr.create_group(self._path, zarr_format=2, attributes=_plain(attrs))
            for name, (dims, shape, dtype, own_attrs, values) in variables.items():
                row = {"lon": 2, "point": 1}.get(dims[-1] if dims else "", len(shape))
                array = group.create_array(
                    name,
                    shape=shape if values is not None else (0, *shape),
                    chunks=(1,) * (len(dims) - row) + shape[len(shape) - row :],
                    dtype=dtype,
                    compressors=None,
                    fill_value=None,
                    chunk_key_encoding={"name": "v2", "separator": "/"},
                    attributes=_plain(own_attrs) | {_DIMENSIONS: list(dims)},
                )
                if values is not None:
                    array[...] = values
            self._zarr.consolidate_metadata(self._path)

    def append(self, index: int, record: Mapping[str, Share]) -> None:
        """Make `record` the last, at `index`. The ranks take its layers in turn."""
        ranks, turn = record["time"].ranks, 0

        def shortened() -> dict[str, Any]:
            self.keep(index)
            return self._arrays

        self._arrays = ranks.from_first(shortened)
        with writing(self._name), self._zarr.config.set(_ALL_CHUNKS):
            for name, share in record.items():
                array = self._array(name, index + 1)
                for place, row in share.dealt(turn % ranks.size):
                    array[index, *place] = row
                turn += math.prod(share.batch)
        ranks.agree(step="the end of a record")
        ranks.from_first(lambda: self._declare(index + 1))

    def keep(self, count: int) -> None:
        """Drop all but the first records."""
        self.load()
        if (before := self.count) == count:
            return
        self._declare(count)
        for name in self._arrays:
            for chunks in (self._path / name / str(index) for index in range(count, before)):
                shutil.rmtree(chunks) if chunks.is_dir() else chunks.unlink(missing_ok=True)

    def load(self) -> None:
        """Read the metadata, which the methods below go by; ValueError if there is none."""
        if self._path.is_dir() and not (self._path / _CONSOLIDATED).is_file():
            raise ValueError("it is no Zarr store of format 2 with consolidated metadata")
        self._consolidated = json.loads((self._path / _CONSOLIDATED).read_text())
        found = self._consolidated["metadata"]
        self._arrays = {
            name: found[f"{name}/.zarray"]
            for name, _, kind in (key.rpartition("/") for key in found)
            if kind == ".zattrs"
            and found.get(f"{name}/{kind}", {}).get(_DIMENSIONS, [])[:1] == ["time"]
        }
        self.count = min((array["shape"][0] for array in self._arrays.values()), default=0)
        self.forms = {
            name: (tuple(array["shape"][1:]), np.dtype(array["dtype"]))
            for name, array in self._arrays.items()
        }
        self.units = found.get("time/.zattrs", {}).get("units", "")

    def read(self, name: str, index: int, place: Index = ()) -> Array:
        """Return the part of record `index` of a variable whose first indices are `place`."""
        return np.asarray(self._array(name, self.count)[index, *place])

    def times(self) -> list[float]:
        """Return the time of each record."""
        return [float(time) for time in self._array("time", self.count)[:]]

    def _array(self, name: str, records: int) -> Any:
        """Return an array as if it had so many records."""
        place = self._zarr.storage.StorePath(self._zarr.storage.LocalStore(self._path), name)
        stored = self._arrays[name]
        return self._zarr.Array.from_dict(
            place, stored | {"shape": [records, *stored["shape"][1:]]}
        )

    def _declare(self, count: int) -> None:
        """Give all arrays `count` records. All that can fail is done before the first rename."""
        self.load()
        for array in self._arrays.values():
            array["shape"][0] = count
        documents = {self._path / _CONSOLIDATED: self._consolidated}
        documents |= {self._path / name / ".zarray": array for name, array in self._arrays.items()}
        # Readers warn of strange files in a group's folder, but not in an array's.
        ready = {self._path / "time" / f".{i}.part": path for i, path in enumerate(documents)}
        with writing(self._name):
            for temporary, path in ready.items():
                temporary.write_text(json.dumps(documents[path]))
            with ExitStack() as stack:  # which makes the other renames if one is interrupted
                for temporary, path in reversed(ready.items()):
                    stack.callback(os.replace, temporary, path)


def _plain(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in attrs.items()}


def require_shared(ranks: Ranks, path: Path) -> None:
    """Refuse a store unless every rank finds, beside its `path`, a file that rank 0 puts there."""
    if ranks.size == 1:
        return
    probe = path.with_name(ranks.from_first(lambda: f".{secrets.token_hex(8)}.probe"))
    try:
        ranks.from_first(probe.touch)
        missing = ranks.greatest(np.array(0 if probe.exists() else ranks.rank))
    finally:
        if ranks.rank == 0:
            probe.unlink(missing_ok=True)
    if missing:
        raise ValueError(
            f"all ranks write to a Zarr store, but rank {missing} does not see the folder in which "
            f"rank 0 has {path.name}; put it on a shared file system, or write NetCDF"
        )
