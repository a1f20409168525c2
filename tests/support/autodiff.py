"""Small cases for the tests of `sphtrans.torch` and `sphtrans.jax`."""

from functools import cache

import numpy as np

from sphtrans import SHT, Grid, Sphere
from sphtrans._autodiff import tables_are_forced

# The reduced grid's polar rings are too short for order 3, so its analysis iterates.
GRIDS = {
    "gauss": Grid.gauss(4, 7),
    "regular": Grid.regular(5, 8),
    "reduced": Grid.reduced_gauss([5, 8, 8, 8, 8, 5]),
}
NAMES = ["forward", "inverse", "vort_div", "winds", "gradient"]
TABLE_ERRORS = {32: 1e-6, 64: 1e-13}


@cache
def plan_for(name, grid="gauss", dtype="float64"):
    sht = SHT(3, GRIDS[grid], dtype=dtype, threads=1)
    return sht if name in ("forward", "inverse") else Sphere(sht, radius=1.37)


def arguments(name, plan, batch=(), seed=0):
    """Return random arrays for this method of the plan."""
    sht, rng = getattr(plan, "sht", plan), np.random.default_rng(seed)
    count = 2 if name in ("vort_div", "winds") else 1
    if name in ("forward", "vort_div"):
        return list(rng.normal(size=(count, *batch, *sht.grid.shape)).astype(sht.dtype))
    parts = rng.normal(size=(count, *batch, 2 * len(sht.l))).astype(sht.dtype)
    return list(parts.view(np.promote_types(sht.dtype, np.complex64)))


def as_tuple(results):
    return tuple(results) if isinstance(results, tuple | list) else (results,)


def assert_same(actual, expected, tol=1e-12):
    """Compare arrays or tuples of them, relative to the largest value.

    `tol=0` asks for the same bits, or of tables for the accuracy that they promise.
    """
    for ours, theirs in zip(as_tuple(actual), as_tuple(expected), strict=True):
        ours, theirs = (x.numpy(force=True) if hasattr(x, "detach") else x for x in (ours, theirs))
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        bound = tol or tables_are_forced() * TABLE_ERRORS[np.finfo(ours.dtype).bits]
        assert np.abs(ours - theirs).max() <= bound * np.abs(theirs).max()
