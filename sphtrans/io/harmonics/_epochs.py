"""Dates as decimal years: the year, plus the part of its 365 or 366 days that has passed."""

import datetime
import re
import warnings
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..._support import Array, FloatArray, warn
from ...xarray.labels import as_text
from ..text import number

# Palaeomagnetic models reach back this far.
YEARS = (-1_000_000, 9999)


def year_of(epoch: Any) -> float:
    """Return the decimal year of a user's `epoch`, which is a date or that number, or its text."""
    given = epoch.values[()] if isinstance(epoch, xr.DataArray) and not epoch.ndim else epoch
    year = np.nan
    if isinstance(given, str) and not np.isnan(number(given.strip())):
        given = number(given.strip())
    if isinstance(given, Real) and not isinstance(given, bool):
        year = float(given)
    elif isinstance(given, datetime.date | np.datetime64) or (
        isinstance(given, str) and re.match(r"\s*\d{4}-", given)
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy converts a time zone to UTC, and says so.
            try:
                date = np.array(given.strip() if isinstance(given, str) else given, "M8[s]")
                year = np.nan if np.isnat(date) else float(years_of(date))
            except (ValueError, TypeError):
                pass
    if not YEARS[0] <= year <= YEARS[1]:
        raise ValueError(
            f"epoch must be one date, such as '2010-07-01', or a decimal year, not {epoch!r}"
        )
    return year


def years_of(dates: ArrayLike) -> FloatArray:
    dates = np.asarray(dates, "datetime64[s]")
    year = dates.astype("datetime64[Y]")
    start, end = year.astype(dates.dtype), (year + 1).astype(dates.dtype)
    years: FloatArray = 1970 + year.astype(np.int64) + (dates - start) / (end - start)
    return years


def dates_of(years: ArrayLike) -> Array:
    whole, part = np.divmod(years, 1)
    start, end = (
        np.asarray(whole - 1970 + step, np.int64).astype("datetime64[Y]").astype("datetime64[s]")
        for step in (0, 1)
    )
    seconds = np.round(part * (end - start).astype(np.int64)).astype(np.int64)
    return np.asarray(start + seconds.astype("timedelta64[s]"))


def time_coord(years: ArrayLike) -> dict[str, xr.Variable]:
    return {
        "time": xr.Variable(("time",)[: np.ndim(years)], dates_of(years), {"standard_name": "time"})
    }


def date_text(year: float) -> str:
    return as_text(dates_of(year))


ADVICE = "give --epoch (epoch= in Python)"


def reference_year(path: Path, year: float) -> float:
    """Return `year`, having told the user that it stands in for the epoch."""
    warn(
        f"{path} changes with time, and is taken at its reference date, {date_text(year)}; for "
        f"another, {ADVICE}"
    )
    return year


def outside(path: Path, year: float, start: float, end: float) -> ValueError:
    return ValueError(
        f"the epoch {date_text(year)} is outside the span of {path}, which is from "
        f"{date_text(start)} to {date_text(end)}"
    )
