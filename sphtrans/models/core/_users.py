"""Calls of a user's code: errors that name it, and checks on what it returns."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._support import Array, count_masked


def is_jax(values: object) -> bool:
    """Return whether this is an array of JAX, traced or not."""
    jax = sys.modules.get("jax")
    return type(values) is not np.ndarray and isinstance(values, getattr(jax, "Array", ()))


def is_traced(values: object) -> bool:
    """Return whether this is an array whose numbers JAX does not know yet."""
    return is_jax(values) and isinstance(values, sys.modules["jax"].core.Tracer)


def namespace_of(*arrays: object) -> Any:
    """Return `jax.numpy` if any of these is an array of JAX, and otherwise `numpy`."""
    return sys.modules["jax"].numpy if any(map(is_jax, arrays)) else np


@contextmanager
def blamed(who: str, *, in_message: bool = False) -> Iterator[None]:
    """Name `who` in an error, and give the way out of the two that are most often met."""
    try:
        yield
    except Exception as error:
        text = str(error)
        if "read-only" in text or "JAX arrays are immutable" in text:
            raise ValueError(
                f"{who} tried to change its input, which is read-only; work on a copy, and return "
                "tendencies"
            ) from error
        errors = getattr(sys.modules.get("jax"), "errors", None)
        if errors and isinstance(error, errors.JAXTypeError | errors.JAXIndexError):
            raise TypeError(
                f"JAX cannot trace {who}; write it with jax.numpy (`air.xp` in a Process) and "
                "sphtrans.jax, with `where` in place of `if`, or run it in a Simulation with "
                "backend='native'"
            ) from error
        if in_message and error.args == (text,):
            error.args = (f"in {who}: {text}",)
        else:
            error.add_note(f"This happened in {who}.")
        raise


def real_result(given: Any, who: str, name: str) -> Array:
    """Return what `who` gave for `name` as real numbers, which is NaN if any is masked."""
    values: Array = given if is_jax(given) else np.asarray(given)
    if values.dtype.kind not in "fiub" and values.dtype.name != "bfloat16":
        raise TypeError(f"{who} returned {values.dtype} for {name}, not real numbers")
    if values is not given and count_masked(given):
        return np.full(values.shape, np.nan)
    return values


def all_finite(values: Array) -> bool:
    """Return False if NaN or infinity is known to be among `values`. A sum is the quickest test."""
    if is_traced(values):
        return True
    with np.errstate(over="ignore", invalid="ignore"):
        return math.isfinite(values.sum()) or bool(np.isfinite(values).all())


def fits(shape: tuple[int, ...], wanted: tuple[int, ...], axes: int) -> bool:
    """Return whether this is a number, or broadcasts to `wanted` and has its last `axes` axes.

    An array with fewer could broadcast along the wrong ones.
    """
    sizes = zip(shape[::-1], wanted[::-1], strict=False)
    return not shape or (axes <= len(shape) <= len(wanted) and all(a in (1, b) for a, b in sizes))
