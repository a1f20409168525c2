"""A restart, and a pickle, hold all that a run needs: its date, edits, variables and means."""

import pickle
import pickletools
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from sphtrans import models
from sphtrans.models import HOUR, Diffusion, Restart, Simulation, Variable, cases, physics


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


FILES = {"output": "out.nc", "restart": "run.npz"}


@dataclass(frozen=True)
class WarmSea(models.Process):
    depth: float = 2.5
    variables = (
        Variable("sea", units="K", initial=lambda lat, lon: 300 - lat**2 / 300),
        Variable("seen", units="K", initial=0.0, layered=True),
    )
    outputs = (Variable("heat", units="W m-2"),)

    def __call__(self, air, dt):
        flux, lowest = 10 * (air.sea - air.temperature[-1]), air.sigma == air.sigma[-1]
        rates = {"sea": -flux / (4.2e6 * self.depth), "temperature": lowest * flux / 5e5}
        return rates | {"seen": (air.temperature - air.seen) / 1e4, "heat": flux}


def sea(members=1, **options):
    model, state = cases.baroclinic_wave(4, 2, processes=[WarmSea(**options)])
    return model, state if members == 1 else np.stack([state] * members)


class KilledError(Exception):
    pass


def kill_at(hours):
    def progress(time):
        if time >= hours * HOUR:
            raise KilledError

    return progress


def assert_same_run(found, expected):
    assert found.state.tobytes() == expected.state.tobytes()
    for name, values in expected.surface.items():
        assert_array_equal(found.surface[name], values)
    xr.testing.assert_identical(found.history.dataset().load(), expected.history.dataset().load())


@pytest.mark.parametrize(
    ("output", "members", "restart_every", "saved", "options"),
    [
        ("out.nc", 2, None, 4 * HOUR, {}),
        ("out.nc", 1, None, 4 * HOUR, {"time_mean": True}),
        ("out.nc", 2, 2.5 * HOUR, 9200, {"time_mean": True}),
        ("out.nc", 1, 0.5 * HOUR, 16400, {"zonal_mean": True}),
        (
            "out.zarr",
            1,
            2.5 * HOUR,
            9200,
            {"time_mean": True, "fields": ["heat*v"], "pressure": [8e4]},
        ),
    ],
)
def test_variables_and_means_go_on_bit_for_bit(output, members, restart_every, saved, options):
    whole = Simulation(*sea(members), 1000, **options)
    whole.run(6 * HOUR, every=HOUR)
    files = FILES | {"output": output, "restart_every": restart_every}
    with pytest.raises(KilledError):
        Simulation(*sea(members), 1000, **files, **options).run(
            6 * HOUR, every=HOUR, progress=kill_at(4.7)
        )
    assert Restart.read("run.npz").time == saved
    options = {name: value for name, value in options.items() if name not in ("fields", "pressure")}
    resumed = Simulation(*sea(members), 1000, **files, **options, resume=True)
    resumed.run(6 * HOUR, every=HOUR)
    assert_same_run(resumed, whole)
    with np.load("run.npz") as file:
        assert (file["version"], file["time"]) == (2, 6 * HOUR)
        assert_array_equal(file["surface.sea"], whole.surface["sea"])


def test_records_past_the_next_restart_are_not_dropped_unasked(tmp_path):
    run = Simulation(*cases.williamson5(4), **FILES)
    run.run(HOUR, restart_every=3 * HOUR)
    old = (tmp_path / "run.npz").read_bytes()
    run.run(4 * HOUR, every=HOUR, restart_every=3 * HOUR)
    (tmp_path / "run.npz").write_bytes(old)
    with pytest.raises(FileExistsError, match="goes on to 4 h"):
        Simulation(*cases.williamson5(4), **FILES, resume=True)


@pytest.mark.parametrize(
    ("first", "then", "words"),
    [
        ([WarmSea()], [WarmSea(5.0)], r"run: warm_sea.depth was 2.5, not 5.0$"),
        ([WarmSea()], [], r"run: processes was 'warm_sea', not 'none'$"),
        ([], [WarmSea()], r"run: processes was 'none', not 'warm_sea'$"),
        ([physics.HeldSuarez()], [WarmSea()], "processes was 'held_suarez', not 'warm_sea'"),
    ],
)
def test_other_processes_or_parameters_are_refused_by_name(first, then, words):
    Simulation(*cases.baroclinic_wave(4, 2, processes=first), 900, restart="run.npz").run(0)
    with pytest.raises(ValueError, match=words):
        Simulation(
            *cases.baroclinic_wave(4, 2, processes=then), 900, restart="run.npz", resume=True
        )


def test_the_start_date_goes_on():
    case = cases.williamson2(4)
    Simulation(*case, **FILES, start="1985-06-01").run(HOUR)
    resumed = Simulation(*case, restart="run.npz", resume=True)
    resumed.run("1985-06-01T02")
    assert resumed.history.dataset().time[-1] == np.datetime64("1985-06-01T02")
    with pytest.raises(ValueError, match="start date is 1985-06-01 00:00:00, not 2000-01-01"):
        Simulation(*case, **FILES, resume=True, start="2000-01-01")

    Simulation(*case, **FILES, force=True).run(HOUR)
    with pytest.raises(ValueError, match=r"out\.nc has the start date 2000-01-01"):
        Simulation(*case, **FILES, resume=True, start="1985-06-01")


