"""Reading GRIB messages with ecCodes."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import eccodes
import numpy as np

from ..._support import FloatArray
from ._framing import DamageError, Place, fields_from

# Not every build of ecCodes is safe for threads.
_LOCK = threading.Lock()
# What ecCodes is asked to put at missing points. Its default, 9999, is a plausible value.
_MISSING = float(np.finfo(np.float32).max)


class Message:
    """One field of a file."""

    def __init__(self, handle: int) -> None:
        self._handle = handle

    def __getitem__(self, key: str) -> Any:
        return eccodes.codes_get(self._handle, key)

    def get(self, key: str, default: Any = None, kind: type | None = None) -> Any:
        """Return the value of `key`, or `default` where it is undefined or coded as missing."""
        if not eccodes.codes_is_defined(self._handle, key):
            return default
        try:
            value = eccodes.codes_get(self._handle, key, kind)
        except eccodes.KeyValueNotFoundError:
            return default
        absent = (eccodes.CODES_MISSING_LONG, eccodes.CODES_MISSING_DOUBLE, "unknown", "~")
        return default if value in absent else value

    def array(self, key: str) -> FloatArray:
        return np.asarray(eccodes.codes_get_array(self._handle, key), np.float64)

    def numbers(self, key: str) -> tuple[int, ...]:
        """Return a key that a template may repeat; none if it is not defined, or is not numbers."""
        try:
            return tuple(map(int, eccodes.codes_get_array(self._handle, key, int)))
        except eccodes.CodesInternalError:
            return ()

    def coded_keys(self) -> list[str]:
        """Return the keys that stand for octets of the message, in their order."""
        iterator = eccodes.codes_keys_iterator_new(self._handle)
        try:
            eccodes.codes_skip_computed(iterator)
            eccodes.codes_skip_function(iterator)
            keys = []
            while eccodes.codes_keys_iterator_next(iterator):
                keys.append(eccodes.codes_keys_iterator_get_name(iterator))
            return list(dict.fromkeys(keys))
        finally:
            eccodes.codes_keys_iterator_delete(iterator)

    def values(self, count: int) -> FloatArray:
        """Unpack the `count` values, in the stored order, with NaN where they are missing.

        Points go missing by a bitmap or, in complex packing, by a reserved code.
        """
        if (found := eccodes.codes_get_size(self._handle, "values")) != count:
            raise DamageError(f"it has {found} values, and its grid takes {count}")
        eccodes.codes_set(self._handle, "missingValue", _MISSING)
        values = self.array("values")
        values[values == _MISSING] = np.nan
        return values


@contextmanager
def decoded(path: Path, place: Place, field: bytes) -> Iterator[Message]:
    """Yield a field's message. Whatever goes wrong in reading it is reported with its place."""
    try:
        with _LOCK:
            handle = eccodes.codes_new_from_message(field)
            try:
                yield Message(handle)
            finally:
                eccodes.codes_release(handle)
    except DamageError as error:
        raise ValueError(f"{place.name(path)} is damaged: {error}") from error
    except (eccodes.CodesInternalError, ValueError, ArithmeticError) as error:
        raise ValueError(f"{place.name(path)} is damaged or unsupported: {error}") from error


@contextmanager
def message_at(path: Path, place: Place) -> Iterator[Message]:
    """Yield a message that was found before."""
    fields = fields_from(path, place)
    found, field = next((f for f in fields if f[0] >= place), (None, b""))
    if found != place:
        raise ValueError(f"{path} has changed since it was opened")
    with decoded(path, place, field) as message:
        yield message
