"""mpi4py, which starts MPI when it is first imported, and so is imported late."""

import functools
import os
import time
from collections.abc import Callable
from typing import Any

from .._support import require

# A rank that has waited this long offers its core to others, and after the second it sleeps.
_SPIN_SECONDS, _YIELD_SECONDS = 5e-5, 0.2
_NAP_SECONDS = 2e-4
_aborts: list[int] = []


@functools.cache
def library() -> Any:
    """Return `mpi4py.MPI`."""
    try:
        return require("mpi4py.MPI", "mpi")
    except RuntimeError as error:
        raise ImportError(
            f"mpi4py finds no MPI library ({str(error).splitlines()[0]}); load your cluster's, "
            "or install one with: pip install mpich"
        ) from error


def abort_at_exit(status: int) -> None:
    """Make this process end the whole job when it exits, where it would wait for the others."""
    _aborts.append(status)
    require("mpi4py.run", "mpi").set_abort_status(int(status))


def is_aborting() -> bool:
    """Return whether `abort_at_exit` has been called."""
    return bool(_aborts)


def wait(
    requests: list[Any], meanwhile: Callable[[float], None] | None = None, *, busy: bool = False
) -> None:
    """Wait for requests. Data moves only while a rank asks, so one that is `busy` never sleeps.

    MPI's own wait spins, which starves ranks that share a core, and holds off signals. `meanwhile`
    is called again and again with the seconds so far.
    """
    done, start = library().Request.Testall, time.perf_counter()
    while not done(requests):
        waited = time.perf_counter() - start
        if meanwhile is not None:
            meanwhile(waited)
        if waited > _YIELD_SECONDS and not busy:
            time.sleep(_NAP_SECONDS)
        elif waited > _SPIN_SECONDS:
            os.sched_yield()
