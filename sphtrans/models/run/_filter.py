"""Digital-filter initialization: a weighted mean over a short run to either side of the start."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, FloatArray
from ..core import HOUR, positive
from ..dynamics import Model
from ..stepping import rk4
from ._position import as_state
from ._stability import STEPPERS, BlowUpError
from ._times import Span, seconds

# With fewer steps to each side, the weights cannot tell the periods apart.
_LEAST_STEPS = 4
_MOST_STEPS = 10**6
_RUNAWAY = 1e6  # a growth that is noticed well before a transform overflows


def digital_filter(
    model: Model, state: ArrayLike, cutoff: Span = 6 * HOUR, *, span: Span | None = None
) -> Array:
    """Return a state for the same time, without the fast gravity waves that `state` sets off.

    The model's `dynamics` is run backwards and forwards, without physics, forcing and diffusion,
    which cannot be reversed. The result is the mean of that run under a Dolph-Chebyshev window.

    Parameters
    ----------
    model : Model
    state : array_like
        As for `Simulation`. It is not changed.
    cutoff : float or timedelta
        In s. Oscillations of this period or a shorter one keep at most 1 / cosh(π span / cutoff)
        of their amplitude: 9% by default.
    span : float or timedelta, optional
        The length of the whole run in s; by default `cutoff`. A longer one removes more of the
        fast waves, and also of the slow ones.

    Returns
    -------
    ndarray
        Of the shape of `state`.
    """
    if not isinstance(model, Model):
        raise TypeError(f"model must be a Model, not {model!r}")
    with model._ranks.together("digital_filter"):
        period = positive(seconds(cutoff, "cutoff"), "cutoff")
        length = period if span is None else positive(seconds(span, "span"), "span")
        model._ranks.agree(cutoff=period, span=length)
        first = as_state(model, state)
        longest = min(STEPPERS["rk4"].default_step(model, first), period / 2 / _LEAST_STEPS)
        steps = math.ceil(length / 2 / longest)
        if steps > _MOST_STEPS:
            raise ValueError(f"that filter would take {2 * steps:.1e} steps; times are in seconds")
        dt, bound = length / 2 / steps, _RUNAWAY * (1 + model._greatest(abs(first)))
        weights = _dolph_weights(steps, 2 * math.pi * dt / period)

        # The weights add up to one, so only changes are summed, and constants keep every digit.
        change = np.zeros_like(first)
        for sign in (-1, 1):

            def tendency(time: float, stage: Array, sign: int = sign) -> Array:
                return np.asarray(sign * model.dynamics(stage))

            now = first
            for step, weight in enumerate(weights[1:].tolist(), 1):
                with np.errstate(over="ignore", invalid="ignore"):
                    now = rk4(tendency, 0.0, now, dt)
                if not abs(now).max(initial=0) < bound:
                    time = sign * step * dt
                    message = f"the filter's run blew up at {time / HOUR:.3g} h; shorten its span"
                    raise BlowUpError(message, time, math.nan)
                change += weight * (now - first)
        return np.asarray(first + change)


def _dolph_weights(steps: int, stop: float) -> FloatArray:
    """Return the weights of the steps 0 to `steps` on either side, for phases above `stop` a step.

    An oscillation of θ a step is multiplied by T(cos(θ/2) / cos(stop/2)) / T(1 / cos(stop/2)),
    with Chebyshev's polynomial of degree 2 `steps`. The weights are the Fourier series of that.
    """
    size = 2 * steps + 1
    x = np.cos(np.pi * np.arange(steps + 1) / size) / math.cos(stop / 2)
    phase = 2 * steps * np.arccosh(x + 0j)
    largest = phase[0].real  # taken out, since a long span overflows
    response = (np.exp(phase - largest) + np.exp(-phase - largest)).real
    return np.asarray(np.fft.irfft(response / response[0], size)[: steps + 1])
