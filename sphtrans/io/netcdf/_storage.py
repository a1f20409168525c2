"""What NetCDF and Zarr each supply. Their conventions, and all else, are shared."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import xarray as xr

from ..formats import Store as Store


class Storage(ABC):
    """A format of named arrays with dimensions and attributes."""

    @abstractmethod
    def groups(self, path: Path) -> list[str]:
        """Return the paths of all groups below the root, having checked that the file is whole."""

    @abstractmethod
    def read(self, path: Path, **options: Any) -> xr.Dataset:
        """Open lazily, with these options of `xarray.open_dataset`."""

    @abstractmethod
    def write(self, dataset: xr.Dataset, path: Path) -> None:
        """Make a new file."""

    @abstractmethod
    def extend(self, path: Path, template: xr.Dataset) -> AbstractContextManager[Store]:
        """Add the variables of `template` to a file, and yield a function that stores blocks."""


def stored_attrs(array: xr.DataArray) -> dict[str, Any]:
    """Return the attributes of a streamed variable, with the one that lists its coordinates."""
    attrs = {str(key): value for key, value in array.attrs.items() if str(key)[:1] != "_"}
    if auxiliary := [str(name) for name in array.coords if name not in array.dims]:
        attrs["coordinates"] = " ".join(auxiliary)
    return attrs
