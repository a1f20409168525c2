import gzip
import pickle

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support import files
from support.files import assert_close

import sphtrans as sph
from sphtrans.xarray import MissingValuesError

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "named_like.grib"


@pytest.mark.parametrize("layout", [*CLASSIC, "NETCDF4"])
@pytest.mark.parametrize("records", [0, 1, 2])
def test_a_file_cut_anywhere_is_refused(path, layout, records):
    with netCDF4.Dataset(path, "w", format=layout) as file:
        file.title = "odd"
        file.createDimension("time", None if records else 3)
        file.createDimension("x", 5)
        for name, dtype in [("a", "i2"), ("b", "f4")][: records or 2]:
            file.createVariable(name, dtype, ("time", "x"))[:] = np.arange(15).reshape(3, 5)
    with sph.open(path) as dataset:
        assert dataset.a[2, 4] == 14
    whole = path.read_bytes()
    # Up to three bytes at the end may be padding.
    for size in (4, 9, 60, len(whole) // 2, len(whole) - 4):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="truncated"):
            sph.open(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"This text is about GRIB files.", "neither NetCDF nor GRIB"),
        (gzip.compress(b"CDF\x01"), "unpack it first"),
    ],
    ids=["empty", "text", "gzip"],
)
def test_other_files_are_refused(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        sph.open(path)


def test_coordinates_stored_as_data_are_found(path):
    dataset = files.field().to_dataset().rename_dims(lat="row", lon="column")
    dataset = dataset.expand_dims("level").assign(plvl=("level", [300]))
    dataset.drop_indexes(["lat", "lon"]).reset_coords().to_netcdf(path)
    with sph.open(path) as opened:
        assert_close(opened.t.sph.forward(6)[0], files.coefficients(6))
        assert opened.t.plvl == 300
    with xr.open_dataset(path) as plain:
        assert_close(plain.sph.forward(6).t[0], files.coefficients(6))


def test_times_that_cannot_be_dates_stay_numbers(path):
    time = xr.DataArray([0.5, 1.5], dims="time", attrs={"units": "months since 1900-01-01"})
    files.field().expand_dims(time=2).assign_coords(time=time).to_netcdf(path)
    with sph.open(path) as dataset:
        assert dataset.t.sph.spectrum().time.identical(time.assign_coords(time=time).rename("time"))


@pytest.mark.parametrize(
    "limits",
    [
        {"valid_range": np.int16([-500, 1000])},
        {"valid_max": np.int16(1000)},
        {"valid_range": np.float32([0, 15])},
    ],
)
def test_values_outside_the_valid_range_are_missing(path, limits):
    field = files.field().assign_attrs(limits)
    field[3, 4], field[5, 6] = 15.5, 15
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -9999}
    field.to_netcdf(path, encoding={"t": packing})
    with sph.open(path) as dataset:
        assert np.argwhere(pickle.loads(pickle.dumps(dataset)).t.isnull().values).tolist() == [
            [3, 4]
        ]
        with pytest.raises(MissingValuesError, match=r"has 1 missing.*valid range"):
            dataset.t.sph.forward()


def test_values_never_written_are_missing(path):
    files.field().to_dataset().drop_vars("t").to_netcdf(path)
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("t", "f4", ("lat", "lon"))[:12] = 1
    with sph.open(path) as dataset, pytest.raises(MissingValuesError, match=r"24 missing.*lat=-90"):
        dataset.t.sph.forward()


def test_healpix_given_by_a_grid_mapping_alone(path):
    grid = sph.Grid.healpix(8, nest=True)
    mapping = {"grid_mapping_name": "healpix", "refinement_level": 3, "indexing_scheme": "nested"}
    values = files.waves(grid.lat, grid.lon)
    xr.Dataset({"t": ("cell", values, {"grid_mapping": "crs"}), "crs": ((), 0, mapping)}).to_netcdf(
        path
    )
    with sph.open(path) as dataset:
        assert_close(dataset.t.sph.forward(6), files.coefficients(6))


def test_coordinates_stored_as_data_can_be_passed(path):
    dataset = files.field().to_dataset().rename_dims(lat="row", lon="column")
    dataset.drop_indexes(["lat", "lon"]).reset_coords().to_netcdf(path)
    with xr.open_dataset(path) as plain:
        with pytest.raises(ValueError, match=r"pass lat=dataset\.lat"):
            plain.t.sph.forward()
        axes = {"lat": plain.lat, "lon": plain.lon}
        assert_close(plain.t.sph.forward(6, **axes), files.coefficients(6))
        assert_close(plain[["t"]].sph.forward(6, **axes).t, files.coefficients(6))
        with pytest.raises(ValueError, match="lat= has the dimensions"):
            plain.t[1:].sph.forward(**axes)
        with pytest.raises(TypeError, match="a name or a DataArray, not ndarray"):
            plain.t.sph.forward(lat=plain.lat.values)


def test_variables_in_groups_are_pointed_to(path):
    files.field().to_netcdf(path, group="atmosphere")
    with pytest.raises(ValueError, match="group='atmosphere'"):
        sph.open(path)
