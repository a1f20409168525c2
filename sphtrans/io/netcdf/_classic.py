"""Where the values lie in a classic NetCDF file, and so the length that it must have.

The NetCDF library reads zeros past the end of such a file, so a truncated one gives wrong values
and no error. The header holds each variable's shape and offset, and from them the length follows.
"""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

# The type of each code: byte, char, short, int, float, double, and CDF-5's five more.
_TYPES = dict(
    enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], start=1)
)


class ClassicVariable(NamedTuple):
    """Where a variable lies: from `begin`, or if it is `in_records`, its first record does."""

    shape: tuple[int, ...]  # without the records
    dtype: str
    begin: int
    in_records: bool
    units: str

    @property
    def nbytes(self) -> int:
        return int(self.dtype[2:]) * math.prod(self.shape)


class ClassicLayout(NamedTuple):
    """What a header says. Its count of `records` takes `count_bytes`, after the magic number."""

    records: int
    count_bytes: int
    variables: dict[str, ClassicVariable]

    @property
    def record_bytes(self) -> int:
        """The stride of the records. Their variables are padded, unless there is only one."""
        sizes = [each.nbytes for each in self.variables.values() if each.in_records]
        return sum(size if len(sizes) == 1 else _padded(size) for size in sizes)

    @property
    def end(self) -> int:
        """Where the last value ends."""
        last = (self.records - 1) * self.record_bytes
        present = (each for each in self.variables.values() if self.records or not each.in_records)
        return max(
            (each.begin + each.in_records * last + each.nbytes for each in present), default=0
        )


def classic_layout(file: BinaryIO) -> ClassicLayout:
    """Read the header of an open file; ValueError if it is damaged or of another kind."""
    size = file.seek(0, 2)
    file.seek(0)
    magic = file.read(4)
    if not magic.startswith(b"CDF"):
        raise ValueError("it is not in the classic NetCDF format")
    try:
        return _Header(file, version=magic[3], size=size).layout()
    except (EOFError, LookupError):
        raise ValueError("it is truncated or damaged within its NetCDF header") from None


def check_length(path: Path) -> None:
    """Refuse a classic file that ends before its data does. Other files pass."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(3) != b"CDF":
            return
        try:
            needed = classic_layout(file).end
        except ValueError:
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

    def layout(self) -> ClassicLayout:
        records = self._count()
        if records == 256**self._count_bytes - 1:  # A streamed file does not state its length.
            records = 0
        lengths = []
        for _ in self._entries():
            self._name()
            lengths.append(self._count())
        self._attributes()

        variables = {}
        for _ in self._entries():
            name = self._name()
            shape = tuple(lengths[self._count()] for _ in range(self._count()))
            units = self._attributes().get("units", b"").decode(errors="replace")
            dtype = ">" + _TYPES[self._integer(4)]
            self._count()  # The stated size, which overflows for large variables.
            begin = self._integer(self._offset_bytes)
            in_records = shape[:1] == (0,)  # The record dimension is listed with length 0.
            variables[name] = ClassicVariable(shape[in_records:], dtype, begin, in_records, units)
        return ClassicLayout(records, self._count_bytes, variables)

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

    def _bytes(self, size: int) -> bytes:
        if size > self._size:
            raise EOFError
        return self._file.read(_padded(size))[:size]

    def _name(self) -> str:
        return self._bytes(self._count()).decode(errors="replace")

    def _attributes(self) -> dict[str, bytes]:
        found = {}
        for _ in self._entries():
            name, item = self._name(), int(_TYPES[self._integer(4)][1:])
            found[name] = self._bytes(item * self._count())
        return found


def _padded(size: int) -> int:
    return size + -size % 4
