"""What cutting out the land does to a filtered field over the sea, and what a fill costs.

It reads the public files in the folder that SPHTRANS_TEST_DATA names.
"""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr

import sphtrans as sph
from sphtrans.xarray import label


def error(field: xr.DataArray, sea: xr.DataArray, fill: str) -> float:
    wrong = field.where(sea).sph.filter(42, fill=fill) - field.sph.filter(42)
    weights = np.cos(np.radians(sea.lat)) * sea
    return float(np.sqrt((wrong**2).weighted(weights).mean()) / field.weighted(weights).std())


def cost(spacing: str) -> None:
    """Print the time and the peak memory of filling one mask, in a process that does only that."""
    folder = Path(os.environ["SPHTRANS_TEST_DATA"])
    sea = sph.open(folder / "netcdf/landsea.nc").LSMASK.load() == 0
    grid = sph.Grid.from_name(spacing)
    field = label(
        sph.inverse(sph.random_coefficients(1 / np.arange(1, 181) ** 2, seed=0), grid), grid
    )
    field = field.where(sea.sel(lat=field.lat, lon=field.lon, method="nearest").values)
    seconds = []
    for _ in range(2):
        start = time.process_time()
        field.sph.filter(42, fill="smooth", threads=1)
        seconds.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 976.5625
    )
    print(f"{spacing}: {seconds[0]:.2f} s, {seconds[1]:.2f} s for the next field, {peak:.0f} MB")


def main() -> None:
    for spacing in ("1.0", "0.25"):
        subprocess.run([sys.executable, __file__, spacing], check=True)
    folder = Path(os.environ["SPHTRANS_TEST_DATA"])
    sea = sph.open(folder / "netcdf/landsea.nc").LSMASK.load() == 0
    grid = sea.sph.grid
    height = sph.open(folder / "grib/sh_z500_T63.grib").z
    temperature = sph.open(folder / "grib/sh_t850_T639.grib").t
    noise = label(sph.inverse(sph.random_coefficients(np.ones(43), seed=0), grid), grid)
    fields = {
        "500 hPa height at T42": height.sph.regrid(sea, 42),
        "850 hPa temperature at T42": temperature.sph.regrid(sea, 42),
        "equal power at each degree to 42": noise.sph.regrid(sea),
        "500 hPa height at T63": height.sph.regrid(sea),
        "850 hPa temperature at T179": temperature.sph.regrid(sea),
    }
    print("| field | smooth | mean |\n|---|---|---|")
    for name, field in fields.items():
        print(f"| {name} | {error(field, sea, 'smooth'):.2%} | {error(field, sea, 'mean'):.0%} |")


if __name__ == "__main__":
    cost(sys.argv[1]) if sys.argv[1:] else main()
