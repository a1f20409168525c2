"""How long a step can be, and how to tell that it was too long."""

import math
from dataclasses import dataclass

import numpy as np

from ..._support import Array
from ..backends import largest
from ..core import HOUR
from ..dynamics import Model

# Vorticity and divergence are rates that the explicit terms must resolve. No stepper is stable
# once their root mean square, times the step, is this large; stable runs stay far below 1.
_RUNAWAY = 3.0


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
        return model._advection(state) + self._at_rest(model, state)

    def _at_rest(self, model: Model, state: Array) -> float:
        waves = model.wave_speed(state) * model._wavenumber
        return waves * self.explicit_waves + 2 * abs(model.planet.rotation)

    def default_step(self, model: Model, state: Array) -> float:
        """Return a step that divides an hour, and should be stable for a whole run from `state`."""
        expected = model._expected_advection(state)
        if expected is None:
            return _dividing_an_hour(self.frequency(model, state) / self.usual)
        return _dividing_an_hour((expected + self._at_rest(model, state)) / self.limit)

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
            if getattr(model, "physics", None) is not None:
                advice += ", and check that the physics has no time scale shorter than two steps"
        return advice


def _dividing_an_hour(rate: float) -> float:
    """Return the longest step that divides an hour, with at least `rate` steps in a second."""
    longest = min(1 / rate * (1 + 1e-12), HOUR) if rate > 0 else HOUR
    if longest < 1:
        return 2.0 ** math.floor(math.log2(longest))
    return float(max(step for step in range(1, int(longest) + 1) if HOUR % step == 0))


def has_run_away(model: Model, state: Array, dt: float) -> bool:
    """Return whether `state` is not finite, or is growing beyond recovery. Needs no transform."""
    # One coefficient over √(4π) is a lower bound on the field's root mean square.
    size = math.nan if math.isnan(largest(state)) else max(map(largest, model.flow(state)))
    return not model._ranks.greatest(np.array(size)) * dt < _RUNAWAY * math.sqrt(4 * math.pi)
