"""Telling the formats apart: by content when a file is read, and by name when it is written."""

import errno
import os
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from ._format import Format

# In the order in which they are tried. Each is imported only when its turn comes.
_MODULES = ("_zarr", "_netcdf", "_grib", "_fits", "_icgem", "_shc", "_cof", "_plain")
# GRIB messages may follow a bulletin header, and HDF5 a user block; look this far in for both.
_LEAD_IN = (1 << 16) + 8
_GZIP = b"\x1f\x8b"


def _formats() -> Iterator[Format]:
    return (import_module(f".{name}", __package__).FORMAT for name in _MODULES)


def format_of(path: Path) -> Format:
    """Return the format of a file, whatever its name."""
    start = b""
    if not path.is_dir():
        with path.open("rb") as file:
            start = file.read(2 * _LEAD_IN)
        if not start:
            raise ValueError(f"{path} is empty")
    gzipped = start.startswith(_GZIP)
    compressed = start.startswith((_GZIP, b"BZh", b"PK\x03\x04", b"\xfd7zXZ"))
    hint = "; it looks compressed, so unpack it first" if compressed else ""
    if gzipped:
        try:
            start = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(start, _LEAD_IN)
        except zlib.error:
            start, hint = b"", "; it looks compressed, but is truncated or damaged"
    for kind in _formats():
        if (kind.gzipped or not gzipped) and kind.recognize(path, start[:_LEAD_IN]):
            return kind
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a directory, and not a Zarr group", str(path))
    first, second, *others, last = (kind.name for kind in _formats() if kind.name != "Zarr")
    rest = f"{', '.join(others)} or {last}"
    raise ValueError(f"{path} is neither {first} nor {second}, nor {rest}{hint}")


def format_for(path: str | os.PathLike[str]) -> Format:
    """Return the format to write under this name. It is NetCDF if no other claims the ending."""
    name = Path(path).name.lower()
    for kind in _formats():
        stem = name.removesuffix(".gz" * kind.gzipped)
        if stem.endswith(kind.suffixes):
            return kind
        if stem.endswith(kind.misleading):
            endings = " or ".join([*kind.suffixes[:1], ".nc"])
            raise ValueError(
                f"{kind.name} is not written in that form, so {path} would mislead; "
                f"end it in {endings}"
            )
    return format_for(".nc")
