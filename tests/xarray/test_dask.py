import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from support import files
from support.command import refusal, succeed
from support.files import assert_close, waves_like

import sphtrans as sph
from sphtrans._support._cache import _cache
from sphtrans.xarray import MissingValuesError, winds
from sphtrans.xarray.values import _blocks


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, processes=True, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def forbidden(*args, **kwargs):
    raise AssertionError("computed too early")


def test_results_are_lazy_and_split_fields_are_merged():
    series, factors = files.series()
    lazy = series.transpose("lon", "time", "lat", "level").chunk(time=1, lat=5, lon=7)
    known = files.wind()
    with dask.config.set(scheduler=forbidden):
        results = [lazy.sph.filter(2), lazy.sph.forward(6).sph.inverse("O8"), lazy.sph.spectrum()]
        results += [*lazy.sph.gradient(), lazy.sph.laplacian(), lazy.sph.regrid("F4")]
        decomposed = winds(known.u, known.v.chunk(lat=4))
    assert all(result.chunksizes["time"] == (1, 1, 1) for result in results)
    assert_close(results[0] / factors, waves_like(lazy, range(3)))
    assert_close(results[1] / factors, waves_like(results[1]))
    assert_close(decomposed.streamfunction, known.streamfunction)


def test_merging_chunks_made_for_time_series_keeps_them_small():
    lazy = files.field().chunk(lat=1, lon=1).expand_dims(time=1_000_000)
    assert np.prod(lazy.sph.filter(3).data.chunksize) * 8 <= 128 << 20


def plans_of_degree(lmax):
    """Return a function, which pickles by value, that lists a process's cached plans."""

    def threads():
        from sphtrans._support._cache import _cache

        plans = [plan for plan in _cache.entries.values() if isinstance(plan, sph.SHT)]
        return [plan.threads for plan in plans if plan.lmax == lmax]

    return threads


def test_each_worker_makes_one_plan_with_one_thread(client):
    series, factors = files.series(times=24)
    client.run(lambda: __import__("sphtrans._support")._support._cache._cache.entries.clear())
    _cache.entries.clear()
    found = series.chunk(time=1, level=1).sph.filter(5).compute(scheduler=client)
    assert_close(found / factors, waves_like(series, range(6)))
    assert list(client.run(plans_of_degree(5)).values()) == [[1], [1]]
    assert plans_of_degree(5)() == []


def test_workers_read_grib_and_coefficient_files(client, tmp_path):
    messages = (files.regular_message(level=level) for level in (850, 500, 300))
    (tmp_path / "t.grib").write_bytes(b"".join(messages))
    with client.as_current(), dask.config.set(scheduler=client):
        sph.save(sph.open(tmp_path / "t.grib").chunk(level=1).sph.forward(), tmp_path / "c.nc")
        with sph.open(tmp_path / "c.nc") as saved:
            found = saved.t.chunk(level=1, coefficient=20).sph.inverse().compute()
    assert_close(found, waves_like(found), 1e-6)


def test_missing_values_are_located_from_a_worker(client):
    series, _ = files.series()
    series[2, 1, 2, 3] = np.nan
    with pytest.raises(
        MissingValuesError, match=r"1 missing.*2001-01-03, level=500, lat=60, lon=45"
    ):
        series.chunk(time=1, level=1).sph.spectrum().compute(scheduler=client)


def test_the_command_line_computes_on_the_cluster(client, tmp_path, monkeypatch):
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 700)
    series, factors = files.series(times=12)
    series.to_netcdf(tmp_path / "t.nc")
    command = ["filter", tmp_path / "t.nc", "--lmax", 2, "--scheduler", client.scheduler.address]
    _cache.entries.clear()
    succeed(*command, "-o", tmp_path / "out.nc")
    assert plans_of_degree(2)() == []
    assert_close(xr.load_dataarray(tmp_path / "out.nc") / factors, waves_like(series, range(3)))

    series[[3, 9], 0, 0, 0] = np.nan
    series.to_netcdf(tmp_path / "t.nc")
    assert "t has 2 missing" in refusal(*command, "-o", tmp_path / "holes.nc")
