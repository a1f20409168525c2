"""Steps in time for ∂y/∂t = F(t, y) − r y, where the damping rates r are diagonal.

Each is a pure function, for arrays of NumPy, JAX or PyTorch. `rk4` and `semi_implicit` need only
the state, and `multistep` also the two steps before.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias, cast

import numpy as np

from ..._support import Array
from ..backends import sum_of_products as _sum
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
        exponent = -dt / 2 * damping
        decay = _like(
            state, np.exp(exponent) if isinstance(exponent, np.ndarray) else math.e**exponent
        )
        half, whole = (decay,), (decay * decay,)

    k1 = tendency(time, state)
    k2 = tendency(time + dt / 2, _sum((1, state, *half), (dt / 2, k1, *half)))
    k3 = tendency(time + dt / 2, _sum((1, state, *half), (dt / 2, k2)))
    k4 = tendency(time + dt, _sum((1, state, *whole), (dt, k3, *half)))
    slopes = (dt / 6, k1, *whole), (dt / 3, k2, *half), (dt / 3, k3, *half), (dt / 6, k4)
    return _sum((1, state, *whole), *slopes)


def _like(state: Any, factors: Any) -> Array:
    """Return factors in the precision of `state`, and as a tensor if that is one."""
    is_tensor = hasattr(factors, "is_complex")
    is_complex = factors.is_complex() if is_tensor else np.iscomplexobj(factors)
    dtype = state.dtype if is_complex else state.real.dtype
    if is_tensor:
        factors = factors.to(dtype)
    elif hasattr(state, "new_tensor"):
        factors = state.new_tensor(factors, dtype=dtype)
    elif getattr(factors, "dtype", dtype) != dtype:
        factors = factors.astype(dtype)
    return cast(Array, factors)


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
    shrink = 1.0 if damping is None else _like(state, 1 / (1 + dt / 2 * damping))
    slow: list[Array] = []
    fast: list[Array] = []
    stage = state
    for fraction, explicit, implicit in zip(_TIMES, _EXPLICIT, _IMPLICIT, strict=True):
        slow.append(_slow(tendency(time + fraction * dt, stage), stage, waves))
        slopes = zip(explicit + implicit, slow + fast, strict=True)
        right = state + _sum(*((weight * dt, slope) for weight, slope in slopes))
        stage, solved = _implicit(right, shrink, dt, waves)
        fast.append(solved)
    return stage


def _slow(whole: Array, stage: Array, waves: Waves | None) -> Array:
    """F − L y."""
    return whole if waves is None else whole - waves.tendency(stage)


def _implicit(right: Array, shrink: Any, dt: float, waves: Waves | None) -> tuple[Array, Array]:
    """Return y = right + (dt/2) (L − r) y, and (L − r) y."""
    stage = shrink * right
    if waves is not None:
        stage = waves.solve(stage, shrink * (dt / 2))
    return stage, (stage - right) * (2 / dt)


def semi_implicit_loop(
    tendency: Tendency,
    time: float,
    state: Array,
    dt: float,
    *,
    damping: Array | None,
    waves: Waves | None,
    push: Array | None,
    scan: Callable[..., Any],
) -> tuple[Array, Array]:
    """Return `semi_implicit` of `tendency` + `push`, and the first tendency.

    The stages are turns of a `scan`, so that JAX compiles one tendency and not four.
    """
    shrink = 1.0 if damping is None else _like(state, 1 / (1 + dt / 2 * damping))

    def turn(both: Any, row: Any) -> Any:
        (stage, rights), (delay, explicit, implicit) = both, row
        whole = tendency(time + delay, stage)
        slow = _slow(whole if push is None else whole + push, stage, waves)
        stage, fast = _implicit(rights[0] + explicit[0] * slow, shrink, dt, waves)
        later = [rights[i] + explicit[i] * slow + implicit[i] * fast for i in (1, 2, 3)]
        return (stage, [*later, state]), whole

    def by_source(table: tuple[tuple[float, ...], ...]) -> Array:
        """Row j has the weights of stage j in itself and in the stages after it."""
        rows = [[*row, *[0] * 4] for row in (*table, *[()] * 3)]
        weights = [[dt * rows[j + i][j] for i in range(4)] for j in range(4)]
        return np.array(weights, state.real.dtype)

    table = dt * np.array(_TIMES), by_source(_EXPLICIT), by_source(_IMPLICIT)
    (result, _), wholes = scan(turn, (state, [state] * 4), table)
    return result, wholes[0]


class Past(NamedTuple):
    """An earlier step of `multistep`."""

    slope: Array  # F − r y at its start
    change: Array  # what it added to y


# The weights of the explicit tendencies of now and the two steps before.
_ADAMS = (11 / 6, -7 / 6, 1 / 3)


def multistep(
    tendency: Tendency,
    time: float,
    state: Array,
    past: tuple[Past, ...],
    dt: float,
    *,
    damping: Array | None = None,
    waves: Waves | None = None,
    compiled: Callable[..., tuple[Array, Past]] | None = None,
    push: Array | None = None,
    scan: Callable[..., Any] | None = None,
) -> tuple[Array, tuple[Past, ...]]:
    """Return the next state and its past, latest first, from one tendency.

    The scheme needs the two steps before. Until it has them it uses `semi_implicit`. `compiled`
    takes the place of `adams` with these waves. `push` is a further tendency in this step alone,
    which is not extrapolated from the steps before. `scan` is that of `semi_implicit_loop`.
    """
    if len(past) < 2 and scan is not None:
        terms: dict[str, Any] = {"damping": damping, "waves": waves, "push": push, "scan": scan}
        result, whole = semi_implicit_loop(tendency, time, state, dt, **terms)
        return result, (Past(_damped(whole, state, damping), result - state), *past)
    whole = tendency(time, state)
    if len(past) < 2:

        def known(stage_time: float, stage: Array) -> Array:
            rate = whole if stage is state else tendency(stage_time, stage)
            return rate if push is None else rate + push

        result = semi_implicit(known, time, state, dt, damping=damping, waves=waves)
        return result, (Past(_damped(whole, state, damping), result - state), *past)
    if push is not None:
        whole = whole + push / _ADAMS[0]
    if compiled is None:
        result, latest = adams(whole, state, past, dt, damping, waves)
    else:
        result, latest = compiled(whole, state, past, dt, damping)
    if push is not None:
        latest = latest._replace(slope=latest.slope - push / _ADAMS[0])
    return result, (latest, *past[:1])


def adams(
    whole: Array,
    state: Array,
    past: tuple[Past, ...],
    dt: float,
    damping: Array | None,
    waves: Waves | None,
) -> tuple[Array, Past]:
    """Take a step of an implicit-explicit Adams scheme, from the `whole` tendency F of `state`.

    With the implicit part I = (L − r) y and the explicit part E = F − L y::

        y₊ = y₀ + dt (11 E₀ − 7 E₁ + 2 E₂)/6 + dt (2 I₊ − I₀ + I₁)/2

    where 1 and 2 count steps back. It is of second order, and needs no time filter. Explicit
    frequencies ω are stable while ω dt < 0.72, and explicit rates of decay up to 0.6/dt. Among
    such weights, these have a small error in balanced flow, where I and E nearly cancel, and stay
    stable when the true waves are much slower than those of L.
    """
    # The change of y is a guess, (4 d₁ − d₂)/3 from the last two, plus a small z that solves
    # z − dt (L − r) z = the explicit scheme's change − the guess. So L is never applied.
    slope, (last, earlier) = _damped(whole, state, damping), past
    guess = _sum((4 / 3, last.change), (-1 / 3, earlier.change))
    slopes = zip(_ADAMS, (slope, last.slope, earlier.slope), strict=True)
    z, tau = _sum(*((weight * dt, each) for weight, each in slopes), (-1, guess)), dt
    if damping is not None:
        shrink = _like(state, 1 / (1 + dt * damping))
        z, tau = _sum((1, z, shrink)), dt * shrink  # type: ignore[assignment]
    change = guess + (z if waves is None else waves.solve(z, tau))
    return state + change, Past(slope, change)


def _damped(whole: Array, state: Array, damping: Array | None) -> Array:
    """F − r y."""
    return whole if damping is None else _sum((1, whole), (-1, state, _like(state, damping)))


def mean_rate(stepper: str, stages: list[Array], earlier: Array) -> Array:
    """Return the mean over a step of an explicit rate, weighted as the stepper weighs it.

    `stages` holds it for each tendency that the step took, and `earlier` for the two steps before.
    """
    weights: tuple[float, ...] = (1 / 6, 1 / 3, 1 / 3, 1 / 6) if stepper == "rk4" else _EXPLICIT[-1]
    if len(stages) == 1:
        weights, stages = _ADAMS, [*stages, *earlier]
    return _sum(*zip(weights, stages, strict=True))
