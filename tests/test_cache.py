"""The process's cache of plans."""

import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sphtrans as sph
from sphtrans._support import cached
from sphtrans._support._cache import _bytes_held


def test_the_least_recently_used_go_when_the_bytes_run_out(monkeypatch):
    monkeypatch.setenv("SPHTRANS_CACHE_MB", "3")
    first, second = (
        cached(lambda name, megabytes=1: np.empty(megabytes * 990_000, "u1")) for _ in "ab"
    )
    alive = {
        name: weakref.ref(make(name))
        for name, make in zip("abc", [first, second, first], strict=True)
    }
    assert first("a") is alive["a"]()
    second("d")
    assert [name for name, held in alive.items() if held() is not None] == ["a", "c"]
    assert first("large", megabytes=5) is first("large", megabytes=5)
    assert alive["a"]() is None


def test_a_plan_that_two_entries_share_counts_once():
    sphere = sph.Sphere(sph.SHT(20))
    sphere.gradient(sphere.sht.l)
    assert _bytes_held(sphere, set()) == sphere.nbytes + sphere.sht.nbytes
    assert _bytes_held([sphere.sht, {"s": sphere}], set()) == _bytes_held(sphere, set())


def test_threads_that_start_together_make_one():
    made, start = [], threading.Barrier(4)

    @cached
    def make():
        made.append(sph.SHT(60, method="dc"))
        return made[-1]

    with ThreadPoolExecutor(4) as pool:
        plans = list(pool.map(lambda _: (start.wait(), make())[1], range(4)))
    assert plans == made * 4


def test_a_bad_limit_is_named(monkeypatch):
    monkeypatch.setenv("SPHTRANS_CACHE_MB", "lots")
    with pytest.raises(ValueError, match="SPHTRANS_CACHE_MB must be a whole number"):
        cached(list)()
