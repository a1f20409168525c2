"""One small field through a transform in one compiled call, checks included."""

from collections.abc import Callable
from typing import Any

from .._support import Array
from ._operator import LinearMap, Operator
from ._planner import Planner

# Takes a user's array and `out`. It returns the result, or None to leave the call to `apply`.
Shortcut = Callable[[Any, Any], Array | None]

# Past this size of a field, `apply` takes under a hundredth of the time.
_MOST_BYTES = 2**20


def shortcut(planner: Planner, linear: LinearMap, synthesize: bool) -> Shortcut:
    """Return the shortcut for one direction of a map of scalar fields."""
    spaces = planner.coefficients, planner.fields
    source, target = spaces if synthesize else spaces[::-1]
    if (
        type(planner) is Planner
        and isinstance(linear, Operator)
        and planner.field_bytes <= _MOST_BYTES
        and source.batch_if_ready(example := source.new(())) is not None
    ):
        return linear.pipeline(1).shortcut(synthesize, example, target.new)
    return lambda values, out: None
