"""The radius and the rotation come from the file."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.command import succeed

import sphtrans as sph
from sphtrans import models
from sphtrans.xarray import find_wind_pair, label, winds

GRID = sph.Grid.gauss(4)
LAT, LON = np.broadcast_arrays(np.radians(GRID.lat), np.radians(GRID.lon))
WIND = xr.Dataset({"u": label(10 * np.cos(LAT), GRID), "v": label(0 * LAT, GRID)})
CORIOLIS = {"standard_name": "coriolis_parameter", "units": "s-1"}
F = label(4e-5 * np.sin(LAT), GRID)
WKT = 'GEOGCS["Mars",DATUM["Mars",SPHEROID["Mars",3000000,30]]]'
EARTH = 6371229, 7.292e-5
FILES = {
    "MPAS": (WIND.assign(fCell=F).assign_attrs(on_a_sphere="YES", sphere_radius=1e5), (1e5, 2e-5)),
    "a plane of MPAS": (WIND.assign_attrs(on_a_sphere="NO", sphere_radius=0.0), EARTH),
    "CF's Coriolis parameter": (WIND.assign(f=F.assign_attrs(CORIOLIS)), (EARTH[0], 2e-5)),
    "a product labelled so": (WIND.assign(f=(F * WIND.u).assign_attrs(CORIOLIS)), EARTH),
    "a mapping, before the file": (
        WIND.assign_coords(
            crs=((), 0, {"grid_mapping_name": "latitude_longitude", "crs_wkt": WKT})
        ).assign_attrs(earth_radius=1e5),
        (3e6 - 1e5 / 3, EARTH[1]),
    ),
}


def absolute_vorticity(u, v, **options):
    return winds(u, v, fields="absolute_vorticity", **options).absolute_vorticity


def expected(radius, rotation):
    return (20 / radius + 2 * rotation) * np.sin(LAT)


@pytest.mark.parametrize(("data", "planet"), FILES.values(), ids=FILES)
def test_by_every_way_in(tmp_path, data, planet):
    assert_allclose(absolute_vorticity(*find_wind_pair(data)), expected(*planet), rtol=1e-12)
    data.to_netcdf(tmp_path / "a.nc")
    for opener in (sph.open, xr.open_dataset):
        with opener(tmp_path / "a.nc") as opened:
            smooth = opened[["u", "v"]].sph.regrid("F2")
            for u, v in ((opened.u, opened.v), (smooth.u, smooth.v)):
                assert_allclose(absolute_vorticity(u, v), expected(*planet), rtol=1e-12)
            given = absolute_vorticity(opened.u, opened.v, radius=2, rotation=EARTH[1])
            assert_allclose(given, expected(2, EARTH[1]), rtol=1e-12)


@pytest.mark.parametrize(("stated", "radius"), [(1e5, 1e5), (1.0, EARTH[0])])
def test_a_mesh_gives_its_radius_unless_it_is_the_unit_sphere(tmp_path, stated, radius):
    cells = WIND.stack(nCells=["lat", "lon"]).reset_index("nCells")
    cells.drop_vars(["lat", "lon"]).to_netcdf(tmp_path / "a.nc")
    mesh = cells.drop_vars(["u", "v"]).assign_attrs(sphere_radius=stated)
    with sph.open(tmp_path / "a.nc", mesh=mesh) as data:
        assert_allclose(absolute_vorticity(data.u, data.v), expected(radius, EARTH[1]).ravel())


def test_a_history_gives_its_rotation_and_its_axis(tmp_path):
    planet = models.Planet(radius=5e6, rotation=2e-5, tilt=30)
    model = models.Barotropic(4, planet=planet)
    calm = np.zeros(model.grid.shape)
    state = model.initial_state(calm, calm, grid=model.grid)
    models.Simulation(model, state, output=tmp_path / "run.nc").run(600)
    options = ["--var", "u,v", "--fields", "absolute_vorticity", "-o", tmp_path / "out.nc"]
    succeed("winds", tmp_path / "run.nc", *options)
    found = xr.load_dataset(tmp_path / "out.nc").absolute_vorticity[0]
    assert_allclose(found, planet.coriolis(model.grid), atol=1e-11)
