"""Stretching and shearing, against their definitions in finite differences."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sphtrans as sph
from sphtrans.cells import Cells
from sphtrans.xarray import label, winds
from sphtrans.xarray.spaces import Call
from sphtrans.xarray.spaces._cell_transforms import CellTransforms

RADIUS, BOTH = 1.37, ["stretching_deformation", "shearing_deformation"]
SERIES = sph.random_coefficients([0, 1, 1, 1, 1, 1], seed=2, batch=2)


def wind(lat, lon):
    return np.array(sph.evaluate_winds(*SERIES, lat, lon, radius=RADIUS))


def by_differences(lat, lon, step=1e-3):
    length, phi = 2 * np.radians(step) * RADIUS, np.radians(lat)
    u_x, v_x = (wind(lat, lon + step) - wind(lat, lon - step)) / (length * np.cos(phi))
    u_y, v_y = (wind(lat + step, lon) - wind(lat - step, lon)) / length
    u, v = wind(lat, lon) * np.tan(phi) / RADIUS
    return np.array([u_x - v_y - v, v_x + u_y + u])


def deformation(grid, /, **options):
    u, v = (label(part, grid) for part in wind(grid.lat, grid.lon))
    return winds(u, v, fields=BOTH, radius=RADIUS, **options)


@pytest.mark.parametrize("grid", [sph.Grid.gauss(8), sph.Grid.healpix(4)], ids=repr)
def test_on_grids(grid):
    found = deformation(grid)
    assert_allclose(found.to_array(), by_differences(grid.lat, grid.lon), atol=1e-6)
    assert found.shearing_deformation.units == "s-1"


def test_at_stations_and_at_the_pole():
    lat, lon = np.array([90, 51.5, -33.9]), np.array([30, -0.1, 151.2])
    stations = xr.Dataset(coords={"lat": ("station", lat), "lon": ("station", lon)})
    found = deformation(sph.Grid.regular(13), grid=stations).to_array()
    assert_allclose(found[:, 1:], by_differences(lat[1:], lon[1:]), atol=1e-6)
    assert_allclose(found[:, 0], by_differences(89.99, 30.0), atol=1e-2)
    pole = deformation(sph.Grid.regular(13)).to_array().sel(lat=90, lon=30)
    assert_allclose(found[:, 0], pole, atol=1e-11)


def test_degree_one_does_not_deform():
    assert not deformation(sph.Grid.gauss(8), lmax=1).to_array().any()


def test_spin_is_analysed_on_cells():
    grid = sph.Grid.healpix(4)
    values = sph.SHT(5, grid).inverse_spin(SERIES, 2)
    found = CellTransforms(Cells(grid.lat, grid.lon)).analyze_spin(values[None], 2, 5, Call(1))
    assert_allclose(found[0], sph.band_filter(SERIES, lmin=2), atol=1e-8)
