"""A run's history and restart: when they are written, and how the run goes on from them."""

import math
import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...io import check_output, names_zarr
from ..core import positive
from ..dynamics import Model
from ..stepping import Carry
from ._claims import claimed
from ._history import History
from ._means import shapes_of
from ._output import Output
from ._position import Position, as_state
from ._restart import Restart, differences, prefixed, under
from ._saving import as_shares, mean_of, own_restart, packed, settings_of, unpacked
from ._times import USUAL_START, Date, Span, as_date, next_multiple, rounding, seconds
from ._zarr import require_shared

_Path: TypeAlias = str | os.PathLike[str] | None
# The settings that are the simulation's, and not its model's.
_OWN = ("title", "stepper", "dt", "time_mean", "zonal_mean")


class Keeper:
    """Keeps a run's history and its restart file at `path`. On MPI ranks all make each call.

    Attributes
    ----------
    first : dict
        The settings with which the run began. Arrays among them are whole on rank 0.
    every : float or None
        The time between restarts, if they are not written with the records.
    stale : bool
        Whether the run has changed since the restart was written.
    resumed_at : float or None
        The time of the restart that the run goes on from.
    """

    output: Output

    def __init__(
        self, model: Model, history: History, first: dict[str, Any], path: Path | None
    ) -> None:
        self._model, self._ranks, self._path = model, model._ranks, path
        self.history, self.first = history, first
        self.every: float | None = None
        self.resumed_at: float | None = None
        self.stale = True
        self._between: float | None = None  # `every`, in this call of `run`
        self._due = -math.inf  # the time from which the next restart is wanted
        self._changed: dict[str, Any] = {}  # the settings in the restart that are not the first
        self._unconfirmed = False  # whether the model may still lack those

    @classmethod
    def of(
        cls,
        model: Model,
        own: Mapping[str, Any],
        output: _Path,
        restart: _Path,
        resume: bool,
        force: bool,
        start: Date,
    ) -> "Keeper":
        """Return the keeper of a new `Simulation` with these arguments, and its `own` settings."""
        ranks, planet = model._ranks, model.planet
        if resume and restart is None:
            raise ValueError("to resume a run, name its restart file")
        first = {"title": own["title"], **settings_of(model, restart is not None), **own}

        def checked() -> tuple[Path | None, bool, list[str | None]]:
            path = None if restart is None else check_output(restart, force=force or resume)
            target = None if output is None else check_output(output, force=force or resume)
            if target is not None and target == path:
                raise ValueError(f"the history and the restart cannot both be written to {output}")
            zarr = target is not None and names_zarr(output or "")
            return path, zarr and not (resume and target and target.is_file()), names

        names = [None if path is None else Path(path).name for path in (output, restart)]
        path, zarr, names_on_first = ranks.from_first(checked)
        # Only a store needs a name on the other ranks.
        ranks.agree(output=names[0] or (None if zarr else names_on_first[0]), restart=names[1])
        ranks.agree(start=as_date(start, "start"), dated=start is not USUAL_START)
        if zarr:
            require_shared(ranks, Path(os.path.realpath(os.path.expanduser(output or ""))))
        history = History(
            model.grid,
            output if zarr or ranks.rank == 0 else None,
            radius=planet.radius,
            force=force,
            start=start,
            attrs={name: value for name, value in first.items() if not np.ndim(value)},
            interfaces=model.interfaces,
            zonal_mean="zonal_mean" in own,
        )
        history._sht = model.sht if ranks.size > 1 else None
        turning = {"planet_rotation": planet.rotation, "planet_tilt": planet.tilt}
        attrs = {name: value for name, value in turning.items() if value or "rotation" in name}
        history._layout = history._layout._replace(
            field_attrs={**history._layout.field_attrs, **attrs}
        )
        return cls(model, history, first, path)

    def arguments(self) -> dict[str, Any]:
        """Return what `restored` needs beside the history and a restart."""
        chosen = {"fields": self.output.fields, "pressure": self.output.pressure}
        return chosen | {"restart": self._path, "restart_every": self.every}

    @classmethod
    def restored(
        cls,
        model: Model,
        history: History,
        saved: Restart,
        carry: Carry,
        *,
        restart: Path | None,
        restart_every: float | None = None,
        fields: Iterable[str] | None = None,
        pressure: ArrayLike | None = None,
    ) -> "Keeper":
        """Return the keeper of a `Simulation` that was pickled."""
        keeper = cls(model, history, dict(saved.settings), restart)
        keeper.every = restart_every
        keeper._use(Output(model, carry.state, fields, pressure, "zonal_mean" in saved.settings))
        return keeper

    @property
    def start(self) -> datetime:
        """The date of time 0."""
        return self.history._layout.start

    def claimed(self) -> AbstractContextManager[None]:
        """Return a block in which no other run can write the files."""
        return claimed(self.history.path, self._path) if self._ranks.rank == 0 else claimed()

    def interval(self, given: Span) -> float:
        """Return the time between restarts in s."""
        if self._path is None:
            raise ValueError("restart_every needs restart=, the file to write")
        every = positive(seconds(given, "restart_every"), "restart_every")
        self._ranks.agree(restart_every=every)
        return every

    def choose(
        self, carry: Carry, fields: Iterable[str] | None, pressure: ArrayLike | None
    ) -> None:
        """Say what the history is to hold, and refuse now what cannot be recorded."""
        output = Output(self._model, carry.state, fields, pressure, "zonal_mean" in self.first)
        levels = None if output.pressure is None else output.pressure.tolist()
        self._ranks.agree(fields=output.fields, pressure=levels)
        if fields is not None or pressure is not None or "time_mean" in self.first:
            output.record(carry, None)
            output.require_levels_in_the_air(carry)
        self._use(output)

    def _use(self, output: Output) -> None:
        self.output, history = output, self.history
        history._layout = history._layout._replace(pressure=output.pressure)

    def take(self, model: Model, history: History, carry: Carry) -> bool:
        """Go on with the simulation's present model and history. Return if that is a new model."""
        self.history = history
        if model is self._model:
            return False
        as_state(model, carry.state)
        self._model = model
        self.choose(carry, self.output.fields, self.output.pressure)
        return True

    def record(self, now: Position) -> dict[str, Any]:
        """Add a record to the history, and return what a restart must know of its means."""
        history = self.history
        if not history.times:  # The model may have been changed since the simulation was made.
            settings: dict[str, Any] = self._settings() | {"dt": now.dt, "stepper": now.stepper}
            history._attrs |= {
                name: value for name, value in settings.items() if not np.ndim(value)
            }
            history._layout = history._layout._replace(variable_attrs=self.output.attributes())
        means, since = (None, None) if now.mean is None else (now.mean.result(), now.mean.start)
        history._add(now.time, self.output.record(now.carry, means), since)
        return {} if means is None else {"since": since, **prefixed("mean.", means)}

    def _settings(self) -> dict[str, Any]:
        own = {name: self.first[name] for name in _OWN if name in self.first}
        return settings_of(self._model, self._path is not None) | own

    def _changes(self) -> dict[str, Any]:
        """Return the model's settings that have changed. Arrays are on rank 0 only."""
        settings = self._settings()
        names = self._ranks.from_first(lambda: list(differences(self.first, settings)))
        return {name: settings.get(name, "unset") for name in names}

    def plan(self, time: float, between: float | None) -> None:
        """Begin a call of `run` at `time`, with so long `between` restarts, or None."""
        if self._path is None:
            if self._ranks.size > 1:
                self._settings()  # which must be the same on all ranks
            return
        self._between, changes = between, self._changes()
        changed = self._ranks.from_first(lambda: bool(differences(self._changed, changes)))
        self.stale |= changed or self._next_due(time) != self._due

    def _next_due(self, time: float) -> float:
        return next_multiple(time, self._between) if self._between else -math.inf

    def is_due(self, time: float) -> bool:
        """Return whether a restart is wanted at `time`."""
        return time + rounding(time, self._between or 0) >= self._due

    def save(self, now: Position, means: Mapping[str, Any] | None = None) -> None:
        """Write the restart. Just after a record, `means` are what `record` returned."""
        if self._path is None:
            return
        restart = as_shares(self._model.sht, packed(now, self.first, means))
        changes, due, output = self._changes(), self._next_due(now.time), self.output
        more: dict[str, Any] = {
            "start": None if self.start == as_date(USUAL_START, "") else self.start.isoformat(),
            "fields": None if output.fields is None else np.array(output.fields, str),
            "pressure": output.pressure,
            "due": due if self._between else None,
        }
        more = {name: value for name, value in more.items() if value is not None}
        if means is None or output.fields is not None or output.pressure is not None:
            more |= prefixed("mark.", self.history._marks)
        more |= prefixed("changed.", changes)
        replace(restart, memory={**restart.memory, **more}).write(self._path, force=True)
        self._changed, self._due, self.stale = changes, due, False

    def resume(self, like: Carry) -> Position:
        """Return the position in the restart file, and take up the history from there."""
        model, history = self._model, self.history
        with self.claimed():
            saved = own_restart(model, self._path or "", self.first, like)
            saved = replace(saved, state=as_state(model, saved.state))
            now, goes_on = unpacked(saved, like), history._exists()
            self._take_date(saved.memory)
            if not self._take_choice(now.carry, saved.memory, goes_on):
                kept = {
                    k: v for k, v in saved.memory.items() if not k.startswith(("mean.", "sum."))
                }
                saved = replace(saved, memory=kept)
            if "time_mean" in self.first:
                now = now._replace(mean=mean_of(saved, self.output.summands(now.carry)))
            self._due = float(saved.memory.get("due", -math.inf))
            self._take_history(now, saved.memory, goes_on)
        changed = under("changed.", saved.memory)
        lacked = self._ranks.from_first(
            lambda: list(differences(changed, {k: self.first.get(k, "unset") for k in changed}))
        )
        self._changed = {name: changed[name] for name in lacked}
        self._unconfirmed, self.resumed_at = bool(lacked), now.time
        # A new file must be known to the restart.
        self.stale = self._ranks.from_first(lambda: not goes_on and history.path is not None)
        return now

    def _take_history(self, now: Position, memory: Mapping[str, Any], goes_on: bool) -> None:
        """Make the restart's record again, to know the history by, or to begin a new one."""
        history, means, since, remade = self.history, None, None, True
        if now.mean is not None:
            means, since = under("mean.", memory), float(memory.get("since", now.time))
            if not (remade := shapes_of(means) == shapes_of(now.mean.latest)):
                means, since = dict(now.mean.latest), now.time
        record = self.output.record(now.carry, means)
        if not goes_on:
            history._layout = history._layout._replace(variable_attrs=self.output.attributes())
            history._add(now.time, record, since)
            return
        history._go_on(
            now.time,
            record,
            since,
            marks={name: float(mark) for name, mark in under("mark.", memory).items()},
            due=self._due,
            compared=[
                name for name, each in record.items() if remade or each.form.timing != "mean"
            ],
            optional=record.keys() if self.output.fields is None else (),
        )

    def _take_date(self, memory: Mapping[str, Any]) -> None:
        history = self.history
        if "start" in memory:
            start = as_date(str(memory["start"]), "the restart's start")
            if history._dated and start != self.start:
                raise ValueError(
                    f"{self._path} is from another run: its start date is {start}, not {self.start}"
                )
            history._layout, history._dated = history._layout._replace(start=start), True

    def _take_choice(self, carry: Carry, memory: Mapping[str, Any], goes_on: bool) -> bool:
        """Record what the history has, if it `goes_on`. Return whether the choice is as it was."""
        stored = {name: memory[name].tolist() for name in ("fields", "pressure") if name in memory}
        fields, pressure = self.output.fields, self.output.pressure
        if goes_on and (
            (fields is None and "fields" in stored) or (pressure is None and "pressure" in stored)
        ):
            self.choose(
                carry,
                stored.get("fields") if fields is None else fields,
                stored.get("pressure") if pressure is None else pressure,
            )
            fields, pressure = self.output.fields, self.output.pressure
        levels = None if pressure is None else pressure.tolist()
        if goes_on and levels != stored.get("pressure"):
            raise ValueError(
                f"the history has other levels: pressure was {stored.get('pressure')}, not "
                f"{levels}; leave it out, or name a new history"
            )
        return levels == stored.get("pressure") and {*(fields or ())} == {*stored.get("fields", ())}

    def confirm_changes(self) -> bool:
        """Refuse a resumed model that lacks its later changes; True if it has just got them."""
        if not self._unconfirmed:
            return False
        changes = self._changes()
        if lacked := [name for name in self._changed if name not in changes]:
            first = {name: self.first.get(name, "unset") for name in lacked}
            phrases = self._ranks.from_first(
                lambda: differences({k: self._changed[k] for k in lacked}, first)
            )
            raise ValueError(
                f"the model had been changed when {self._path} was written: "
                f"{'; '.join(phrases.values())}. Make it so again before the run goes on"
            )
        self._unconfirmed = False
        return self._ranks.from_first(lambda: not differences(self._changed, changes))
