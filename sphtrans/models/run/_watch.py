"""Noticing that a run blows up, in whichever variable, and saying why.

A step costs one pass over the state, for the size of each variable, and one reduction at its end.
"""

import math
import warnings

import numpy as np

from ..._support import Array
from ..backends import largest, largest_by_row
from ..core import HOUR
from ..dynamics import Model, PrimitiveEquations, ShallowWater
from ..stepping import Carry
from ._history import History
from ._position import Position
from ._stability import STEPPERS, BlowUpError

# Vorticity and divergence are rates that the explicit terms must resolve. No stepper is stable
# once their root mean square, times the step, is this large; stable runs stay far below 1. One
# coefficient over √(4π) is a lower bound on that root mean square.
_RUNAWAY = 3.0 * math.sqrt(4 * math.pi)
_FLOW = ("the vorticity", "the divergence")
# Other variables have no natural size, and may start from zero. So each time that one has grown
# tenfold, the next step is examined. If it reverses the pattern, that is no motion which the
# steps resolve, and so many times in a row it is a blow-up. One fewer at the end gets a warning.
_SWINGS = 3
# So does a variable above 1 that has just grown tenfold so many times, each within so many steps.
_SPURTS, _SPURT_STEPS = 6, 50


class LostError(Exception):
    """The `cause` and `windy` of `Watch.error`, which needs all ranks. One rank may raise this."""


