"""The .shc format of geomagnetic models."""

from pathlib import Path

from ..text import first_lines, shc_header, table_row
from ._format import Format, deferred


def _recognize(path: Path, start: bytes) -> bool:
    return shc_header(next(filter(table_row, first_lines(start)), []))


FORMAT = Format(
    "SHC",
    _recognize,
    deferred("harmonics", "read_shc"),
    options=("epoch", "norm", "csphase"),
    gzipped=True,
    misleading=(".shc",),
)
