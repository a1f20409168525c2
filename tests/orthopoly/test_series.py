import numpy as np
import pytest
from numpy.polynomial import chebyshev, legendre
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from support.polynomials import pair, sample

from sphtrans import orthopoly


def random(*shape):
    return np.random.default_rng(5).standard_normal(shape)


def legendre_series(coeffs, x):
    return legendre.legval(
        x, np.moveaxis(coeffs * np.sqrt(np.arange(coeffs.shape[-1]) + 0.5), -1, 0)
    )


def assert_series(values, functions, coeffs, tol):
    """Compare each value with the size of the functions at its own point."""
    size = np.abs(functions).max(axis=1) * np.linalg.norm(coeffs)
    assert (np.abs(values - functions @ coeffs) <= tol * size).all()


@pytest.mark.parametrize(
    ("name", "parameters", "n"),
    [
        ("hermite", (), 2000),
        ("laguerre", (0,), 2000),
        ("jacobi", (700, 700), 2000),
        ("jacobi", (-0.5, -0.5), 301),
        ("jacobi", (0.3, -0.3), 300),
        ("laguerre", (250,), 100),
        ("laguerre", (-0.9,), 2),
        ("hermite", (), 1),
    ],
)
def test_one_way_against_high_precision(name, parameters, n):
    family, reference = pair(name, parameters, n)
    t, coeffs = orthopoly.Transform(family, n), random(n)
    index = sample(n, 5)
    values = t.inverse(coeffs)
    functions = np.array([reference.functions(reference.node(x)[0]) for x in t.nodes[index]])
    assert_series(values[index], functions, coeffs, 1e-10)
    impulses = np.eye(n)[index] * t.scaling**2
    assert_allclose(t.forward(impulses), functions, rtol=0, atol=1e-10 * abs(functions).max())

    x = np.r_[t.nodes[index], (t.nodes[index] + 2 * t.nodes[index - 1]) / 3]
    functions = np.array([reference.functions(point) for point in x])
    assert_series(t.evaluate(coeffs, x), functions, coeffs, 1e-10)

    assert_allclose(t.forward(values), coeffs, rtol=0, atol=1e-13)
    assert_allclose(t.inverse(t.forward(values)), values, rtol=0, atol=1e-13 * abs(values).max())


@pytest.mark.parametrize(
    ("name", "parameters", "x"),
    [
        ("hermite", (), [-35, -21, 0, 5e-324, -1e-300, 1e-45, 20.5, 40]),
        ("laguerre", (0,), [0, 1e-300, 1e-9, 850, 2000]),
        ("laguerre", (-0.5,), [1e-300, 1e-200, 1e-9]),
        ("laguerre", (2,), [0, 1e-100]),
        ("jacobi", (0, 0), [-1, 1, 1 - 1e-16]),
        ("jacobi", (700, 700), [-1, -0.9, 0.7, 0.8, 1]),
    ],
)
def test_evaluation_beyond_the_nodes_and_beside_zero(name, parameters, x):
    family, reference = pair(name, parameters, 201)
    functions = np.array([reference.functions(point) for point in x])
    values = orthopoly.Transform(family, 201).evaluate(random(201), x)
    assert_series(values, functions, random(201), 1e-11)


