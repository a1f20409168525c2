"""NetCDF, and Zarr, which holds the same kind of dataset under the same conventions."""

from functools import partial
from importlib import import_module
from typing import Any

from ._classic import ClassicLayout as ClassicLayout, classic_layout as classic_layout


def stored_in(storage: str) -> dict[str, Any]:
    """Return the functions of a `Format` for the `Storage` of this name, without importing it."""

    def call(module: str, function: str, *args: Any, **options: Any) -> Any:
        made = getattr(import_module(f"._{storage.lower()}", __name__), storage)()
        return getattr(import_module(module, __name__), function)(made, *args, **options)

    return {
        "read": partial(call, "._reader", "open_cf"),
        "options": ("group",),
        "write": partial(call, "._writer", "write"),
        "stream": partial(call, "._writer", "stream"),
    }
