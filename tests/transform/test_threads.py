"""A plan's life in threads, after forks and under Ctrl-C."""

import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.reference import random_coeffs, random_field
from support.threads import count_tasks, shared

from sphtrans import SHT, Grid
from sphtrans._support import run_tasks

both_methods = pytest.mark.parametrize("method", ["dc", "direct"])
forks = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning", "ignore:os.fork")


def test_a_small_call_is_not_taken_for_a_shared_one():
    sht, matrix = SHT(20, threads=2), np.ones((500, 500))
    with pytest.raises(pytest.fail.Exception, match="other threads did 0 of"):
        # The threads of BLAS work and spin meanwhile, but not for us.
        shared(lambda: (matrix @ matrix, sht.inverse(random_coeffs(20))), attempts=5)


def test_the_tasks_of_python_threads_are_counted():
    meeting = threading.Barrier(2)
    assert count_tasks(lambda: run_tasks(lambda _: meeting.wait(60), 6, 2))[1:] == (3, 3)


@pytest.mark.parametrize(
    ("grid", "lmax", "fields", "spin", "options"),
    [
        pytest.param(Grid.gauss(640), 639, 1, None, {"method": "direct"}, id="one field"),
        pytest.param(Grid.regular(302), 300, 3, None, {"method": "dc"}, id="trees and meridians"),
        pytest.param(Grid.octahedral(160), 159, 11, None, {"method": "direct"}, id="convolutions"),
        pytest.param(Grid.gauss(240, 2912), 99, 2, None, {}, id="pyFFTW"),
        pytest.param(Grid.gauss(96), 95, 192, None, {"dtype": np.float32}, id="whole chunks"),
        pytest.param(Grid.gauss(384), 383, 2, 40, {}, id="spin"),
    ],
)
def test_same_bits_for_every_thread_count(grid, lmax, fields, spin, options):
    batch, arguments = ((fields,), ()) if spin is None else ((fields, 2), (spin,))
    field = random_field(grid, batch).astype(options.get("dtype", float))

    def both_ways(threads, run):
        sht = SHT(lmax, grid, threads=threads, **options)
        forward, inverse = (
            (sht.forward_spin, sht.inverse_spin) if spin else (sht.forward, sht.inverse)
        )
        coeffs = run(lambda: forward(field, *arguments, iterate=False))
        return coeffs.tobytes(), run(lambda: inverse(coeffs, *arguments)).tobytes()

    assert len({both_ways(1, lambda call: call()), both_ways(2, shared), both_ways(7, shared)}) == 1


def test_the_first_spoiled_field_is_named_whichever_thread_finds_it():
    sht = SHT(95, threads=3)
    fields = random_field(sht.grid, (144,))
    coeffs = shared(lambda: sht.forward(fields))
    for call, array in [(sht.forward, fields), (sht.inverse, coeffs)]:
        array[[59, 60, 130], -1] = np.nan
        with pytest.raises(ValueError, match="in field 59 "):
            call(array)
        assert np.isfinite(call(array[:59])).all()


@both_methods
@pytest.mark.parametrize("grid", [Grid.regular(302), Grid.gauss(301, 616)], ids=repr)
def test_one_new_plan_serves_several_threads_at_once(method, grid):
    """Each thread's first call also plans: for its size of batch, or for its spin."""
    fields = [random_field(grid, (1 + seed % 4, 2), seed) for seed in range(18)]

    def smooth(sht, seed):
        if spin := seed % 3:
            return sht.inverse_spin(sht.forward_spin(fields[seed], spin), spin)
        return sht.inverse(sht.forward(fields[seed]))

    busy, quiet = (SHT(300, grid, mmax=170, method=method, threads=n) for n in (2, 1))
    together = threading.Barrier(6)
    with ThreadPoolExecutor(6, initializer=together.wait) as pool:
        jobs = [pool.submit(smooth, busy, seed) for seed in range(len(fields))]
    for seed, job in enumerate(jobs):
        assert_array_equal(job.result(), smooth(quiet, seed))
    shared(lambda: smooth(busy, 3))  # The callers also competed for the plan's own threads.


def passes_in_a_child(check):
    child = multiprocessing.get_context("fork").Process(target=check, daemon=True)
    child.start()
    child.join(120)
    child.kill()
    return child.exitcode == 0


@forks
@pytest.mark.parametrize(("method", "nlon"), [("dc", 512), ("direct", 728)])
def test_a_child_of_a_fork_starts_its_own_threads(method, nlon):
    sht = SHT(255, Grid.gauss(256, nlon), method=method, threads=2)
    field = random_field(sht.grid, (8,))
    expected = shared(lambda: sht.forward(field))

    def check():
        assert_array_equal(shared(lambda: sht.forward(field)), expected)

    assert passes_in_a_child(check)
    check()


@forks
def test_a_fork_in_the_middle_of_another_threads_call():
    sht = SHT(255, threads=3)
    field, done = random_field(sht.grid, (8,)), threading.Event()
    expected = shared(lambda: sht.forward(field))

    def check():
        assert_array_equal(sht.forward(field), expected)

    def keep_busy():
        while not done.is_set():
            check()

    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(keep_busy)
        try:
            assert all(passes_in_a_child(check) for _ in range(4))
        finally:
            done.set()
    busy.result()


# The signal of a timer of CPU time stands for Ctrl-C, and is punctual however busy the machine is.
INTERRUPTED = """
import signal, numpy as np, sphtrans
signal.signal(signal.SIGPROF, signal.default_int_handler)

def interrupt(call):
    signal.setitimer(signal.ITIMER_PROF, 0.1)
    try:
        call()
    except KeyboardInterrupt:
        return
    raise SystemExit("the call ran to its end")

for threads in (1, 2):
    interrupt(lambda: sphtrans.SHT(4095, method="dc", threads=threads))
    # Many rings of one point: much work on few numbers.
    sht = sphtrans.SHT(2000, sphtrans.Grid.gauss(2001, 1), mmax=0, method="direct", threads=threads)
    coeffs = np.zeros((8000, 2001), complex)
    coeffs[:, 0] = np.sqrt(4 * np.pi)
    out = np.zeros((len(coeffs), 2001, 1))
    sht.inverse(coeffs[:12])
    interrupt(lambda: sht.inverse(coeffs, out))
    assert out[0].all() and not out[-1].any(), "the call stopped only at its end"
    assert np.allclose(sht.inverse(coeffs[:30]), 1)
"""


def test_ctrl_c_ends_planning_and_long_calls_and_the_plan_lives_on():
    subprocess.run([sys.executable, "-P", "-c", INTERRUPTED], check=True, timeout=300)
