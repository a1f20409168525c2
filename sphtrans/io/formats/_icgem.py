"""ICGEM's format of gravity fields."""

from pathlib import Path

from ..text import first_lines, table_row
from ._format import Format, deferred


def _recognize(path: Path, start: bytes) -> bool:
    return any(
        line[0].lower().startswith(("begin_of_head", "end_of_head"))
        or (line[0].lower() in ("gfc", "gfct") and table_row(line[1:]))
        for line in first_lines(start)
    )


FORMAT = Format(
    "ICGEM",
    _recognize,
    deferred("harmonics", "read_icgem"),
    options=("epoch", "norm", "csphase"),
    gzipped=True,
    suffixes=(".gfc",),
    write=deferred("harmonics", "write_icgem"),
)
