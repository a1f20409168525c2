"""The derivative of a model's tendency at a state, by centred differences.

These are exact for a quadratic tendency, whatever the step. For any other, the step is the one at
which the result changes least. States here are complex128, of shape (rows, count).
"""

import copy
from itertools import pairwise
from typing import Self

import numpy as np

from ..._support import Array, FloatArray, warn
from ..dynamics import Model

# Steps are tried from the state's own size down, each this many times shorter than the last.
_SHORTER = 4
# A flow at rest is perturbed on the scale of this share of the equator's speed: 9 m/s on the Earth.
_LEAST_WIND = 0.02
_ROUGH = 1e-2


class Derivative:
    """The linear map from a small change of `state` to the change of its tendency.

    Attributes
    ----------
    accuracy : float
        An estimate of the relative error.
    scales : ndarray, shape (rows, 1)
        Units for the rows in which each acts on the others about as strongly as they do on it.
    seen : ndarray, shape (rows, count)
        False for the mean of a vorticity or a divergence, which no wind has.
    free : ndarray, shape (rows, count)
        False for those, and for any other global mean whose tendency is always zero.
    """

    def __init__(self, model: Model, state: Array, time: float) -> None:
        self.model, self._time = model, time
        self.orders = model.sht.m
        self._state = state.astype(complex).reshape(-1, self.orders.size)
        self._damping = 0 if model.damping is None else np.asarray(model.damping, float)
        seen = np.ones(model.state_shape, complex)
        model._drop_unseen(seen)
        self.seen = seen.reshape(self._state.shape) != 0
        self._state = self.visible(self._state)
        self._tendency(self._state)  # A fault of the model itself is not one of a long step.
        self._sizes = self._natural_sizes()
        self._step, self.accuracy = self._best_step()
        if not self.accuracy < _ROUGH:
            warn(
                f"the tendency is not smooth at this state: its derivative is uncertain by "
                f"{self.accuracy:.0%}. A forcing must depend only on its two arguments"
            )
        self.scales, self.free = self._survey()

    def __call__(self, change: Array) -> Array:
        change = self.visible(change)
        damped = self._damping * change.reshape(self.model.state_shape)
        return self.visible(self._difference(change, self._step) - damped.reshape(change.shape))

    def visible(self, coeffs: Array) -> Array:
        """Return `coeffs` without the parts that no field shows."""
        kept: Array = np.where(self.orders > 0, coeffs, coeffs.real) * self.seen
        return kept

    def probe(self) -> Array:
        """Return the same change each time, whose coefficients have size one and random phases."""
        phases = np.exp(2j * np.pi * np.random.default_rng(0).random(self._state.shape))
        return self.visible(np.where(self.orders > 0, phases, np.sign(phases.real)))

    def is_zonal(self) -> bool:
        """Say whether the map commutes with a turn about the axis, and so keeps orders apart."""
        probe, turn = self.probe() * self.scales, np.exp(1j * self.orders)
        first, second = (
            self._difference(p, self._step) / self.scales for p in (probe, probe * turn)
        )
        slack = max(10 * self.accuracy, 1e-9)
        return bool(np.linalg.norm(first * turn - second) <= slack * np.linalg.norm(first))

    def about_zonal_mean(self) -> Self:
        """Return the derivative at the state's zonal mean."""
        zonal = copy.copy(self)
        zonal._state = self._state * (self.orders == 0)
        return zonal

    def _tendency(self, state: Array) -> Array:
        model = self.model
        given = state.reshape(model.state_shape).astype(model.coriolis.dtype)
        return np.asarray(model.tendency(self._time, given), complex).reshape(state.shape)

    def _difference(self, change: Array, step: float) -> Array:
        if not (size := (_rms(change) / self._sizes).max()):
            return np.zeros_like(change)
        shift = change / size * step
        difference = self._tendency(self._state + shift) - self._tendency(self._state - shift)
        return np.asarray(difference * (size / (2 * step)))

    def _natural_sizes(self) -> FloatArray:
        """Return each row's size, or if that is more, the size at which it makes a fair wind."""
        model, planet = self.model, self.model.planet

        def speed(state: Array) -> float:
            given = state.reshape(model.state_shape).astype(model.coriolis.dtype)
            energy = np.asarray(model.kinetic_energy_spectrum(given), float)
            return float(np.sqrt(2 * energy.sum(axis=-1).max()))

        wind = max(speed(self._state), _LEAST_WIND * abs(planet.rotation) * planet.radius)
        sizes = _rms(self._state)
        for row, probe in enumerate(self.probe()):
            alone = np.zeros_like(self._state)
            alone[row] = probe / _rms(probe)
            if made := speed(alone):
                sizes[row] = max(sizes[row], (wind or 1e-6 * planet.radius) / made)
        return np.where(sizes > 0, sizes, 1)

    def _best_step(self) -> tuple[float, float]:
        """Return the step, relative to the rows' sizes, and the error that it leaves."""
        eps = float(np.finfo(self.model.sht.dtype).eps)
        steps = float(_SHORTER) ** -np.arange(int(np.log(eps**-0.6) / np.log(_SHORTER)) + 1)
        probe = self.probe()
        probe *= self._sizes / _rms(probe)

        def slope(step: float) -> Array:
            try:
                return self._difference(probe, step) / self._sizes
            except (ValueError, ArithmeticError):  # The step has left the possible states.
                return probe * np.nan

        with np.errstate(all="ignore"):
            errors = np.array(
                [
                    np.linalg.norm(long - short) / (np.linalg.norm(long) or 1)
                    for long, short in pairwise(map(slope, steps))
                ]
            )
        if np.isnan(errors).all():
            raise ValueError("the tendency is not finite near this state, so it has no derivative")
        best = np.nanargmin(np.maximum(errors, 30 * eps))
        return float(steps[best]), max(float(errors[best]), eps)

    def _survey(self) -> tuple[FloatArray, Array]:
        """Return `scales` and `free`, from the effect of each row on each."""
        from scipy.linalg import matrix_balance

        rows, probe = len(self._state), self.probe() * self._sizes
        gains, means = np.empty((2, rows, rows))
        for row in range(rows):
            alone = probe * (np.arange(rows) == row)[:, None]
            image = self._difference(alone, self._step) / self._sizes
            gains[:, row], means[:, row] = np.abs(image).mean(axis=1), np.abs(image[:, 0].real)
        damped = np.broadcast_to(self._damping, self.model.state_shape)[..., 0].ravel() != 0
        free = self.seen.copy()
        free[:, 0] &= damped | (means.max(axis=1) > 10 * self.accuracy * gains.max(axis=1))
        gains[gains < 10 * self.accuracy * gains.max(axis=1, keepdims=True)] = 0
        _, (factors, _) = matrix_balance(gains, permute=False, separate=True)
        return self._sizes * factors[:, None], free


def _rms(coeffs: Array) -> FloatArray:
    """Return about the root mean square of each field, without overflow, of shape (..., 1)."""
    size: FloatArray = np.hypot.reduce(np.abs(coeffs), axis=-1, keepdims=True) / np.sqrt(2 * np.pi)
    return size
