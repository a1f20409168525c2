"""One small field in one compiled call gives what the checked way gives, or takes that way."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.reference import random_coeffs

from sphtrans import SHT, Grid


@pytest.fixture(params=["f4", "f8"])
def sht(request):
    return SHT(9, dtype=request.param)


def both_ways(sht):
    """Yield the call, its shortcut, an argument and the result by the checked way."""
    coeffs = random_coeffs(sht.lmax).astype(np.result_type(sht.dtype, 1j))
    field = sht.inverse(list(coeffs))
    yield sht.inverse, sht._quick_inverse, coeffs, field
    yield sht.forward, sht._quick_forward, field, sht.forward(list(field))


@pytest.mark.parametrize("batch", [(), (np.newaxis,)])
def test_usual_arrays_take_it(sht, batch):
    for _, quick, given, expected in both_ways(sht):
        given.flags.writeable = False
        assert_array_equal(quick(given[batch], None), expected[batch], strict=True)
        out = np.empty_like(expected[batch])
        assert quick(given[batch], out) is out
        assert_array_equal(out, expected[batch])


def unusual(array):
    unaligned = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    unaligned[...] = array
    swapped, apart = array.astype(array.dtype.newbyteorder()), np.repeat(array, 2, -1)[..., ::2]
    return [unaligned, swapped, apart]


def test_other_arrays_do_not(sht):
    for call, quick, given, expected in both_ways(sht):
        for other in [*unusual(given), np.ma.array(given)]:
            assert quick(other, None) is None
            assert_array_equal(call(other), expected)
        for out in unusual(0 * expected):
            assert quick(given, out) is None
            assert_array_equal(call(given, out), expected)
        dates = np.zeros(given.shape, "M8[s]")
        for other in (given.view(np.int32), given[1:], np.stack([given] * 2), dates, None):
            assert quick(other, None) is None
        fixed = np.broadcast_to(expected, expected.shape)
        assert all(quick(given, out) is None for out in (expected[None], expected[1:], fixed, 3))


def test_an_out_that_overlaps_the_argument(sht):
    for call, quick, given, expected in both_ways(sht):
        memory = np.zeros(given.nbytes + expected.nbytes - 16, np.uint8)
        inside = memory[: given.nbytes].view(given.dtype).reshape(given.shape)
        out = memory[-expected.nbytes :].view(expected.dtype).reshape(expected.shape)
        inside[...] = given
        assert quick(inside, out) is None
        assert_array_equal(call(inside, out), expected)


def test_nan_is_still_named(sht):
    for call, _, given, _ in both_ways(sht):
        spoiled = given.copy()
        spoiled.flat[7] = np.nan
        with pytest.raises(ValueError, match="holds NaN or infinity"):
            call(spoiled)


def test_a_map_is_still_searched_for_unseen_pixels():
    sht = SHT(4, Grid.healpix(4))
    with pytest.raises(ValueError, match=r"(?i)missing|unseen"):
        sht.forward(np.full(sht.grid.shape, -1.6375e30), iterate=False)
