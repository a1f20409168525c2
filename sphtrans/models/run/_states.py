"""The state with which a run starts, from the user or from a restart file, on any ranks."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ..core import own_coefficients, scattered, whole_count
from ..dynamics import Model
from ._restart import Restart


def as_state(model: Model, state: ArrayLike) -> Array:
    """Return a checked copy of `state` in the model's precision."""
    array = np.asarray(state)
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


def own_restart(
    model: Model, path: str | os.PathLike[str], settings: Mapping[str, Any], like: Array
) -> Restart:
    """Return this rank's share of a restart, after checking it against the run's whole `settings`.

    Only rank 0 reads the file. `like` is the run's state.
    """
    arrays: dict[str, Array] = {}

    def read() -> float:
        saved, shape = Restart.read(path), (*like.shape[:-1], whole_count(model.sht))
        differences = saved.differences(settings)
        if not differences and saved.state.shape != shape:
            differences = [f"the state had shape {saved.state.shape}, not {shape}"]
        if differences:
            raise ValueError(f"{path} is from another run: {'; '.join(differences)}")
        arrays.update({name: np.asarray(values) for name, values in saved.memory.items()})
        past = np.asarray(arrays.pop("past", ()), like.dtype)
        if past.size and (past.shape[1:] != (2, *shape) or len(past) > 2):
            raise ValueError(f"{path} is damaged: its earlier steps have shape {past.shape}")
        arrays.update({"past": past} if past.size else {}, state=saved.state.astype(like.dtype))
        return saved.time

    time = model._ranks.from_first(read)
    memory = scattered(model.sht, arrays)
    return Restart(time, memory.pop("state"), settings, memory)
