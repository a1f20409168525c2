"""Noise in steps of any length.

A step gets the exact mean of the noise over its interval, as a tendency that is constant through
it. Random numbers come from a count of the steps, so a step stays a pure function.
"""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import Array
from ...coefficients import count
from ..backends import Backend
from ..core import Noise, namespace_of


@dataclass(frozen=True)
class Stream:
    """One `Noise` in a run, for coefficients of shape (*members, *rows, count).

    Its `name` keeps it independent of others with the same seed. In a carry's memory, "NAME.count"
    has the run's first time and the steps since, and "NAME.now" the present pattern, of unit power.
    """

    name: str
    noise: Noise
    on: Backend
    members: tuple[int, ...]
    rows: tuple[int, ...]

    def settings(self) -> dict[str, Any]:
        """Return what a restart checks. Logarithms keep rows of unlike size comparable."""
        with np.errstate(divide="ignore"):
            found = {"log_spectrum": np.log(self.noise.spectrum), "seed": str(self.noise.seed)}
        found["correlation_time"] = self.noise.correlation_time or 0.0
        return {f"{self.name}.{key}": value for key, value in found.items()}

    def begun(self, time: float) -> dict[str, Array]:
        """Return its memory at the start. Correlated noise has its full variance at once."""
        counter = np.append(np.array([time], "<f8").view("<u4"), np.uint32(0))
        memory = {f"{self.name}.count": counter}
        if self.noise.correlation_time is not None:
            memory[f"{self.name}.now"] = self._drawn(counter)[0]
        return memory

    def step(self, memory: Mapping[str, Array], dt: float) -> tuple[Array, dict[str, Array]]:
        """Return the mean of the noise over the next `dt`, and the memory after that."""
        counted, now = f"{self.name}.count", f"{self.name}.now"
        if counted not in memory or (self.noise.correlation_time and now not in memory):
            memory = {**self.begun(0.0), **memory}  # The model was given it during the run.
        counter = memory[counted] + np.array([0, 0, 1], np.uint32)
        draws = self.on.on_host(
            self._drawn, self._shape, np.result_type(self.on.dtype, 1j), counter
        )
        after = {**memory, counted: counter}
        if self.noise.correlation_time is None:
            mean = draws[0] / math.sqrt(dt)
        else:
            lost, ends, rest = _over_a_step(dt / self.noise.correlation_time)
            after[now] = (1 - lost) * memory[now] + math.sqrt(lost * (2 - lost)) * draws[0]
            mean = ends * (memory[now] + after[now]) + math.sqrt(rest) * draws[1]
        amplitude = np.sqrt(self.noise.spectrum).astype(self.on.dtype)
        return mean * amplitude[..., self.on.sht.l], after

    @property
    def _shape(self) -> tuple[int, ...]:
        draws = 1 if self.noise.correlation_time is None else 2
        return (draws, *self.members, *self.rows, self.on.sht.l.size)

    def _drawn(self, counter: Array) -> Array:
        """Return independent patterns with unit power at each degree, in the rows that need any.

        Every rank draws all the numbers, by rising degree, and keeps its own.
        """
        sht, spectrum = self.on.sht, self.noise.spectrum
        l, m = sht.l, sht.m
        used = np.flatnonzero(np.broadcast_to(spectrum.any(axis=-1), self.rows))
        highest = int(np.nonzero(spectrum)[-1].max(initial=0))
        own = np.flatnonzero(l <= highest)
        places = (l * (l + 1) // 2 + m)[own]
        scale = np.sqrt(4 * np.pi / (2 * l + 1) / np.where(m > 0, 2, 1))[own]
        draws, members = self._shape[0], math.prod(self.members)
        patterns = np.zeros((draws, members, math.prod(self.rows), l.size), complex)
        for member in range(members):
            key = (zlib.crc32(self.name.encode()), member, *np.asarray(counter).tolist())
            generator = np.random.default_rng(
                np.random.SeedSequence(self.noise.seed, spawn_key=key)
            )
            parts = generator.standard_normal((count(highest, highest), len(used), draws, 2))
            patterns[:, member, used[:, None], own] = parts.view(complex)[places, ..., 0].T * scale
        patterns.imag[..., m == 0] = 0
        return patterns.reshape(self._shape).astype(np.result_type(self.on.dtype, 1j), copy=False)


def _over_a_step(b: float) -> tuple[float, float, float]:
    """Describe noise of unit variance over `b` of its correlation times.

    Returned are the share of itself that it forgets, the weight of each end in its mean, and the
    variance of that mean about what the two ends give.
    """
    ends = math.tanh(b / 2) / b
    return -math.expm1(-b), ends, b / 6 if b < 1e-4 else 2 * (1 - 2 * ends) / b


def gain(stepper: str, damping: Any, dt: float, correlation_time: float | None) -> Any:
    """Return the factor on the noise that gives each damped coefficient its true variance.

    It is 1 + O(r² dt²), and matters where diffusion is quick beside the step. Under the damping r
    alone, a step with the mean noise n is y₊ = φ₁ y₀ + φ₂ y₁ + w n dt. The steady variance of that
    series is set against the equation's: Q / 2r for white noise, and else P / (r (r + 1/τ)).
    """
    xp = namespace_of(damping)
    a = xp.maximum(dt * (np.asarray(damping.real, float) if xp is np else damping.real), 1e-12)
    first, second, weight, loss = _under_damping(stepper, a, xp)
    # Each of these is in units of the step, and times a.
    stepped = weight**2 * (1 - second) / ((1 + second) * loss * (1 - second + first))
    if correlation_time is None:
        return xp.sqrt(0.5 / stepped)
    b = dt / correlation_time
    lost, ends, rest = _over_a_step(b)
    variance, covariance = 2 * ends**2 * (2 - lost) + rest, (lost / b) ** 2  # of successive means
    lagged = (first / (1 - second) + (1 - lost) * second) / (
        lost * (first + (2 - lost) * second) + a * loss
    )
    return xp.sqrt(1 / (a + b) / (stepped * (variance + 2 * covariance * lagged)))


def _under_damping(stepper: str, a: Any, xp: Any) -> tuple[Any, Any, Any, Any]:
    """Return φ₁, φ₂, w and (1 − φ₁ − φ₂)/a, for a = r dt."""
    if stepper == "multistep":
        return (1 + a / 2) / (1 + a), -a / 2 / (1 + a), 1 / (1 + a), 1 / (1 + a)
    if stepper == "rk4":
        half = xp.exp(-a / 2)
        return half**2, 0, (1 + 4 * half + half**2) / 6, -xp.expm1(-a) / a
    weight = (1 + a * (3 / 2 + a * (2 / 3 + a / 16))) / (1 + a / 2) ** 4
    return 1 - a * weight, 0, weight, weight
