"""Restart files, and runs that go on from them."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.threads import shared

from sphtrans.models import HOUR, Diffusion, Restart, Simulation, cases

VERSION_1 = Path(__file__).with_name("restart-version-1.npz")

# A forced ensemble whose step does not divide the time between records. It kills itself at the
# given call of a function: in a step, or while the history or the restart is being written.
SCRIPT = """
import os, signal, sys
import numpy as np
from sphtrans import models

resume, victim, calls = sys.argv[1] == "resume", sys.argv[2], int(sys.argv[3])
owner = {"tendency": models.Model, "write": models.Restart, "replace": os}[victim]
original = getattr(owner, victim)

def dying(*args, **options):
    global calls
    calls -= 1
    if calls == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return original(*args, **options)

setattr(owner, victim, dying)
model, state = models.cases.williamson5(
    10, diffusion=models.Diffusion(1e5), forcing=lambda t, y: 1e-7 * np.sin(t / 5e3) * y
)
simulation = models.Simulation(
    model, [state, 1.1 * state], 700, stepper="semi-implicit", output="out.nc", restart="run.npz",
    resume=resume,
)
simulation.run(8 * 3600, every=3600)
"""


def run_script(folder, *args):
    folder.mkdir(exist_ok=True)
    return subprocess.run([sys.executable, "-c", SCRIPT, *map(str, args)], cwd=folder).returncode


def simulation_in(folder, case=None, **options):
    files = {"output": folder / "out.nc", "restart": folder / "run.npz"}
    return Simulation(*(case or cases.williamson5(6)), **{"dt": 1800} | files | options)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_killed_run_goes_on_bit_for_bit(tmp_path):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    assert run_script(whole, "new", "tendency", 0) == 0

    assert run_script(killed, "new", "tendency", 58) == -signal.SIGKILL
    assert Restart.read(killed / "run.npz").time == 2 * HOUR
    for victim, hours in [("write", 3), ("replace", 4)]:
        assert run_script(killed, "resume", victim, 2) == -signal.SIGKILL
        assert Restart.read(killed / "run.npz").time == hours * HOUR
        with xr.open_dataset(killed / "out.nc", decode_times=False) as history:
            assert history.time[-1] == (hours + 1) * HOUR
    with (killed / "out.nc").open("ab") as file:
        file.write(b"the start of a record that was never finished")
    assert run_script(killed, "resume", "tendency", 0) == 0

    assert (killed / "out.nc").read_bytes() == (whole / "out.nc").read_bytes()
    states = [Restart.read(folder / "run.npz").state for folder in (killed, whole)]
    assert states[0].tobytes() == states[1].tobytes()


def test_resuming_with_other_threads_gives_the_same_bits(tmp_path):
    def case(threads):
        model, state = cases.galewsky(85, threads=threads, dtype=np.float32, grid="octahedral")
        return model, np.stack([state] * 12)  # enough for a second thread to start

    whole = Simulation(*case(1), dt=300)
    whole.run(600)
    simulation_in(tmp_path, case(1), dt=300, output=None).run(300)
    resumed = simulation_in(tmp_path, case(2), dt=300, output=None, resume=True)
    shared(lambda: resumed.model.dynamics(resumed.state))
    resumed.run(600)
    assert_array_equal(resumed.state, whole.state)


def test_a_version_1_file_still_resumes(tmp_path):
    shutil.copy(VERSION_1, tmp_path / "run.npz")
    resumed = simulation_in(tmp_path, resume=True)
    assert resumed.time == 2 * HOUR
    resumed.run(3 * HOUR)
    assert resumed.history.times == [2 * HOUR, 3 * HOUR]

    whole = Simulation(*cases.williamson5(6), dt=1800)
    whole.run(3 * HOUR)
    scale = abs(whole.state).max(axis=-1, keepdims=True)
    assert_allclose(resumed.state / scale, whole.state / scale, atol=1e-11)


def test_files_are_written_as_version_1_was(tmp_path):
    simulation_in(tmp_path).run(2 * HOUR)
    with np.load(tmp_path / "run.npz") as new, np.load(VERSION_1) as old:
        assert (new["format"], new["version"]) == ("sphtrans-restart", 1)
        assert {k: (v.dtype, v.shape) for k, v in new.items()} == {
            k: (v.dtype, v.shape) for k, v in old.items()
        }


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "format version 3, but this sphtrans reads only versions 1 and 2"),
        ({"format": "other"}, "not a sphtrans restart file"),
        ({"time": "noon"}, "lacks the time"),
        ({"state": np.array([{}], object)}, "damaged"),
    ],
)
def test_other_archives_are_refused(tmp_path, change, words):
    with np.load(VERSION_1) as entries:
        np.savez(tmp_path / "run.npz", **dict(entries) | change)
    with pytest.raises(ValueError, match=words):
        Restart.read(tmp_path / "run.npz")


def test_damaged_files_are_refused(tmp_path):
    good, path = VERSION_1.read_bytes(), tmp_path / "run.npz"
    flipped = bytearray(good)
    flipped[good.index(Restart.read(VERSION_1).state.tobytes()) + 100] ^= 1
    for content in (b"", b"text", good[:10], good[:-50], flipped):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=r"run\.npz is (damaged|not a sphtrans restart)"):
            Restart.read(path)


@pytest.mark.parametrize(
    ("case", "options", "words"),
    [
        (cases.williamson5, {"dt": 900}, "dt was 1800.0, not 900.0"),
        (cases.williamson5, {"stepper": "semi-implicit"}, "stepper was 'rk4'"),
        (cases.williamson2, {}, "topography differs"),
        (cases.rossby_haurwitz, {}, "model was 'ShallowWater', not 'Barotropic'"),
        (lambda lmax: cases.williamson5(lmax + 1), {}, "lmax was 6, not 7"),
        (lambda lmax: cases.williamson5(lmax, diffusion=Diffusion(1)), {}, "viscosity was 0.0"),
        (lambda lmax: cases.williamson5(lmax, forcing=max), {}, "forcing was 'no'"),
    ],
)
def test_a_restart_of_another_run_is_refused(tmp_path, case, options, words):
    shutil.copy(VERSION_1, tmp_path / "run.npz")
    with pytest.raises(ValueError, match=words):
        simulation_in(tmp_path, case(6), resume=True, **options)


def test_the_history_of_another_run_is_left_alone(tmp_path):
    model, state = cases.williamson5(6)
    simulation_in(tmp_path, (model, 1.01 * state)).run(3 * HOUR, every=HOUR)
    before = (tmp_path / "out.nc").read_bytes()
    shutil.copy(VERSION_1, tmp_path / "run.npz")
    with pytest.raises(ValueError, match="not the history of this run"):
        simulation_in(tmp_path, resume=True, force=True)
    assert (tmp_path / "out.nc").read_bytes() == before


def test_going_back_to_an_older_restart_drops_later_records_only_by_force(tmp_path):
    simulation_in(tmp_path).run(6 * HOUR, every=HOUR)
    before = xr.load_dataset(tmp_path / "out.nc")
    shutil.copy(VERSION_1, tmp_path / "run.npz")
    with pytest.raises(FileExistsError, match="goes on to 6 h, past the restart at 2 h"):
        simulation_in(tmp_path, resume=True)
    simulation_in(tmp_path, resume=True, force=True)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), before.isel(time=slice(3)))


def test_a_new_run_does_not_replace_a_restart_without_force(tmp_path):
    shutil.copy(VERSION_1, tmp_path / "run.npz")
    with pytest.raises(FileExistsError):
        simulation_in(tmp_path)


def test_a_restart_alone_keeps_any_state_and_settings(tmp_path):
    state, settings = np.arange(6, dtype=np.float32).reshape(2, 3), {"a": 1, "b": "text"}
    Restart(12, state, settings).write(tmp_path / "mine")
    saved = Restart.read(tmp_path / "mine")
    assert (saved.time, saved.settings, saved.state.dtype) == (12, settings, np.float32)
    assert_array_equal(saved.state, state)
    with pytest.raises(TypeError, match=r"settings\.c must be text"):
        Restart(12, state, {"c": None}).write(tmp_path / "mine", force=True)


@pytest.mark.parametrize("stop", ["before the change", "after the change"])
def test_a_run_whose_step_is_changed_goes_on_bit_for_bit(tmp_path, stop):
    def build(**options):
        return Simulation(*cases.baroclinic_wave(6, 3), dt=1800, **options)

    path = tmp_path / "run.npz"
    whole, parts = build(), build(restart=path)
    for run in (whole, parts):
        run.run(2 * HOUR)
    if stop == "before the change":
        parts = build(restart=path, resume=True)
    for run in (whole, parts):
        run.dt = 600
        run.run(3 * HOUR)
    if stop == "after the change":
        parts = build(restart=path, resume=True)
    for run in (whole, parts):
        run.run(4 * HOUR)
    assert parts.dt == 600
    assert np.array_equal(parts.state, whole.state)


@pytest.mark.parametrize("dt", [0, -5, np.nan])
def test_a_changed_step_is_checked(dt):
    with pytest.raises(ValueError, match="dt must be"):
        Simulation(*cases.rossby_haurwitz(5)).dt = dt
