"""A run as a `Restart`, and back: for its restart file, on any ranks, and for its pickle."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support import Array
from ...transform import SHT
from ..core import whole_count
from ..dynamics import Model
from ..physics import HeldSuarez, settings_of as process_settings
from ..stepping import Carry, Past
from ._means import TimeMean, shapes_of
from ._passage import Share, received, require_alike
from ._position import Position
from ._restart import Restart, Stored, differences, opened, prefixed, under

# The entries of a restart's memory that may be fields on the grid.
_ON_GRID = ("mean.", "sum.", "output.")


def settings_of(model: Model, stored: bool) -> dict[str, Any]:
    """Return the model's settings now, with arrays whole on rank 0, fit to be `stored`."""
    given, ranks, found = model.settings(), model._ranks, {}
    source = f"{type(model).__name__}.settings"
    if not isinstance(given, Mapping):
        raise TypeError(f"{source} must return a dict, not {type(given).__name__}")
    ranks.agree(settings=list(given))
    for name, value in given.items():
        try:
            array = np.asarray("None" if value is None else value)
        except ValueError:  # a ragged list
            array = np.asarray(None)
        if array.dtype.hasobject and stored:
            raise TypeError(
                f"{source} has {name} = {value!r}, but a restart holds only settings that are "
                "text, numbers, None or arrays of one of these"
            )
        if array.dtype.hasobject:
            continue
        if not array.ndim:
            found[name] = array.item() if value is None or isinstance(value, np.ndarray) else value
            continue
        share = Share.of(model.sht, array)
        if not share.spread:
            require_alike(ranks, array, f"the setting {name}")
        found[name] = share.whole()
    ranks.agree(**{str(name): value for name, value in found.items() if not np.ndim(value)})
    return found


def packed(now: Position, settings: Mapping[str, Any], means: Mapping[str, Any] | None) -> Restart:
    """Return a position as a restart. Arrays are this rank's, and earlier steps are a list.

    `settings` are those with which the run began. Just after a record, `means` are its "since" and
    "mean.*", if it has any. Otherwise they are None, and the restart holds the sums for the next.
    """
    carry = now.carry
    memory: dict[str, Any] = {"dt": now.dt, "stepper": now.stepper}
    memory = {name: value for name, value in memory.items() if value != settings[name]}
    if carry.past:
        memory["past"] = [part for step in carry.past for part in step]
    memory |= prefixed("output.", carry.outputs) | prefixed("carry.", carry.memory)
    if means is not None:
        memory |= means
    else:
        memory["origin"] = now.origin
        if now.mean is not None:
            memory |= {"since": now.mean.start, "weight": now.mean.weight}
            memory |= prefixed("sum.", now.mean.sums)
    return Restart(now.time, carry.state, settings, memory, carry.surface)


def unpacked(saved: Restart, like: Carry) -> Position:
    """Return the position of a restart, but for its time mean. `like` has what it may lack."""
    memory, past = saved.memory, saved.memory.get("past", ())
    steps = zip(past[::2], past[1::2], strict=True) if isinstance(past, list) else past
    carry = Carry(
        saved.state,
        tuple(Past(*step) for step in steps),
        {**like.surface, **saved.surface},
        {**like.outputs, **under("output.", memory)},
        {**like.memory, **under("carry.", memory)},
    )
    dt, stepper = (memory.get(name, saved.settings[name]) for name in ("dt", "stepper"))
    return Position(
        saved.time, carry, float(dt), str(stepper), float(memory.get("origin", saved.time))
    )


def mean_of(saved: Restart, summands: Mapping[str, Array]) -> TimeMean:
    """Return the time mean that a restart has the sums of, or else one that begins with it."""
    sums = under("sum.", saved.memory)
    if not sums or shapes_of(sums) != shapes_of(summands):
        return TimeMean.begun(saved.time, summands)
    since, weight = (float(saved.memory[name]) for name in ("since", "weight"))
    return TimeMean(since, saved.time, sums, summands, weight)


