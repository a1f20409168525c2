"""u and v along one axis of an array, as machine-learning models store them."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.command import succeed

import sphtrans as sph
from sphtrans.xarray import find_wind_pair, label, winds

NAMES = ["u500", "u850", "t2m", "v850", "v500"]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def stack(grid, names=NAMES):
    """Return rotations over the poles, whose vorticity is 2 cos(lat) cos(lon) times 1 and 3."""
    lat, lon = np.broadcast_arrays(np.radians(grid.lat), np.radians(grid.lon))
    u, v = -np.sin(lat) * np.cos(lon), np.sin(lon)
    values = np.multiply.outer([1, 1], [u, 3 * u, np.sin(lat), 3 * v, v])
    return label(values, grid, ["time", "channel"]).assign_coords(channel=names).rename("data")


GRID = sph.Grid.regular(9)
DATA = stack(GRID)
VORTICITY = (2 * np.cos(np.radians(DATA.lat)) * np.cos(np.radians(DATA.lon))).values


@pytest.mark.parametrize(
    "array",
    [
        DATA,
        DATA.transpose("lon", "channel", "lat", "time"),
        DATA.chunk(time=1),
        stack(GRID, ["10u", "u_component_of_wind_850", "2t", "v_component_of_wind_850", "10v"]),
        stack(GRID, [b"u", b"u", b"t", b"v", b"v"]).assign_coords(
            level=("channel", [5, 8, 0, 8, 5])
        ),
    ],
    ids=["plain", "transposed", "dask", "other names", "levels apart"],
)
def test_a_wind_of_degree_one_passes_a_filter(array):
    xr.testing.assert_allclose(array.sph.filter(1), array, atol=1e-13)


def test_regrid_to_other_dimensions():
    found = DATA.to_dataset().sph.regrid("H2").data
    assert_allclose(found, stack(sph.Grid.healpix(2)), atol=1e-13)


def test_what_is_taken_as_a_scalar_is_named():
    for array, method in (
        (DATA[:, :4], "filter"),
        (DATA[:, 0], "filter"),
        (DATA[:, :1], "spectrum"),
    ):
        with pytest.warns(UserWarning, match="^u500: taken as a scalar"):
            getattr(array.sph, method)(1)


def test_winds_takes_channels():
    one = winds(DATA.sel(channel="u850"), DATA.sel(channel="v850"), radius=1)
    assert_allclose(one.vorticity[0], 3 * VORTICITY, atol=1e-12)
    both = winds(*find_wind_pair(DATA.to_dataset()), radius=1)
    assert list(both.channel) == ["u500,v500", "u850,v850"]
    assert_allclose(both.vorticity[0], [VORTICITY, 3 * VORTICITY], atol=1e-12)
    for first, second, words in (
        ("u500", "v850", "different levels"),
        ("v500", "u500", "place of u"),
    ):
        with pytest.raises(ValueError, match=words):
            winds(DATA.sel(channel=first), DATA.sel(channel=second))


def test_commands_on_a_store_that_lists_its_names_in_an_attribute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = DATA.drop_vars("channel").rename(channel="variable").to_dataset()
    store.assign_attrs(variables=NAMES).to_zarr("in.zarr", zarr_format=2)
    for name in ("out.nc", "out.zarr"):
        succeed("filter", "in.zarr", "--lmax", 1, "-o", name)
        assert_allclose(xr.load_dataset(name).data, DATA, atol=1e-13)
    succeed("winds", "in.zarr", "--var", "u850,v850", "--radius", 1, "-o", "winds.nc")
    assert_allclose(xr.load_dataset("winds.nc").vorticity[1], 3 * VORTICITY, atol=1e-12)


def test_the_table_of_spectra_repeats_no_column(tmp_path):
    data = DATA[0, 2].expand_dims(variable=["2t"], power=[1], variable_2=[7]).drop_vars("channel")
    data.to_netcdf(tmp_path / "in.nc")
    succeed("spectrum", tmp_path / "in.nc", "--lmax", 0, "-o", tmp_path / "out.csv")
    header, row = (line.split(",") for line in (tmp_path / "out.csv").read_text().splitlines())
    assert header == [
        "variable",
        "units",
        "variable_2",
        "power_2",
        "variable_2_2",
        "degree",
        "power",
    ]
    assert row[:6] == ["data", "", "2t", "1", "7", "0"]
