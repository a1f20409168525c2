"""What a format tells `open`, `save` and the commands about itself."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ..._support import Array, require

if TYPE_CHECKING:
    import xarray as xr

# Puts a block of values at its place in the variable of that name.
Store: TypeAlias = Callable[[Hashable, tuple[slice, ...], Array], None]


@dataclass(frozen=True)
class Format:
    """A format of files. Coefficients come and go as complex variables, with `l` and `m`.

    Attributes
    ----------
    name
        For messages.
    recognize
        Says whether a file is of this format, from its path and its first 64 kB. A folder has none.
    read
        Takes the path, and as keywords those of `options` that the user gave.
    options
        The keywords of `sphtrans.open` that apply.
    gzipped
        Whether files may be gzipped. `recognize` then sees unpacked bytes, `read` must unpack, and
        what `write` makes is packed if its name ends in .gz.
    needs
        The modules that `read` and `write` import, each with the extra that installs it.
    suffixes
        The endings, in lower case, of names under which no other format is written.
    misleading
        Endings that suggest this format in a form that is not written, and are refused.
    write
        Writes a dataset to a temporary path, which is renamed if all goes well.
    stream
        Does the same by blocks: it takes a template, the names of the variables whose values are
        yet to come, and the path. Without it, the commands gather their results for `write`.
    """

    name: str
    recognize: Callable[[Path, bytes], bool]
    read: Callable[..., xr.Dataset]
    options: tuple[str, ...] = ()
    gzipped: bool = False
    needs: Mapping[str, str] = field(default_factory=lambda: {"xarray": "xarray"})
    suffixes: tuple[str, ...] = ()
    misleading: tuple[str, ...] = ()
    write: Callable[[xr.Dataset, Path], None] | None = None
    stream: Callable[[xr.Dataset, list[Hashable], Path], AbstractContextManager[Store]] | None = (
        None
    )

    def require_extras(self) -> None:
        for module, extra in self.needs.items():
            require(module, extra)


def deferred(package: str, name: str) -> Callable[..., Any]:
    """Return a function of a package of `io`, which is imported with its extras only if called."""

    def call(*args: Any, **options: Any) -> Any:
        return getattr(import_module(f"..{package}", __package__), name)(*args, **options)

    return call
