"""The values with which the variables of processes start."""

from typing import Any

import numpy as np

from ..._support import Array
from ..backends import Backend
from ..core import Variable, fits, is_traced, own_field, real_result
from ..labels import plain_field


def starting_field(
    on: Backend, variable: Variable, given: Any, batch: tuple[int, ...], sigma: Array
) -> Array:
    """Return a number or a field as a variable of shape (*batch, [level], *grid), checked."""
    name, levels = variable.name, sigma.shape * variable.layered
    given = plain_field(given, name, on.sht, variable.units, sigma if levels else None)
    values = real_result(given if is_traced(given) else own_field(on.sht, given), "the start", name)
    shape = (*batch, *levels, *on.field_shape)
    # Without its level axis, an ensemble's members could be taken for layers.
    axes = len(on.field_shape) + bool(batch and levels and values.ndim > len(on.field_shape))
    if not fits(values.shape, shape, axes):
        raise ValueError(
            f"{name} has shape {values.shape}, but must be a number, or a field on the model's "
            f"grid, of shape {shape}; regrid it to model.grid"
        )
    if not is_traced(values):
        check_range(variable, np.asarray(values))
    field: Array = on.xp.broadcast_to(on.xp.asarray(values, on.dtype), shape).copy()
    return field


def check_range(variable: Variable, values: Array) -> None:
    """Refuse values with which `variable` cannot start."""
    if not np.isfinite(values).all():
        raise ValueError(f"{variable.name} holds NaN, infinity or masked values; fill them first")
    least, most = variable.within or (-np.inf, np.inf)
    least = max(least, 0) if variable.nonnegative else least
    if ((values < least) | (values > most)).any():
        raise ValueError(
            f"{variable.name} must lie between {least:g} and {most:g}, but runs from "
            f"{values.min():g} to {values.max():g}"
        )
