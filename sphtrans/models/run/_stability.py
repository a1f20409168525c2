"""How long a step can be, and how to tell that it was too long."""

import math
from dataclasses import dataclass

import numpy as np

from ..._support import Array
from ..core import HOUR
from ..dynamics import Model, PrimitiveEquations


class BlowUpError(RuntimeError):
    """A run became unstable. The message gives the time, the Courant number and advice.

    Attributes
    ----------
    time : float
        When it was found, in s.
    courant : float
        The Courant number at the last record, or where the run began.
    """

    def __init__(self, message: str, time: float = math.nan, courant: float = math.nan) -> None:
        super().__init__(message)
        self.time, self.courant = time, courant


@dataclass(frozen=True)
class Stability:
    """What limits a stepper.

    The Courant number is dt times the fastest frequency that is treated explicitly,
    (greatest wind + greatest wave speed) × √(lmax (lmax + 1))/a + 2Ω. On layers, σ̇/Δσ counts too.
    """

    explicit_waves: bool
    limit: float  # the Courant number up to which it is stable
    usual: float  # one that leaves room for the flow to speed up

    def frequency(self, model: Model, state: Array) -> float:
        """Return the Courant number of a step of 1 s; ValueError for an impossible state."""
        return model._advection(state) + self._at_rest(model, state, _has_wind(model, state))

    def _at_rest(self, model: Model, state: Array, turning: bool = True) -> float:
        waves = model.wave_speed(state) * model._wavenumber
        return waves * self.explicit_waves + 2 * abs(model.planet.rotation) * turning

    def default_step(self, model: Model, state: Array) -> float:
        """Return a step that divides an hour, and should be stable for a whole run from `state`."""
        expected, at_rest = model._expected_advection(state), self._at_rest(model, state)
        if expected is None:
            return _dividing_an_hour((model._advection(state) + at_rest) / self.usual)
        return _dividing_an_hour((expected + at_rest) / self.limit)

    def advice(self, model: Model, state: Array, dt: float) -> str:
        """Return what to change in a run that began with `state` and went wrong."""
        frequency = self.frequency(model, state)
        advice = f"try dt = {min(self.default_step(model, state), _dividing_an_hour(2 / dt)):g} s"
        if self.explicit_waves and model.waves(state) is not None:
            advice += ", or the semi-implicit stepper"
        if frequency * dt <= self.limit:
            advice += ", or more diffusion"
            if model.forcing is not None:
                advice += ", and check the forcing"
            if any(getattr(model, name, None) for name in ("physics", "processes")):
                advice += ", and check that the physics has no time scale shorter than two steps"
        return advice


# Winds can more than double in a run, while the speed of gravity waves hardly changes.
STEPPERS = {
    "rk4": Stability(explicit_waves=True, limit=2.8, usual=1.5),
    "semi-implicit": Stability(explicit_waves=False, limit=1.5, usual=0.5),
    "multistep": Stability(explicit_waves=False, limit=0.72, usual=0.24),
}


def checked_stepper(stepper: str) -> str:
    """Return the name of a stepper."""
    if not isinstance(stepper, str) or stepper not in STEPPERS:
        raise ValueError(f"stepper must be 'multistep', 'rk4' or 'semi-implicit', not {stepper!r}")
    return stepper


def _has_wind(model: Model, state: Array) -> bool:
    """Return whether the state holds a wind. Rotation turns no other: none, or a prescribed one."""
    if isinstance(model, PrimitiveEquations):
        return True
    pairs = zip(model.flow(state), model.flow(state + 1), strict=True)
    return bool(model._ranks.greatest(np.array(not all(np.array_equal(*pair) for pair in pairs))))


def _dividing_an_hour(rate: float) -> float:
    """Return the longest step that divides an hour, with at least `rate` steps in a second."""
    longest = min(1 / rate * (1 + 1e-12), HOUR) if rate > 0 else HOUR
    if longest < 1:
        return 2.0 ** math.floor(math.log2(longest))
    return float(max(step for step in range(1, int(longest) + 1) if HOUR % step == 0))
