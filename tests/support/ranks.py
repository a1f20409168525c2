"""Starting programs on MPI ranks, and what those programs share."""

import contextlib
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import traceback
from pathlib import Path

import pytest

TESTS = Path(__file__).parent.parent
TIME_LIMIT = 180
# Open MPI refuses more ranks than cores, and the root user of a container, unless told.
ENVIRONMENT = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


@contextlib.contextmanager
def started(ranks, *arguments, cwd=None):
    """Yield mpiexec, running Python with `arguments`. Nothing of it outlives the block."""
    if importlib.util.find_spec("mpi4py") is None:
        pytest.skip("mpi4py is not installed")
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    if not (mpiexec := shutil.which("mpiexec", path=folders)):
        pytest.skip("there is no mpiexec; pip install mpich gives one")
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(TESTS)]))
    with subprocess.Popen(
        [mpiexec, "-n", str(ranks), sys.executable, "-P", *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        cwd=cwd,
        env=os.environ | ENVIRONMENT | {"PYTHONPATH": path, "MPIEXEC_TIMEOUT": str(TIME_LIMIT)},
        start_new_session=True,
    ) as job:
        try:
            yield job
        finally:
            if job.poll() is None:
                os.killpg(job.pid, signal.SIGKILL)


def launch(ranks, *arguments, cwd=None):
    """Run a job to its end, and return its status and all that it printed."""
    with started(ranks, *arguments, cwd=cwd) as job:
        output, _ = job.communicate(timeout=TIME_LIMIT + 10)
    return job.returncode, output


def passes(ranks, program, *checks, cwd=None):
    """Run some checks of a program in tests/mpi/programs, or by default all."""
    status, output = launch(ranks, TESTS / "mpi/programs" / program, *checks, cwd=cwd)
    assert status == 0, output
    assert output.count("all checks passed") == ranks, output


def run_checks(namespace):
    """Call the `check_` functions that the command line names. A failure ends the job."""
    from mpi4py import MPI

    names = sys.argv[1:] or [name[6:] for name in namespace if name.startswith("check_")]
    try:
        for name in names:
            namespace[f"check_{name}"](MPI.COMM_WORLD)
    except BaseException:
        print(f"rank {MPI.COMM_WORLD.rank}: {traceback.format_exc()}", flush=True)
        MPI.COMM_WORLD.Abort(1)
    else:
        print("all checks passed", flush=True)


@contextlib.contextmanager
def raises_everywhere(comm, kind, match):
    """Require the same error on every rank."""
    from sphtrans.mpi import ranks_of

    with pytest.raises(kind, match=match) as caught:
        yield caught
    assert len(set(ranks_of(comm).from_each((caught.type, str(caught.value))))) == 1


def assert_same_history(found, expected):
    """Require two datasets to agree to 1e-10 of each field, or of its partner if that is larger."""
    assert found.attrs == expected.attrs
    assert set(found.variables) == set(expected.variables)
    for name, values in expected.variables.items():
        if values.dtype.kind != "f":
            assert (found[name].values == values.values).all()
            continue
        partner = {"v": "u", "divergence": "vorticity"}.get(name, name)
        scale = max(abs(values).max(), abs(expected.variables.get(partner, values)).max())
        assert (found[name].variable.isnull() == values.isnull()).all(), name
        assert abs(found[name].variable - values).max() <= 1e-10 * scale, name
