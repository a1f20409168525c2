"""Gravity waves on an isothermal atmosphere at rest, for the implicit steppers."""

from typing import Any

import numpy as np

from ... import _native
from ..._support import Array
from ..backends import Backend
from ..core import Layers, Parts, members
from ._steppers import Past


class VerticalModes:
    """The shapes in which the gravity waves of `ColumnWaves` separate, for any T₀."""

    def __init__(self, layers: Layers, dtype: np.dtype[Any]) -> None:
        # Because the scheme conserves energy, this product is symmetric under the weights Δσ.
        root = np.sqrt(layers.thickness)
        product = root[:, None] * (layers.from_ground @ layers.from_top) / root
        values, vectors = np.linalg.eigh(product)
        self.layers = layers
        self.to_modes = np.ascontiguousarray(vectors.T * root, dtype)
        self.from_modes = np.ascontiguousarray(vectors / root[:, None], dtype)
        self.squared_speeds = values.astype(dtype)  # over R κ T₀
        self.w = (vectors.T @ root).astype(dtype)  # a column that is 1 on every layer


class ColumnWaves:
    """The linear part L of the primitive equations, about a temperature T₀::

        ∂δ/∂t = −∇²(R ∫_σ¹ T dlnσ + R T₀ q)
        ∂T/∂t = −κ T₀ (1/σ) ∫₀^σ δ dσ
        ∂q/∂t = −∫₀¹ δ dσ

    With x = (T, q), these are ∂δ/∂t = −∇² P x and ∂x/∂t = −C δ for two matrices P and C.
    `t0` has the shape (..., 1, 1), with a value for each member.
    """

    def __init__(
        self, on: Backend, modes: VerticalModes, gas_constant: float, kappa: float, t0: Array
    ) -> None:
        self._on, self._modes, self._layers = on, modes, modes.layers
        self._r, self._kappa, self._t0 = gas_constant, kappa, t0.astype(on.dtype)

    def _pressure(self, parts: Parts) -> Array:
        """P x."""
        thickness = self._on.mix(self._layers.from_ground, parts.scalars[0])
        pressure: Array = self._r * (thickness + self._t0 * parts.q)
        return pressure

    def _compression(self, divergence: Array) -> tuple[Array, Array]:
        """C δ, for T and for q."""
        on, layers = self._on, self._layers
        cooling = self._kappa * self._t0 * on.mix(layers.from_top, divergence)
        return cooling, on.mix(layers.thickness[None], divergence)

    def _parts(self, state: Array) -> Parts:
        return Parts.of(self._on.contiguous(state), self._layers.count)

    def tendency(self, state: Array) -> Array:
        """Return L state."""
        on, parts = self._on, self._parts(state)
        cooling, outflow = self._compression(parts.divergence)
        zero = on.xp.zeros_like(parts.vorticity)
        scalars = [-cooling, *(zero for _ in parts.scalars[1:])]
        rows = Parts(zero, on.stiffness * self._pressure(parts), scalars, -outflow).rows()
        result: Array = on.xp.concatenate(rows, axis=-2)
        return result

    def solve(self, right: Array, tau: float | Array) -> Array:
        """Return y such that y − tau L y = right.

        `tau` is a number, or has one value for each row and coefficient, the same for δ and T.
        Eliminating x leaves a Helmholtz equation for each vertical mode of δ. Diffusion gives q
        another tau, so its part of P C, R T₀ w wᵀ, stays outside the modes. That has rank one, and
        the formula of Sherman and Morrison inverts it.
        """
        on, modes, parts = self._on, self._modes, self._parts(right)
        taus = on.xp.broadcast_to(on.xp.asarray(tau, on.dtype), right.shape[-2:])
        tau_t, tau_q = (every := Parts.of(taus, self._layers.count)).scalars[0], every.q
        push, w = tau_t[-1] * on.stiffness, modes.w[:, None]
        squared_speeds = self._r * self._kappa * self._t0 * modes.squared_speeds[:, None]
        helmholtz = 1 / (1 + tau_t[-1] * push * squared_speeds)
        column = helmholtz * w * (self._r * self._t0 * tau_q * push)

        z = helmholtz * on.mix(modes.to_modes, parts.divergence + push * self._pressure(parts))
        z = z - column / (1 + on.mix(w.T, column)) * on.mix(w.T, z)
        divergence = on.mix(modes.from_modes, z)
        cooling, outflow = self._compression(divergence)
        scalars = [parts.scalars[0] - tau_t * cooling, *parts.scalars[1:]]
        rows = Parts(parts.vorticity, divergence, scalars, parts.q - tau_q * outflow).rows()
        result: Array = on.xp.concatenate(rows, axis=-2)
        return result

    def compiled_adams(
        self, whole: Array, state: Array, past: tuple[Past, ...], dt: float, damping: Array | None
    ) -> tuple[Array, Past]:
        """Return what `adams` does with these waves, in one pass. The caller gives up `whole`."""
        on, modes = self._on, self._modes
        slope, *read = map(on.contiguous, (whole, state, *past[0], *past[1]))
        change, result = np.empty_like(slope), np.empty_like(slope)
        if damping is not None and damping.shape != state.shape:
            damping = np.broadcast_to(damping, state.shape)
        for member in members(state):
            rates = None if damping is None else np.ascontiguousarray(damping[member], on.dtype)
            _native.adams(
                on.stiffness,
                (*(each[member] for each in (slope, change, result, *read)), rates),
                (modes.to_modes, modes.from_modes, modes.squared_speeds, modes.w),
                self._layers.packed,
                (self._r, self._kappa, self._t0[member].item()),
                dt,
                on.sht.threads,
            )
        return result, Past(slope, change)
