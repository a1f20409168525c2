"""A user's physics: the names that it may use, and checks on what it returns."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, count_masked
from ..core import HOUR

Physics: TypeAlias = Callable[[float, Mapping[str, Array]], Mapping[str, ArrayLike]]

# What physics, fields, diagnostics and histories call things of their own.
_TAKEN = {
    *("u", "v", "vorticity", "divergence", "temperature", "surface_pressure", "pressure", "sigma"),
    *("mass", "energy", "lat", "lon", "point", "member", "ptop", "bounds"),
    *("level", "level_bounds", "time", "time_bounds", "log_surface_pressure"),
}


def tracer_names(tracers: Iterable[str]) -> tuple[str, ...]:
    """Return the names of tracers, after checking that a history can hold them."""
    if isinstance(tracers, str | Mapping | set) or not isinstance(tracers, Iterable):
        raise TypeError(
            "tracers must be a list of names, such as ['ozone']; their values go to initial_state"
        )
    names = tuple(tracers)
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"a tracer's name must be a word, such as 'ozone', not {name!r}")
        if name in _TAKEN or names.count(name) > 1:
            raise ValueError(f"the name {name!r} is taken; call that tracer something else")
    return names


def physics_tendencies(
    physics: Physics, time: float, fields: Mapping[str, Array], names: tuple[str, ...], axes: int
) -> dict[str, Array]:
    """Return the tendencies that `physics` gives some of `names`, in the shape of the fields.

    `axes` counts the level's axis and the grid's. A result with fewer is refused, as it could
    broadcast along the wrong ones.
    """
    for field in fields.values():
        field.flags.writeable = False
    result = physics(time, fields)
    if not isinstance(result, Mapping):
        raise TypeError(
            f"physics must return a dict of tendencies, such as {{'temperature': heating}}, "
            f"not {type(result).__name__}"
        )
    tendencies = {}
    for name, given in result.items():
        if name not in names:
            raise ValueError(f"physics returned {name!r}, but can change only {', '.join(names)}")
        field, values = fields[name], np.asarray(given)
        if values.dtype.kind not in "fiu":
            raise TypeError(f"physics returned {values.dtype} for {name}, not real numbers")
        sizes = zip(values.shape[::-1], field.shape[::-1], strict=False)
        fits = axes <= values.ndim <= field.ndim and all(own in (1, size) for own, size in sizes)
        if values.ndim and not fits:
            raise ValueError(
                f"physics returned shape {values.shape} for {name}, but the field has shape "
                f"{field.shape}; keep every axis, with length 1 where the tendency is uniform"
            )
        values = values.astype(field.dtype, copy=False)
        if count_masked(given) or not np.isfinite(values).all():
            raise ValueError(
                f"physics returned NaN or infinity for {name} at {time / HOUR:.4g} h, "
                f"where that field runs from {field.min(initial=np.inf):.4g} to "
                f"{field.max(initial=-np.inf):.4g}"
            )
        tendencies[name] = np.ascontiguousarray(np.broadcast_to(values, field.shape))
    return tendencies
