"""Steady responses and modes of linear maps that are too large to hold as matrices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support import Array
from ._blocks import Map

# GMRES speeds up as it goes, and a restart undoes that: a January flow takes 500 steps at T63.
_KEPT_DIRECTIONS, _RESTARTS = 2000, 2
# exp(L t) is a product of Taylor series, in which the fastest rate turns by 3 radians each. This
# many terms then leave an error of 4e-7.
_RADIANS, _TERMS, _SERIES = 3, 16, 30
_ARNOLDI_RESTARTS = 30


def real_operator(apply: Map, size: int) -> Any:
    """Return a map of `size` complex numbers as an operator on their real and imaginary parts."""
    from scipy.sparse.linalg import LinearOperator

    def product(parts: Array) -> Array:
        if np.iscomplexobj(parts):
            return product(parts.real) + 1j * product(parts.imag)
        return apply(np.array(parts, float).ravel().view(complex)).view(float)

    return LinearOperator((2 * size, 2 * size), product, dtype=float)


def solve(apply: Map, near_inverse: Map, right: Array, tolerance: float) -> Array:
    """Return GMRES's best x with apply(x) = `right`."""
    from scipy.sparse.linalg import gmres

    operator = real_operator(lambda y: apply(near_inverse(y)), right.size)
    options: dict[str, Any] = {"rtol": tolerance, "restart": _KEPT_DIRECTIONS, "maxiter": _RESTARTS}
    return near_inverse(gmres(operator, right.view(float), **options)[0].view(complex))


def modes(
    apply: Map, start: Array, count: int, tolerance: float
) -> Iterator[tuple[complex, Array, Array]]:
    """Yield at least `count` of the fastest modes as `Blocks.modes` does, or none if that fails.

    Arnoldi's method finds the eigenvalues of largest size, and those of L are its fastest waves.
    So it works on exp(L t), whose largest eigenvalues are the modes that grow most.
    """
    from scipy.sparse.linalg import ArpackError, eigs

    linear, v0 = real_operator(apply, start.size), start.view(float)

    def evolve(vector: Array) -> Array:
        for _ in range(_SERIES):
            term = vector
            for n in range(1, _TERMS + 1):
                term = apply(term) * (dt / n)
                vector = vector + term
        return vector

    try:
        dt = _RADIANS / np.abs(eigs(linear, 2, v0=v0, tol=0.02)[0]).max()
        options: dict[str, Any] = {"v0": v0, "tol": tolerance, "maxiter": _ARNOLDI_RESTARTS}
        propagator = real_operator(evolve, start.size)
        _, vectors = eigs(propagator, 2 * count, ncv=min(4 * count + 60, v0.size), **options)
    except ArpackError:
        return
    found: list[Array] = []
    for v in vectors.T:
        if not any(np.array_equal(v, other.conj()) for other in found):
            found.append(v)
            a, b = (np.ascontiguousarray(part).view(complex) for part in (v.real, v.imag))
            yield complex(np.vdot(v, linear @ v) / np.vdot(v, v)), a, b
