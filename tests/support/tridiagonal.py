"""Symmetric tridiagonal matrices that are hard for eigensolvers, and measures of a solution."""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal


def graded(rng, n):
    """Entries fall, rise, peak or dip over up to 300 decades."""
    along = np.linspace(0, 1, n)
    shape = [along, 1 - along, abs(2 * along - 1), 1 - abs(2 * along - 1)][rng.integers(4)]
    sizes = 10.0 ** (-rng.choice([3, 10, 17, 40, 300]) * shape)
    diagonal = sizes * rng.standard_normal(n) * rng.integers(2)
    return diagonal, sizes[1:] * rng.standard_normal(n - 1)


def glued(rng, n):
    """Copies of a Wilkinson matrix or a random one, joined by one value."""
    size = rng.integers(2, 42)
    block = abs(np.arange(size) - (size - 1) / 2) if rng.integers(2) else rng.standard_normal(size)
    offdiagonal = np.ones(n - 1)
    offdiagonal[size - 1 :: size] = 10.0 ** rng.uniform(-18, 12)
    return np.resize(block, n), offdiagonal


def clustered(rng, n):
    """Eigenvalues in a few groups, whose widths go down to rounding."""
    width = 10.0 ** rng.uniform(-18, -3)
    centres = rng.choice(rng.standard_normal(rng.integers(1, 5)), n)
    spread = width * rng.standard_normal(n) * rng.integers(2)
    return centres + spread, width * (
        rng.standard_normal(n - 1) if rng.integers(2) else np.ones(n - 1)
    )


def split(rng, n):
    """Small whole numbers, so that blocks repeat, with zero off-diagonals among them."""
    kept = rng.random(n - 1) > rng.choice([0.01, 0.2, 0.9])
    return rng.integers(-1, 2, n) * float(rng.integers(2)), rng.choice([-1.0, 1.0], n - 1) * kept


def wild(rng, n):
    """Every entry has its own magnitude."""
    entries = rng.standard_normal(2 * n - 1) * 10.0 ** (
        -rng.choice([5, 20, 300]) * rng.random(2 * n - 1)
    )
    return entries[:n], entries[n:]


def smooth(rng, n):
    """A second difference with a little noise: almost nothing deflates."""
    noise = 10.0 ** rng.uniform(-18, -1) * rng.standard_normal(n)
    return rng.choice([0, 2, 1e6]) + noise, -np.ones(n - 1)


KINDS = [graded, glued, clustered, split, wild, smooth]


def multiply(diagonal, offdiagonal, v):
    """Return T v along the last axis."""
    product = diagonal * v
    product[..., 1:] += offdiagonal * v[..., :-1]
    product[..., :-1] += offdiagonal * v[..., 1:]
    return product


def errors(diagonal, offdiagonal, eig):
    """Return the errors of a decomposition, relative to the largest entry and to unit vectors."""
    n = len(diagonal)
    largest = abs(np.r_[diagonal, offdiagonal]).max() or 1
    diagonal, offdiagonal, values = diagonal / largest, offdiagonal / largest, eig.values / largest
    index = np.unique(np.linspace(0, n - 1, 12).astype(int))
    v = np.random.default_rng(0).standard_normal((3 + len(index), n))
    v[2], v[3:] = 1, np.arange(n) == index[:, None]
    v /= np.linalg.norm(v, axis=1, keepdims=True)
    uv = eig.apply(v)
    residuals = {
        "residual": multiply(diagonal, offdiagonal, uv) - eig.apply(values * v),
        "UᵀU": eig.apply_transpose(uv) - v,
        "UUᵀ": eig.apply(eig.apply_transpose(v)) - v,
        "vectors": eig.vectors(index).T - uv[3:],
        "end rows": eig.apply_transpose(v[[3, -1]]) - [eig.first_row, eig.last_row],
    }
    result = {name: np.linalg.norm(rows, axis=1).max() for name, rows in residuals.items()}
    # This driver squares the entries, and goes wrong where the squares underflow.
    rounded = (np.where(abs(part) > 1e-30, part, 0) for part in (diagonal, offdiagonal))
    expected = eigvalsh_tridiagonal(*rounded, lapack_driver="sterf")
    return result | {"values": abs(values - expected).max()}
