import pytest
from numpy.testing import assert_allclose

from sphtrans.grids import _gauss


@pytest.mark.parametrize("nlat", [700, 1001])
def test_nodes_found_in_short_calls_are_the_same(nlat, monkeypatch):
    sine, weights = _gauss.gauss_rings(nlat)
    monkeypatch.setattr(_gauss, "_STEPS_A_CALL", 37 * (nlat // 2))
    in_pieces, their_weights = _gauss.gauss_rings.__wrapped__(nlat)
    assert abs((in_pieces - sine).high).max() < 1e-24
    assert_allclose(their_weights, weights, rtol=1e-14)
