import numpy as np
import pytest
from support import files

import sphtrans as sph
from sphtrans import plot
from sphtrans.xarray import label

GRIDS = [
    sph.Grid.gauss(48),
    sph.Grid.from_coords(np.linspace(-90, 90, 61), np.arange(180, -181, -3.0)),
    sph.Grid.octahedral(48),
    sph.Grid.healpix(32, nest=True),
]


def pixels(ax):
    """Return the map's values, and the latitude and longitude at which they are shown."""
    (image,) = ax.images
    west, east, south, north = image.get_extent()
    rows, columns = image.get_array().shape
    assert image.origin == "lower"
    lat = south + (north - south) * (np.arange(rows) + 0.5) / rows
    lon = west + (east - west) * (np.arange(columns) + 0.5) / columns
    return image.get_array()[::9, ::9], lat[::9, None], lon[::9]


@pytest.mark.parametrize("grid", GRIDS, ids=repr)
def test_a_map_shows_each_value_where_it_belongs(grid):
    values, lat, lon = pixels(plot.global_map(files.waves(grid.lat, grid.lon), grid))
    assert abs(values - files.waves(lat, lon)).max() < 0.05 * np.ptp(values)


def test_coefficients_are_drawn_as_their_field_with_their_labels():
    ax = plot.global_map(files.series()[0][:1, 0].sph.forward())
    values, lat, lon = pixels(ax)
    assert abs(values - files.waves(lat, lon)).max() < 0.01 * np.ptp(values)
    assert ax.get_title() == "Temperature\ntime=2001-01-01, level=850 hPa"
    assert ax.images[0].colorbar.ax.get_ylabel() == "t [K]"


def test_missing_points_are_left_out_and_signed_fields_are_centred():
    grid = sph.Grid.gauss(16)
    field = label(np.broadcast_to(grid.lat, grid.shape), grid)
    ax = plot.global_map(field.where(field.lat < 45))
    values, lat, _ = pixels(ax)
    assert values.mask[lat[:, 0] > 50].all()
    assert not values.mask[lat[:, 0] < 40].any()
    assert sum(ax.images[0].get_clim()) == 0


def test_a_map_takes_one_field():
    with pytest.raises(ValueError, match="select one along time, level"):
        plot.global_map(files.series()[0])


def test_a_spectrum_is_log_log_without_degree_zero():
    ax = plot.spectrum([9, 4, 0, 1], name="$x")
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.lines[0].get_xydata().tolist() == [[1, 4], [3, 1]]


def test_the_suffix_picks_the_format(tmp_path):
    ax = plot.spectrum([1, 0, 0], title="$\\nonsense{$")
    plot.save(ax.figure, tmp_path / "flat.svg")
    assert "$\\nonsense{$" in (tmp_path / "flat.svg").read_text()
