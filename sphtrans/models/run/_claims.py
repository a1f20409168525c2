"""Keeping two processes from writing the same history or restart file at once."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# Where MPI's launchers and Slurm give the number of processes that they started.
_JOB_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
# The thread that holds each claim of this process.
_holders: dict[Path, int] = {}


@contextmanager
def claimed(*paths: Path | None) -> Iterator[None]:
    """Hold a lock beside each file, or refuse. The system drops the locks of a killed process."""
    with ExitStack() as stack:
        for path in paths:
            if path is not None and _holders.get(path) != threading.get_ident():
                stack.enter_context(_claim(path))
        yield


@contextmanager
def _claim(path: Path) -> Iterator[None]:
    lock = path.with_name(f".{path.name[:240]}.lock")
    while True:
        with lock.open("a") as file:
            _lock(file.fileno(), path)
            if not _is_at(file.fileno(), lock):  # its last holder has just removed it
                continue
            _holders[path] = threading.get_ident()
            try:
                yield
            finally:
                _holders.pop(path, None)
                with suppress(OSError):
                    lock.unlink()
            return


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _lock(descriptor: int, path: Path) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise FileExistsError(
            f"another run is writing {path}; give this one another name{_hint_of_ranks()}"
        ) from None
    except OSError:  # Some cluster file systems have no locks.
        pass


def _hint_of_ranks() -> str:
    if all(os.environ.get(name, "1") == "1" for name in _JOB_SIZES):
        return ""
    return (
        ". To spread one run over the ranks of this job, pass --mpi (comm= in Python), and start "
        "it with the mpiexec of the MPI that mpi4py uses"
    )
