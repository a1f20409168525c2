"""Reading ICGEM's format, versions 1.0 and 2.0.

A coefficient is  gfct + trnd Δt + Σ (acos cos(2π Δt / p) + asin sin(2π Δt / p)),  with Δt = t − t0
in years. In version 1.0 the gfct row gives t0. In 2.0 a row holds from its own t0 until its t1.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._support import Array, FloatArray, warn
from ..text import Rows, Text, read_rows
from ._epochs import ADVICE, date_text, outside, reference_year, time_coord, year_of, years_of
from ._icgem_header import Header
from ._series import Terms, own_convention, series_dataset

_KEYS = ("gfc", "gfct", "trnd", "dot", "acos", "asin")
_GFC, _GFCT, _TRND, _DOT, _ACOS, _ASIN = range(len(_KEYS))
_SIGMAS = ("sigma C", "sigma S", "formal sigma C", "formal sigma S")
# The most numbers of a row, and enough more to see that another row has run into it.
_WIDTH = 11 + 3


def read_icgem(
    path: Path, epoch: Any = None, norm: str | None = None, csphase: bool | None = None
) -> xr.Dataset:
    text, year = Text(path), None if epoch is None else year_of(epoch)
    header = Header.of(text)
    own_convention(text, header.norm, norm, csphase)
    rows = _without_comments(read_rows(text, header.end + 1, _WIDTH, _KEYS))
    errors = header.errors
    if errors is None:  # The keyword is mandatory, but pyshtools leaves it out.
        errors = 2 * int((rows.key == _GFC).any() and rows.count[rows.key == _GFC].max() >= 6)
    _check_columns(rows, errors, header.intervals)
    terms = Terms.of(rows, header.lmax)
    terms.check_end()
    columns = [rows[place] for place in range(2, 4 + errors)]
    if (rows.key == _GFC).all():
        terms.refuse_repeats()
        sums, year = [terms.summed(values) for values in columns], header.year
    else:
        year, weights = _weights(terms, 4 + errors, header.intervals, year)
        with np.errstate(over="ignore"):
            sums = [terms.summed(weights * values) for values in columns[:2]]
            sums += [np.sqrt(terms.summed((weights * sigma) ** 2)) for sigma in columns[2:]]
    lmax = terms.lmax
    del rows, terms, columns  # They take as much memory as the result.
    series = {header.variable: (sums[0], sums[1], header.variable_attrs)}
    dataset = series_dataset(text, lmax, series, header.norm, sigmas=sums[2:])
    dataset.attrs = header.attrs
    if year is None:
        return dataset
    return dataset.assign_coords(time_coord(year)).assign_attrs(epoch=date_text(year))


def _without_comments(rows: Rows) -> Rows:
    """Drop the lines that begin with no keyword, which are comments, unless they look like rows."""
    unknown = rows.key < 0
    if not unknown.any():
        return rows
    others = rows.where(unknown)
    cause = f"the row begins with none of the keywords {', '.join(_KEYS)}"
    others.refuse(~np.isnan(others[1]) & ~np.isnan(others[2]), cause)
    if unknown[-1] and not rows.count[-1]:
        last = "".join(rows.text.blocks(int(rows.line[-1]))).strip().lower()
        if re.fullmatch("gf?|tr?n?|do?|ac?o?|asi?", last):
            raise rows.text.fault(int(rows.line[-1]), "the row is cut off")
    if unknown.all():
        raise ValueError(f"{rows.text.path} has no rows of coefficients; is it cut off?")
    return rows.where(~unknown)


def _check_columns(rows: Rows, errors: int, intervals: bool) -> None:
    for key in np.flatnonzero(np.bincount(rows.key)):
        own = rows.where(rows.key == key)
        dates = ["t0", "t1"] if intervals and key != _GFC else ["t0"] * int(key == _GFCT)
        names = ["L", "M", "C", "S", *_SIGMAS[:errors], *dates, *["period"] * int(key >= _ACOS)]
        own.require(names)
        if own.count.max() == len(names):
            continue
        # A comment may follow. Numbers there put in doubt which column is which.
        extra = [~np.isnan(own[len(names) + place]) for place in range(3)]
        cause = (
            f"by the header's format and errors a {_KEYS[key]} row holds {', '.join(names)}, but "
            "this one has more numbers"
        )
        own.refuse(extra[1] & extra[2], cause)
        if key in (_GFCT, _ACOS, _ASIN) or (key == _GFC and not extra[0].all()):
            own.refuse(extra[0], cause)
        elif key == _GFC and np.any(own[len(names)]):
            warn(f"{rows.text.fault(int(own.line[0]), f'{cause}, which are left out')}")


def _weights(
    terms: Terms, first: int, intervals: bool, year: float | None
) -> tuple[float, FloatArray]:
    """Return the epoch, and the factor of each row then. The dates begin in column `first`."""
    rows, path = terms.rows, terms.rows.text.path
    key = np.where(rows.key == _DOT, _TRND, rows.key)
    period = np.where(key >= _ACOS, rows[first + 2 * intervals], 1)
    rows.refuse(period <= 0, "the period must be positive")
    dated = key != _GFC if intervals else key == _GFCT
    start, end = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    dates = _years(rows.where(dated), range(first, first + 1 + intervals))
    start[dated] = dates[0]
    biases = terms.where(key == _GFCT)
    orphans = (key > _GFCT) & ~biases.marks()[terms.places]
    rows.refuse(orphans, "there is no gfct row of this degree and order for it to add to")
    kind = np.maximum(key, _GFCT)  # A coefficient has a gfc row or gfct rows, and not both.

    if intervals:
        end[dated] = dates[1]
        rows.refuse(end <= start, "its interval ends before it begins")
        _refuse_overlaps(terms, kind, period, start, end)
        span = dates[0].min(), dates[1].max()
        if year is None:
            raise ValueError(
                f"{path} changes with time, from {date_text(span[0])} to {date_text(span[1])}; "
                f"{ADVICE}"
            )
        if not span[0] <= year < span[1]:
            raise outside(path, year, *span)
        holds = (start <= year) & (year < end)
        covered = terms.where(holds & (key == _GFCT)).marks()[biases.places]
        cause = f"the epoch {date_text(year)} is outside every interval of this coefficient"
        biases.rows.refuse(~covered, cause)
    else:
        terms.refuse_repeats(kind, period)
        if year is None and np.ptp(dates[0]):
            raise ValueError(f"{path} changes with time, and has several reference dates; {ADVICE}")
        year = reference_year(path, float(dates[0][0])) if year is None else year
        start, holds = biases.summed(dates[0])[terms.places], np.ones(len(rows), bool)

    elapsed = np.where(key == _GFC, 0, year - start)
    with np.errstate(all="ignore"):
        angle = 2 * np.pi * elapsed / period
        choices = {_TRND: elapsed, _ACOS: np.cos(angle), _ASIN: np.sin(angle)}
    weights = np.select([key == each for each in choices], list(choices.values()), 1.0)
    return year, np.where(holds, weights, 0.0)


def _refuse_overlaps(
    terms: Terms, kind: Array, period: FloatArray, start: FloatArray, end: FloatArray
) -> None:
    order = np.lexsort([start, period, kind, terms.places])
    same = np.all([np.diff(key[order]) == 0 for key in (terms.places, kind, period)], axis=0)
    clashes = np.flatnonzero(same & (start[order[1:]] < end[order[:-1]]))
    if clashes.size:
        earlier, later = sorted(terms.rows.line[order[clashes[0] : clashes[0] + 2]].tolist())
        raise terms.rows.text.fault(later, f"it repeats line {earlier}, or overlaps it in time")


def _years(rows: Rows, places: range) -> FloatArray:
    """Read columns of dates, yyyymmdd or yyyymmdd.hhmm, as decimal years.

    Some programs write a fraction of the day. A file is read so if any of its times needs that.
    """
    whole, part = np.divmod(np.clip([rows[place] for place in places], 0, 1e9), 1)
    year, rest = np.divmod(whole.astype(np.int64), 10000)
    month, day = np.divmod(rest, 100)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    valid = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12)
    rows.refuse(
        ~(valid & (days.astype(months.dtype) == months)).all(axis=0), "a date is not yyyymmdd"
    )
    hours, minutes = np.divmod(np.round(part * 1e4), 100)
    on_the_clock = (hours <= 24).all() and (minutes <= 60).all()
    seconds = 3600 * hours + 60 * minutes if on_the_clock else np.round(86400 * part)
    return years_of(days + seconds.astype(np.int64).astype("timedelta64[s]"))
