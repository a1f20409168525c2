"""Restart files: NumPy archives that hold a state exactly. docs/models.md gives the format."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from ..._support import Array
from ...io import atomic_path

_FORMAT = "sphtrans-restart"
_VERSION = 1
_SETTING = "settings."
_MEMORY = "memory."

# Arrays among the settings come from a transform, whose last bits depend on the processor.
_SAME_ARRAY = 1e-6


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
    """

    time: float
    state: Array
    settings: Mapping[str, Any] = field(default_factory=dict)
    memory: Mapping[str, Array] = field(default_factory=dict)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update({"memory": {}} | stored)  # which pickles of version 0.1 lack

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a file that appears whole or not at all. Replacing one needs `force`."""
        entries = {"format": _FORMAT, "version": _VERSION, "time": float(self.time)}
        entries |= {"state": self.state} | {_SETTING + k: v for k, v in self.settings.items()}
        entries |= {_MEMORY + name: values for name, values in self.memory.items()}
        arrays: dict[str, Any] = {name: np.asarray(value) for name, value in entries.items()}
        for name, array in arrays.items():
            if array.dtype.hasobject:
                raise TypeError(f"{name} must be text, a number or an array, not {entries[name]!r}")
        with atomic_path(path, force=force) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Restart":
        """Read a file; ValueError if it is damaged, of another kind or of a newer version."""
        entries = _read_entries(path)
        if entries.get("format") != _FORMAT or not isinstance(entries.get("version"), int):
            raise ValueError(f"{path} is not a sphtrans restart file")
        if entries["version"] != _VERSION:
            raise ValueError(
                f"{path} has restart format version {entries['version']}, but this sphtrans reads "
                f"only version {_VERSION}; upgrade sphtrans"
            )
        if not isinstance(entries.get("time"), float) or "state" not in entries:
            raise ValueError(f"{path} is damaged: it lacks the time or the state")
        settings, memory = (
            {k.removeprefix(prefix): v for k, v in entries.items() if k.startswith(prefix)}
            for prefix in (_SETTING, _MEMORY)
        )
        return cls(entries["time"], np.asarray(entries["state"]), settings, memory)

    def differences(self, settings: Mapping[str, Any]) -> list[str]:
        """Return a phrase for each setting that is not as in `settings`."""
        phrases = []
        for name in {**settings, **self.settings}:
            old, new = self.settings.get(name, "unset"), settings.get(name, "unset")
            if np.ndim(old) == np.ndim(new) == 0:
                if old != new:
                    phrases.append(f"{name} was {old!r}, not {new!r}")
            elif not _close(np.asarray(old), np.asarray(new)):
                phrases.append(f"{name} differs")
        return phrases


def _close(old: Array, new: Array) -> bool:
    return old.shape == new.shape and bool(
        np.abs(old - new).max() <= _SAME_ARRAY * np.abs(old).max()
    )


def _read_entries(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return an archive's arrays, with those of no dimensions as Python values."""
    with Path(path).expanduser().open("rb") as file:
        if file.read(2) != b"PK":
            return {}
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                arrays = {name: np.asarray(value) for name, value in archive.items()}
        except (BadZipFile, EOFError, OSError, RuntimeError, ValueError) as error:
            raise ValueError(f"{path} is damaged or cut short ({error})") from error
    return {name: array.item() if array.ndim == 0 else array for name, array in arrays.items()}
