"""A NetCDF-4 file with text may be open many times, here and in xarray."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import sphtrans as sph

SCRIPT = """
import itertools, sys
from concurrent.futures import ThreadPoolExecutor
import sphtrans as sph, xarray as xr

def read(opener, group=None):
    with opener(sys.argv[1], group=group) as data:
        assert list(data.load().version) == ["0001", "0005"]

for first, group in itertools.product([sph.open, xr.open_dataset], [None, "inner"]):
    with first(sys.argv[1], group=group) as held:
        for _ in range(4):
            read(sph.open, group)
            if first is sph.open:
                read(xr.open_dataset, group)
        assert held.t.sum() == 6
with sph.open(sys.argv[1]) as held, ThreadPoolExecutor(4) as pool:
    lazy = held.chunk(time=1).t.sum()
    tasks = [lambda: read(sph.open, "inner"), lambda: read(sph.open), lazy.compute] * 8
    assert list(pool.map(lambda task: task(), tasks))[-1] == 6
print("whole")
"""


@pytest.fixture
def path(tmp_path):
    version = ("time", np.array(["0001", "0005"], object))
    data = xr.Dataset({"t": (("time", "x"), np.ones((2, 3)))}, {"time": [0, 1], "version": version})
    data.to_netcdf(tmp_path / "t.nc")
    return tmp_path / "t.nc"


def test_in_any_order_in_groups_and_on_threads(path):
    xr.load_dataset(path).to_netcdf(path, "a", group="inner")
    command = [sys.executable, "-P", "-W", "ignore", "-c", SCRIPT, path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "whole\n"), done.stderr


def test_it_pickles_and_is_not_overwritten_while_it_is_open(path):
    with sph.open(path) as data:
        stored = pickle.dumps(data)
        with pytest.raises(PermissionError):
            xr.Dataset().to_netcdf(path)
    with pickle.loads(stored) as again:
        assert list(again.version) == ["0001", "0005"]
    xr.Dataset().to_netcdf(path)


def test_a_file_that_is_cut_short_while_open_gives_an_error(path):
    with sph.open(path) as data:
        path.write_bytes(b"")
        with pytest.raises(OSError, match="cut short"):
            data.load()
