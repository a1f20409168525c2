"""Checks on the numbers that set up a model or a run."""

import math
from numbers import Integral, Real


def finite(value: object, name: str) -> float:
    """Return `value` as a Python float, which never widens a float32 array."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def positive(value: object, name: str) -> float:
    """Return `value` as a float above zero."""
    number = finite(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def non_negative(value: object, name: str) -> float:
    """Return `value` as a float that is zero or more."""
    number = finite(value, name)
    if number < 0:
        raise ValueError(f"{name} must not be negative, but is {number:g}")
    return number


def whole(value: object, name: str, least: int) -> int:
    """Return `value` as an int that is `least` or more."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)
