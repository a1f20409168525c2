"""Text files of numbers, as people and programs save them. It needs no xarray."""

from ._headers import (
    cof_header as cof_header,
    column_titles as column_titles,
    shc_header as shc_header,
    table_row as table_row,
)
from ._numbers import number as number, whole as whole
from ._rows import Rows as Rows, read_rows as read_rows
from ._text import Text as Text, first_lines as first_lines, words as words
