"""The one cache of this process: plans, and whatever else is costly to make, bounded by bytes."""

import functools
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from types import FunctionType, MethodType, ModuleType
from typing import Any, ParamSpec, TypeVar

from ._memory import memory_limit

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_VARIABLE = "SPHTRANS_CACHE_MB"
_DEFAULT_BYTES = 2**31
# All entries are measured whenever one is added, so their number is bounded too.
_MOST_ENTRIES = 64


class _Cache:
    """Values by key, the least recently used first."""

    def __init__(self) -> None:
        self.entries: OrderedDict[Hashable, Any] = OrderedDict()
        self.renew_locks()

    def renew_locks(self) -> None:
        """A fork may copy a lock while a thread that the child lacks is holding it."""
        self._lock = threading.Lock()
        self._being_made: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, make: Callable[[], Any]) -> Any:
        with self._lock:
            if key in self.entries:
                self.entries.move_to_end(key)
                return self.entries[key]
            turn = self._being_made.setdefault(key, threading.Lock())
        with turn:
            try:
                with self._lock:
                    if key in self.entries:
                        return self.entries[key]
                budget = _budget()
                value = make()
                with self._lock:
                    self.entries[key] = value
                    self._trim(budget)
                return value
            finally:
                with self._lock:
                    self._being_made.pop(key, None)

    def drop(self, wanted: Callable[[Any], bool]) -> None:
        """Forget the entries whose keys are `wanted`."""
        with self._lock:
            for key in list(filter(wanted, self.entries)):
                del self.entries[key]

    def _trim(self, budget: float) -> None:
        """Keep the recent entries that fit, and always the newest. Plans grow as they are used."""
        seen: set[int] = set()
        for age, entry in enumerate(list(self.entries.items())[::-1]):
            budget -= sum(_bytes_held(part, seen) for part in entry)
            if age and (budget < 0 or age >= _MOST_ENTRIES):
                del self.entries[entry[0]]


_cache = _Cache()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_cache.renew_locks)


def cached(make: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep the results of `make`, whose arguments must be hashable, in the process's cache.

    Threads that ask for the same thing at once wait for one result, and do not each make it.
    """

    @functools.wraps(make)
    def get(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        key = make, args, *options.items()
        result: Result = _cache.get(key, lambda: make(*args, **options))
        return result

    return get


def cached_latest(make: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """As `cached`, but keep only the latest result: for those that depend on the data."""

    @functools.wraps(make)
    def get(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        key = make, args, *options.items()
        _cache.drop(lambda other: other[0] is make and other != key)
        return cached(make)(*args, **options)

    return get


def _budget() -> float:
    text = os.environ.get(_VARIABLE, "").strip()
    if text and not text.isdecimal():
        raise ValueError(f"{_VARIABLE} must be a whole number of megabytes, not {text!r}")
    return int(text) * 1e6 if text else min(_DEFAULT_BYTES, memory_limit() / 8)


def _bytes_held(value: Any, seen: set[int]) -> int:
    """Sum `nbytes` over all that `value` holds, but for the objects that have been `seen`."""
    if id(value) in seen or isinstance(value, type | ModuleType | FunctionType | MethodType):
        return 0
    seen.add(id(value))
    if isinstance(value, bytes):
        return len(value)
    if hasattr(value, "nbytes"):  # That of a `Sphere` leaves out its plan.
        return int(value.nbytes) + _bytes_held(getattr(value, "sht", None), seen)
    if not isinstance(value, tuple | list):
        value = (value if isinstance(value, dict) else getattr(value, "__dict__", {})).values()
    return sum(_bytes_held(part, seen) for part in list(value))
