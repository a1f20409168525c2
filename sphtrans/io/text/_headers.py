"""The lines by which the text formats are known."""

import math
import re

from ._numbers import number, whole


def shc_header(line: list[str]) -> bool:
    """Say whether these are the degrees, number of epochs, spline order, step and perhaps span."""
    return len(line) in (5, 7) and all(map(whole, line[:5])) and _numbers(line)


def cof_header(line: list[str]) -> str | None:
    """Return the layout of a .COF file that has this header, if there is one."""
    if len(line) >= 7 and not _numbers(line[:1]) and _numbers(line[1:7]):
        return "geomag" if all(map(whole, line[2:5])) and number(line[1]) >= 1000 else None
    if len(line) in (2, 3) and re.fullmatch(r"\d{4}(\.\d*)?", line[0]) and not _numbers(line[1:2]):
        dated = re.fullmatch(r"\d+([-/.])\w+\1\d+", line[-1])
        return "noaa" if dated or "wmm" in line[1].lower() else None
    return None


def table_row(line: list[str]) -> bool:
    """Say whether a line begins with a degree, an order and a value."""
    return len(line) > 2 and _numbers(line[:3]) and all(number(w) % 1 == 0 for w in line[:2])


def _numbers(line: list[str]) -> bool:
    return not any(math.isnan(number(word)) for word in line)
