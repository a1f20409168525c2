"""Proof that a call was shared, since a small one runs on one thread whatever it is allowed."""

import sys
import threading

import pytest

from sphtrans import _native
from sphtrans._support import run_tasks

LEAST_SHARE = 0.1


def count_tasks(call):
    """Return the result of `call()`, and how many tasks this thread and the others did for it.

    The kernels count their own. Those of `run_tasks` are the Python calls that its `drain` makes.
    """
    workers = []

    def note(frame, event, _):
        caller = frame.f_back if event == "call" else None
        if caller and caller.f_code in run_tasks.__code__.co_consts:
            workers.append(threading.get_ident())

    own_before, pool_before = _native.tasks_done()
    hooks = sys.getprofile(), threading.getprofile()
    sys.setprofile(note)
    threading.setprofile(note)
    try:
        result = call()
    finally:
        sys.setprofile(hooks[0])
        threading.setprofile(hooks[1])
    own, pool = _native.tasks_done()
    here = workers.count(threading.get_ident())
    return result, own - own_before + here, pool - pool_before + len(workers) - here


def shared(call, attempts=100):
    """Return the result of a `call()` in which other threads did a good part of the tasks.

    On a busy machine the caller may finish before they wake, so the call is repeated until they do.
    """
    for _ in range(attempts):
        result, own, others = count_tasks(call)
        if others > LEAST_SHARE * (own + others):
            return result
    return pytest.fail(f"other threads did {others} of the {own + others} tasks of a call")
