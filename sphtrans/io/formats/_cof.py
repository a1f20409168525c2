"""The .COF format of the World Magnetic Model."""

from itertools import takewhile
from pathlib import Path

from ..text import cof_header, first_lines, table_row
from ._format import Format, deferred


def _recognize(path: Path, start: bytes) -> bool:
    return any(map(cof_header, takewhile(lambda line: not table_row(line), first_lines(start))))


FORMAT = Format(
    "COF",
    _recognize,
    deferred("harmonics", "read_cof"),
    options=("epoch", "norm", "csphase"),
    gzipped=True,
    misleading=(".cof",),
)
