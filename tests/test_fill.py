"""The plate's splines, against the plate in which every missing point is an unknown."""

import numpy as np
import pytest

import sphtrans as sph
from sphtrans.fill import _plate


@pytest.mark.parametrize(
    "grid",
    [sph.Grid.regular(121), sph.Grid.octahedral(56), sph.Grid.healpix(32, nest=True)],
    ids=repr,
)
def test_splines_give_nearly_the_same_plate(grid, monkeypatch):
    field, land = sph.inverse(sph.random_coefficients(np.ones(9), seed=1, batch=2), grid)
    gaps = ((land > 1) | (grid.lat < -65)).ravel()
    whole = _plate.Plate(grid, gaps)
    monkeypatch.setattr(_plate, "_MOST_GAPS", 0)
    reduced = _plate.Plate(grid, gaps)
    assert reduced._basis.shape[1] < 0.8 * gaps.sum() == 0.8 * whole._basis.shape[1]
    exact = whole(field.ravel())
    error = (exact - field.ravel()[gaps]).std()
    assert (reduced(field.ravel()) - exact).std() < 0.05 * error


def test_gaps_that_are_all_edge(monkeypatch):
    monkeypatch.setattr(_plate, "_MOST_GAPS", 0)
    grid = sph.Grid.regular(37)
    field = np.broadcast_to(np.sin(np.radians(grid.lat)), grid.shape).ravel()
    gaps = np.arange(field.size) % 7 == 0
    assert abs(_plate.Plate(grid, gaps)(field) - field[gaps]).max() < 2e-3
