"""Variables whose values are read only when they are indexed."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from ..._support import Array

Key: TypeAlias = tuple[int | slice | Array, ...]


class LazyArray(BackendArray, ABC):
    """An array that xarray indexes on demand. Subclasses must pickle, to reach dask's workers."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @abstractmethod
    def read(self, key: Key) -> Array:
        """Return the values at `key`, whose entries each index one axis independently."""

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.read)

    def as_variable(self, dims: Sequence[Hashable], attrs: Mapping[Any, Any]) -> xr.Variable:
        """Wrap the array as xarray wraps its own readers', so that it can be assigned to."""
        layers: list[Any] = [indexing.CopyOnWriteArray, indexing.MemoryCachedArray]
        lazy = indexing.LazilyIndexedArray(self)
        for layer in layers:
            lazy = layer(lazy)
        return xr.Variable(dims, lazy, dict(attrs))
