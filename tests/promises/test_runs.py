"""The second release's results are still given, and what users stored with it goes on."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import stored, stored_runs
from support.files import assert_close

import sphtrans as sph
from sphtrans.cli import main

DATA = Path(__file__).parent / "data/second"
# One of a pair may be zero but for rounding, so the two share a scale.
PARTNERS = {"u": "v", "v": "u", "vorticity": "divergence", "divergence": "vorticity"}


@pytest.fixture(scope="module")
def results():
    with np.load(DATA / "results.npz") as archive:
        return dict(archive)


def assert_as_released(found, results, prefix):
    expected = {k.rpartition("/")[2]: v for k, v in results.items() if k.startswith(prefix + "/")}
    assert len(expected) >= 5
    tolerance = 2e-4 if prefix.endswith("/single") else 1e-9
    for name, values in expected.items():
        size = max(abs(values).max(), abs(expected.get(PARTNERS.get(name), values)).max())
        if name == "state":  # each row on its own scale
            size = abs(values).max(axis=-1, keepdims=True)
        assert np.shape(found[name]) == values.shape, name
        assert (abs(found[name] - values) <= tolerance * size).all(), name


def assert_grown_by_a_record(path):
    with xr.open_dataset(path) as grown, xr.open_dataset(DATA / path.name) as released:
        assert grown.sizes["time"] == released.sizes["time"] + 1
        xr.testing.assert_identical(grown.isel(time=slice(-1)), released)


@pytest.mark.parametrize("name", stored_runs.DAYS)
def test_a_case_gives_the_fields_that_it_gave_after_a_day(name, results):
    assert_as_released(stored_runs.after_a_day(name), results, f"day/{name}")


@pytest.mark.parametrize("name", stored_runs.RUNS)
def test_a_new_run_records_what_it_did(name, results):
    run = stored_runs.to_the_middle(stored_runs.simulation(name))
    assert_as_released(stored_runs.to_the_end(run), results, f"end/{name}")
    with xr.open_dataset(DATA / f"{name}.nc") as released:
        history = run.history.dataset()
        for key, variable in released.variables.items():
            assert history[key].dims == variable.dims, key
            assert history[key].attrs.get("units") == variable.attrs.get("units"), key


@pytest.mark.parametrize("name", stored_runs.RUNS)
def test_a_restart_goes_on_and_its_history_keeps_its_variables(name, results, tmp_path):
    output, restart = (Path(shutil.copy(DATA / f"{name}.{end}", tmp_path)) for end in ("nc", "npz"))
    run = stored_runs.simulation(name, output=output, restart=restart, resume=True)
    assert run.time == 7200
    assert_as_released(stored_runs.to_the_end(run), results, f"resumed/{name}")
    assert_grown_by_a_record(output)
    again = stored_runs.simulation(name, output=output, restart=restart, resume=True)
    np.testing.assert_array_equal(again.state, run.state)


def test_the_command_resumes(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("command.nc", "command.npz"):
        shutil.copy(DATA / name, name)
    main([*stored_runs.COMMAND.split(), "4", "--resume"])
    with sph.open("command.nc") as history:
        assert_as_released(stored_runs.last_record(history), results, "end/command")
    assert_grown_by_a_record(tmp_path / "command.nc")


@pytest.mark.parametrize("name", stored_runs.RUNS)
def test_a_run_that_was_pickled_on_its_way_goes_on(name, results):
    loaded = pickle.loads((DATA / f"{name}.pickle").read_bytes())
    for run in (pickle.loads(pickle.dumps(loaded)), loaded):
        assert run.history.times == [0, 7200]
        assert_as_released(stored_runs.to_the_end(run), results, f"end/{name}")


@pytest.mark.parametrize("name", stored_runs.OBJECTS)
def test_a_pickle_gives_the_results_that_it_gave(name, results):
    if name == "torch_module":
        pytest.importorskip("torch")
    loaded = pickle.loads((DATA / f"{name}.pickle").read_bytes())
    found = stored_runs.OBJECTS[name][1](loaded)
    assert_close(found, results[f"object/{name}"], 1e-6 if name == "spharmt" else 1e-9)


def test_zarr_stores_open_whole(tmp_path):
    pytest.importorskip("zarr")
    shutil.unpack_archive(DATA / "stores.zip", tmp_path)
    with sph.open(tmp_path / "history.zarr") as store, sph.open(DATA / "held_suarez.nc") as file:
        xr.testing.assert_equal(store, file)
        assert store.u.attrs == file.u.attrs
    with sph.open(tmp_path / "coefficients.zarr") as store:
        found, expected = store.t.load(), stored.labelled().sph.forward()
    xr.testing.assert_allclose(found, expected, atol=1e-13)
    assert found.sph.inverse().attrs == stored.labelled().attrs
