"""What planning chooses. Any choice gives the right numbers, so only these tests see a poor one.

The expected choices are those that win by a wide margin, whatever the width of the vectors.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import sph_legendre_p_all

from sphtrans import Grid, _native
from sphtrans._support import DoubleDouble
from sphtrans._tuning import COSTS, PROFILE, derived
from sphtrans.fourier import FourierPlan
from sphtrans.fourier._lanes import routes
from sphtrans.legendre import LegendrePlan, _method, resolve_tol
from sphtrans.legendre._schedule import schedule
from sphtrans.stages import ModeLayout


@pytest.fixture(params=[PROFILE, derived()], ids=["in use", "derived"])
def profile(request, monkeypatch):
    monkeypatch.setattr(_method, "PROFILE", request.param)
    return request.param


def plan_for(lmax, nlat, dtype="f8"):
    sine = DoubleDouble.of(np.sin(np.pi / nlat * (np.arange(nlat // 2) + 0.5)))
    dtype = np.dtype(dtype)
    return LegendrePlan(lmax, lmax, sine, dtype, resolve_tol(None, lmax, dtype), "auto", 1)


def chosen(lmax, nlat, fields=1, dtype="f8"):
    """Return each order's method, and the size of its group."""
    kinds, sizes = np.empty(lmax + 1, object), np.empty(lmax + 1, int)
    for slots, group in schedule(plan_for(lmax, nlat, dtype).methods, np.arange(lmax + 1), fields):
        kinds[slots], sizes[slots] = type(group.method).__name__, group.orders
    return kinds, sizes


@pytest.mark.parametrize(
    ("case", "orders", "kind", "least", "most"),
    [
        ((42, 64), slice(30), "Tabled", 1, 1),
        ((42, 64, 12), slice(30), "Tabled", 1, 1),
        ((85, 128, 8, "f4"), slice(30), "Tabled", 1, 1),
        ((170, 256), slice(1, 90), "Tabled", 2, 8),
        ((639, 640), slice(200, 400), "Grouped", 4, 16),
        ((639, 640, 8), slice(200, 400), "Grouped", 1, 2),
        ((1023, 1024), slice(500, 700), "Grouped", 8, 16),
        ((2047, 2048), slice(1, 200), "Trees", 16, 16),
        ((2047, 2048), slice(1950, 2000), "Grouped", 4, 16),
        ((1279, 2560), slice(1, 400), "Trees", 16, 16),
        ((4095, 4096), slice(1, 2000), "Trees", 16, 16),
        # Trees work in float64, so float32 products stay ahead of them for longer.
        ((2047, 2048, 8, "f4"), slice(1000, 2000), "Grouped", 2, 4),
    ],
)
@pytest.mark.usefixtures("profile")
def test_the_method_and_the_size_of_groups(case, orders, kind, least, most):
    kinds, sizes = chosen(*case)
    assert set(kinds[orders]) == {kind}
    assert least <= sizes[orders].min() <= sizes[orders].max() <= most
    assert sizes[0] == 1


@pytest.mark.parametrize(
    ("dearer", "case", "before", "after"),
    [
        ("table_step", (85, 128), "Tabled", "Grouped"),
        ("made_step", (639, 640), "Grouped", "Trees"),
        ("sum_entry", (4095, 4096), "Trees", "Grouped"),
    ],
)
def test_a_method_that_costs_more_is_left(monkeypatch, dearer, case, before, after):
    assert chosen(*case)[0][70] == before
    monkeypatch.setattr(_method, "PROFILE", replace(PROFILE, **{dearer: 40.0}))
    assert chosen(*case)[0][70] == after


def test_every_cost_of_the_profile_counts_somewhere(monkeypatch):
    def total(profile):
        monkeypatch.setattr(_method, "PROFILE", profile)
        methods = [method for dtype in ("f4", "f8") for method in plan_for(127, 128, dtype).methods]
        legendre = [group for method in methods for way in method.ways(1, 4, 1) for group in way]
        layout = ModeLayout.whole(np.dtype("f8"), 32, 20)
        fourier = routes(_native.LANES * np.arange(32, 0, -1), layout, 1, profile)
        return sum(each.cost for each in [*legendre, *fourier])

    usual = total(PROFILE)
    for name in COSTS:
        assert total(replace(PROFILE, **{name: 2 * getattr(PROFILE, name)})) > usual, name


def test_the_estimated_work_is_that_of_the_functions_that_matter():
    """The estimate errs high, since it takes the same margin at every degree."""
    problem = plan_for(150, 160)._problem
    colatitudes = np.arccos(problem._sine.high)
    matter = np.abs(sph_legendre_p_all(150, 150, colatitudes)[0]) > problem.negligible
    for m in range(0, 140, 9):
        assert problem.rows[m] == len(matter[m::2, m])
        assert 0.95 < problem.rings[m] / matter[:, m].any(axis=0).sum() < 1.4
        padding = _native.BLOCK / 2 * problem.rows[m]
        assert 0.95 < (problem.steps[m] - padding) / matter[m::2, m].sum() < 1.4


@pytest.mark.parametrize(("lmax", "nlat"), [(127, 192), (255, 256), (319, 480), (511, 512)])
def test_tables_stay_within_their_budget(lmax, nlat):
    plan = plan_for(lmax, nlat)
    (tabled,) = (method for method in plan.methods if type(method).__name__ == "Tabled")
    for fields, budgets in [(1, 1.25), (4, 2.5)]:
        plan.layout(np.arange(lmax + 1), fields)
        assert tabled.nbytes < budgets * PROFILE.table_bytes


def test_fewer_fields_go_together_as_their_modes_grow():
    together = [plan_for(lmax, lmax + 1).most_fields for lmax in (41, 255, 2047, 8191)]
    assert together == [8, 4, 4, 1]


def route_taken(grid, mmax, fields, monkeypatch):
    monkeypatch.setattr(FourierPlan, "stage_by", lambda self, route, *_: route.kind)
    layout = ModeLayout.whole(np.dtype("f8"), len(grid._rings.points), mmax + 1)
    stage = FourierPlan(mmax, grid._rings, layout.dtype).stage(layout, None, fields)
    return stage if isinstance(stage, str) else "pyfftw"


@pytest.mark.parametrize(
    ("grid", "fields", "route"),
    [
        (Grid.gauss(32, 128), 1, "pairs"),
        (Grid.gauss(32, 360), 16, "pairs"),
        (Grid.gauss(32, 7 * 16), 1, "pairs"),
        (Grid.gauss(32, 17 * 16), 1, "pairs"),
        (Grid.gauss(32, 251), 1, "chirps"),
        (Grid.gauss(32, 7 * 11 * 13), 1, "pyfftw"),
        (Grid.gauss(32, 8191), 1, "pyfftw"),
        (Grid.octahedral(96), 1, "points" if _native.LANES <= 4 else "chirps"),
        (Grid.octahedral(48), 8, "fields"),
    ],
    ids=str,
)
def test_the_route_of_the_fourier_stage(monkeypatch, grid, fields, route):
    assert route_taken(grid, int(grid.points_per_ring.max()) // 4, fields, monkeypatch) == route
