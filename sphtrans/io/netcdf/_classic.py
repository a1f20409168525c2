"""The length that a classic NetCDF file must have.

The NetCDF library reads zeros past the end of such a file, so a truncated one gives wrong values
and no error. The header holds each variable's shape and offset, and from them the length follows.
"""

import math
from pathlib import Path
from typing import BinaryIO

# Bytes in a value of each type code: byte, char, short, int, float, double, and CDF-5's five more.
_ITEM_BYTES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], start=1))


def check_length(path: Path) -> None:
    """Refuse a classic file that ends before its data does. Other files pass."""
    size = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(4)
        if not magic.startswith(b"CDF"):
            return
        try:
            needed = _Header(file, version=magic[3], size=size).end_of_data()
        except (EOFError, LookupError):
            raise ValueError(f"{path} is truncated or damaged within its NetCDF header") from None
    if size < needed:
        raise ValueError(f"{path} is truncated: it has {size} bytes of {needed}")


class _Header:
    """A cursor on the header of a CDF-1, CDF-2 or CDF-5 file, just past the magic number."""

    def __init__(self, file: BinaryIO, version: int, size: int) -> None:
        self._file = file
        self._size = size
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        if records == 256**self._count_bytes - 1:  # A streamed file does not state its length.
            records = 0
        lengths = []
        for _ in self._entries():
            self._skip(self._count())
            lengths.append(self._count())
        self._skip_attributes()

        ends = [0]
        slabs = []
        for _ in self._entries():
            self._skip(self._count())
            shape = [lengths[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            item = _ITEM_BYTES[self._integer(4)]
            self._count()  # The stated size, which overflows for large variables.
            begin = self._integer(self._offset_bytes)
            if shape[:1] == [0]:  # The record dimension is listed with length 0.
                slabs.append((begin, item * math.prod(shape[1:])))
            else:
                ends.append(begin + item * math.prod(shape))
        if records:
            # Slabs are padded to four bytes, unless there is only one.
            stride = sum(size if len(slabs) == 1 else _padded(size) for _, size in slabs)
            ends += [begin + (records - 1) * stride + size for begin, size in slabs]
        return max(ends)

    def _integer(self, width: int) -> int:
        data = self._file.read(width)
        if len(data) < width:
            raise EOFError
        return int.from_bytes(data, "big")

    def _count(self) -> int:
        return self._integer(self._count_bytes)

    def _entries(self) -> range:
        self._integer(4)  # The tag that says what the list holds.
        return range(self._count())

    def _skip(self, size: int) -> None:
        if size > self._size:
            raise EOFError
        self._file.seek(_padded(size), 1)

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip(self._count())
            item = _ITEM_BYTES[self._integer(4)]
            self._skip(item * self._count())


def _padded(size: int) -> int:
    return size + -size % 4