class Watch:
    """The growth of the variables of a run, since it was at `now`."""

    def __init__(self, model: Model, now: Position) -> None:
        self._model, self._first_state = model, now.carry.state
        self._rows = _rows_by_name(model)
        self._names = [*_FLOW, *self._rows, *(f"the variable {n!r}" for n in now.carry.surface)]
        self._starts = None  # of the variables' rows, where the flow's are known to come first
        if isinstance(model, PrimitiveEquations | ShallowWater) and not model._overrides("flow"):
            starts = [rows.start for rows in self._rows.values()]
            self._starts = np.array([0, starts[0] // 2, *starts])
        self.begin(now.carry)
        self.sound = (now.time, math.nan)  # the Courant number at the last record

    def begin(self, carry: Carry) -> None:
        """Follow the growth from `carry` on."""
        self._marked = self._model._ranks.greatest(self._measured(carry))
        self._grown = np.zeros(0, int)  # those to examine in the next step
        self._swings, self._spurts, self._steps = np.zeros((3, len(self._names)), int)

    def courant(self, now: Position) -> float:
        """Return the Courant number; ValueError for an impossible state."""
        return now.dt * STEPPERS[now.stepper].frequency(self._model, now.carry.state)

    def note(self, now: Position) -> "Watch":
        """Take `now` for the last time at which the run was sound, and return this watch."""
        self.sound = (now.time, self.courant(now))
        return self

    def _measured(self, carry: Carry) -> Array:
        """Return this rank's greatest part of a coefficient, or value, of each of `_names`."""
        model, state = self._model, np.asarray(carry.state)
        by_row = largest_by_row(state, model.sht.threads)
        if by_row.ndim != 1 or not model.variables:
            by_row = by_row.reshape(-1, math.prod(model.variables)).max(axis=0)
        if self._starts is not None:
            sizes = np.maximum.reduceat(by_row, self._starts)
        else:
            flow = [largest(np.asarray(part)) for part in model.flow(state)]
            sizes = np.array([*flow, *(by_row[each].max() for each in self._rows.values())])
        surface = [largest(np.asarray(values)) for values in carry.surface.values()]
        return np.append(sizes, surface) if surface else sizes

    def check(self, now: Position, time: float, state: Array) -> None:
        """Refuse a `state`, on the way from `now` to `time`, that is lost on this rank."""
        self._sizes = sizes = self._measured(now.carry._replace(state=state))
        numbers = sizes.tolist()  # In a small model NumPy's calls would cost a tenth of the step.
        if lost := [name for name, x in zip(self._names, numbers, strict=True) if math.isnan(x)]:
            everything = len(lost) >= len(_FLOW) + len(self._rows)
            cause = f"{'the state' if everything else lost[0]} is no longer finite"
            raise LostError(cause, lost[0] in _FLOW)
        if max(numbers[: len(_FLOW)]) * (time - now.time) >= _RUNAWAY:
            cause = f"{_FLOW[sizes[: len(_FLOW)].argmax()]} has run away"
            if self._swings.any():
                cause += f", after {self._swinging(int(self._swings.argmax()))}"
            raise LostError(cause, True)

    def follow(self, now: Position, carry: Carry) -> None:
        """Note the growth in a step from `now` to `carry`, whose state has had its `check`."""
        grown, count = self._grown, len(self._names)
        pairs = [(self._part(now.carry, i), self._part(carry, i)) for i in grown]
        own = [largest(after + sign * before) for before, after in pairs for sign in (-1, 1)]
        found = self._model._ranks.greatest(np.append(self._sizes, own) if own else self._sizes)
        self._steps += 1
        if not own and not any((found > 10 * self._marked).tolist()[len(_FLOW) :]):
            return
        sizes, (change, mean) = found[:count], found[count:].reshape(-1, 2).T
        self._swings[grown] = (change > mean) * (self._swings[grown] + 1)

        grown = np.flatnonzero(sizes > 10 * self._marked)
        self._grown = grown = grown[grown >= len(_FLOW)]
        quick = (self._steps[grown] <= _SPURT_STEPS) & (self._marked[grown] > 1)
        self._spurts[grown] = quick * (self._spurts[grown] + 1)
        self._marked[grown], self._steps[grown] = sizes[grown], 0
        if self._swings.max() >= _SWINGS:
            raise LostError(self._swinging(int(self._swings.argmax())), False)

    def _part(self, carry: Carry, index: int) -> Array:
        """Return the variable that has this place in `_names`."""
        if (index := index - len(_FLOW)) >= len(self._rows):
            return np.asarray([*carry.surface.values()][index - len(self._rows)])
        state, rows = np.asarray(carry.state), math.prod(self._model.variables)
        stacked = state.reshape(math.prod(state.shape[:-1]) // rows, rows, state.shape[-1])
        return stacked[:, [*self._rows.values()][index]]

    def _swinging(self, index: int) -> str:
        return f"{self._names[index]} began to change its sign and grow with each step"

    def error(
        self, now: Position, time: float, history: History, cause: str, windy: bool = True
    ) -> BlowUpError:
        """Return the error for a run that has failed. Unless `windy`, the flow itself is sound."""
        (sound_time, courant), limit = self.sound, STEPPERS[now.stepper].limit
        message = f"the run blew up at {time / HOUR:.4g} h: {cause}. "
        if courant > limit or (windy and courant > 0):
            message += (
                f"The Courant number was {courant:.3g} at {sound_time / HOUR:g} h, and "
                f"{now.stepper} is stable up to {limit}; {self._advice(now)}"
            )
        else:
            message += self._too_fast(now)
        if history.times:
            place = history.path or "simulation.history"
            message += f". The history to {history.times[-1] / HOUR:g} h is kept in {place}"
        return BlowUpError(message, time, courant)

    def warn(self, now: Position, longest_step: float) -> None:
        """Warn of a run that may have ended before it had time to blow up."""
        courant, limit = self.sound[1] * longest_step / now.dt, STEPPERS[now.stepper].limit
        spurts = self._spurts * (self._steps <= _SPURT_STEPS)
        if courant > limit * self._model._harmless_excess:
            message = (
                f"with a Courant number of {courant:.3g}, but {now.stepper} is sure to be stable "
                f"only up to {limit}; {self._advice(now)}"
            )
        elif self._swings.max() >= _SWINGS - 1:
            message = f"after {self._swinging(int(self._swings.argmax()))}. {self._too_fast(now)}"
        elif spurts.max() >= _SPURTS:
            name = self._names[spurts.argmax()]
            message = f"as {name} grew 1e{spurts.max()} times and more. {self._too_fast(now)}"
        else:
            return
        warnings.warn(f"the run ended {message}", RuntimeWarning, stacklevel=4)

    def _advice(self, now: Position) -> str:
        return STEPPERS[now.stepper].advice(self._model, self._first_state, now.dt)

    def _too_fast(self, now: Position) -> str:
        return (
            f"The wind does not explain that: a source or a damping of it may be too quick for "
            f"steps of {now.dt:g} s; try dt = {now.dt / 2:g} s, or give it a longer time scale"
        )


def _rows_by_name(model: Model) -> dict[str, slice]:
    """Return the rows of a state that each variable has. The flow has its own test, where known."""
    if isinstance(model, PrimitiveEquations):
        n = len(model.sigma)
        tracers = {
            f"the tracer {name!r}": slice(start, start + n)
            for name, start in zip(
                model.tracers, range(3 * n + 1, model.variables[0], n), strict=True
            )
        }
        surface = slice(3 * n, 3 * n + 1)
        return {"the temperature": slice(2 * n, 3 * n), "the surface pressure": surface, **tracers}
    if isinstance(model, ShallowWater):
        return {"the height": slice(2, 3)}
    rows = range(math.prod(model.variables))
    return {f"row {i} of the state" if rows[1:] else "the state": slice(i, i + 1) for i in rows}
