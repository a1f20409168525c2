"""The levels that each field of a start lies on, from its labels and the caller's word."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._support import FloatArray
from ...cf import is_labelled
from ..labels import (
    Field,
    Levels,
    check_order,
    hybrid_levels,
    is_count,
    layer_order,
    levels_of,
    pressure_levels,
)


def place(
    fields: Mapping[str, Field], sigma: FloatArray, pressure: Any, hybrid: Any
) -> dict[str, Levels]:
    """Return the levels of the fields that have some.

    Labels come first. Other fields are on the levels given, or else on those that all labelled
    fields share, or else on the model's layers `sigma`.
    """
    if pressure is not None and hybrid is not None:
        raise ValueError("give pressure= or hybrid=, not both")
    layered = {name: field for name, field in fields.items() if field.dim is not None}
    own = {name: levels_of(f.given, f.dim, name, hybrid) for name, f in layered.items()}
    found = {name: levels for name, levels in own.items() if levels is not None}
    shared = next(iter(found.values()), None)
    if pressure is not None:
        shared = pressure_levels(pressure, "pressure")
        for name, levels in found.items():
            _check_agreement(name, levels, shared)
    agreed = shared is None or all(shared.matches(levels) for levels in found.values())

    for name, field in layered.items():
        if name in found:
            continue
        if hybrid is not None:
            levels = hybrid_levels(hybrid, field.given, field.dim, name)
        elif shared is None or (pressure is None and _has_own_labels(field, shared, agreed)):
            levels = _as_layers(field, sigma)
        elif agreed:
            levels = shared
        else:
            raise ValueError(
                f"nothing says which levels {name} is on, and those of the other fields differ; "
                "make it a DataArray with a vertical coordinate"
            )
        if field.count != levels.a.size:
            raise field.misfit(levels.a.size)
        check_order(field.given, field.dim, name, levels)
        found[name] = levels
    if "temperature" not in found and shared is not None and not shared.b.any():
        # One number holds down to the lowest level, and below that the air is warmer as usual.
        found["temperature"] = Levels(shared.a.max(keepdims=True), np.zeros(1))
    return found


def _has_own_labels(field: Field, shared: Levels, agreed: bool) -> bool:
    """Return whether a field has labels other than the `shared` levels' indices or pressures."""
    if not is_labelled(field.given) or field.dim not in field.given.coords:
        return False
    labels = field.given[field.dim]
    if not agreed or shared.a.size != labels.size:
        return True
    if labels.dtype.kind not in "fiu" or is_count(labels.to_numpy()):
        return "positive" in labels.attrs
    values, nominal = np.sort(labels.to_numpy()), np.sort(shared.a + 1e5 * shared.b)
    return not np.allclose(values * nominal[-1], nominal * values[-1], rtol=1e-5)


def _as_layers(field: Field, sigma: FloatArray) -> Levels:
    if field.count != sigma.size:
        raise field.misfit(sigma.size)
    b = sigma.copy()
    if is_labelled(field.given):
        b[layer_order(field.given, field.dim, field.name, sigma)] = sigma
    return Levels(0 * sigma, b)


def _check_agreement(name: str, own: Levels, given: Levels) -> None:
    if own.kind != given.kind:
        raise ValueError(f"{name} is on {own.kind}, not on pressure levels")
    if not own.matches(given):
        raise ValueError(
            f"{name} has {own.a.size} levels from {own.a[0]:g} to {own.a[-1]:g} Pa, but pressure "
            f"has {given.a.size} from {given.a[0]:g} to {given.a[-1]:g} Pa; give all the same "
            "levels, or leave out pressure="
        )
