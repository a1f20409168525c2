"""The models and `sphtrans run` on MPI ranks."""

import contextlib
import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr
from support.ranks import TIME_LIMIT, assert_same_history, launch, passes, started

from sphtrans.cli import main
from sphtrans.models import Restart, Simulation, cases, claimed

COMMAND = ["-m", "sphtrans", "run"]
WAVE = ["baroclinic-wave", "--lmax", "10", "--levels", "3"]
# The command, after each rank has left its process number in a file.
TRACKED = """
import os, sys, pathlib
from mpi4py import MPI
from sphtrans.cli import main
pathlib.Path(f"{MPI.COMM_WORLD.rank}.pid").write_text(str(os.getpid()))
sys.exit(main())
"""


def is_free(path):
    with contextlib.suppress(FileExistsError), claimed(path.resolve()):
        return True
    return False


def test_models_on_three_ranks(tmp_path):
    passes(3, "models.py", cwd=tmp_path)


def test_the_command_writes_one_history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = [*WAVE, "--hours", "24", "--mpi", "-o", "ranks.nc"]
    assert launch(2, *COMMAND, *arguments, "--plot", "end.png") == (0, "")
    assert main(["run", *WAVE, "--hours", "24", "-o", "serial.nc"]) == 0
    assert sorted(os.listdir()) == ["end.png", "ranks.nc", "serial.nc"]
    assert_same_history(xr.load_dataset("ranks.nc"), xr.load_dataset("serial.nc"))

    status, output = launch(2, *COMMAND, *arguments)
    assert status == 1
    assert output.count("sphtrans: error: ranks.nc exists") == 1


@pytest.mark.parametrize(("rank", "kill"), [(0, signal.SIGKILL), (1, signal.SIGTERM)])
def test_a_killed_rank_ends_the_job_and_leaves_whole_files(tmp_path, monkeypatch, rank, kill):
    monkeypatch.chdir(tmp_path)
    arguments = ["run", *WAVE, "--every", "2", "-o", "out.nc", "--restart", "out.npz"]
    with started(2, "-c", TRACKED, *arguments, "--hours", "1e5", "--mpi") as job:
        deadline = time.monotonic() + TIME_LIMIT
        while not (os.path.exists("out.npz") and Restart.read("out.npz").time > 0):
            assert job.poll() is None, job.stdout.read()
            assert time.monotonic() < deadline
            time.sleep(0.02)
        os.kill(int((tmp_path / f"{rank}.pid").read_text()), kill)
        job.communicate(timeout=30)
    assert job.returncode != 0
    while not is_free(tmp_path / "out.nc"):  # mpiexec may not wait for a rank to die
        assert time.monotonic() < deadline
        time.sleep(0.02)

    hours = str(Restart.read("out.npz").time / 3600 + 4)
    assert main([*arguments, "--hours", hours, "--resume"]) == 0
    assert main(["run", *WAVE, "--every", "2", "--hours", hours, "-o", "serial.nc"]) == 0
    assert_same_history(xr.load_dataset("out.nc"), xr.load_dataset("serial.nc"))


def test_ranks_without_the_flag_do_not_write_over_each_other(tmp_path):
    arguments = [*WAVE, "--hours", "48", "--every", "2", "--force", "-o", "out.nc"]
    status, output = launch(2, *COMMAND, *arguments, cwd=tmp_path)
    assert status != 0
    assert output.count("another run is writing") == 1
    assert "pass --mpi" in output
    if (tmp_path / "out.nc").exists():  # some launchers end the other rank too
        assert xr.load_dataset(tmp_path / "out.nc").indexes["time"].is_unique


def test_a_run_refuses_a_file_that_another_is_writing(tmp_path):
    path = tmp_path.resolve() / "out.npz"
    run = Simulation(*cases.rossby_haurwitz(5), restart=path)
    with claimed(path), ThreadPoolExecutor() as pool:
        with pytest.raises(FileExistsError, match="another run is writing"):
            pool.submit(run.run, run.dt).result()
        assert not path.exists()
    run.run(run.dt)
    assert os.listdir(tmp_path) == ["out.npz"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["nothing", "--mpi"], 2, "invalid choice"),
        (["galewsky", "--mp", "--colour"], 2, "unrecognized arguments: --colour"),
        (["--help", "--mpi"], 0, "usage:"),
    ],
)
def test_the_parser_speaks_once(arguments, status, words):
    found, output = launch(2, *COMMAND, *arguments)
    assert (found, output.count(words)) == (status, 1)


def test_output_restarts_and_faults_of_runs_on_three_ranks(tmp_path):
    passes(3, "runs.py", cwd=tmp_path)


ENDING = """
import sys
from mpi4py import MPI
from sphtrans import models
model, state = models.cases.williamson2(4, comm=MPI.COMM_WORLD)
if MPI.COMM_WORLD.rank == 1:
    {ending}
model.diagnostics(state)
"""


@pytest.mark.parametrize(
    ("ending", "cause"),
    [("MPI.Finalize(); sys.exit()", ". Every"), ("1 / 0", " with ZeroDivisionError")],
)
def test_a_rank_that_ends_while_another_waits_ends_the_job(ending, cause):
    status, output = launch(2, "-c", ENDING.format(ending=ending))
    assert status != 0
    assert re.search(f"rank 0 is in diagnostics.*, but rank 1 has ended{cause}", output), output
