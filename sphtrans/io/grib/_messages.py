"""Reading and editing GRIB messages with ecCodes."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TextIO

import eccodes
import numpy as np

from ..._support import FloatArray
from ._framing import DamageError, Place, fields_from

# Not every build of ecCodes is safe for threads.
_LOCK = threading.Lock()
# What ecCodes is asked to put at missing points. Its default, 9999, is a plausible value.
MISSING = float(np.finfo(np.float32).max)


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
        eccodes.codes_set(self._handle, "missingValue", MISSING)
        values = self.array("values")
        values[values == MISSING] = np.nan
        return values

    def set(self, /, **keys: Any) -> None:
        """Set keys in their order. None codes a key as missing."""
        for key, value in keys.items():
            try:
                if value is None:
                    eccodes.codes_set_missing(self._handle, key)
                elif np.ndim(value):
                    eccodes.codes_set_array(self._handle, key, value)
                else:
                    eccodes.codes_set(self._handle, key, value)
            except (eccodes.CodesInternalError, OverflowError) as error:
                shown = "" if np.ndim(value) else f"={value}"
                raise ValueError(f"ecCodes refuses {key}{shown} ({error})") from error

    def content(self) -> bytes:
        return bytes(eccodes.codes_get_message(self._handle))


@contextmanager
def edited(source: bytes | str) -> Iterator[Message]:
    """Yield a copy of a message, or of one of ecCodes' samples. No file may be read meanwhile."""
    with _LOCK:
        sample = isinstance(source, str)
        handle = (
            eccodes.codes_grib_new_from_samples if sample else eccodes.codes_new_from_message
        )(source)
        try:
            yield Message(handle)
        except eccodes.CodesInternalError as error:
            raise ValueError(f"ecCodes refuses it ({error})") from error
        finally:
            eccodes.codes_release(handle)


@contextmanager
def silenced() -> Iterator[None]:
    """Keep ecCodes from logging the failure of an attempt that is allowed to fail."""
    eccodes.codes_context_set_logging(_nowhere())
    try:
        yield
    finally:
        eccodes.codes_context_set_logging(sys.__stderr__ or _nowhere())


@cache
def _nowhere() -> TextIO:
    return open(os.devnull, "w")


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
