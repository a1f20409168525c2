import numpy as np
import pytest
import xarray as xr
import zarr
from support import files
from support.command import refusal, succeed
from support.files import assert_close

import sphtrans as sph
from sphtrans.xarray.values import _blocks

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("suffix", ["zarr", "nc"])
def test_a_store_is_transformed_block_by_block(tmp_path, monkeypatch, version, suffix):
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 4 * 312)
    series, factors = files.series(5)
    series.attrs |= {"provenance": {"checked": True}}
    store, out = tmp_path / "any name", tmp_path / f"out.{suffix}"
    series.to_zarr(store, zarr_format=version, consolidated=False)
    succeed("filter", store, "--lmax", 2, "-o", out)
    with xr.open_dataset(out) as saved:
        assert_close(
            saved.t, factors.values[..., None, None] * files.waves_like(series[0, 0], range(3))
        )
        assert saved.t.coords.to_dataset().equals(series.coords.to_dataset())
        assert saved.t.attrs["units"] == "K"
    if suffix == "zarr":
        assert zarr.open_group(out)["t"].chunks == (2, 2, 13, 24)


def test_coefficients_are_streamed_to_a_store(tmp_path):
    series, factors = files.series()
    series.to_netcdf(tmp_path / "in.nc", encoding={"t": {"zlib": True}})
    succeed("forward", tmp_path / "in.nc", "--lmax", 6, "-o", tmp_path / "out.zarr")
    expected = factors.values[..., None] * files.coefficients(6)
    assert_close(sph.open(tmp_path / "out.zarr").t, expected)
    assert_close(zarr.open_group(tmp_path / "out.zarr")["t"][..., 1], expected.imag)


@pytest.mark.parametrize("chunks", [None, {"time": (1, 2)}])
def test_save_gives_back_the_same_bits(tmp_path, chunks):
    series = files.series()[0].astype(np.float32)
    series[0] = 0
    dataset = xr.Dataset({"t": series, "c": series.sph.forward(), "n": ("time", [0, 1, 2])})
    sph.save(dataset if chunks is None else dataset.chunk(chunks), tmp_path / "a.zarr")
    sph.save(sph.open(tmp_path / "a.zarr"), tmp_path / "b.nc")
    with sph.open(tmp_path / "b.nc") as between:
        sph.save(between, tmp_path / "c.zarr")
    assert sph.open(tmp_path / "c.zarr").identical(dataset)


def test_a_store_appears_whole_or_not_at_all(tmp_path):
    store = tmp_path / "t.zarr"
    sph.save(files.field(), store)
    assert "--force" in refusal("filter", store, "--lmax", 1, "-o", store)
    files.field().where(files.field() > 8).to_netcdf(tmp_path / "gaps.nc")
    assert "missing" in refusal("filter", tmp_path / "gaps.nc", "--lmax", 1, "-o", store, "--force")
    assert_close(sph.open(store).t, files.field())
    succeed("filter", store, "--lmax", 1, "-o", store, "--force")
    assert_close(sph.open(store).t, files.waves_like(files.field(), range(2)))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gaps.nc", "t.zarr"]


def test_a_folder_that_is_no_store_is_neither_read_nor_replaced(tmp_path):
    folder = tmp_path / "notes.zarr"
    (folder / "kept").mkdir(parents=True)
    with pytest.raises(IsADirectoryError, match="no Zarr store"):
        sph.save(files.field(), folder, force=True)
    assert "not a Zarr group" in refusal("info", folder)
    assert (folder / "kept").exists()


def test_groups_and_marks_are_read_as_in_netcdf(tmp_path):
    field = files.field().assign_attrs(valid_range=[-50.0, 50.0])
    field[3, 4] = -999
    field.to_zarr(tmp_path / "t.zarr", group="air", zarr_format=2)
    assert "--group air" in refusal("info", tmp_path / "t.zarr")
    assert sph.open(tmp_path / "t.zarr", group="air").t.isnull().sum() == 1
