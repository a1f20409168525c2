"""The lines by which the text formats are known."""

import math
import re

from ._numbers import number, whole

_TITLES = (r"l|n|deg(ree)?", r"m|ord(er)?", r"[cg](_?[ln]m)?|cos(ine)?", r"[sh](_?[ln]m)?|sine?")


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


def column_titles(line: list[str]) -> list[int] | None:
    """Return where l, m, C and S are, if this line names them all."""
    places = [[i for i, word in enumerate(line) if re.fullmatch(t, word.lower())] for t in _TITLES]
    return [each[0] for each in places] if all(places) else None


def _numbers(line: list[str]) -> bool:
    return not any(math.isnan(number(word)) for word in line)
