"""Steps in time for ∂y/∂t = F(t, y) − r y, where the damping rates r are diagonal.

`rk4` and `semi_implicit` need only the state. `Multistep` also remembers two steps.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Protocol, TypeAlias, cast

import numpy as np

from ..._support import Array
from ..backends import Sum, fill
from ..core import positive

Tendency: TypeAlias = Callable[[float, Array], Array]


class Waves(Protocol):
    """The linear part L of a tendency, which carries its fast waves."""

    def tendency(self, state: Array) -> Array:
        """Return L state."""

    def solve(self, right: Array, tau: float | Array) -> Array:
        """Return y such that y − tau L y = right. `tau` is a number, or one per coefficient."""


def rk4(
    tendency: Tendency, time: float, state: Array, dt: float, *, damping: Array | None = None
) -> Array:
    """Take one classical Runge-Kutta step, of fourth order.

    Damping is exact, through the integrating factor exp(−r t), and never limits the step.
    Waves of frequency ω are stable while ω dt < 2.8.

    Parameters
    ----------
    tendency : callable
        F(time, state), without the damping; it returns a new array. Called four times.
    time, dt : float
        The time of `state` and the step, in s.
    state : ndarray
        Any shape; it is not changed.
    damping : ndarray, optional
        Rates r in 1/s that broadcast against `state`, such as `Diffusion.rates`.

    Returns
    -------
    ndarray
        The state at `time + dt`.
    """
    dt = positive(dt, "dt")
    half: tuple[Array, ...] = ()  # the decay in half a step and in a whole one, if there is any
    whole: tuple[Array, ...] = ()
    if damping is not None:
        decay = np.exp(-dt / 2 * damping)
        decay = decay.astype(state.dtype if np.iscomplexobj(decay) else state.real.dtype)
        half, whole = (decay,), (decay * decay,)

    k1 = tendency(time, state)
    k2 = tendency(time + dt / 2, _sum((1, state, *half), (dt / 2, k1, *half)))
    k3 = tendency(time + dt / 2, _sum((1, state, *half), (dt / 2, k2)))
    k4 = tendency(time + dt, _sum((1, state, *whole), (dt, k3, *half)))
    slopes = (dt / 6, k1, *whole), (dt / 3, k2, *half), (dt / 3, k3, *half), (dt / 6, k4)
    return _sum((1, state, *whole), *slopes)


def _sum(*products: Any) -> Array:
    """Return a sum of products of any numbers or arrays; in one pass, if they suit `fill`."""
    like = products[0][1]
    if all(type(array) is np.ndarray for product in products for array in product[1:]):
        with suppress(ValueError, RuntimeError):
            total = np.empty(like.shape, like.dtype)
            fill((total, products))
            return total
    return cast(Array, sum(math.prod(product) for product in products))


# ARS(4,4,3), one row a stage. The implicit rows leave out their diagonal, which is 1/2.
# Schemes of two or three stages (ARS(2,2,2), ARK2, iterated Crank-Nicolson) are cheaper, but in a
# linear analysis they go unstable at long steps where the depth is 30% above that assumed in L.
_TIMES = (0, 1 / 2, 2 / 3, 1 / 2)
_EXPLICIT = ((1 / 2,), (11 / 18, 1 / 18), (5 / 6, -5 / 6, 1 / 2), (1 / 4, 7 / 4, 3 / 4, -7 / 4))
_IMPLICIT = ((), (1 / 6,), (-1 / 2, 1 / 2), (3 / 2, -3 / 2, 1 / 2))


def semi_implicit(
    tendency: Tendency,
    time: float,
    state: Array,
    dt: float,
    *,
    damping: Array | None = None,
    waves: Waves | None = None,
) -> Array:
    """Take one implicit-explicit Runge-Kutta step, of third order.

    This is the scheme (4,4,3) of Ascher, Ruuth and Spiteri. The linear waves L and the damping
    are implicit, and do not limit the step; waves too fast for it are damped. The rest, F − L, is
    explicit, and its frequencies ω are stable while ω dt < 1.5.

    Parameters
    ----------
    tendency, time, state, dt, damping
        As for `rk4`. `tendency` is the whole of F, waves included.
    waves : object, optional
        With the methods ``tendency(state)``, which returns L state, and ``solve(right, tau)``,
        which returns y such that y − tau L y = right. `tau` is a number, or has the shape of
        `damping`, whose rates must be equal for the variables that L couples.

    Returns
    -------
    ndarray
        The state at `time + dt`.
    """
    dt = positive(dt, "dt")
    # (1 + τr − τL) y = b is the undamped problem with both τ and b divided by 1 + τr.
    shrink = 1.0 if damping is None else (1 / (1 + dt / 2 * damping)).astype(state.real.dtype)
    slow: list[Array] = []
    fast: list[Array] = []
    stage = state
    for fraction, explicit, implicit in zip(_TIMES, _EXPLICIT, _IMPLICIT, strict=True):
        whole = tendency(time + fraction * dt, stage)
        slow.append(whole if waves is None else whole - waves.tendency(stage))
        slopes = zip(explicit + implicit, slow + fast, strict=True)
        right = state + _sum(*((weight * dt, slope) for weight, slope in slopes))
        stage = shrink * right
        if waves is not None:
            stage = waves.solve(stage, shrink * (dt / 2))
        fast.append((stage - right) * (2 / dt))
    return stage


class Past(NamedTuple):
    """An earlier step of `Multistep`."""

    slope: Array  # F − r y at its start
    change: Array  # what it added to y


class Multistep:
    """Steps of length `dt` that take one tendency each, by an implicit-explicit Adams scheme.

    With the implicit part I = (L − r) y and the explicit part E = F − L y::

        y₊ = y₀ + dt (11 E₀ − 7 E₁ + 2 E₂)/6 + dt (2 I₊ − I₀ + I₁)/2

    where 1 and 2 count steps back. It is of second order, and needs no time filter. Explicit
    frequencies ω are stable while ω dt < 0.72, and explicit rates of decay up to 0.6/dt. Among
    such weights, these have a small error in balanced flow, where I and E nearly cancel, and stay
    stable when the true waves are much slower than those of L.
    """

    def __init__(self, dt: float, damping: Array | None, like: Array) -> None:
        self.dt, self.damping = dt, damping
        self._rates = self._shrink = None
        if damping is not None:
            shape = np.broadcast_shapes(np.shape(damping), like.shape[-1:])
            self._rates = np.ascontiguousarray(np.broadcast_to(damping, shape), like.real.dtype)
            self._shrink = 1 / (1 + dt * self._rates)
        self._tau = dt if self._shrink is None else dt * self._shrink

    def step(
        self,
        tendency: Tendency,
        time: float,
        state: Array,
        past: tuple[Past, ...],
        waves: Waves | None,
    ) -> tuple[Array, tuple[Past, ...]]:
        """Return the next state and its past, latest first. The first two are `semi_implicit`."""
        dt, rates = self.dt, self._rates
        slope = np.ascontiguousarray(tendency(time, state), state.dtype)
        damp: list[Sum] = [] if rates is None else [(slope, [(1, slope), (-1, state, rates)])]
        if len(past) < 2:
            fill(*damp)
            result = semi_implicit(tendency, time, state, dt, damping=rates, waves=waves)
            return result, (Past(slope, result - state), *past)

        # The change of y is a guess, (4 d₁ − d₂)/3 from the last two, plus a small z that solves
        # z − dt (L − r) z = the explicit scheme's change − the guess. So L is never applied.
        (slope1, change1), (slope2, change2) = past
        slopes = (11 / 6 * dt, slope), (-7 / 6 * dt, slope1), (dt / 3, slope2)
        z, result = np.empty_like(slope), np.empty_like(slope)
        shrink: list[Sum] = [] if self._shrink is None else [(z, [(1, z, self._shrink)])]
        fill(*damp, (z, [*slopes, (-4 / 3, change1), (1 / 3, change2)]), *shrink)
        change = z if waves is None else np.ascontiguousarray(waves.solve(z, self._tau), z.dtype)
        fill(
            (change, [(1, change), (4 / 3, change1), (-1 / 3, change2)]),
            (result, [(1, state), (1, change)]),
        )
        return result, (Past(slope, change), past[0])
