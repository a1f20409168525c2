import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.calculus import distance, series_winds, white_noise
from support.cells import on_cells, wind_on
from support.files import field, waves
from support.points import coordinates, icosahedral, unit_vectors

from sphtrans import Grid
from sphtrans.xarray import label, winds
from sphtrans.xarray.operations import on_earth

pytestmark = pytest.mark.filterwarnings("error")


def old_axes(pole_lat, pole_lon):
    """Return the new x, y and z as columns: z is the new pole, and x points towards the old one."""
    pole, east, north = unit_vectors(pole_lat, pole_lon)
    return np.stack([north, -east, pole], axis=1)


def old_places(lat, lon, pole):
    return coordinates(np.tensordot(old_axes(*pole), unit_vectors(lat, lon)[0], 1))


@pytest.mark.parametrize("pole", [(40, -170), (-90, 15), (90, 180), (0, 0)])
def test_a_field_is_that_of_the_rotated_grid(pole):
    moved = field().sph.move_pole(*pole)
    expected = waves(*old_places(moved.lat.values[:, None], moved.lon.values, pole))
    assert_allclose(moved, expected, atol=1e-12)
    assert_allclose(moved.sel(lat=90), waves(*pole), atol=1e-12)
    assert (moved.name, moved.units) == ("t", "K")


def test_the_convention_is_that_of_cf():
    # In the rotated grid with its pole at 40°N 170°W, the origin is at 50°N 10°E.
    moved = field().sph.move_pole(40, -170)
    assert_allclose(moved.sel(lat=0, lon=0), waves(50, 10))
    assert moved.north_pole_moved_to == "lat=40 lon=-170"
    assert on_earth(field())
    assert not on_earth(moved)


def test_a_subset_of_coefficients_gains_every_order():
    coeffs = field().sph.forward(6)
    moved = coeffs.isel(coefficient=coeffs.m <= 1).sph.move_pole(10, 20).sph.inverse(field())
    places = old_places(moved.lat.values[:, None], moved.lon.values, (10, 20))
    assert_allclose(moved, waves(*places, range(3)), atol=1e-12)


def test_cells_and_a_truncation():
    lat, lon = icosahedral(5)
    moved = on_cells(waves(lat, lon), lat, lon).sph.move_pole(-25, 70, lmax=2)
    assert_allclose(moved, waves(*old_places(lat, lon, (-25, 70)), range(3)), atol=1e-8)


def test_a_wind_turns_as_a_vector():
    grid, pole = Grid.regular(13), (35, 100)
    vort, div = white_noise(6, batch=(2,), mean=False)
    like = wind_on(vort, div, *np.broadcast_arrays(grid.lat, grid.lon))
    wind = xr.Dataset(
        {name: label(a.values, grid).assign_attrs(a.attrs) for name, a in like.items()}
    )
    moved = wind.sph.move_pole(*pole)
    places = old_places(grid.lat, grid.lon, pole)
    u, v = series_winds(vort, div, *places, 6)
    _, east, north = unit_vectors(*places)
    vector = np.tensordot(old_axes(*pole).T, u * east + v * north, 1)
    expected = [(vector * axis).sum(axis=0) for axis in unit_vectors(grid.lat, grid.lon)[1:]]
    assert distance([moved.u, moved.v], expected) < 1e-12
    with pytest.raises(ValueError, match="absolute_vorticity needs the planet's own pole"):
        winds(moved.u, moved.v, fields=["absolute_vorticity"])
    with pytest.warns(UserWarning, match="u: taken as a scalar"):
        wind.u.sph.move_pole(*pole)


@pytest.mark.parametrize("cells", [False, True])
def test_gaps_move_with_the_field(cells):
    lat, lon = icosahedral(8)
    like = field().sph.regrid(on_cells(waves(lat, lon), lat, lon) if cells else "F18")
    like.attrs = {}
    wind = xr.Dataset(dict.fromkeys("tuv", like))
    pole = (20, 70)
    moved = wind.where(like.lat < 55).sph.move_pole(*pole, lmax=4, fill="smooth")
    old_lat, _ = old_places(*(a.values for a in xr.broadcast(like.lat, like.lon)), pole)
    for result in moved.values():
        assert np.isnan(result.values[old_lat > 62]).all()
        assert np.isfinite(result.values[old_lat < 48]).all()


def test_swapped_angles_are_refused():
    with pytest.raises(ValueError, match="latitude must be from -90 to 90, not -170"):
        field().sph.move_pole(-170, 40)