def halve_the_state(run):
    run.state = run.state * np.where(np.arange(7) < 2, 0.5, 1)[:, None]


def warm_the_sea(run):
    run.surface["sea"][2] += 5


def set_the_sea(run):
    run.surface["sea"] = 280.0


def change_the_stepper(run):
    run.stepper = "semi-implicit"


@pytest.mark.parametrize("time_mean", [False, True])
@pytest.mark.parametrize("edit", [halve_the_state, warm_the_sea, set_the_sea, change_the_stepper])
def test_an_edit_is_used_and_saved_at_once(edit, time_mean):
    runs = [Simulation(*sea(), 1200, time_mean=time_mean, **files) for files in ({}, {}, FILES)]
    for run in runs:
        run.run(HOUR)
    for run in runs[1:]:
        edit(run)
    runs[2].run(HOUR)
    runs[2] = Simulation(*sea(), 1200, time_mean=time_mean, **FILES, resume=True)
    for run in runs:
        run.run(2 * HOUR)
    assert_same_run(runs[2], runs[1])
    assert not np.array_equal(runs[0].state, runs[1].state)


def test_a_bad_edit_of_a_variable_is_refused():
    run = Simulation(*sea())
    run.surface["see"] = 3.0
    with pytest.raises(ValueError, match="'see'"):
        run.step()
    del run.surface["see"]
    run.surface["sea"][0] = np.nan
    with pytest.raises(ValueError, match="sea holds NaN"):
        run.step()
    assert run.time == 0


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_model_that_was_changed_on_the_way_must_be_changed_again(when):
    def begun(model, state, **options):
        return Simulation(model, state, 900, stepper="multistep", **options)

    whole, part = begun(*cases.williamson5(4)), begun(*cases.williamson5(4), **FILES)
    for run in (whole, part):
        run.run(HOUR)
        run.model.diffusion = Diffusion(1e6)
        run.run(2 * HOUR)
    with pytest.raises(ValueError, match=r"viscosity was 1000000.0, not 0.0. Make it so again"):
        begun(*cases.williamson5(4), **FILES, resume=True).run(3 * HOUR)

    case = cases.williamson5(4, diffusion=Diffusion(1e6 if when == "before" else 0))
    part = begun(*case, **FILES, resume=True)
    if when == "after":
        part.model.diffusion = Diffusion(1e6)
    for run in (whole, part):
        run.run(3 * HOUR)
    assert_same_run(part, whole)


def with_setting(value):
    class Mine(models.Barotropic):
        def settings(self):
            return super().settings() | {"mine": value}

    return Mine(3), np.zeros(10)


@pytest.mark.parametrize("value", [None, ["upper", "lower"], np.nan, [np.inf, 1], [], 2**40, 1j])
def test_a_users_own_settings_go_on(value):
    Simulation(*with_setting(value), **FILES).run(0)
    Simulation(*with_setting(value), **FILES, resume=True).run(HOUR)
    assert xr.load_dataset("out.nc").time.size == 2
    with pytest.raises(ValueError, match="mine was"):
        Simulation(*with_setting(["other", "names"]), **FILES, resume=True)


def test_a_setting_that_no_file_can_hold_is_refused_before_the_run():
    with pytest.raises(TypeError, match=r"Mine\.settings has mine = \{'a': 1\}"):
        Simulation(*with_setting({"a": 1}), **FILES)


def test_a_resumed_history_keeps_its_variables():
    case = cases.held_suarez(4, 2)
    Simulation(*case, **FILES, fields=["u", "u*v"], pressure=[5e4]).run(HOUR)
    for change, words in [
        ({"fields": ["u"]}, "it holds u_times_v"),
        ({"fields": ["u", "u*v", "omega"]}, "it does not hold omega"),
        ({"pressure": [4e4]}, r"pressure was \[50000.0\], not \[40000.0\]"),
    ]:
        with pytest.raises(ValueError, match=words):
            Simulation(*case, **FILES, resume=True, **change)
    Simulation(*case, **FILES, resume=True).run(2 * HOUR)
    assert xr.load_dataset("out.nc").u_times_v.shape[:2] == (3, 1)
    Simulation(*case, output="new.nc", restart="run.npz", resume=True, fields=["v"]).run(3 * HOUR)
    assert set(xr.load_dataset("new.nc")) >= {"v", "mass"}


def test_a_pickle_names_no_private_module_of_the_models_and_goes_on_bit_for_bit():
    run = Simulation(*sea(2), 1000, time_mean=True, fields=["u*heat", "sea"], start="1999-01-01")
    run.run(HOUR)
    for _ in range(3):
        run.step()
    run.surface["sea"] += 1
    stored = pickle.dumps(run)
    words = [word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)]
    assert not [word for word in words if word.startswith("sphtrans.models") and "._" in word]
    loaded = pickle.loads(stored)
    for each in (run, loaded):
        each.run(3 * HOUR)
    assert_same_run(loaded, run)


def test_a_model_that_takes_the_place_of_another_is_used_and_saved():
    (flat, state), (hilly, _) = cases.williamson2(4), cases.williamson5(4)
    run = Simulation(flat, state, 900, **FILES)
    run.run(0)
    run.model = hilly
    run.run(HOUR)
    assert xr.load_dataset("out.nc").mass[-1] == hilly.diagnostics(run.state)["mass"]
    assert_array_equal(Simulation(hilly, state, 900, **FILES, resume=True).state, run.state)