def as_shares(sht: SHT, restart: Restart) -> Restart:
    """Return a `packed` restart that all ranks can write together."""
    memory, row = dict(restart.memory), (whole_count(sht),)
    for name, values in restart.memory.items():
        if name == "past":
            memory[name] = Share(values, row, sht, stacked=(len(values) // 2, 2))
        elif name.startswith(_ON_GRID) or (name.startswith("carry.") and np.iscomplexobj(values)):
            memory[name] = Share.of(sht, values)
    surface: Any = {name: Share(v, sht.grid.shape, sht) for name, v in restart.surface.items()}
    state: Any = Share(restart.state, row, sht)
    return replace(restart, state=state, memory=memory, surface=surface)


def own_restart(
    model: Model, path: str | os.PathLike[str], settings: Mapping[str, Any], like: Carry
) -> Restart:
    """Return this rank's share of a restart, after checking that it is of a run with `settings`.

    Only rank 0 reads the file. `like` is what the run carries at its start.
    """
    sht, ranks = model.sht, model._ranks
    large: dict[str, Stored] = {}

    def is_spread(name: str, each: Stored) -> bool:
        if each.dtype.kind == "c":
            return each.shape[-1:] == (whole_count(sht),) and not name.startswith("changed.")
        ends = each.shape[-len(sht.grid.shape) :]
        return name.startswith((*_ON_GRID, "surface.")) and ends == sht.grid.shape

    def read() -> tuple[float, dict[str, Any], dict[str, Any]]:
        saved = stack.enter_context(opened(path))
        entries = {"state": saved.state, **saved.memory, **prefixed("surface.", saved.surface)}
        large.update({name: each for name, each in entries.items() if is_spread(name, each)})
        small = {name: np.asarray(each) for name, each in entries.items() if name not in large}
        first = {name: each.value() for name, each in saved.settings.items()}
        shapes = {"state": (*like.state.shape[:-1], whole_count(sht))}
        for name, values in prefixed("surface.", like.surface).items():
            shapes[name] = (*values.shape[: -len(sht.grid.shape)], *sht.grid.shape)
        phrases = _differences(first, under("changed.", small), settings) or [
            f"the {name} had shape {entries[name].shape}, not {shape}"
            if name in entries
            else f"it lacks the {name}"
            for name, shape in shapes.items()
            if name not in large or large[name].shape != shape
        ]
        if phrases:
            raise ValueError(f"{path} is from another run: {'; '.join(phrases)}")
        past = entries["past"].shape if "past" in entries else (0, 2, *shapes["state"])
        if past[1:] != (2, *shapes["state"]) or past[0] > 2:
            raise ValueError(f"{path} is damaged: its earlier steps have shape {past}")
        return saved.time, small, {name: (each.shape, each.dtype) for name, each in large.items()}

    with ExitStack() as stack:
        time, found, listed = ranks.from_first(read)
        for name, (shape, dtype) in listed.items():
            found[name] = received(sht, shape, dtype, large.get(name))
    if "past" in found:
        found["past"] = found["past"].astype(like.state.dtype, copy=False)
    state, surface = found.pop("state"), under("surface.", found)
    memory = {name: values for name, values in found.items() if not name.startswith("surface.")}
    return Restart(time, state, settings, memory, surface)


def _differences(
    first: Mapping[str, Any], changed: Mapping[str, Any], settings: Mapping[str, Any]
) -> list[str]:
    """Return a phrase for each setting that is neither as the run began nor as it was `changed`."""
    before, at_first = {**first, **changed}, differences(first, settings)
    if not differences(before, settings).keys() & at_first.keys():
        return []
    phrases = differences(*map(_with_processes, (before, settings)))
    if "processes" in phrases:  # whose parameters then differ too
        return [phrases["processes"]]
    return [phrase for name, phrase in phrases.items() if name in at_first] or [*at_first.values()]


def _with_processes(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings that name their processes. A model leaves out what "physics" implies."""
    if "processes" in settings or "physics" not in settings:
        return dict(settings)
    if settings["physics"] == "no":
        return {**settings, "processes": "none"}
    return {**settings, "processes": "held_suarez", **process_settings("held_suarez", HeldSuarez())}
