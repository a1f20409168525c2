"""Restart files: NumPy archives that hold a state exactly. docs/runs.md gives the format."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile, ZipFile
from zlib import error as ZlibError

import numpy as np
from numpy.lib import format as npy

from ..._support import Array
from ...io import atomic_path, writing
from ._passage import Share

_FORMAT = "sphtrans-restart"
_VERSIONS = (1, 2)  # The second is for files with variables on the grid, which the first lacks.
_GROUPS = ("settings", "memory", "surface")

# Arrays among the settings come from a transform, whose last bits depend on the processor.
# A process's own, whose names have a dot, are the user's numbers.
_SAME_ARRAY, _SAME_PARAMETER = 1e-6, 1e-13


@dataclass(frozen=True, eq=False)
class Restart:
    """All that a run needs to go on.

    Parameters
    ----------
    time : float
        In s.
    state : ndarray
    settings : mapping, optional
        Text, numbers and arrays that describe the run, by name.
    memory : mapping, optional
        Arrays that the run carries beside its state, such as earlier tendencies, by name.
    surface : mapping, optional
        The processes' variables on the grid, by name.
    """

    time: float
    state: Array
    settings: Mapping[str, Any] = field(default_factory=dict)
    memory: Mapping[str, Any] = field(default_factory=dict)
    surface: Mapping[str, Array] = field(default_factory=dict)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update({"memory": {}, "surface": {}} | stored)  # which older pickles lack

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a file that appears whole or not at all. Replacing one needs `force`."""
        entries: dict[str, Any] = {"format": _FORMAT, "version": _VERSIONS[bool(self.surface)]}
        entries |= {"time": float(self.time), "state": self.state}
        for group in _GROUPS:
            entries |= {f"{group}.{name}": value for name, value in getattr(self, group).items()}
        arrays = {name: v if isinstance(v, Share) else Share(v) for name, v in entries.items()}
        for name, array in arrays.items():
            if array.dtype.hasobject:
                raise TypeError(f"{name} must be text, a number or an array, not {entries[name]!r}")
        if arrays["state"].ranks.rank:  # The others only send their shares.
            for array in arrays.values():
                list(array.rows())
            return
        with (
            atomic_path(path, force=force) as temporary,
            writing(path),
            temporary.open("wb") as file,
        ):
            _write_archive(file, arrays)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Restart":
        """Read a file; ValueError if it is damaged, of another kind or of a newer version."""
        with opened(path) as saved:
            groups = ({k: v.value() for k, v in getattr(saved, group).items()} for group in _GROUPS)
            return cls(saved.time, np.asarray(saved.state), *groups)

    def differences(self, settings: Mapping[str, Any]) -> list[str]:
        """Return a phrase for each setting that is not as in `settings`."""
        return list(differences(self.settings, settings).values())


def _write_archive(file: BinaryIO, arrays: Mapping[str, Share]) -> None:
    """Write what `numpy.savez` would, a row at a time."""
    archive = ZipFile(file, "w")
    try:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                header = {"descr": npy.dtype_to_descr(array.dtype), "fortran_order": False}
                npy.write_array_header_1_0(entry, header | {"shape": array.shape})
                for _, row in array.rows():
                    entry.write(np.asarray(row, array.dtype).tobytes())
        archive.close()
    finally:
        archive.fp = None  # After a failure, closing would raise another error in its place.


def differences(before: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, str]:
    """Return a phrase for each setting that has changed, by its name."""
    phrases = {}
    for name in {**now, **before}:
        old, new = np.asarray(before.get(name, "unset")), np.asarray(now.get(name, "unset"))
        if _same(old, new, _SAME_PARAMETER if "." in name else _SAME_ARRAY):
            continue
        if max(old.size, new.size) <= 4:
            phrases[name] = f"{name} was {old.tolist()!r}, not {new.tolist()!r}"
        else:
            phrases[name] = f"{name} differs"
    return phrases


def _same(old: Array, new: Array, tolerance: float) -> bool:
    if old.shape != new.shape or not {old.dtype.kind, new.dtype.kind} <= set("biufc"):
        return bool(old.tolist() == new.tolist())
    if not old.ndim or old.dtype.kind in "biu":
        return np.array_equal(old, new, equal_nan=True)
    size = np.abs(old[np.isfinite(old)]).max(initial=0)
    return np.allclose(old, new, rtol=0, atol=tolerance * size, equal_nan=True)


class Stored:
    """An array in an open archive, whose numbers are read once, in turn."""

    def __init__(self, archive: ZipFile, name: str, path: object) -> None:
        self._path = path
        with _damage_named(path):
            self._file = archive.open(name)
            first = npy.read_magic(self._file) == (1, 0)
            read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
            self.shape, transposed, self.dtype = read_header(self._file)
            if self.dtype.hasobject:
                raise ValueError(f"{name} holds Python objects")
        self._rest: Array | None = None
        if transposed:
            self._rest = self.read(int(np.prod(self.shape))).reshape(self.shape[::-1]).T.ravel()

    def read(self, count: int) -> Array:
        """Return the next `count` numbers. ZIP's checksum is tested with the last of them."""
        if self._rest is not None:
            values, self._rest = self._rest[:count], self._rest[count:]
            return values
        with _damage_named(self._path):
            return np.frombuffer(self._file.read(count * self.dtype.itemsize), self.dtype, count)

    def __array__(self, dtype: object = None, copy: object = None) -> Array:
        return self.read(int(np.prod(self.shape))).reshape(self.shape).copy()

    def value(self) -> Any:
        """Return the whole array, or the Python value of one with no dimensions."""
        return np.asarray(self) if self.shape else np.asarray(self).item()


@contextmanager
def _damage_named(path: object) -> Iterator[None]:
    try:
        yield
    except (BadZipFile, EOFError, OSError, RuntimeError, ValueError, ZlibError) as error:
        raise ValueError(f"{path} is damaged or cut short ({error})") from error


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Any]:
    """Yield a file's `Restart` with nothing read but the time: all arrays are `Stored`."""
    with Path(path).expanduser().open("rb") as file, ExitStack() as stack:
        entries: dict[str, Any] = {}
        if file.read(2) == b"PK":
            with _damage_named(path):
                archive = stack.enter_context(ZipFile(file))
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            entries = {name.removesuffix(".npy"): Stored(archive, name, path) for name in names}
        kind, version, time = (
            entries[name].value() if name in entries else None
            for name in ("format", "version", "time")
        )
        if not isinstance(kind, str) or kind != _FORMAT or not isinstance(version, int):
            raise ValueError(f"{path} is not a sphtrans restart file")
        if version not in _VERSIONS:
            raise ValueError(
                f"{path} has restart format version {version}, but this sphtrans reads only "
                "versions 1 and 2; upgrade sphtrans"
            )
        if not isinstance(time, float) or "state" not in entries:
            raise ValueError(f"{path} is damaged: it lacks the time or the state")
        yield Restart(time, entries["state"], *(under(f"{g}.", entries) for g in _GROUPS))


def under(prefix: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries whose names begin with `prefix`, by the rest of their names."""
    return {k.removeprefix(prefix): v for k, v in entries.items() if k.startswith(prefix)}


def prefixed(prefix: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries with `prefix` before their names."""
    return {prefix + name: value for name, value in entries.items()}