@pytest.mark.parametrize(
    ("family", "x"),
    [
        (orthopoly.legendre(), [-1.5, 1 + 1e-15, 1e308]),
        (orthopoly.chebyshev(), [-2, 3]),
        (orthopoly.laguerre(), [-1e-300, -5, 1e5, 1e308]),
        (orthopoly.hermite(), [-1e308, 1e3, 1e30, 1e150]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_series_vanishes_outside_the_support_and_far_away(family, x):
    assert_array_equal(orthopoly.Transform(family, 50).evaluate(random(50), x), 0)


@pytest.mark.filterwarnings("error")
def test_series_is_infinite_where_the_weight_is():
    t = orthopoly.Transform(orthopoly.chebyshev(), 3)
    values = t.evaluate([[0, 1, 0], [0, 0, 0], [1j, 0, 0]], [-1, 1])
    assert_array_equal(values.real, [[-np.inf, np.inf], [0, 0], [0, 0]])
    assert_array_equal(values.imag, [[0, 0], [0, 0], [np.inf, np.inf]])


def test_points_may_be_unsorted_repeated_on_nodes_and_beside_them():
    t, coeffs = orthopoly.Transform(orthopoly.legendre(), 301), random(301)
    x = np.r_[t.nodes, np.nextafter(t.nodes, 2), np.nextafter(t.nodes, -2), t.nodes, -0.0, 1, -1]
    x = np.random.default_rng(1).permutation(x)
    assert_allclose(t.evaluate(coeffs, x), legendre_series(coeffs, x), rtol=0, atol=1e-9)


def test_long_series_at_many_points():
    n = 20000
    t, coeffs = orthopoly.Transform(orthopoly.chebyshev(), n), random(n)
    x = np.random.default_rng(2).uniform(-1, 1, n)
    plain = coeffs * np.sqrt(np.r_[1, np.full(n - 1, 2)] / np.pi)
    expected = chebyshev.chebval(x[:200], plain) / (1 - x[:200] ** 2) ** 0.25
    assert_allclose(t.evaluate(coeffs, x)[:200], expected, rtol=0, atol=1e-9 * abs(expected).max())


def test_batches_complex_values_and_shapes():
    t = orthopoly.Transform(orthopoly.legendre(), 9)
    coeffs, x = random(2, 3, 18).view(complex), np.linspace(-1, 1, 20).reshape(4, 5)
    assert_allclose(t.inverse(coeffs), legendre_series(coeffs, t.nodes), atol=1e-13)
    assert_allclose(t.forward(legendre_series(coeffs, t.nodes)), coeffs, atol=1e-13)
    assert_allclose(t.evaluate(coeffs, x), legendre_series(coeffs, x), atol=1e-13)
    assert isinstance(t.evaluate([1] * 9, 0.5), float)
    assert isinstance(t.evaluate(coeffs[0, 0], 0.5), complex)
    assert t.evaluate(coeffs, []).shape == (2, 3, 0)
    assert t.evaluate(np.empty((0, 9)), x).shape == (0, 4, 5)
    assert t.inverse(np.empty((0, 9))).shape == (0, 9)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_coefficients_at_any_scale(scale):
    t = orthopoly.Transform(orthopoly.legendre(), 40)
    values = t.evaluate(scale * random(40), t.nodes)
    assert_allclose(values / scale, legendre_series(random(40), t.nodes), atol=1e-12)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_own_family_matches_the_classical_one(scale):
    n = 500
    diagonal, offdiagonal = orthopoly.laguerre(1).recurrence(n)
    family = orthopoly.from_recurrence(
        scale * diagonal,
        scale * offdiagonal,
        log_weight=lambda x: np.log(x / scale) - x / scale,
        support=(0, np.inf),
    )
    own, classical = orthopoly.Transform(family, n), orthopoly.Transform(orthopoly.laguerre(1), n)
    assert_allclose(own.inverse(random(n)), classical.inverse(random(n)), rtol=0, atol=1e-9)
    x = np.r_[-1, 0, own.nodes / scale, np.linspace(0.1, 2500, 100)]
    expected = classical.evaluate(random(n), x)
    assert_allclose(own.evaluate(random(n), scale * x), expected, rtol=0, atol=1e-9)


def test_discrete_family_has_the_right_signs():
    """Charlier functions obey q_k(x) = (−1)^(k+x) q_x(k) at whole x."""
    family = orthopoly.from_recurrence(
        lambda k: k + 3,
        lambda k: np.sqrt(3 * (k + 1)),
        log_weight=lambda x: x * np.log(3) - 3 - special.gammaln(x + 1),
    )
    table = orthopoly.Transform(family, 200).inverse(np.eye(200))[:100, :100]
    signs = (-1) ** np.add.outer(np.arange(100), np.arange(100))
    assert (table[0] > -1e-14).all()
    assert_allclose(table, signs * table.T, atol=1e-11)


def test_unit_weight_gives_plain_polynomials_at_any_distance():
    family = orthopoly.from_recurrence(lambda k: 0, lambda k: 0.5, log_weight=lambda x: 0)
    x = np.array([-1e60, -3, 0.2, 1e10, 1e30])
    values = orthopoly.Transform(family, 4).evaluate([1, 0, 0, 1], x)
    assert_allclose(values, 1 + 8 * x**3 - 4 * x, rtol=1e-12)


@pytest.mark.parametrize(
    ("diagonal", "options", "message"),
    [
        (np.zeros(61), {}, "pass log_weight"),
        (np.zeros(61), {"log_weight": lambda x: np.where(x < 0, np.nan, 0)}, "pass support"),
        (np.zeros(61), {"log_weight": lambda x: 0, "support": (0, 1)}, "belong to this recurrence"),
        (np.full(61, 1e18), {"log_weight": lambda x: 0}, "too close"),
    ],
)
def test_unusable_families_are_refused(diagonal, options, message):
    with pytest.raises(ValueError, match=message):
        orthopoly.Transform(orthopoly.from_recurrence(diagonal, np.ones(60), **options), 61)


def test_bad_arrays_are_refused():
    t = orthopoly.Transform(orthopoly.hermite(), 3)
    for call in t.inverse, t.forward, lambda coeffs: t.evaluate(coeffs, 0):
        with pytest.raises(ValueError, match="last axis must have 3"):
            call(np.ones((3, 2)))
        with pytest.raises(ValueError, match="NaN"):
            call([1, np.nan, 0])
        with pytest.raises(ValueError, match="masked"):
            call(np.ma.masked_equal([1, 2, 3], 2))
        with pytest.raises(TypeError, match="numbers"):
            call(["a", "b", "c"])
    with pytest.raises(ValueError, match="x holds NaN"):
        t.evaluate([1, 2, 3], [np.inf])
    with pytest.raises(TypeError, match="x must be real"):
        t.evaluate([1, 2, 3], [1j])
    with pytest.raises(ValueError, match="read-only"):
        t.nodes[0] = 0
