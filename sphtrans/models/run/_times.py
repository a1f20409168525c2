"""Dates and lengths of time from any library, and times that differ only by rounding."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from ...cf import convert
from ..core import finite

#: Seconds, or a timedelta of Python, NumPy or pandas.
Span: TypeAlias = float | timedelta | np.timedelta64
Date: TypeAlias = str | date | np.datetime64

# Rounding is at most this part of a time, plus this part of the step or interval that it ends.
_OF_THE_TIME, _OF_THE_INTERVAL = 1e-11, 1e-9


class _Usual(str):
    """A default that can be told from the same text, given by a caller."""


USUAL_START = _Usual("2000-01-01")


def _single(value: Any) -> Any:
    """Return the value in an array of no dimensions, such as one time of a DataArray."""
    return np.asarray(value)[()] if hasattr(value, "ndim") and value.ndim == 0 else value


def as_date(given: object, name: str) -> datetime:
    """Return text in ISO form, or a date of Python, NumPy or pandas, as a time in UTC."""
    value = _single(given)
    if not isinstance(value, str | date | np.datetime64):
        raise TypeError(f"{name} must be a date, such as '1990-06-01T06:00', not {given!r}")
    if isinstance(value, np.datetime64):
        value = np.datetime_as_string(value, unit="us")
    try:
        found = datetime.fromisoformat(value if isinstance(value, str) else value.isoformat())
    except ValueError:
        raise ValueError(
            f"{name} must be a date, such as '1990-06-01T06:00', not {given!r}"
        ) from None
    return found.astimezone(UTC).replace(tzinfo=None) if found.tzinfo else found


def seconds(given: object, name: str, start: datetime | None = None) -> float:
    """Return a number or a timedelta in s. With `start`, a date is the time since then."""
    value = _single(given)
    if start is not None and isinstance(value, str | date | np.datetime64):
        value = as_date(value, name) - start
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, np.timedelta64):
        if np.isnat(value) or np.datetime_data(value.dtype)[0] in ("Y", "M", "generic"):
            raise ValueError(f"{name} must have a fixed length in seconds, unlike {given!r}")
        return float(value / np.timedelta64(1, "s"))
    if (units := getattr(given, "attrs", {}).get("units")) and not isinstance(value, str):
        value = convert(np.asarray(value), units, "s", name)[()]
    try:
        return finite(value, name)
    except TypeError:
        dates = "" if start is None else ", or a date"
        raise TypeError(
            f"{name} must be a number of seconds, or a timedelta{dates}, not {given!r}"
        ) from None


def rounding(time: float, interval: float) -> float:
    """Return how far from `time` another may be, and still be the same end of an interval."""
    return _OF_THE_TIME * abs(time) + _OF_THE_INTERVAL * min(interval, abs(time))


def next_multiple(time: float, every: float) -> float:
    """Return the first multiple of `every` that is after `time` by more than rounding."""
    return (math.floor((time + rounding(time, every)) / every) + 1) * every


def stops(time: float, until: float, every: float | None) -> Iterator[float]:
    """Yield the multiples of `every` between `time` and `until`, and then `until`."""
    if until <= time:
        return
    while every and (time := next_multiple(time, every)) < until - rounding(until, every):
        yield time
    yield until


def next_step(origin: float, time: float, dt: float, stop: float) -> tuple[float, float, float]:
    """Return the origin, the end and the length of the step from `time` that keeps to `stop`.

    Steps are counted from `origin`, so that rounding does not add up, and a resumed run meets the
    very same times. The count begins anew where `time` is no whole number of steps from there.
    """
    done = round((time - origin) / dt)
    if origin + done * dt != time:
        origin, done = time, 0
    end = origin + (done + 1) * dt
    return (origin, end, dt) if end + rounding(end, dt) < stop else (origin, stop, stop - time)
