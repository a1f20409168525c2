"""Global grids with two axes, at latitudes of no known family."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sphtrans as sph
from sphtrans.xarray import winds

EVEN = np.arange(48) * 7.5
WITHOUT_POLES = np.linspace(90, -90, 25)[1:-1]
# Latitudes, longitudes, and the least degree that they must carry.
AXES = {
    "without poles": (WITHOUT_POLES, EVEN, 22),
    "of HEALPix": (np.unique(sph.Grid.healpix(6).lat), EVEN - 176.25, 19),
    "equal areas": (np.degrees(np.arcsin(np.linspace(-1, 1, 41)[1::2])), EVEN, 9),
    "stretched, with poles": (
        90 * np.linspace(-1, 1, 21) ** 3 / 3 + np.linspace(-60, 60, 21),
        EVEN,
        12,
    ),
    "odd, westward and cyclic": (WITHOUT_POLES, np.linspace(360, 0, 26), 12),
    "uneven longitudes": (WITHOUT_POLES, EVEN + 5 * np.sin(np.radians(EVEN)), 14),
}


def on(lat, lon, values):
    return xr.DataArray(values, {"lat": lat, "lon": lon})


@pytest.mark.parametrize(("lat", "lon", "lmax"), AXES.values(), ids=AXES)
def test_scalars_and_winds_are_recovered(lat, lon, lmax):
    vort, div = sph.random_coefficients(np.arange(lmax + 1.0), seed=0, batch=2)
    field = on(lat, lon, sph.evaluate(vort, lat[:, None], lon)).T
    assert_allclose(sph.truncate(field.sph.forward(), lmax), vort, atol=1e-8)
    xr.testing.assert_allclose(field.sph.filter(), field, atol=1e-7)
    u, v = (
        on(lat, lon, part) for part in sph.evaluate_winds(vort, div, lat[:, None], lon, radius=1)
    )
    found = winds(u.assign_attrs(standard_name="x_wind"), v, fields="vorticity", radius=1)
    assert_allclose(found.vorticity, field.T, atol=1e-6)


def test_a_list_of_points_that_are_full_rings_is_exact():
    coeffs = sph.random_coefficients(np.ones(23), seed=0)
    field = on(WITHOUT_POLES, EVEN, sph.evaluate(coeffs, WITHOUT_POLES[:, None], EVEN))
    flat = field.stack(cell=["lat", "lon"]).reset_index("cell")
    assert_allclose(flat.sph.forward(), coeffs, atol=1e-12)
    with pytest.raises(ValueError, match="23 rings of 48 points carry at most lmax 22"):
        flat.sph.forward(23)


def test_a_c_grid_whose_v_lacks_the_poles():
    vort, div = sph.random_coefficients(np.arange(20.0), seed=0, batch=2)
    centres = np.linspace(86.25, -86.25, 24)
    u = sph.evaluate_winds(vort, div, centres[:, None], EVEN, radius=1)[0]
    v = sph.evaluate_winds(vort, div, WITHOUT_POLES[:, None], EVEN + 3.75, radius=1)[1]
    found = winds(on(centres, EVEN, u), on(WITHOUT_POLES, EVEN + 3.75, v), radius=1)
    assert_allclose(found.divergence, sph.evaluate(div, centres[:, None], EVEN), atol=1e-10)


@pytest.mark.parametrize("name", list(AXES)[:4])
def test_noise_is_not_magnified(name):
    lat, lon, _ = AXES[name]
    noise = on(lat, lon, np.random.default_rng(0).normal(size=(lat.size, lon.size)))
    assert noise.sph.spectrum().sum() < 1.5


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        (WITHOUT_POLES[2:], EVEN),
        (np.delete(WITHOUT_POLES, [9, 10, 11]), EVEN),
        (WITHOUT_POLES, EVEN[:-4]),
    ],
    ids=["cap", "band", "sector"],
)
def test_a_part_left_out_is_refused(lat, lon):
    with pytest.raises(ValueError, match="must be global"):
        on(lat, lon, np.ones((lat.size, lon.size))).sph.forward()


@pytest.mark.parametrize("count", [8, 9, 15])
def test_a_tiny_mesh_carries_its_default_degree(count):
    n = np.arange(count)
    lat, lon = np.degrees(np.arcsin((2 * n + 1) / count - 1)), 137.5 * n % 360
    field = xr.DataArray(np.full(count, 3.0), {"lat": ("cell", lat), "lon": ("cell", lon)}, "cell")
    assert_allclose(field.sph.spectrum()[0], 9)


def test_axes_that_count_cells_are_not_degrees():
    source = on(WITHOUT_POLES, EVEN, np.sin(np.radians(WITHOUT_POLES))[:, None] + 0 * EVEN)
    counts = {
        "grid_yt": ("grid_yt", np.arange(1.0, 5), {"units": "degrees_N"}),
        "grid_xt": ("grid_xt", np.arange(1.0, 5), {"units": "degrees_E"}),
    }
    tiles = xr.Dataset({"ps": (("tile", "grid_yt", "grid_xt"), np.ones((6, 4, 4)))}, counts)
    with pytest.raises(ValueError, match="indices that count the cells"):
        source.sph.regrid(tiles)
    lat = tiles.ps.copy(data=np.linspace(-80, 80, 96).reshape(6, 4, 4))
    found = source.sph.regrid(tiles.assign(grid_latt=lat, grid_lont=2 * lat))
    assert_allclose(found, np.sin(np.radians(lat)), atol=1e-10)
    with pytest.warns(UserWarning, match="look like indices"):
        source.sph.regrid(on(np.arange(4), np.arange(5), np.ones((4, 5))))
