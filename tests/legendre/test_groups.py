"""Every way of applying a group of orders."""

import numpy as np
import pytest
from scipy.special import sph_legendre_p_all

from sphtrans import SHT, Grid, _native
from sphtrans._support import DoubleDouble
from sphtrans.dc import _tree
from sphtrans.legendre import LegendrePlan, _schedule, plan_bytes, resolve_tol
from sphtrans.legendre._direct import Grouped
from sphtrans.legendre._method import Group
from sphtrans.legendre._tabled import Tabled
from sphtrans.legendre._trees import Trees

FLOAT64 = np.dtype(np.float64)


def plan_for(lmax, mmax, sine, method, dtype=FLOAT64, tol=None):
    return LegendrePlan(lmax, mmax, sine, dtype, resolve_tol(tol, lmax, dtype), method, 1)


def gauss_sines(nlat):
    return Grid.gauss(nlat)._rings.sine


def whole_stage(plan, mmax, fields):
    """Return a stage that fills all of its modes, and NaN modes for it."""
    orders = np.arange(mmax + 1)
    layout = plan.layout(orders, fields).widened()
    modes = np.full((fields, *layout.shape), np.nan, layout.dtype)
    return plan.stage(orders, fields, layout), modes


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("kind", "size", "fields"),
    [
        *((kind, n, fields) for kind in (Grouped, Tabled) for n in (1, 5, 16) for fields in (1, 3)),
        (Tabled, 1, 13),
        (Tabled, 2, 7),
        *((Trees, size, fields) for size in (2, 7, 16) for fields in (1, 3)),
    ],
)
@pytest.mark.parametrize("lmax", [4, 149, 150])
def test_each_kind_of_group_matches_scipy(monkeypatch, lmax, kind, size, fields, dtype):
    def ways(self, base, orders, fields):
        starts = range(0, orders, size)
        yield [Group(base + 2 * i, min(size, orders - i), self, 1.0) for i in starts]

    monkeypatch.setattr(_schedule, "METHODS", (kind,))
    monkeypatch.setattr(kind, "ways", ways)
    rng = np.random.default_rng(size)
    x = np.concatenate([[0], np.sort(rng.random(141)), [1]])
    tol = 1e-14 if kind is Trees and dtype == np.float64 else None
    plan = plan_for(lmax, lmax, DoubleDouble.of(x), "auto", np.dtype(dtype), tol)
    stage, modes = whole_stage(plan, lmax, fields)

    order, degree = np.triu_indices(lmax + 1)
    table = sph_legendre_p_all(lmax, lmax, np.arccos(x))[0][degree, order]
    coeffs = rng.standard_normal((fields, len(order), 2)).astype(dtype)
    expected = np.zeros((fields, lmax + 1, 2, 2, len(x)))
    where = (slice(None), order, (degree - order) % 2)
    np.add.at(expected, where, coeffs[..., None] * table[:, None])

    assert stage.run(True, coeffs, modes, 1) == -1
    by_pair = modes.transpose(0, 2, 3, 1, 4).reshape(fields, modes.shape[2], 2, 2, -1)
    got = by_pair[:, : lmax + 1, :, :, : len(x)].astype(float)
    bound = 2e-12 if dtype == np.float64 else 3e-5
    assert np.abs(got - expected).max() <= bound * np.abs(expected).max()

    pair = np.arange(modes.shape[1] * modes.shape[4]).reshape(-1, 1, 1, modes.shape[4])
    np.copyto(modes, 0, where=pair >= len(x))
    assert stage.run(False, modes, coeffs, 1) == -1
    transposed = np.einsum("fipj,ij->fip", got[where], table)
    assert np.abs(coeffs - transposed).max() <= bound * np.abs(transposed).max()


@pytest.mark.parametrize("method", ["auto", "dc", "direct"])
@pytest.mark.parametrize(("lmax", "mmax"), [(0, 0), (1, 1), (70, 33), (4095, 4095)])
@pytest.mark.parametrize(("fields", "spin"), [(1, 0), (7, 1), (12, 40)])
def test_groups_cover_each_slot_once(method, lmax, mmax, fields, spin):
    sine = DoubleDouble.of(np.sin(np.linspace(0, 1.57, lmax // 2 + 1)))
    orders = np.abs(np.arange(mmax + 1) - min(spin, lmax))
    methods = plan_for(lmax, mmax, sine, method, tol=1e-11).methods
    groups = _schedule.schedule(methods, orders, fields)
    assert sorted(slot for slots, _ in groups for slot in slots) == list(range(mmax + 1))
    for slots, group in groups:
        assert orders[slots].tolist() == list(range(group.base, group.base + 2 * group.orders, 2))
        assert method in ("auto", group.method.name)


def test_auto_falls_back_to_direct_when_trees_would_not_fit(monkeypatch):
    assert "dc" in repr(SHT(4095, mmax=32))
    monkeypatch.setattr(_schedule, "memory_limit", lambda: 10_000_000)
    assert repr(SHT(4095, mmax=32)).endswith(": direct for m = 0..32>")


def test_dc_builds_a_real_tree_above_leaf_size(monkeypatch):
    merged, merge = [], _tree.merge

    def counting(tree, upper, lower, *rest):
        merged.append(len(upper.slots) + len(lower.slots) + 1)
        return merge(tree, upper, lower, *rest)

    monkeypatch.setattr(_tree, "merge", counting)
    SHT(2047, mmax=0, method="dc", threads=1)
    assert sorted(merged) == [511, 511, 512, 512, 1024, 1024]


@pytest.mark.parametrize(("method", "tol"), [("dc", 1e-14), ("dc", 1e-9), ("direct", 1e-9)])
def test_the_memory_estimate_covers_the_plan(method, tol):
    plan = plan_for(700, 700, gauss_sines(701), method, tol=tol)
    plan.layout(np.arange(701), 12)
    assert 0 < plan.nbytes <= plan_bytes(700, 700, 351, method, tol)


def test_rings_far_apart_in_size_each_enter_the_recurrence():
    """At 70° the first function is 1e-466, in one vector with the equator, where it is near 1."""
    sine = DoubleDouble.of(np.sin(np.radians([0.0, 40, 70, 89])))
    stage, modes = whole_stage(plan_for(3000, 1000, sine, "direct"), 1000, 1)
    coeffs = np.zeros((1, 1001 * 5002 // 2), complex)
    coeffs[0, -1] = 1
    stage.run(True, coeffs, modes, 1)
    assert len(sine) <= _native.BLOCK
    assert modes[0, 0, 1000, 0, 2] == pytest.approx(-1.10641844228162, rel=1e-11)


@pytest.mark.parametrize("method", ["dc", "direct"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_what_an_earlier_call_left_near_the_poles_changes_no_bit(method, dtype):
    sht = SHT(300, method=method, dtype=dtype, threads=1)
    field = np.random.default_rng(0).standard_normal((3, *sht.grid.shape))
    coeffs = sht.forward(field)
    values = sht.inverse(coeffs)
    for call, given, expected in ((sht.forward, field, coeffs), (sht.inverse, coeffs, values)):
        (scratch,) = sht._planner.scratch._idle
        scratch.view(dtype)[:] = np.nan
        assert np.array_equal(call(given), expected)
