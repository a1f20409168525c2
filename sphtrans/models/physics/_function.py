"""`physics=`: a function of the fields of the whole globe, and checks on what it returns."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ..backends import Backend, Fields
from ..core import HOUR, all_finite, blamed, fits, is_traced, real_result
from ..labels import plain_field

Physics: TypeAlias = Callable[[float, Mapping[str, Array]], Mapping[str, ArrayLike]]


def physics_tendencies(
    on: Backend,
    physics: Physics,
    time: float,
    fields: Mapping[str, Array],
    units: Mapping[str, str | None],
    sigma: Array,
) -> Fields:
    """Return the tendencies that `physics` gives the fields that have `units`, as flat fields."""
    with blamed("the function given as physics="):
        result = physics(time, {name: on.constant(field) for name, field in fields.items()})
    if not isinstance(result, Mapping):
        raise TypeError(
            f"physics must return a dict of tendencies, such as {{'temperature': heating}}, "
            f"not {type(result).__name__}"
        )
    tendencies = {}
    for name, given in result.items():
        if name not in units:
            raise ValueError(f"physics returned {name!r}, but can change only {', '.join(units)}")
        wanted = units[name] and f"({units[name]}) s-1"
        given = plain_field(given, f"physics's {name}", on.sht, wanted, sigma)
        field, values = fields[name], real_result(given, "physics", name)
        if not fits(values.shape, field.shape, 1 + len(on.field_shape)):
            raise ValueError(
                f"physics returned shape {values.shape} for {name}, but the field has shape "
                f"{field.shape}; keep every axis, with length 1 where the tendency is uniform"
            )
        values = values.astype(field.dtype, copy=False)
        if not all_finite(values):
            raise ValueError(f"physics returned NaN or infinity for {name}{_when(time, field)}")
        tendencies[name] = on.flat(on.xp.broadcast_to(values, field.shape))
    return tendencies


def _when(time: float, field: Array) -> str:
    if is_traced(field):
        return ""
    return (
        f" at {time / HOUR:.4g} h, where that field runs from {field.min(initial=np.inf):.4g} to "
        f"{field.max(initial=-np.inf):.4g}"
    )
