"""A history in a classic NetCDF file.

Such a file is a header and the constants, and then the records, one after another. The header
counts them. So a record is written at the end, and counted only once it is on the disk: whatever
stops the writing, the file shows whole records. The NetCDF library makes the header, in memory, but
no more. It would count half a record, swallow a Ctrl-C, and crash on a full disk.
"""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._support import Array, require
from ...io import ClassicLayout, classic_layout, writing
from ._passage import Index, Share
from ._records import Variable

# The bytes that one record of a variable can have with 64-bit offsets. Beyond that it is CDF-5.
_LARGEST_FIELD = 2**32 - 4


class NetCDFFile:
    """The file at `path`, which only rank 0 touches. `name` stands for it in errors."""

    def __init__(self, path: Path, name: Path) -> None:
        self._path, self._name = path, name

    def create(self, variables: Mapping[str, Variable], attrs: Mapping[str, Any]) -> None:
        """Write a file with no records."""
        sizes = (math.prod(each.shape) * each.dtype.itemsize for each in variables.values())
        kind = "NETCDF3_64BIT_DATA" if max(sizes) > _LARGEST_FIELD else "NETCDF3_64BIT"
        header = require("netCDF4", "netcdf").Dataset("history", "w", format=kind, memory=1)
        header.set_fill_off()
        header.setncatts(attrs)
        header.createDimension("time", None)
        for name, (dims, shape, dtype, own_attrs, _) in variables.items():
            for dim, size in zip(dims[len(dims) - len(shape) :], shape, strict=True):
                if dim not in header.dimensions:
                    header.createDimension(dim, size)
            header.createVariable(name, dtype, dims).setncatts(own_attrs)
        with writing(self._name), self._path.open("wb+") as file:
            file.write(header.close())
            layout = classic_layout(file)
            file.truncate(min(each.begin for each in layout.variables.values()))
            for name, variable in variables.items():
                if variable.values is not None:
                    file.seek(layout.variables[name].begin)
                    file.write(
                        np.ascontiguousarray(variable.values, layout.variables[name].dtype).data
                    )

    def append(self, index: int, record: Mapping[str, Share]) -> None:
        """Make `record` the last, at `index`. All ranks call this."""
        if record["time"].ranks.rank:
            for share in record.values():
                list(share.rows())
            return
        self.keep(index)
        with writing(self._name), self._path.open("rb+") as file:
            layout = classic_layout(file)
            for name, share in record.items():
                stored = layout.variables[name]
                file.seek(stored.begin + index * layout.record_bytes)
                for _, row in share.rows():
                    file.write(np.ascontiguousarray(row, stored.dtype).data)
            _count(file, layout, index + 1)

    def keep(self, count: int) -> None:
        """Drop all but the first records, and what a kill has left of a further one."""
        with writing(self._name), self._path.open("rb+") as file:
            layout = classic_layout(file)
            if layout.records != count:
                _count(file, layout, count)
            first = min(each.begin for each in layout.variables.values() if each.in_records)
            file.truncate(first + count * layout.record_bytes)

    def load(self) -> None:
        """Read the header, which the methods below go by; ValueError if it is of another kind."""
        with self._path.open("rb") as file:
            self._layout = layout = classic_layout(file)
            size = file.seek(0, os.SEEK_END)
        if size < layout.end:
            raise ValueError(f"it has {size} bytes of {layout.end}")
        self.count, variables = layout.records, layout.variables
        self.forms = {
            name: (each.shape, np.dtype(each.dtype).newbyteorder("="))
            for name, each in variables.items()
            if each.in_records
        }
        self.units = variables["time"].units if "time" in variables else ""

    def read(self, name: str, index: int, place: Index = ()) -> Array:
        """Return the part of record `index` of a variable whose first indices are `place`."""
        stored = self._layout.variables[name]
        outer, shape = stored.shape[: len(place)], stored.shape[len(place) :]
        before = int(np.ravel_multi_index(place, outer)) * math.prod(shape) if place else 0
        offset = stored.begin + index * self._layout.record_bytes
        offset += before * np.dtype(stored.dtype).itemsize
        return np.fromfile(self._path, stored.dtype, math.prod(shape), offset=offset).reshape(shape)

    def times(self) -> list[float]:
        """Return the time of each record."""
        return [float(self.read("time", index)) for index in range(self.count)]


def _count(file: BinaryIO, layout: ClassicLayout, records: int) -> None:
    """Put the records on the disk, and then their count, so that no restart can be ahead of it."""
    file.flush()
    os.fsync(file.fileno())
    file.seek(4)
    file.write(records.to_bytes(layout.count_bytes, "big"))
    file.flush()
    os.fsync(file.fileno())
