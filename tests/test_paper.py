"""The identities of Tygert's "Recurrence relations and fast algorithms"."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from support.polynomials import pair

from sphtrans import bessel, dc, orthopoly

N = 40
FAMILIES = [("jacobi", (0, 0)), ("jacobi", (2.5, -0.5)), ("laguerre", (1.5,)), ("hermite", ())]
each_family = pytest.mark.parametrize(("name", "parameters"), FAMILIES)


def bessel_matrix(nu, n):
    orders = nu + np.arange(1, n)
    return np.zeros(n), 0.5 / np.sqrt(orders * (orders + 1))


def bessel_functions(nu, terms, count):
    """Return the zeros x, and f_k(x) = 2^ν Γ(ν+1) √(ν+k) J_{ν+k}(x) / x^ν at [k − 1, :]."""
    series = bessel.Series(nu, terms, count)
    table = series.evaluate(np.diag(np.sqrt(nu + np.arange(1, terms + 1))))
    return series.nodes, table * special.gamma(nu + 1) * (2 / series.nodes) ** nu


@each_family
def test_u_holds_the_functions_and_diagonalises_t(name, parameters):
    family, reference = pair(name, parameters, N)
    diagonal, offdiagonal = family.recurrence(N)
    t = np.diag(diagonal) + np.diag(offdiagonal, 1) + np.diag(offdiagonal, -1)
    eig = dc.decompose(diagonal, offdiagonal)
    product = eig.apply_transpose(eig.apply_transpose(t).T)
    assert_allclose(product, np.diag(eig.values), rtol=0, atol=1e-14 * abs(t).max())

    q = np.array([reference.functions(x) for x in eig.values]).T
    u = eig.vectors(np.arange(N))
    assert_allclose(u * np.sign(u[-1] * q[-1]), q / np.linalg.norm(q, axis=0), rtol=0, atol=1e-12)


@each_family
def test_s_is_the_norm_of_the_functions_and_the_root_of_w_over_w_k(name, parameters):
    family, reference = pair(name, parameters, N)
    nodes, weights = orthopoly.quadrature(family, N)
    s = orthopoly.Transform(family, N).scaling
    assert_allclose(s, [np.linalg.norm(reference.functions(x)) for x in nodes], rtol=1e-12)
    assert_allclose(s**2, [float(reference.weight(x)) for x in nodes] / weights, rtol=1e-12)


def test_s_from_the_first_row_of_u():
    t = orthopoly.Transform(orthopoly.legendre(), N)
    first_row = dc.decompose(*t.family.recurrence(N)).apply_transpose(np.eye(N)[0])
    assert_allclose(t.scaling, 1 / (abs(first_row) * np.sqrt(2)), rtol=1e-12)


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (-0.5, -0.5), (0.3, -0.3), (12, 3.5)])
def test_jacobi_formulas_for_s(alpha, beta):
    t = orthopoly.Transform(orthopoly.jacobi(alpha, beta), N)
    x, total = t.nodes, alpha + beta + 1
    root = np.sqrt((1 - x) ** alpha * (1 + x) ** beta)

    def norm(k):
        gammas = special.poch(k + 1, alpha) / special.poch(k + beta + 1, alpha)
        return np.sqrt(2**total / (2 * k + total) * gammas)

    slope = root * (N + total) / 2 * special.eval_jacobi(N - 1, alpha + 1, beta + 1, x) / norm(N)
    assert_allclose(t.scaling, np.sqrt((1 - x * x) / (2 * N + total)) * abs(slope), rtol=1e-12)
    below = root * special.eval_jacobi(N - 1, alpha, beta, x) / norm(N - 1)
    assert_allclose(t.scaling**2, t.family.recurrence(N + 1)[1][-1] * below * slope, rtol=1e-11)


@each_family
@pytest.mark.parametrize("n", [1, 2, 17])
def test_quadrature_is_exact_to_degree_2n_minus_1_and_no_further(name, parameters, n):
    family, reference = pair(name, parameters, n)
    nodes, weights = orthopoly.quadrature(family, n)
    p = np.array([reference.polynomials(x) for x in nodes], float)
    assert_allclose(p.T * weights @ p, np.diag([1] * n + [0]), atol=1e-13)


def test_christoffel_numbers_separate_the_nodes():
    nodes, weights = orthopoly.quadrature(orthopoly.legendre(), N)
    edges = np.cumsum(weights)[:-1] - 1
    assert (nodes[:-1] < edges).all()
    assert (edges < nodes[1:]).all()


def test_associated_legendre_functions_are_a_jacobi_family():
    m, t = 7, orthopoly.Transform(orthopoly.jacobi(7, 7), N)
    harmonics = special.sph_harm_y(m + np.arange(N)[:, None], m, np.arccos(t.nodes), 0).real
    assert_allclose(t.inverse(np.eye(N)), -np.sqrt(2 * np.pi) * harmonics, atol=1e-12)


@pytest.mark.parametrize("nu", [0, 0.5, 7.25])
def test_truncation_moves_an_eigenvalue_by_at_most_delta(nu):
    n = 60
    x, f = bessel_functions(nu, n + 1, 18)
    delta = bessel_matrix(nu, n + 1)[1][-1] * abs(f[n]) / np.linalg.norm(f[:n], axis=0)
    errors = abs(dc.decompose(*bessel_matrix(nu, n)).values[::-1][:18] - 1 / x)
    assert (errors <= delta + 1e-15).all()
    assert errors[-1] > 1e-9


def test_s_squared_is_one_half_for_spherical_bessel_functions():
    _, f = bessel_functions(0.5, 300, 60)
    assert_allclose((f**2).sum(axis=0), 0.5, rtol=1e-13)


@pytest.mark.parametrize("nu", [0, 0.5, 7.25])
def test_bessel_s_from_the_first_function(nu):
    x, f = bessel_functions(nu, 300, 60)
    first = -special.gamma(nu + 1) * (2 / x) ** nu * np.sqrt(nu + 1) * special.jvp(nu, x)
    assert_allclose(f[0], first, rtol=1e-11)
    assert_allclose((f**2).sum(axis=0), (x * first) ** 2 / (2 * (nu + 1)), rtol=1e-12)
