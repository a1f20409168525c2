"""σ layers, and the vertical scheme on them.

Layer k lies between the interfaces σ[k] and σ[k + 1], top first. The same two weights a layer
give the geopotential and ω/p. So the work of the pressure gradient is exactly the heat that
κT ω/p takes away, and the scheme conserves energy.

This is the form of Simmons and Burridge, but with each layer's geopotential at its middle, where
its temperature is. Over a mountain that makes the false wind up to seven times smaller.
"""

from functools import cached_property
from itertools import pairwise
from numbers import Number

import numpy as np
from numpy.typing import ArrayLike

from ..._support import FloatArray, as_finite_reals, read_only
from ._checks import whole

# The implicit step works with matrices of this order. Weather models have 137 layers.
_MOST_LAYERS = 1000
_THINNEST = 1e-9


class Layers:
    """A column's layers, from a count of equal ones or from their interfaces.

    Attributes
    ----------
    interfaces : ndarray, shape (count + 1,)
    sigma, thickness : ndarray, shape (count,)
        The middle of each layer, and Δσ.
    log_thickness, log_lower_part : ndarray, shape (count,)
        Δln σ across a layer (0 for the top one, where it is infinite and never used), and α, the
        part of that below the middle.
    """

    def __init__(self, levels: int | ArrayLike) -> None:
        self.interfaces = read_only(_interfaces(levels))
        above, below = self.interfaces[:-1], self.interfaces[1:]
        self.count = len(above)
        self.sigma, self.thickness = read_only((above + below) / 2), below - above
        self.log_thickness = np.append(0, np.log1p(self.thickness[1:] / above[1:]))
        self.log_lower_part = np.log(below / self.sigma)

    def integral_from_ground(self) -> FloatArray:
        """Return the matrix of x ↦ ∫_σ¹ x dlnσ."""
        whole_layers = np.triu(np.tile(self.log_thickness, (self.count, 1)), 1)
        return np.asarray(whole_layers + np.diag(self.log_lower_part))

    def mean_from_top(self) -> FloatArray:
        """Return the matrix of x ↦ (1/σ) ∫₀^σ x dσ: the adjoint of `integral_from_ground`."""
        return np.asarray(self.integral_from_ground().T * self.thickness / self.thickness[:, None])

    from_ground = cached_property(lambda self: read_only(self.integral_from_ground()))
    from_top = cached_property(lambda self: read_only(np.ascontiguousarray(self.mean_from_top())))

    @cached_property
    def packed(self) -> FloatArray:
        """σ at each layer's lower interface, Δσ, Δln σ and α, as compiled passes take them."""
        return np.array(
            [self.interfaces[1:], self.thickness, self.log_thickness, self.log_lower_part]
        )

    @cached_property
    def to_sigma_dot(self) -> FloatArray:
        """The matrix of x ↦ σ ∫₀¹ x dσ − ∫₀^σ x dσ, at the interfaces between layers."""
        above = np.tri(self.count - 1, self.count)
        return np.asarray((self.interfaces[1:-1, None] - above) * self.thickness)

    def log_derivative(self) -> FloatArray:
        """Return the matrix of x ↦ ∂x/∂lnσ."""
        if self.count == 1:
            return np.zeros((1, 1))
        return np.asarray(np.gradient(np.eye(self.count), np.log(self.sigma), axis=0))


def _interfaces(levels: int | ArrayLike) -> FloatArray:
    if levels is None or isinstance(levels, Number | str | np.generic):
        return np.linspace(0, 1, _at_most(whole(levels, "levels", least=1)) + 1)
    interfaces = as_finite_reals(levels, "levels")
    wanted = "levels must be a count of layers, or their interfaces in σ, rising from 0 to 1"
    if interfaces.ndim != 1 or interfaces.size < 2:
        raise ValueError(f"{wanted}, not an array of shape {interfaces.shape}")
    _at_most(interfaces.size - 1)
    top, ground = interfaces[0], interfaces[-1]
    if top != 0 or abs(ground - 1) > 1e-6:  # thicknesses that were added up may miss 1
        hint = "; reverse them" if top > ground else ""
        raise ValueError(f"{wanted}, but these run from {top:g} to {ground:g}{hint}")
    interfaces = np.append(interfaces[:-1], 1.0)
    for upper, lower in pairwise(interfaces):
        if lower - upper < _THINNEST:
            raise ValueError(f"{wanted}, but {lower:g} follows {upper:g}")
    return interfaces


def _at_most(count: int) -> int:
    if count > _MOST_LAYERS:
        raise ValueError(f"levels asks for {count} layers, but the most is {_MOST_LAYERS}")
    return count
