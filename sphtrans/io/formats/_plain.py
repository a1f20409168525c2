"""Plain tables of l, m, C and S, and those of NASA's Planetary Data System."""

from ..text import column_titles, first_lines, table_row
from ._format import Format, deferred

FORMAT = Format(
    "a table of coefficients",
    lambda path, start: any(table_row(line) or column_titles(line) for line in first_lines(start)),
    deferred("harmonics", "read_table"),
    options=("norm", "csphase"),
    gzipped=True,
)
