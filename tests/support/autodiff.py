"""Small cases for the tests of `sphtrans.torch` and `sphtrans.jax`."""

import gc
from functools import cache

import numpy as np

from sphtrans import SHT, Grid, Sphere
from sphtrans._autodiff import PlanMap, _tables, tables_are_forced
from sphtrans.transform import can_analyze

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


def laid_out(grid, **layout):
    return grid._with_layout(**layout)


# Grid, lmax and mmax. The first three have several blocks of orders, some without polar rings.
LAYOUTS = [
    (Grid.gauss(48), 47, 47),
    (Grid.regular(41), 39, 35),
    (Grid.octahedral(36), 35, 35),
    (Grid.regular(12, 21, poles=False), 9, 4),
    (Grid.driscoll_healy(12), 10, 10),
    (laid_out(Grid.driscoll_healy(12), south_pole=True, south_first=True), 5, 5),
    (laid_out(Grid.regular(13), south_first=True, origin=-180.0, repeated=True), 11, 11),
    (laid_out(Grid.gauss(9, 19), westward=True, origin=33.3), 8, 0),
    (Grid.gauss(4, 5), 9, 9),  # too coarse for an analysis, so its orders alias
    (Grid.regular(2, 3), 0, 0),
    (Grid.healpix(4, nest=True), 8, 8),
    (Grid.healpix(1), 2, 2),
    (laid_out(GRIDS["reduced"], south_first=True, origin=10.0), 3, 3),
]


def cases_on(grid, lmax, mmax, dtype, names=NAMES):
    """Yield each name that the grid allows, a plan, its arguments, and what float64 gives.

    That is the results, and the gradient of Re Σ result × conj(direction) for some directions.
    """
    plans = [SHT(lmax, grid, mmax=mmax, dtype=each, threads=1) for each in (dtype, "float64")]
    spheres = [Sphere(sht) for sht in plans]
    for name in names:
        if name in ("forward", "vort_div") and not can_analyze(grid, lmax, mmax):
            continue
        plan, exact = plans if name in ("forward", "inverse") else spheres
        inputs, linear = arguments(name, plan, (2,)), PlanMap(exact, name)
        results = linear.apply(inputs, transposed=False)
        rng = np.random.default_rng(1)
        directions = [rng.normal(size=y.view(float).shape).view(y.dtype) for y in results]
        directions = [narrowed(y, dtype) for y in directions]
        slopes = linear.apply([y.astype(results[0].dtype) for y in directions], transposed=True)
        yield name, plan, inputs, directions, [narrowed(y, dtype) for y in (*results, *slopes)]


def narrowed(array, dtype):
    return array.astype(np.promote_types(dtype, np.complex64) if np.iscomplexobj(array) else dtype)


def live_tables():
    """Return the tables of harmonics that this process holds."""
    gc.collect()
    return set(_tables._shared)
