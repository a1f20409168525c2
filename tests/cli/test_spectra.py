import csv

import numpy as np
import pytest
import xarray as xr
from support import files
from support.command import refusal, succeed
from support.files import assert_close
from support.winds import Wind

from sphtrans import Grid
from sphtrans.xarray import kinetic_energy_spectrum, spectral_flux


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files.field().to_netcdf("t.nc")
    for seed in (0, 1):
        Wind(7, seed=seed).on(Grid.gauss(12))[["u", "v"]].to_netcdf(f"wind{seed}.nc")


def column(text, variable, heading="power"):
    return [
        float(r[heading]) for r in csv.DictReader(text.splitlines()) if r["variable"] == variable
    ]


def test_spectra_by_order_and_of_two_winds():
    expected = np.zeros(12)
    for (_, m), a in files.HARMONICS.items():
        expected[m] += (2 - (m == 0)) * abs(a) ** 2 / (4 * np.pi)
    table = succeed("spectrum", "t.nc", "--by", "m", "-o", "-", "--plot", "m.png")
    assert column(table, "t", "order") == list(range(12))
    assert_close(column(table, "t"), expected)
    a, b = xr.load_dataset("wind0.nc"), xr.load_dataset("wind1.nc")
    table = succeed("spectrum", "wind0.nc", "--kinetic-energy", "--against", "wind1.nc")
    assert_close(column(table, "total"), kinetic_energy_spectrum(a.u, a.v, other=(b.u, b.v)).total)


def test_fluxes():
    wind = xr.load_dataset("wind0.nc")
    table = succeed("spectrum", "wind0.nc", "--flux", "-o", "-", "--plot", "flux.png")
    assert_close(column(table, "energy_flux", "rate"), spectral_flux(wind.u, wind.v).energy_flux)
    assert "takes no --by" in refusal("spectrum", "wind0.nc", "--flux", "--by", "m")


def test_a_window_from_a_file():
    field = files.field()
    window = field.lat.clip(0).astype(float)
    xr.Dataset({"north": window, "nothing": 0 * window}).to_netcdf("window.nc")
    field.where(window > 0).to_netcdf("north.nc")
    command = ("spectrum", "north.nc", "--window", "window.nc")
    table = succeed(*command, "--window-var", "north", "--band", 3)
    assert_close(column(table, "t"), field.sph.spectrum(window=window, band=3))
    assert "from north, nothing" in refusal(*command)
    assert "window is empty" in refusal(*command, "--window-var", "nothing")
    assert "need --window" in refusal("spectrum", "t.nc", "--band", 3)


@pytest.mark.parametrize(
    ("flag", "method", "argument"),
    [
        ("--gaussian", "gaussian_filter", 20),
        ("--taper", "sardeshmukh_hoskins_filter", 20),
        ("--within", "convolve", lambda d: d < 20),
    ],
)
def test_smooth(flag, method, argument):
    succeed("smooth", "wind0.nc", "-o", "out.nc", flag, 20)
    expected = getattr(xr.load_dataset("wind0.nc").sph, method)(argument)
    assert_close(xr.load_dataset("out.nc").u, expected.u)
    assert "must be positive" in refusal("smooth", "t.nc", "-o", "bad.nc", flag, -1)


def test_from_vorticity_to_the_wind():
    wind = files.wind()
    wind.to_netcdf("flow.nc")
    succeed("laplacian", "flow.nc", "--var", "streamfunction", "-o", "zeta.nc")
    assert_close(xr.load_dataset("zeta.nc").streamfunction, wind.vorticity)
    succeed("laplacian", "flow.nc", "--var", "vorticity", "--inverse", "-o", "psi.nc")
    for source in ("psi.nc", "flow.nc"):
        succeed("winds", source, "--of-streamfunction", "-o", "uv.nc", "--force")
        assert_close(xr.load_dataset("uv.nc").u, wind.u_rotational)
