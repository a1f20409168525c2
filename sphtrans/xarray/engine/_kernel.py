"""The arithmetic of an operation on plain arrays, with all that concerns missing values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._support import Array
from ...cf import find_missing
from ...fill import Angles
from ..spaces import Call, Space
from ..values import blocks
from ._missing import Fill, MissingValuesError, can_fill, filled, gaps_on

# Takes plain arrays (fields, ...) in double precision and then a `Call`; returns each output.
Function: TypeAlias = Callable[..., Sequence[Array]]

_HALF_ABSENT = "of {inputs}, one is absent where the other is not; the results there are missing"


class Results(NamedTuple):
    values: list[Array]
    notes: list[str]  # To warn of.


@dataclass(frozen=True)
class Kernel:
    """`function` on arrays (..., *source.sizes), one for each source. It is small, and pickles."""

    function: Function
    sources: tuple[Space, ...]
    target: Space
    outputs: int
    dtype: np.dtype[Any]
    fill: Fill
    vector: bool  # Whether the inputs are the two components of one.
    lmax: int  # The highest degree that the function uses.
    threads: int | None
    turn: Angles | None = None  # By which the function rotates a field, and so its gaps.

    def __call__(self, inputs: Sequence[Array]) -> Results:
        batch = inputs[0].shape[: -len(self.sources[0].sizes)]
        fields = math.prod(batch)
        flat = [
            values.reshape(fields, *source.sizes.values())
            for values, source in zip(inputs, self.sources, strict=True)
        ]
        shape = tuple(self.target.sizes.values())
        results = [np.empty((fields, *shape), self.dtype) for _ in range(self.outputs)]
        call = Call(self.threads)
        for block in blocks({"field": fields}, self.values_per_field):
            rows = block["field"]
            self._compute([values[rows] for values in flat], [r[rows] for r in results], call)
        return Results([result.reshape(*batch, *shape) for result in results], call.notes)

    @property
    def values_per_field(self) -> int:
        *sources, target = (math.prod(s.sizes.values()) for s in (*self.sources, self.target))
        return max(*sources, self.outputs * target)

    def _compute(self, inputs: list[Array], results: list[Array], call: Call) -> None:
        present = self._present(inputs, call)
        rows: Array | slice = slice(None) if present.all() else present
        for result in results:
            result[~present] = complex(np.nan, np.nan) if self.dtype.kind == "c" else np.nan
        if not present.any():
            return
        # In single precision the rounding of a large mean would swamp the small scales.
        precise = [
            source.unpack(values[rows]).astype(np.result_type(values, np.float64), copy=False)
            for values, source in zip(inputs, self.sources, strict=True)
        ]
        mask = None
        if self.fill is not None:
            gaps = [find_missing(values) for values in precise]
            precise = filled(
                precise,
                gaps,
                self.sources,
                self.fill,
                vector=self.vector,
                lmax=self.lmax,
                threads=self.threads,
            )
            if self.fill == "smooth":
                mask = gaps_on(self.target, gaps, self.sources, self.turn)
        for result, answer in zip(results, self.function(*precise, call), strict=True):
            result[rows] = self.target.pack(
                answer if mask is None else np.where(mask, np.nan, answer)
            )

    def _present(self, inputs: list[Array], call: Call) -> Array:
        """Mark the fields that no input lacks altogether, refusing gaps that cannot be filled."""
        absent = []
        for values, source in zip(inputs, self.sources, strict=True):
            missing = find_missing(values).reshape(len(values), -1)
            absent.append(missing.all(axis=1))
            if (missing.any(axis=1) != absent[-1]).any() and not can_fill(source, self.fill):
                raise MissingValuesError("a field has missing values")
        if self.vector and (absent[0] != absent[1]).any():
            call.notes.append(_HALF_ABSENT)
        present: Array = ~np.any(absent, axis=0)
        return present
