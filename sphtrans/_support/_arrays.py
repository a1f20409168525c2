"""The one conversion of what a user passes to an array of numbers."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._typing import Array


def as_array(values: ArrayLike, name: str, axes: int | None = None) -> Array:
    """Return `values` as a plain array of numbers, refusing masked values.

    `axes`, the number of axes of one field, lets an error say which field is at fault.
    """
    if type(values) is not np.ndarray:
        if isinstance(values, list | tuple):
            _refuse_masked_items(values, name)
        _refuse_traced(values, name)
        values = np.asanyarray(values)
        if np.ma.is_masked(values):
            mask = np.ma.getmaskarray(values)
            first = unravel(mask.argmax(), mask.shape)
            raise ValueError(
                f"{name} has {mask.sum()} masked values, the first at {list(first)}"
                f"{in_field(first[:-axes] if axes else ())}; "
                "every value is needed, so fill them first"
            )
        values = np.asarray(values)
    if values.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {values.dtype}")
    return values


def unravel(index: int | np.intp, shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(index, shape))


def in_field(place: tuple[int, ...]) -> str:
    return f" in field {place[0] if len(place) == 1 else place} of the batch" if place else ""


def _refuse_masked_items(items: Any, name: str, place: tuple[int, ...] = ()) -> None:
    """Look for masked arrays inside nested lists, whose masks numpy would drop."""
    if items and np.isscalar(items[0]):
        return  # a masked scalar becomes NaN, which the transform refuses
    for i, item in enumerate(items):
        if isinstance(item, list | tuple):
            _refuse_masked_items(item, name, (*place, i))
        elif np.ma.is_masked(item):
            as_array(item, f"{name}{[*place, i]}")


def _refuse_traced(values: Any, name: str) -> None:
    """Refuse a tensor whose derivative NumPy would lose, or that NumPy cannot reach."""
    torch, jax, library = sys.modules.get("torch"), sys.modules.get("jax"), None
    if torch and isinstance(values, torch.Tensor):
        dual = torch.autograd.forward_ad.unpack_dual(values).tangent is not None
        library = "torch" if values.requires_grad or dual or values.device.type != "cpu" else None
    elif jax and isinstance(values, jax.core.Tracer):
        library = "jax"
    if library:
        raise TypeError(
            f"{name} is traced or differentiated by {library}, or lies on a device, and this "
            f"function computes with NumPy; use the functions of sphtrans.{library}"
        )
