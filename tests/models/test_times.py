"""Dates, timedeltas, and times that differ by rounding."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from sphtrans.models import DAY, HOUR, History, Simulation, cases

CASE = cases.rossby_haurwitz(5)
NOON = np.datetime64("1990-06-01T12", "ns")


@pytest.mark.parametrize(
    ("start", "hours"),
    [
        (datetime(1990, 6, 1, 12), lambda n: timedelta(hours=n)),
        (datetime(1990, 6, 1, 14, tzinfo=timezone(timedelta(hours=2))), lambda n: n * HOUR),
        (NOON, lambda n: np.timedelta64(n, "h").astype("m8[ns]")),
        (np.datetime64("1990-06-01T12"), lambda n: np.timedelta64(60 * n, "m")),
        (pd.Timestamp(NOON), lambda n: pd.Timedelta(hours=n)),
        (xr.DataArray(NOON), lambda n: xr.DataArray(np.timedelta64(n, "h"))),
        ("1990-06-01T12:00Z", lambda n: xr.DataArray(n, attrs={"units": "hours"})),
    ],
)
def test_dates_and_timedeltas_of_any_library(start, hours):
    run = Simulation(*CASE, hours(1), start=start)
    run.run(hours(4), every=hours(2))
    run.run(np.datetime64("1990-06-01T17"))
    run.run(date(1990, 6, 2))
    assert (run.dt, run.history.times) == (HOUR, [0, 7200, 14400, 18000, 43200])
    assert_array_equal(run.history.dataset().time, NOON + np.array([0, 2, 4, 5, 12], "m8[h]"))


def test_a_history_takes_dates():
    history = History(CASE[0].grid, start=NOON)
    history.append(datetime(1990, 6, 2), {"x": 1}, since=timedelta(hours=1))
    assert_array_equal(history.dataset().time_bounds[0], NOON + np.array([1, 12], "m8[h]"))


@pytest.mark.parametrize(
    ("until", "every", "words"),
    [
        (np.timedelta64(1, "M"), None, "until must have a fixed length"),
        (np.timedelta64(5), None, "until must have a fixed length"),
        (np.timedelta64("NaT", "s"), None, "until must have a fixed length"),
        (np.datetime64("NaT"), None, "until must be a date"),
        (pd.NaT, None, "until must be a date"),
        ("6h", None, "until must be a date"),
        (DAY, NOON, "between records must be a number of seconds, or a timedelta"),
        (DAY, timedelta(0), "must be positive"),
        (date(1999, 1, 1), None, "must not be negative"),
    ],
)
def test_what_is_no_time_is_refused_by_name(until, every, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Simulation(*CASE).run(until, every=every)


@pytest.mark.parametrize("count", [7, 11, 13, 29])
def test_steps_that_add_up_to_an_hour_get_one_record(count):
    run = Simulation(*CASE, HOUR / count, time_mean=True)
    for _ in range(count):
        run.step()
    for until in (HOUR, np.nextafter(HOUR, 0), np.nextafter(HOUR, DAY)):
        run.run(until, every=HOUR)
    assert run.history.times == [HOUR]


def test_times_that_a_user_adds_up_late_in_a_run_get_one_record_each():
    run, every, steps = Simulation(*CASE, 0.1), 0.3, []
    until = run.time = 3e7
    for _ in range(5):
        run.run(until := until + 0.1 + 0.2, every=every, progress=steps.append)
    assert_allclose(np.diff(run.history.times), [0.3] * 5, rtol=1e-6)
    assert len(steps) == 15


def test_a_step_that_is_changed_during_a_run_keeps_the_clock_right():
    run, steps = Simulation(*CASE, 1000), []

    def shorten(time):
        steps.append(time)
        run.dt = 700

    run.run(HOUR, progress=shorten)
    assert steps == [1000, 1700, 2400, 3100, 3600]
