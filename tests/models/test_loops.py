"""The compiled loops against numpy, on both sides of their tiles and pieces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.threads import shared

from sphtrans.models.backends._loops import fill, largest, largest_by_row, mix_layers

pytestmark = pytest.mark.parametrize("dtype", [np.float64, np.float32])
POINTS = [1, 13, 48, 513, 14001]


def noise(dtype, *shape, complex_=False):
    values = np.random.default_rng(shape).standard_normal((*shape, 1 + complex_)).astype(dtype)
    return (values.view(np.result_type(dtype, 1j)) if complex_ else values)[..., 0]


def assert_close(found, expected):
    assert found.shape == expected.shape
    assert_allclose(found, expected, rtol=0, atol=200 * np.finfo(found.dtype).eps)


@pytest.mark.parametrize("points", POINTS)
@pytest.mark.parametrize("complex_", [False, True])
def test_sums_of_products_broadcast_and_may_overwrite_an_operand(dtype, points, complex_):
    a = noise(dtype, 2, 3, 11, points, complex_=complex_)[:, ::-1, ::2]
    b, c = noise(dtype, 3, 1, points), noise(dtype, points, complex_=complex_)
    d = noise(dtype, 2, 1, 6, points)
    expected = 2 * a * b - c + 0.5 * c * d
    later = np.empty(a.shape, a.dtype)
    fill((a, [(2, a, b), (-1, c), (0.5, c, d)]), (later, [(-1, a)]), threads=2)
    assert_close(a, expected)
    assert_close(later, -expected)


@pytest.mark.parametrize("points", POINTS[:-1])
@pytest.mark.parametrize("shape", [(1, 1), (4, 5), (7, 6)])
def test_mix_layers(dtype, points, shape):
    matrix, values = noise(dtype, *shape), noise(dtype, 2, 9, points, complex_=True)[:, : shape[1]]
    assert_close(mix_layers(matrix, values), matrix @ values)


def test_threads_change_no_bit(dtype):
    g, x = noise(dtype, 2, 24, 50_003)
    matrix, products = noise(dtype, 24, 24), [(2, g, x), (-1, x)]
    one, three = np.zeros((2, *g.shape), dtype)
    fill((one, products))
    shared(lambda: fill((three, products), threads=3))
    assert_array_equal(three, one)
    assert_array_equal(shared(lambda: mix_layers(matrix, g, threads=3)), mix_layers(matrix, g))
    assert_array_equal(shared(lambda: largest_by_row(g, threads=3)), abs(g).max(axis=-1))


@pytest.mark.parametrize(
    "other",
    [
        lambda a: a[:, :3],
        lambda a: a[:2],
        lambda a: a.T,
        lambda a: a * 1j,
        lambda a: a > 0,
        lambda a: np.stack([a, a]),
    ],
)
def test_arrays_that_do_not_fit_are_refused(dtype, other):
    a = noise(dtype, 4, 4)
    with pytest.raises(ValueError, match="array"):
        fill((a, [(1, a, other(a))]))


@pytest.mark.parametrize("points", POINTS)
def test_largest_sees_every_place(dtype, points):
    for place in {0, points // 2, points - 1}:
        values = noise(dtype, 2, points, complex_=True)
        values.imag[1, place] = -9
        assert largest(values) == 9
        values.real[1, place] = np.inf
        assert np.isnan(largest(values))
