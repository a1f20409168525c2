"""Gravity waves on an isothermal atmosphere at rest, for the implicit steppers."""

import numpy as np

from ..._support import Array, FloatArray
from ..backends import fill, mix_layers
from ..core import Layers


class ColumnWaves:
    """The linear part L of the primitive equations, about a temperature T₀::

        ∂δ/∂t = −∇²(R ∫_σ¹ T dlnσ + R T₀ q)
        ∂T/∂t = −κ T₀ (1/σ) ∫₀^σ δ dσ
        ∂q/∂t = −∫₀¹ δ dσ

    With x = (T, q), these are ∂δ/∂t = −∇² P x and ∂x/∂t = −C δ for two matrices P and C.
    `stiffness` is −∇² for each coefficient, in the model's precision.
    """

    def __init__(
        self, layers: Layers, gas_constant: float, kappa: float, t0: float, stiffness: Array
    ) -> None:
        n, dtype = layers.count, stiffness.dtype
        self._stiffness = stiffness
        self._delta, self._x = np.s_[..., n : 2 * n, :], np.s_[..., 2 * n : 3 * n + 1, :]
        p = gas_constant * np.column_stack([layers.integral_from_ground(), np.full(n, t0)])
        c = np.vstack([kappa * t0 * layers.mean_from_top(), layers.thickness])
        self._p, self._c = p.astype(dtype, order="C"), c.astype(dtype, order="C")

        # Because the scheme conserves energy, T's part of P C is symmetric under the weights Δσ.
        root = np.sqrt(layers.thickness)
        self._squared_speeds, vectors = np.linalg.eigh(root[:, None] * (p[:, :n] @ c[:n]) / root)
        # In its modes, q's part of P C is R T₀ w wᵀ.
        self._w, self._surface = vectors.T @ root, gas_constant * t0
        self._to_modes = np.ascontiguousarray(vectors.T * root, dtype)
        self._from_modes = np.ascontiguousarray(vectors / root[:, None], dtype)
        self._w_row = self._w[None].astype(dtype)
        self._factors: tuple[bytes, tuple[Array, ...]] = b"", ()

    def tendency(self, state: Array) -> Array:
        """Return L state."""
        state = np.ascontiguousarray(state, np.result_type(self._p, 1j))
        result = np.zeros_like(state)
        result[self._delta] = self._stiffness * mix_layers(self._p, state[self._x])
        result[self._x] = -mix_layers(self._c, state[self._delta])
        return result

    def solve(self, right: Array, tau: float | Array) -> Array:
        """Return y such that y − tau L y = right.

        `tau` is a number, or has one value for each row and coefficient, the same for δ and T.
        Eliminating x leaves a Helmholtz equation for each vertical mode of δ.
        """
        taus = np.broadcast_to(np.asarray(tau, self._stiffness.dtype), right.shape[-2:])
        tau_x = taus[self._x]
        push, helmholtz, surface = self._factorized(tau_x[-2:])
        result = np.array(right, np.result_type(self._p, 1j), order="C")
        delta, x = result[self._delta], result[self._x]

        work = mix_layers(self._p, x)
        fill((delta, [(1, delta), (1, work, push)]))
        modes = mix_layers(self._to_modes, delta, work)
        fill((modes, [(1, modes, helmholtz)]))
        fill((modes, [(1, modes), (-1, mix_layers(self._w_row, modes), surface)]))
        mix_layers(self._from_modes, modes, delta)
        change = mix_layers(self._c, delta)
        fill((x, [(1, x), (-1, change, np.ascontiguousarray(tau_x))]))
        return result

    def _factorized(self, taus: Array) -> tuple[Array, ...]:
        """Return the factors of `solve` for the tau of T and that of q, and keep the latest.

        Diffusion makes those two differ, so q's part stays outside the modes. It has rank one, and
        the formula of Sherman and Morrison inverts it.
        """
        key, factors = self._factors
        if not factors or key != taus.tobytes():
            tau, tau_q = taus.astype(np.float64)
            push: FloatArray = tau * self._stiffness
            helmholtz = 1 / (1 + tau * push * self._squared_speeds[:, None])
            column = helmholtz * self._w[:, None] * (self._surface * tau_q * push)
            surface = column / (1 + (self._w[:, None] * column).sum(axis=0))
            factors = tuple(each.astype(taus.dtype) for each in (push, helmholtz, surface))
            self._factors = taus.tobytes(), factors
        return factors
