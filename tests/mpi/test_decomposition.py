"""The shares and the routes between them, at sizes that need no MPI to check."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sphtrans import Grid
from sphtrans.mpi import Decomposition
from sphtrans.mpi._balance import better_count
from sphtrans.mpi._exchange import Routes
from sphtrans.stages import ModeLayout


def entries(blocks):
    return blocks.places(np.arange(blocks.size))


@pytest.mark.parametrize(("ranks", "members"), [(1, 1), (5, 1), (6, 3), (64, 1), (1024, None)])
@pytest.mark.parametrize("grid", [Grid.driscoll_healy(30), Grid.healpix(5), Grid.gauss(1)], ids=str)
def test_shares_cover_everything_once(grid, ranks, members):
    shares = Decomposition(50, 40, grid, ranks, members)
    for share, size in [(shares.points, np.prod(grid.shape)), (shares.coefficients, 41 * 62 // 2)]:
        held = np.concatenate([entries(share(rank)) for rank in range(ranks)])
        assert_array_equal(np.sort(held), np.arange(size))
    assert [part[0] for part in shares.degrees_and_orders(0)] == [0, 0]


@pytest.mark.parametrize("ranks", [2, 3, 5, 16, 256])
def test_shares_are_even(ranks):
    shares = Decomposition(1023, 1023, Grid.gauss(1024), ranks)
    assert max(shares.coefficients(r).size for r in range(ranks)) <= 1.2 * 1024 * 1025 / 2 / ranks
    assert max(shares.points(r).size for r in range(ranks)) <= 1.2 * 1024 * 2048 / ranks


def test_arrays_can_pass_between_plans():
    one = Decomposition(99, 99, Grid.gauss(100), 3)
    other_grid = Decomposition(99, 99, Grid.healpix(64), 3)
    other_degree = Decomposition(20, 5, Grid.gauss(100), 3)
    for rank in range(3):
        assert_array_equal(entries(one.coefficients(rank)), entries(other_grid.coefficients(rank)))
        assert_array_equal(entries(one.points(rank)), entries(other_degree.points(rank)))


@pytest.mark.parametrize("dtype", [np.dtype("f4"), np.dtype("f8")])
def test_only_modes_within_reach_travel(dtype):
    shares, reach = Decomposition(39, 39, Grid.gauss(96), 5), np.repeat([48, 32, 16, 0], 10)
    layouts = [ModeLayout(dtype, 48, tuple(reach[orders])) for orders in shares.orders]
    routes = [Routes(shares, team, layout, reach) for team, layout in enumerate(layouts)]
    sent = np.array([[blocks.size for blocks in each.inner_blocks] for each in routes])
    received = np.array([[blocks.size for blocks in each.outer_blocks] for each in routes])
    assert_array_equal(sent, received.T)
    assert sent.sum() == 4 * reach.sum()


def test_without_mpi4py_the_error_names_the_extra():
    script = (
        "import sys; sys.modules['mpi4py'] = None; import sphtrans.mpi as m; m.DistributedSHT(3)"
    )
    command = [sys.executable, "-P", "-c", script]
    assert "sphtrans[mpi]" in subprocess.run(command, capture_output=True, text=True).stderr


@pytest.mark.parametrize(
    ("lmax", "grid", "ranks", "at_least"),
    [
        (1279, Grid.octahedral(1280), 1021, 900),
        (85, Grid.gauss(128), 67, 16),
        (5, Grid.gauss(8), 8, 3),
    ],
)
def test_a_count_that_deals_badly_is_told_a_better_one(lmax, grid, ranks, at_least):
    better, members = better_count(Decomposition(lmax, lmax, grid, ranks), 411, usual=True)
    assert at_least <= better < ranks
    assert better_count(Decomposition(lmax, lmax, grid, better, members), 411, usual=True) is None


@pytest.mark.parametrize(("lmax", "ranks"), [(10, 2), (10, 3), (85, 4), (85, 8), (1279, 1024)])
def test_usual_counts_deal_well(lmax, ranks):
    grid = Grid.for_truncation(lmax, "quadratic")
    assert better_count(Decomposition(lmax, lmax, grid, ranks), 72, usual=True) is None
