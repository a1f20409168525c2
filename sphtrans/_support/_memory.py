"""How much memory a plan may ask for, and arrays that start on a cache line."""

import contextlib
import functools
import math
import os
import sys
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ._typing import Array

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CACHE_LINE = 64


@functools.cache
def _installed_memory() -> int:
    limits = [sys.maxsize]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def memory_limit() -> int:
    """Return the bytes that this process can have at most.

    What is free now plays no part, since a plan must come out the same in every process.
    """
    if sys.platform == "win32":
        return _installed_memory()
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(_installed_memory(), allowed) if allowed > 0 else _installed_memory()


def require_memory(nbytes: float, what: str, sharing: int = 1) -> None:
    """Raise MemoryError if `what`, which needs `nbytes` in each of `sharing` ranks, cannot fit."""
    if sharing > 1 and nbytes * sharing > _installed_memory():
        raise MemoryError(
            f"{what} needs about {nbytes / 1e9:,.1f} GB of memory on each rank, but the {sharing} "
            f"ranks on this machine share {_installed_memory() / 1e9:,.1f} GB; use more machines"
        )
    limit = memory_limit()
    if nbytes > limit:
        raise MemoryError(
            f"{what} needs about {nbytes / 1e9:,.1f} GB of memory, "
            f"but this process can have {limit / 1e9:,.1f} GB"
        )


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)
