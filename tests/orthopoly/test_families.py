import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.polynomials import pair

from sphtrans import orthopoly


@pytest.mark.parametrize(
    "parameters", [(0, 0), (-0.5, -0.5), (0.3, -0.3), (-0.3, -0.7 + 1e-15), (700, 2)]
)
def test_jacobi_recurrence_holds_where_its_formula_is_zero_over_zero(parameters):
    family, reference = pair("jacobi", parameters, 20)
    diagonal, offdiagonal = family.recurrence(20)
    assert_allclose(diagonal, np.array(reference.d, float), rtol=2e-15)
    assert_allclose(offdiagonal, np.array(reference.c[:-1], float), rtol=2e-15)


def test_classical_families_are_values():
    assert orthopoly.legendre() == orthopoly.gegenbauer(0.5) != orthopoly.chebyshev()
    assert pickle.loads(pickle.dumps(orthopoly.laguerre(2))) == orthopoly.laguerre(2.0)
    assert repr(orthopoly.chebyshev(2)) == "jacobi(0.5, 0.5)"


def test_own_family_keeps_a_copy_and_serves_any_shorter_length():
    diagonal = np.array([1.0, 2, 3])
    family = orthopoly.from_recurrence(diagonal, [4, 5])
    diagonal[:] = 0
    assert_array_equal(np.concatenate(family.recurrence(2)), [1, 2, 4])


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: orthopoly.jacobi(-1, 0), ValueError, "alpha must exceed -1"),
        (lambda: orthopoly.jacobi(0, np.nan), ValueError, "beta must be finite"),
        (lambda: orthopoly.jacobi(0, 1e12), ValueError, "beta must be at most"),
        (lambda: orthopoly.jacobi(1j, 0), TypeError, "alpha must be one real number"),
        (lambda: orthopoly.laguerre("2"), TypeError, "alpha must be one real number"),
        (lambda: orthopoly.laguerre([1, 2]), TypeError, "alpha must be one real number"),
        (lambda: orthopoly.gegenbauer(-0.5), ValueError, "alpha must exceed -0.5"),
        (lambda: orthopoly.chebyshev(3), ValueError, "kind must be 1 or 2"),
    ],
)
def test_bad_parameters(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"diagonal": [0, 0]}, "diagonal has 2 entries, but this n needs 3"),
        ({"diagonal": [0, np.inf, 0]}, "diagonal holds NaN or infinity"),
        ({"diagonal": np.zeros((3, 3))}, "1-D array"),
        ({"diagonal": lambda k: [1, 2]}, "one real number for each"),
        ({"offdiagonal": lambda k: np.nan * k}, "offdiagonal holds NaN"),
        ({"offdiagonal": [1, 0]}, "entry 1 is 0"),
        ({"mass": 0}, "mass must be positive"),
        ({"support": (1, -1)}, "lower < upper"),
    ],
)
def test_bad_recurrences(changes, message):
    arguments = {"diagonal": [0, 0, 0], "offdiagonal": [1, 1]} | changes
    with pytest.raises(ValueError, match=message):
        orthopoly.from_recurrence(**arguments).recurrence(3)
