"""Where a run is, and the checks on the state with which it starts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ..core import own_coefficients, whole_count
from ..dynamics import Model
from ..labels import plain_coefficients
from ..stepping import Carry
from ._means import TimeMean


class Position(NamedTuple):
    """All of a run that a step changes. It is replaced at once, so an interrupt leaves it whole."""

    time: float
    carry: Carry
    dt: float
    stepper: str
    origin: float = 0.0  # the time from which steps are counted
    mean: TimeMean | None = None  # since the last record

    def without_past(self) -> "Position":
        """Return this position for a stepper that must begin afresh."""
        return self._replace(carry=self.carry._replace(past=()))


def as_state(model: Model, state: ArrayLike) -> Array:
    """Return a checked copy of `state` in the model's precision."""
    array = np.asarray(plain_coefficients(state, "the state", model.sht))
    if array.shape[-1:] == (whole_count(model.sht),) != model.state_shape[-1:]:
        array = own_coefficients(model.sht, array)
    if model.state_shape not in (array.shape, array.shape[1:]) or 0 in array.shape[:-1]:
        raise ValueError(
            f"the state has shape {array.shape}, but this model's is {model.state_shape}, or that "
            f"after one ensemble axis; to start from fields on a grid use model.initial_state"
        )
    model._ranks.agree(batch=array.shape[:-1])
    array = array.astype(model.coriolis.dtype, order="C")
    if not np.isfinite(array).all():
        raise ValueError("the state holds NaN or infinity")
    model._drop_unseen(array)
    return array
