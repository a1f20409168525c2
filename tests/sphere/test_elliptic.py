import numpy as np
import pytest
from support.calculus import RADIUS, distance, white_noise

from sphtrans import SHT, Grid, Sphere


def manufactured(grid, radius):
    """x = exp(a·r) and D = exp(b·r) at the unit vector r, with ∇·(D ∇x) in closed form."""
    lat, lon = np.broadcast_arrays(np.radians(grid.lat), np.radians(grid.lon))
    r = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    a, b = np.array([0.3, -0.8, 0.5]), np.array([1.5, 0.4, -1.0])
    x, d = np.exp(r @ a), 7 * np.exp(r @ b)
    along_a, along_b = r @ a, r @ b
    factor = a @ a - along_a**2 - 2 * along_a + a @ b - along_a * along_b
    return x, d, d * x * factor / radius**2, (2 + r[..., 0]) / radius**2


@pytest.mark.parametrize(
    ("grid", "dtype", "radius", "tolerance"),
    [
        (Grid.gauss(24), np.float64, RADIUS, 1e-11),
        (Grid.regular(25), np.float64, 6.4e6, 1e-11),
        (Grid.octahedral(24), np.float64, RADIUS, 1e-11),
        (Grid.gauss(24), np.float32, 6.4e6, 3e-5),
    ],
)
def test_a_manufactured_solution(grid, dtype, radius, tolerance):
    sphere = Sphere(SHT(23, grid, dtype=dtype), radius)
    x, d, divergence, k = manufactured(grid, radius)
    expected = sphere.sht.forward(x)
    found = sphere.solve_elliptic(sphere.sht.forward(divergence - k * x), d, k)
    assert found.dtype == expected.dtype
    assert distance(found, expected) < tolerance
    # With no k, neither side has a mean.
    found = sphere.solve_elliptic(sphere.sht.forward(divergence + 1 / radius**2), d)
    assert distance(found, expected * (sphere.sht.l > 0)) < tolerance


@pytest.mark.parametrize("k", [0, 1e-9, 3, -2.5])
def test_constants_give_the_helmholtz_solution(k):
    sphere = Sphere(SHT(10, mmax=6), RADIUS)
    right = white_noise(10, 6, batch=(2,))
    expected = sphere.solve_helmholtz(right / 4, k / 4)
    assert distance(sphere.solve_elliptic(right, 4, k), expected) < 1e-11


def test_a_jump_and_a_batch_of_diffusivities():
    sphere = Sphere(SHT(15, Grid.gauss(24)), RADIUS)
    right = white_noise(15, mean=False)
    d = np.where(sphere.sht.grid.lat > 20, np.array([1000, 0.1])[:, None, None], 1)
    east, north = sphere.gradient(sphere.solve_elliptic(right, d))
    assert distance(sphere.vort_div(d * east, d * north)[1], [right, right]) < 1e-10
    assert not sphere.solve_elliptic(0 * right, d).any()


@pytest.mark.parametrize(
    ("d", "k", "words"),
    [
        (0, 0, "diffusivity must be positive"),
        (np.linspace(-1, 1, 6)[:, None], 0, "falls to -1"),
        (np.nan, 0, "diffusivity holds NaN"),
        (np.ones(6), 0, "values on the grid"),
        (1, np.ones((12, 6)), "k has shape"),
        (1, -6 / RADIUS**2, "singular"),
    ],
)
def test_bad_input(d, k, words):
    with pytest.raises(ValueError, match=words):
        Sphere(SHT(5, Grid.gauss(6)), RADIUS).solve_elliptic(white_noise(5), d, k)
