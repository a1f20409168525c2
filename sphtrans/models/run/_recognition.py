"""Telling whether a stored history is that of a run, before anything is added to it."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..._support import warn
from ._netcdf import NetCDFFile
from ._passage import Share
from ._records import Quantity
from ._zarr import ZarrStore

Store: TypeAlias = NetCDFFile | ZarrStore

# A resumed run's fields must match its last record this closely, relative to their largest value
# before any zonal mean, or to that of their partner. On the same processor and ranks they match
# exactly; this leaves room for another's rounding in float32.
_SAME_RECORD = 1e-4
_PARTNERS = {"u": "v", "v": "u", "divergence": "vorticity"}


def marks_of(store: Store, index: int) -> dict[str, float]:
    """Return the last value of each variable in a record. They are enough to know it again."""
    store.load()
    return {
        name: float(store.read(name, index, tuple(size - 1 for size in shape)))
        for name, (shape, _) in store.forms.items()
    }


def has_marks(store: Store, index: int, marks: Mapping[str, float]) -> bool:
    """Return whether the store has a record `index`, with these `marks_of`."""
    try:
        store.load()
    except ValueError:
        return False
    found = marks_of(store, index) if index < store.count else {}
    return bool(found) and all(
        name in found and np.array_equal(found[name], mark, equal_nan=True)
        for name, mark in marks.items()
    )


def _not_ours(path: Path | None, reason: str) -> ValueError:
    return ValueError(
        f"{path} is not the history of this run: {reason}; name the right file, or a new one"
    )


def require_same_variables(
    store: Store, path: Path | None, record: Mapping[str, Share], optional: Collection[str]
) -> set[str]:
    """Refuse a store with other variables than `record`. Return the `optional` that it lacks."""
    try:
        store.load()
    except ValueError as error:
        raise _not_ours(path, str(error)) from None
    lacked = record.keys() - store.forms.keys()
    if missed := sorted(lacked - set(optional)):
        raise _not_ours(path, f"it does not hold {', '.join(missed)}")
    if more := sorted(store.forms.keys() - record.keys()):
        raise _not_ours(path, f"it holds {', '.join(more)}, which the run's fields do not")
    for name, (shape, dtype) in store.forms.items():
        if (shape, dtype) != (record[name].shape, record[name].dtype):
            ours = f"{record[name].dtype} of shape {record[name].shape}"
            raise _not_ours(path, f"its {name} is {dtype} of shape {shape}, not {ours}")
    if lacked:
        warn(f"{path} keeps the variables that it has, and so gets no {', '.join(sorted(lacked))}")
    return set(lacked)


def kept_times(
    store: Store,
    path: Path | None,
    time: float,
    record: Mapping[str, Share],
    known: Mapping[str, Quantity],
    marks: Mapping[str, float],
) -> tuple[list[float], list[float]]:
    """Return the times of a loaded store up to the run's last record, and those after it.

    That record has the `marks`. Or it is at `time`, and holds what `record` has of the `known`.
    """
    ranks = record["time"].ranks

    def looked_up() -> tuple[list[float], bool]:
        times = store.times()
        return times, marks.get("time") in times and has_marks(
            store, times.index(marks["time"]), marks
        )

    times, marked = ranks.from_first(looked_up)
    if not marked and not (time in times and _holds(store, times.index(time), record, known)):
        reason = f"it does not hold the restart's state at {time / 3600:g} h"
        raise ranks.from_first(lambda: _not_ours(path, reason))
    count = times.index(marks["time"] if marked else time) + 1
    return times[:count], times[count:]


def _holds(
    store: Store, index: int, record: Mapping[str, Share], known: Mapping[str, Quantity]
) -> bool:
    ranks = record["time"].ranks
    own = [np.nanmax(np.abs(each.values), initial=0) for each in known.values()]
    sizes = dict(zip(known, ranks.greatest(np.array(own, float)), strict=True))
    same = bool(known)
    for name in (name for name in known if name in record):
        size = max(sizes[name], sizes.get(_PARTNERS.get(name, name), 0))
        for place, row in record[name].rows():
            found = store.read(name, index, place)
            same &= np.allclose(found, row, rtol=0, atol=_SAME_RECORD * size, equal_nan=True)
    return ranks.from_first(lambda: same)
