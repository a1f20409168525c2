"""The equation ∇·(D ∇x) − k x = f, where D and k vary over the sphere.

Products are formed on the plan's grid. With the means of D and k in their place the operator is
diagonal, and both sides are scaled by its root. The same operator with 1/D is then nearly the
inverse, and serves as the preconditioner.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, FloatArray
from ..coefficients import as_reals, count, index
from ..transform import common_shape
from ._diagonal import DiagonalOperators

# Returns the coefficients of ∇·(D ∇x), from those of x and the values of D.
Diffuse = Callable[[Array, FloatArray], Array]

# By precision: the relative residual that is aimed at, and the most that is accepted.
_RESIDUALS = {"float64": (1e-13, 1e-8), "float32": (2e-7, 2e-3)}
# At T31, a smooth D that ranges over a factor of 100 takes 17 steps, and a jump of 1000 takes 150.
_MOST_STEPS = 3000


def solve_elliptic(
    sphere: DiagonalOperators,
    diffuse: Diffuse,
    coeffs: ArrayLike,
    diffusivity: ArrayLike,
    k: ArrayLike,
) -> Array:
    """Check the arguments of `Sphere.solve_elliptic`, and solve for each field in turn."""
    stack = sphere._stack(sphere._coefficients, [coeffs], ["coeffs"])
    stack.require_finite()
    shape = sphere.sht._fields.shape
    maps = [_on_grid(diffusivity, "diffusivity", shape), _on_grid(k, "k", shape)]
    if (least := maps[0].min(initial=np.inf)) <= 0:
        raise ValueError(f"diffusivity must be positive everywhere, but falls to {least:g}")
    batches = [stack.batch, *(values.shape[: -len(shape)] for values in maps)]
    batch = common_shape(["coeffs", "diffusivity", "k"], batches)
    sphere._ranks.agree(batch=batch)
    result = sphere._coefficients.new(batch)
    right = np.broadcast_to(stack.rows[0], result.shape)
    d, shift = (np.broadcast_to(values, batch + shape) for values in maps)
    for field in np.ndindex(batch):
        result[field] = _solve(sphere, diffuse, right[field], d[field], shift[field])
    return result


def _on_grid(values: ArrayLike, name: str, shape: tuple[int, ...]) -> FloatArray:
    """Return a number, or fields whose axes may have length one, as (..., *shape)."""
    array = as_reals(values, name)
    last = array.shape[-len(shape) :] if array.ndim else shape
    if len(last) < len(shape) or any(n not in (1, s) for n, s in zip(last, shape, strict=True)):
        raise ValueError(
            f"{name} has shape {array.shape}, but must be a number or values on the grid, "
            f"of shape (..., {', '.join(map(str, shape))})"
        )
    return np.broadcast_to(array, array.shape[: -len(shape)] + shape)


def _solve(
    sphere: DiagonalOperators, diffuse: Diffuse, right: Array, d: FloatArray, k: FloatArray
) -> Array:
    from scipy.sparse.linalg import LinearOperator, bicgstab

    sht, total = sphere.sht, sphere._ranks.total
    sums = [np.sum(values * sht._planner.weights) for values in (d, np.abs(k))]
    mean_d, mean_k = total(np.array(sums)) / (4 * np.pi)
    # In units of D / R², so that float32 holds every number whatever the radius.
    unit = mean_d / sphere.radius**2
    d, k = d / mean_d, k / unit
    diagonal = sht.l * (sht.l + 1.0) + mean_k / unit
    scale = np.divide(1, np.sqrt(diagonal), out=np.zeros_like(diagonal), where=diagonal > 0)
    weight = np.where(sht.m > 0, np.sqrt(2), 1)
    size, own = count(sht.lmax, sht.mmax), index(sht.l, sht.m, sht.lmax)

    def pack(coeffs: Array) -> FloatArray:
        """Every MPI rank iterates on the whole vector, and transforms only its share."""
        whole = np.zeros(size, complex)
        whole[own] = np.where(sht.m > 0, coeffs, coeffs.real) * scale * weight
        return total(whole.view(float))

    def unpack(vector: FloatArray) -> Array:
        coeffs: Array = np.ascontiguousarray(vector).ravel().view(complex)[own] * scale / weight
        return coeffs

    def product(d: FloatArray, k: FloatArray | float, vector: FloatArray) -> FloatArray:
        x = unpack(vector)
        image = diffuse(x * sphere.radius, d) * np.float64(sphere.radius)
        return pack(image - sht.forward(k * sht.inverse(x)) if mean_k else image)

    target = pack(right)
    if not (largest := np.abs(target).max()):
        return np.zeros_like(right)
    target /= largest
    aim, most = _RESIDUALS[sht.dtype.name]
    # On regular grids the exact analysis is not the transpose of synthesis, which rules out CG.
    operator, near_inverse = (
        LinearOperator((2 * size, 2 * size), partial(product, *maps), dtype=float)
        for maps in ((d, k), (1 / d, mean_k / unit))
    )
    solution, _ = bicgstab(operator, target, rtol=aim, maxiter=_MOST_STEPS, M=near_inverse)
    residual = np.linalg.norm(operator @ solution - target) / np.linalg.norm(target)
    if not residual <= most:
        cause = f"the diffusivity varies too much for {sht.dtype} at this resolution"
        if (k < 0).any():
            cause = "k is negative, which can make it singular"
        raise ValueError(
            f"the elliptic equation did not converge: its relative residual is {residual:.1g}; "
            f"{cause}"
        )
    return np.asarray(unpack(solution) * (largest / unit))
