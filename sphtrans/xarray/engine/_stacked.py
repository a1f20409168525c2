"""An operation on an array whose channels are different variables, such as u, v and T."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ..._support import Array
from ..values import Region
from ._operation import Mapper, Operation


@dataclass(frozen=True, kw_only=True)
class Stacked(Operation):
    """It has the labels of the operation on scalars, and the values of those on its channels.

    `parts` takes the input, and returns the channels' names along `dim` and their operations.
    """

    dim: Hashable
    parts: Callable[[xr.DataArray], tuple[list[Hashable], list[Operation]]]

    @property
    def _axis(self) -> int:
        return self.order.index(list(self.batch).index(self.dim))

    def stream(self, mapper: Mapper = map) -> Iterator[tuple[Region, dict[Hashable, Array]]]:
        (output,), axis = self.outputs, self._axis
        names, operations = self.parts(self.inputs[0])
        for operation in operations:
            for region, results in replace(operation, warned=self.warned).stream(mapper):
                for name, values in results.items():
                    own = slice(names.index(name), names.index(name) + 1)
                    yield (
                        (*region[:axis], own, *region[axis:]),
                        {output: np.expand_dims(values, axis)},
                    )

    def rereads(self, array: xr.DataArray) -> bool:
        shared = array.encoding.get("preferred_chunks", {}).get(self.dim, 1) > 1
        return bool(
            shared and array.encoding["preferred_chunks"].keys() >= set(array.dims)
        ) or super().rereads(array)

    def _lazy_results(self) -> dict[Hashable, Any]:
        names, operations = self.parts(self.inputs[0])
        lazy = {name: data for each in operations for name, data in each._lazy_results().items()}
        return dict.fromkeys(self.outputs, np.stack([lazy[name] for name in names], self._axis))
