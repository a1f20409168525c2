"""Plain tables of l, m, C and S, as EGM and SHTOOLS write them, and the tables of NASA's PDS."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._support import warn
from ..text import Rows, Text, column_titles, number, read_rows, table_row, whole, words
from ._icgem_header import gravity_attrs
from ._series import NORMS, Terms, comment, own_convention, require_degree, series_dataset

_NAMES = ("l", "m", "C", "S", "sigma C", "sigma S")
_PDS_NORMS = {0: "unnorm", 1: "4pi"}
# PDS prescribes km, but some tables are in m. No planet has a radius of this many km.
_LEAST_METRES = 1e5


def read_table(path: Path, norm: str | None = None, csphase: bool | None = None) -> xr.Dataset:
    if norm is not None and norm not in NORMS:
        raise ValueError(f"unknown norm {norm!r}; choose from {', '.join(NORMS)}")
    text = Text(path)
    first = _first_row(text)
    above = [(i, line) for i, line in enumerate(map(words, text.head[: first - 1]), 1) if line]
    attrs: dict[str, Any] = comment(text.head[: first - 1])
    name, described = "series", dict[str, Any]()
    if pds := next((found for each in above if (found := _pds_header(text, *each))), None):
        attrs |= pds
        name, described = "potential", gravity_attrs(pds["gravity_constant"], pds["radius"])
        if "norm" in pds:
            own_convention(text, pds["norm"], norm, csphase)
            norm = pds["norm"]
    if norm is None:
        raise ValueError(
            f"{path} does not say how it is normalised; give --norm (norm= in Python): '4pi' for "
            "most gravity and topography, 'schmidt' for magnetism, or 'ortho' or 'unnorm'"
        )

    rows = read_rows(text, first, len(_NAMES))
    signed = bool(rows.count.max() == 3 and (rows[1] < 0).any())
    width = 3 if signed else _width(rows)
    terms = Terms.of(rows, attrs.get("max_degree"), signed=signed)
    if pds:
        rows.refuse(terms.m > pds["max_order"], "the order is above the header's highest")
        terms.check_end(pds["max_order"])
    if signed:  # SHTOOLS' "dov": one value a row.
        terms.refuse_repeats(np.sign(rows[1]))
        sums = [terms.summed(rows[2] * chosen) for chosen in (rows[1] >= 0, rows[1] < 0)]
    else:
        terms.refuse_repeats()
        sums = [terms.summed(np.nan_to_num(rows[place])) for place in range(2, width)]
    if any((sigma < 0).any() for sigma in sums[2:]):
        warn(f"{path}: the last two columns are left out; they are no errors, as some are negative")
        sums = sums[:2]
    series = {name: (sums[0], sums[1], described)}
    phase = False if csphase is None else csphase
    dataset = series_dataset(text, terms.lmax, series, norm, phase, sums[2:])
    return dataset.assign_attrs(attrs | {"norm": norm})


def _first_row(text: Text) -> int:
    """Return the line where the table begins. A damaged first row must not pass for a title."""
    # The titles of the columns count even in a comment.
    bare = (line.lstrip(" #") if _is_titles_comment(line) else line for line in text.head)
    lines = [(place, line) for place, line in enumerate(map(words, bare), 1) if line]
    rows = (line for _, line in reversed(lines) if table_row(line))
    # numpy.savetxt writes l and m as floats. Where the rows do not, such a line is a header.
    floats = not whole(next(rows, ["0"])[0])
    for (place, line), (_, following) in zip(lines, [*lines[1:], (0, [])], strict=True):
        if (
            len(line) == len(following)
            and not math.isnan(number(following[0]))
            and column_titles(line) not in (None, [0, 1, 2, 3])
        ):
            raise text.fault(place, "the columns must begin with l, m, C and S, in that order")
        values = [number(word) for word in line]
        counts = [
            v % 1 == 0 if floats else whole(w) for w, v in zip(line[:2], values, strict=False)
        ]
        as_wide = len(line) == len(following) or 3 == len(line) == len(following) - 1
        like_the_next = (
            as_wide and any(counts) and sum(map(math.isnan, values)) <= 1 < len(line) - 1
        )
        if (counts == [True, True] and not _is_pds(line)) or like_the_next:
            return place
    raise ValueError(f"{text.path} has no rows of l, m, C and S")


def _is_titles_comment(line: str) -> bool:
    return "#" in line and column_titles(words(line.lstrip(" #"))) is not None


def _width(rows: Rows) -> int:
    """Check that the rows hold l, m, C and S, and all or none of them errors too."""
    rows.refuse(rows.count > len(_NAMES), f"a row holds no more than {', '.join(_NAMES)}")
    width = 6 if 2 * np.count_nonzero(rows.count > 4) > len(rows) else 4
    rows.refuse(
        rows.count > width, "the row has more numbers than l, m, C and S, unlike the others"
    )
    # Some tables have no S for order 0. Where others of that order have one, a row is cut off.
    short = (rows[1] == 0) & (rows.count == 3)
    if short.any() and np.array_equal(short, rows[1] == 0):
        rows.where(short).require(_NAMES[:3])
        rows = rows.where(~short)
    rows.require(_NAMES[:width])
    return width


def _is_pds(line: list[str]) -> bool:
    return (
        len(line) == 8 and all(map(whole, line[3:6])) and not np.isnan([*map(number, line)]).any()
    )


def _pds_header(text: Text, place: int, line: list[str]) -> dict[str, Any]:
    """Read radius, GM, its error, degree, order, normalisation, and the reference point."""
    if not _is_pds(line):
        return {}
    radius, gm, _, lmax, mmax, state, lon, lat = map(number, line)
    if not (radius > 0 and gm >= 0 and 0 <= mmax <= lmax):
        raise text.fault(place, "the radius, GM, degree or order of this PDS header is impossible")
    if lon or lat:
        raise text.fault(place, "a reference longitude or latitude other than 0 is not supported")
    require_degree(text, place, lmax)
    unit = 1.0 if radius > _LEAST_METRES else 1e3
    found = {"radius": radius * unit, "gravity_constant": gm * unit**3}
    norm = {"norm": _PDS_NORMS[int(state)]} if state in _PDS_NORMS else {}
    return found | {"max_degree": int(lmax), "max_order": int(mmax)} | norm
