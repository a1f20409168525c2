"""The aquaplanet on MPI ranks."""

import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.ranks import launch

from sphtrans.cli import main


@pytest.mark.parametrize("backend", ["numpy", "jax"])
def test_two_ranks_give_the_weather_of_one(tmp_path, monkeypatch, backend):
    pytest.importorskip(backend)
    monkeypatch.chdir(tmp_path)
    words = "run aquaplanet --lmax 7 --levels 8 --hours 120 --every 120 --time-mean --obliquity 30"
    on_ranks = f"-m sphtrans {words} --backend {backend} --mpi -o ranks.nc"
    assert launch(2, *on_ranks.split()) == (0, "")
    assert main([*words.split(), "-o", "serial.nc"]) == 0
    ranks, serial = xr.load_dataset("ranks.nc"), xr.load_dataset("serial.nc")
    for name in ("u", "specific_humidity", "surface_temperature", "precipitation", "evaporation"):
        size = abs(serial[name]).max().item()
        assert size > 0
        assert_allclose(ranks[name], serial[name], rtol=0, atol=1e-8 * size)
