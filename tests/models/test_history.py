"""History in memory and in files."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import sphtrans as sph
import sphtrans.xarray
from sphtrans.models import HOUR, History, Simulation, cases

GRID = sph.Grid.gauss(4)
ONES = np.ones(GRID.shape)


@pytest.mark.parametrize("grid", ["gauss", "octahedral"])
@pytest.mark.parametrize(("members", "dtype"), [((), np.float64), ((2,), np.float32)])
def test_file_and_memory_hold_the_same_run(tmp_path, grid, members, dtype):
    model, state = cases.williamson5(10, grid=grid, dtype=dtype)
    state = np.broadcast_to(state, members + state.shape)
    histories = []
    for output in (None, tmp_path / "out.nc"):
        simulation = Simulation(model, state, output=output, start="2020-03-08T12:00")
        simulation.run(3 * HOUR, every=2 * HOUR)
        with simulation.history.dataset() as history:
            histories.append(history.load())
    xr.testing.assert_identical(*histories)

    times = np.array(["2020-03-08T12", "2020-03-08T14", "2020-03-08T15"], "datetime64")
    assert_array_equal(history.time, times)
    assert history.height.dtype == dtype
    assert history.mass.dims == ("time", "member")[: 1 + len(members)]
    for name, values in model.fields(simulation.state).items():
        assert_array_equal(history[name][-1], values)
    assert all("units" in variable.attrs for variable in history.data_vars.values())
    with sph.open(tmp_path / "out.nc") as opened:
        assert opened.vorticity.sph.grid == model.grid


def test_each_record_is_in_the_file_at_once(tmp_path):
    history = History(GRID, tmp_path / "out.nc", variable_attrs={"heat": {"units": "K"}})
    for count in range(1, 4):
        history.append(60 * count, {"heat": count * ONES, "total": count})
        with xr.open_dataset(tmp_path / "out.nc") as file:
            assert file.heat.dims == ("time", "lat", "lon")
            assert file.heat.units == "K"
            assert_array_equal(file.total, np.arange(1, count + 1))
            assert_allclose(np.sin(np.radians(file.lat)), -np.polynomial.legendre.leggauss(4)[0])


def test_attributes_of_every_kind_reach_the_file(tmp_path):
    attrs = {"text": "σ", "empty": "", "whole": 3, "real": np.inf, "truth": True}
    History(GRID, tmp_path / "out.nc", attrs=attrs | {"list": [1, 2]}).append(0, {"u": ONES})
    found = xr.load_dataset(tmp_path / "out.nc").attrs
    assert {name: found[name] for name in attrs} == attrs
    assert_array_equal(found["list"], [1, 2])


def test_memory_keeps_a_copy():
    history, field = History(GRID), ONES.copy()
    history.append(0, {"u": field})
    field += 1
    assert history.dataset().u.max() == 1


def test_an_existing_file_needs_force(tmp_path):
    path = tmp_path / "out.nc"
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        History(GRID, path).append(0, {"u": ONES})
    with pytest.raises(FileExistsError):
        Simulation(*cases.rossby_haurwitz(5), output=path)
    assert path.read_text() == "mine"
    History(GRID, path, force=True).append(0, {"u": ONES})
    assert path.read_bytes().startswith(b"CDF")


def test_a_file_that_has_gone_is_reported(tmp_path):
    history = History(GRID, tmp_path / "out.nc")
    history.append(0, {"u": ONES})
    (tmp_path / "out.nc").unlink()
    with pytest.raises(FileNotFoundError):
        history.append(1, {"u": ONES})


@pytest.mark.parametrize(
    ("time", "variables", "words"),
    [
        (0, {"u": ONES}, "times must rise"),
        (1, {"v": ONES}, "the first held"),
        (1, {"u": ONES.T}, r"real field of shape \(4, 8\)"),
        (1, {"u": 1j * ONES}, "complex128"),
    ],
)
def test_bad_records_are_refused(time, variables, words):
    history = History(GRID)
    history.append(0, {"u": ONES})
    with pytest.raises(ValueError, match=words):
        history.append(time, variables)
    assert history.times == [0]


@pytest.mark.parametrize("zonal_mean", [False, True])
def test_resuming_allows_for_rounding_in_a_field_that_is_only_rounding(tmp_path, zonal_mean):
    """Another processor, or another number of ranks, rounds the v of a zonal flow differently."""
    grid = sph.Grid.gauss(4)
    wave, wind = np.sin(np.radians(grid.lon + 0 * grid.lat)), np.ones(grid.shape)

    def history():
        return History(grid, tmp_path / "out.nc", zonal_mean=zonal_mean)

    history().append(0, {"u": wind, "v": 1e-16 * wind, "height": wave})
    history().resume(0, {"u": wind, "v": -1e-16 * wind, "height": wave + 1e-15})
    with pytest.raises(ValueError, match="not the history of this run"):
        history().resume(0, {"u": wind, "v": 1e-3 * wind, "height": wave})


@pytest.mark.parametrize("records", [1, 3])
def test_a_history_is_not_added_to_the_file_that_replaced_it(tmp_path, records):
    path, grid = tmp_path / "out.nc", sph.Grid.gauss(4)
    first, second = History(grid, path), History(grid, path, force=True)
    for time in range(3):
        first.append(time, {"x": np.zeros(grid.shape)})
    for time in range(records):
        second.append(time, {"x": np.ones(grid.shape)})
    with pytest.raises(FileExistsError, match="another run has replaced"):
        first.append(3, {"x": np.zeros(grid.shape)})
    assert xr.load_dataset(path).x.values.tolist() == np.ones((records, *grid.shape)).tolist()


@pytest.mark.parametrize(("limit", "version"), [(8 * 32, 2), (8 * 32 - 1, 5)])
def test_fields_too_large_for_64_bit_offsets_get_64_bit_sizes(
    tmp_path, monkeypatch, limit, version
):
    monkeypatch.setattr("sphtrans.models.run._netcdf._LARGEST_FIELD", limit)
    path, grid = tmp_path / "out.nc", sph.Grid.gauss(4, 8)
    history = History(grid, path)
    for time in range(2):
        history.append(time, {"x": np.full(grid.shape, time + 1.0)})
    assert path.read_bytes()[:4] == b"CDF" + bytes([version])
    with history.dataset() as data:
        assert data.x.values[:, 0, 0].tolist() == [1, 2]
