"""A model's noise in a run: its own, which pushes the state, and the patterns of its processes."""

from typing import Any

import numpy as np

from ..._support import Array
from ..core import Noise, require_noise
from ..stepping import Carry, Stream, gain
from ._setup import Setup

_OWN, _PATTERN = "noise", "pattern."


def streams(model: Setup, state: Array | None = None) -> list[Stream]:
    """Return all of a model's noise, checked, for a run of `state`."""
    if model._noise is None and not model._declared:
        return []
    state = np.broadcast_to(0.0, model.state_shape) if state is None else state
    on, members = model._on(state), state.shape[: -len(model.state_shape)]
    found = []
    for name, each in model._declared.items():
        if each.noise is not None:
            layers = () if model.interfaces is None else (len(model.interfaces) - 1,)
            require_noise(each.noise, name, layers * each.layered, model.sht.lmax)
            found.append(Stream(_PATTERN + name, each.noise, on, members, layers * each.layered))
    if isinstance(model._noise, Noise):
        found.append(Stream(_OWN, model._noise, on, members, model.variables))
    return found


def noise_settings(model: Setup) -> dict[str, Any]:
    """Return what a restart checks of them."""
    return {name: value for each in streams(model) for name, value in each.settings().items()}


def with_noise_begun(model: Setup, carry: Carry, time: float) -> Carry:
    """Return the first carry of a run with their memory."""
    for each in streams(model, carry.state):
        carry = carry._replace(memory={**carry.memory, **each.begun(time)})
    return carry


def stirred(model: Setup, stepper: str, carry: Carry, dt: float) -> tuple[Carry, Array | None]:
    """Return `carry` with the patterns of the next step, and the noise's tendency in that step."""
    push = None
    for each in streams(model, carry.state):
        mean, memory = each.step(carry.memory, dt)
        carry = carry._replace(memory=memory)
        if each.name != _OWN:
            pattern = {each.name.removeprefix(_PATTERN): each.on.gridded(each.on.inverse(mean))}
            carry = carry._replace(surface={**carry.surface, **pattern})
        elif model.damping is None:
            push = mean
        else:
            scheme = "semi-implicit" if stepper == "multistep" and len(carry.past) < 2 else stepper
            factor = gain(scheme, model.damping, dt, each.noise.correlation_time)
            push = mean * factor.astype(model.sht.dtype)
    return carry, push
