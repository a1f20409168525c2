import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support import files
from support.files import assert_close

import sphtrans as sph
import sphtrans.xarray

VERSION_1 = Path(__file__).parent / "data" / "coefficients_v1.nc"


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("lazy", [False, True])
def test_coefficients_come_back_bit_for_bit(tmp_path, dtype, lazy):
    coeffs = files.series()[0].sph.forward().astype(dtype).transpose("time", "coefficient", "level")
    coeffs[0, :3, 0] = [complex(-0.0, 0.0), complex(1e-44, -0.0), complex(np.nan, np.inf)]
    sph.save(coeffs.chunk(time=1) if lazy else coeffs, tmp_path / "c.nc")
    with sph.open(tmp_path / "c.nc") as dataset:
        assert dataset.t[1, 7, 0].item() == coeffs[1, 7, 0].item()
        assert dataset.t.values.tobytes() == coeffs.values.tobytes()
        xr.testing.assert_identical(dataset.t, coeffs)


def test_the_file_is_plain_and_describes_itself(tmp_path):
    sph.save(files.field().sph.forward(6), tmp_path / "c.nc")
    with netCDF4.Dataset(tmp_path / "c.nc") as file:
        assert file.sphtrans_format_version == 1
        assert file.sphtrans_convention == "orthonormal_condon_shortley"
        assert not file.cmptypes
        assert file["t"].dimensions == ("coefficient", "real_imag")
        (place,) = np.flatnonzero((file["l"][:] == 5) & (file["m"][:] == 3))
        assert_close(file["t"][place], [0.25, 1])


def test_version_1_stays_readable():
    with sph.open(VERSION_1) as dataset:
        assert np.array_equal(dataset.t, files.coefficients(6))
        field = dataset.t.sph.inverse()
    assert field.attrs["standard_name"] == "air_temperature"
    assert_close(field, files.waves_like(field))


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [("sphtrans_format_version", 2, "format version 2"), ("sphtrans_convention", "4pi", "'4pi'")],
)
def test_other_versions_and_conventions_are_refused_by_name(tmp_path, key, value, cause):
    path = shutil.copy(VERSION_1, tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file.setncattr(key, value)
    with pytest.raises(ValueError, match=cause):
        sph.open(path)


def test_the_stored_form_is_not_mistaken_for_coefficients():
    with xr.open_dataset(VERSION_1) as raw, pytest.raises(ValueError, match=r"sphtrans\.open"):
        raw.t.sph.inverse()


def test_save_refuses_what_it_cannot_describe_or_may_not_replace(tmp_path):
    with pytest.raises(ValueError, match="coordinates l and m"):
        sph.save(files.field() * 1j, tmp_path / "c.nc")
    with pytest.raises(ValueError, match="needs a name"):
        sph.save(files.field(name=None), tmp_path / "c.nc")
    sph.save(files.field(), tmp_path / "c.nc")
    with pytest.raises(FileExistsError):
        sph.save(files.field(), tmp_path / "c.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["c.nc"]
