"""`save` changes no value, whatever encoding a variable has kept from its file."""

from concurrent.futures import ProcessPoolExecutor

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import sphtrans as sph


def dates(*texts):
    return np.array(texts, "M8[ns]")


STALE = {
    "fill": ([0.0, np.nan, 2], {"_FillValue": 0.0}),
    "missing_value": (np.float32([0.1, 1]), {"missing_value": 0.1}),
    "fill of integers": ([-1, 5], {"_FillValue": -1}),
    "narrow integers": ([70000, 5], {"dtype": "i2"}),
    "packed integers": ([1, 7], {"dtype": "i2", "scale_factor": 5.0}),
    "rounding": ([np.pi], {"significant_digits": 2, "least_significant_digit": 1}),
    "short text": (["a", "longer"], {"dtype": "<U1"}),
    "fill of text": (["a", "b"], {"_FillValue": "a"}),
    "past 2038": (dates("2050-01-01"), {"units": "seconds since 1970-01-01", "dtype": "i4"}),
    "single times": (dates("2001-01-01T00:20"), {"units": "days since 1850-01-01", "dtype": "f4"}),
    "no time": (dates("2001-01-01", "NaT"), {"units": "days since 2000-01-01", "dtype": "i2"}),
    "fill of times": (dates("2000-01-01"), {"units": "days since 2000-01-01", "_FillValue": 0}),
    "nanoseconds": (
        dates("2000-01-01T00:00:00.000000001"),
        {"units": "days since 1900-01-01", "dtype": "f8"},
    ),
    "model dates": (
        xr.date_range("2001-02-30 00:20", periods=2, calendar="360_day").values,
        {"units": "days since 0001-01-01", "calendar": "noleap", "dtype": "f4"},
    ),
}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(("suffix", "lazy"), [("nc", False), ("nc", True), ("zarr", False)])
def test_a_stale_encoding_is_replaced(tmp_path, suffix, lazy):
    data = xr.Dataset(
        {name: xr.Variable(f"{name} axis", v, {}, e) for name, (v, e) in STALE.items()}
    )
    sph.save(data.chunk() if lazy else data, tmp_path / f"a.{suffix}")
    with sph.open(tmp_path / f"a.{suffix}") as saved:
        for name, (values, encoding) in STALE.items():
            assert_array_equal(saved[name].values, values, err_msg=name)
            assert data[name].encoding == encoding
        assert saved["fill of integers"].dtype.kind == "i"


def test_an_encoding_that_holds_is_kept(tmp_path):
    encoding = {"units": "hours since 2000-01-01", "dtype": "i4"}
    time = xr.Variable("time", dates("2000-01-02"), {}, encoding)
    data = xr.Dataset(
        {"t": xr.Variable("time", [np.nan], {}, {"_FillValue": -9.0})}, {"time": time}
    )
    sph.save(data, tmp_path / "a.nc")
    raw = xr.load_dataset(tmp_path / "a.nc", decode_cf=False)
    assert (raw.t.item(), raw.time.item(), raw.time.dtype) == (-9, 24, "i4")


def test_bounds_keep_the_units_of_their_times(tmp_path):
    encoding = {"units": "days since 2000-01-01", "dtype": "i4"}
    time = xr.Variable("time", dates("2000-01-02"), {"bounds": "edges"}, encoding)
    edges = xr.Variable(
        ("time", "end"), [dates("2000-01-01T12", "2000-01-02T12")], {}, {"dtype": "i4"}
    )
    sph.save(xr.Dataset({"edges": edges}, {"time": time}), tmp_path / "a.nc")
    raw = xr.load_dataset(tmp_path / "a.nc", decode_cf=False)
    assert (raw.time.item(), raw.edges.values.tolist()) == (1, [[0.5, 1.5]])


@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "months since 1971-01-01", "calendar": "360_day"},
        {"units": "common_years since 1971-01-01", "calendar": "noleap"},
        {"units": "months since 1971-01-01"},
        {"units": "day as %Y%m%d.%f", "calendar": "none"},
        {"units": "days since 0000-00-00", "calendar": "no_calendar"},
    ],
    ids=lambda attrs: " ".join(attrs.values()),
)
def test_unusual_times_pass_through(tmp_path, attrs):
    xr.Dataset({"t": ("time", [1.0, 2])}, {"time": ("time", [0.5, 2], attrs)}).to_netcdf(
        tmp_path / "a.nc"
    )
    with sph.open(tmp_path / "a.nc") as data:
        sph.save(data, tmp_path / "b.nc")
    time = xr.load_dataset(tmp_path / "b.nc", decode_times=False).time
    assert (time.values.tolist(), time.attrs) == ([0.5, 2], attrs)


@pytest.mark.parametrize("scheduler", ["synchronous", "threads", "processes", ProcessPoolExecutor])
def test_under_every_scheduler(tmp_path, scheduler):
    data = xr.Dataset({"t": ("time", [1.0, 2])}).chunk(time=1)
    with dask.config.set(scheduler=scheduler if isinstance(scheduler, str) else scheduler(1)):
        sph.save(data, tmp_path / "a.nc")
    assert xr.load_dataset(tmp_path / "a.nc").t.values.tolist() == [1, 2]
