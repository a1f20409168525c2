"""A model stepped through time, with its history and restart files."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...transform import Ranks, collective
from ..core import HOUR, non_negative, positive
from ..dynamics import Model, PrimitiveEquations
from ..stepping import Carry
from ._keeper import Keeper
from ._means import TimeMean, shapes_of
from ._older import simulation_state
from ._position import Position, as_state
from ._saving import mean_of, packed, unpacked
from ._stability import STEPPERS, checked_stepper
from ._times import USUAL_START, Date, Span, next_step, rounding, seconds, stops
from ._watch import LostError, Watch

_MOST_STEPS = 1e9
# The attributes that a pickle has in the form of arguments and a `Restart`.
_WORKING = ("_now", "_keeper", "_watch", "_damping", "_shown_state", "_shown_surface")


class Simulation:
    """A run of a model.

    Lengths of time are in s, or timedeltas of Python, NumPy or pandas.

    Parameters
    ----------
    model : Model
    state : array_like
        The state at time 0, of shape ``model.state_shape`` or ``(members, *model.state_shape)``.
        On MPI ranks it is this rank's share, or the whole on every rank.
    dt : float or timedelta, optional
        The step. By default one that divides an hour and is safe for `state`.
    stepper : {"rk4", "semi-implicit", "multistep"}, optional
        By default "multistep" for the primitive equations, and otherwise "rk4".
    surface : mapping, optional
        Values for variables of the model's processes by name, in place of their `initial`.
    output : path, optional
        A NetCDF file for the history, or with the suffix ".zarr" a Zarr store. Without one the
        history stays in memory.
    fields : sequence of str, optional
        What the history holds beside the diagnostics: the model's fields, its processes' variables
        and outputs, "geopotential", "omega", "sea_level_pressure", "orography", and products such
        as "u*v", which is stored as "u_times_v". By default the first three kinds, and the
        orography if there is any.
    pressure : array_like, optional
        Levels in Pa on which to record layered fields. They are NaN under the ground.
    time_mean : bool
        Record the mean of each field since the record before, taken over every step.
    zonal_mean : bool
        Record the mean of each field around each ring of latitude.
    restart : path, optional
        A restart file, which is replaced atomically after each record.
    restart_every : float or timedelta, optional
        Write it instead after each multiple of this time, and at the end of each `run`.
    resume : bool
        Go on from `restart`, and add to `output`. The model and the other settings must be as they
        were, but `start`, `fields` and `pressure` may be left out.
    force : bool
        Allow existing files to be replaced.
    title : str
        The name of the run, kept in both files.
    start : str or date
        The date of time 0: text in ISO form, or a date of Python, NumPy or pandas.

    Attributes
    ----------
    history : History
        On MPI ranks, only rank 0 can read its records.
    """

    def __init__(
        self,
        model: Model,
        state: ArrayLike,
        dt: Span | None = None,
        *,
        stepper: str | None = None,
        surface: Mapping[str, ArrayLike] | None = None,
        output: str | os.PathLike[str] | None = None,
        fields: Iterable[str] | None = None,
        pressure: ArrayLike | None = None,
        time_mean: bool = False,
        zonal_mean: bool = False,
        restart: str | os.PathLike[str] | None = None,
        restart_every: Span | None = None,
        resume: bool = False,
        force: bool = False,
        title: str = "",
        start: Date = USUAL_START,
    ) -> None:
        if not isinstance(model, Model):
            raise TypeError(f"model must be a Model, not {model!r}")
        self.model = model
        with self._ranks.together("Simulation"):
            stepper = checked_stepper(model.default_stepper if stepper is None else stepper)
            state = as_state(model, state)
            dt = STEPPERS[stepper].default_step(model, state) if dt is None else _length(dt, "dt")
            own = {"title": title, "stepper": stepper, "dt": dt}
            means = {"time_mean": time_mean, "zonal_mean": zonal_mean}
            own |= {name: "yes" for name, wanted in means.items() if wanted}
            self._ranks.agree(**own, resume=bool(resume), force=bool(force))
            self._ranks.agree(surface=sorted(_by_name(surface)))
            now = Position(0.0, model._begin(state, _by_name(surface), 0.0, dt), dt, stepper)
            watch = Watch(model, now).note(now)  # which refuses an impossible state

            self._keeper = keeper = Keeper.of(model, own, output, restart, resume, force, start)
            keeper.every = None if restart_every is None else keeper.interval(restart_every)
            keeper.choose(now.carry, fields, pressure)
            if resume:
                del watch, state
                now = keeper.resume(now.carry)
                watch = Watch(model, now).note(now)
            elif time_mean:
                now = now._replace(mean=TimeMean.begun(0.0, keeper.output.summands(now.carry)))
            self._go_to(now, watch)
            for process in model._processes if isinstance(model, PrimitiveEquations) else ():
                process._check_start(keeper.start)

    def _go_to(self, now: Position, watch: Watch) -> None:
        self._now, self._watch, self._damping = now, watch, self.model.damping
        self.history = self._keeper.history
        # Copies of the state and of the variables, which the user has been given and may change.
        self._shown_state: Array | None = None
        self._shown_surface: dict[str, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        if self._ranks.size == 1:  # The ranks' model refuses to be pickled.
            self._take_edits()
        restart, arguments = packed(self._now, self._keeper.first, None), self._keeper.arguments()
        return {"model": self.model, "arguments": arguments, "restart": restart} | {
            name: value for name, value in vars(self).items() if name not in _WORKING
        }

    def __setstate__(self, stored: dict[str, Any]) -> None:
        stored = dict(stored) if "arguments" in stored else simulation_state(stored)
        arguments, saved = stored.pop("arguments"), stored.pop("restart")
        vars(self).update(stored)
        now = unpacked(saved, Carry(saved.state))
        self._keeper = Keeper.restored(self.model, self.history, saved, now.carry, **arguments)
        if "time_mean" in saved.settings:
            now = now._replace(mean=mean_of(saved, self._keeper.output.summands(now.carry)))
        self._go_to(now, Watch(self.model, now))
        with suppress(ValueError):  # A run that has blown up can be pickled too.
            self._watch.note(now)

    @property
    def _ranks(self) -> Ranks:
        return self.model._ranks

    @property
    def time(self) -> float:
        """The time of `state`, in s since `start`."""
        return self._now.time

    @time.setter
    def time(self, time: Span | Date) -> None:
        time, mean = seconds(time, "time", self._keeper.start), self._now.mean
        self._now = self._now._replace(time=time, mean=mean and TimeMean.begun(time, mean.latest))

    @property
    def dt(self) -> float:
        """The step in s. It may be changed between steps, and a restart remembers that."""
        return self._now.dt

    @dt.setter
    def dt(self, dt: Span) -> None:
        if (dt := _length(dt, "dt")) != self.dt:
            self._change(self._now.without_past()._replace(dt=dt))

    @property
    def stepper(self) -> str:
        """The name of the stepper, which may be changed likewise."""
        return self._now.stepper

    @stepper.setter
    def stepper(self, stepper: str) -> None:
        if checked_stepper(stepper) != self.stepper:
            self._change(self._now.without_past()._replace(stepper=stepper))

    @property
    def state(self) -> Array:
        """The coefficients at `time`. Between steps they may be replaced, or changed in place."""
        if self._shown_state is None:
            self._shown_state = np.array(self._now.carry.state)
        return self._shown_state

    @state.setter
    @collective
    def state(self, state: ArrayLike) -> None:
        carry, state = self._now.carry._replace(past=()), as_state(self.model, state)
        if state.shape != carry.state.shape:  # another number of members
            carry = self.model._begin(state, carry.surface, self.time, self.dt)
            self._keeper.choose(carry, self._keeper.output.fields, self._keeper.output.pressure)
        self._carry_on(carry._replace(state=state))
        self._shown_state = None

    @property
    def surface(self) -> dict[str, Array]:
        """The variables of the model's processes by name, on its grid. They may be changed too."""
        if self._shown_surface is None:
            self._shown_surface = {k: np.array(v) for k, v in self._now.carry.surface.items()}
        return self._shown_surface

    @surface.setter
    @collective
    def surface(self, surface: Mapping[str, ArrayLike]) -> None:
        carry = self._now.carry
        given = {**carry.surface, **_by_name(surface)}
        checked = self.model._begin(carry.state, given, self.time, self.dt).surface
        self._carry_on(carry._replace(surface={k: np.array(v) for k, v in checked.items()}))
        self._shown_surface = None

    def _change(self, now: Position) -> None:
        self._now, self._keeper.stale = now, True

    def _carry_on(self, carry: Carry) -> None:
        """Go on from what the user has put in place of the run's own."""
        now = self._now._replace(carry=carry)
        if now.mean is not None:
            values = self._keeper.output.summands(carry)
            same = shapes_of(values) == shapes_of(now.mean.sums)
            now = now._replace(
                mean=(now.mean.extended if same else TimeMean.begun)(now.time, values)
            )
        self._watch.begin(carry)
        self._change(now)

    def _take_edits(self) -> None:
        """Take up what the user has changed in place, or in the model."""
        now, state, surface = self._now, self._shown_state, self._shown_surface
        if self._ranks.size > 1:
            settings = {str(k): v for k, v in self.model.settings().items() if np.isscalar(v)}
            self._ranks.agree(**settings | {"time": now.time, "dt": now.dt, "stepper": now.stepper})
        if self._keeper.take(self.model, self.history, now.carry):
            self._watch, self._damping = Watch(self.model, now).note(now), None
            self._change(now.without_past())
        if self._keeper.confirm_changes():
            self._damping = self.model.damping
        own = now.carry.surface
        edits = [
            state is not None and not np.array_equal(state, now.carry.state),
            any(not np.array_equal(v, own.get(k, ())) for k, v in (surface or {}).items()),
            self.model.damping is not self._damping,
        ]
        new_state, new_surface, new_damping = self._ranks.greatest(np.array(edits))
        if new_damping:
            self._damping = self.model.damping
            self._change(self._now.without_past())
        if new_state:
            self.state = now.carry.state if state is None else state
        if new_surface:
            self.surface = surface or {}
        # What the user holds stays the run's own until the next step.
        if new_state and state is not None:
            state[...] = self._now.carry.state
        if new_surface and surface is not None:
            surface.update(self.surface)
        self._shown_state, self._shown_surface = state, surface

    @collective
    def courant(self) -> float:
        """Return the Courant number now. The steppers are stable up to 2.8, 1.5 and 0.72."""
        self._take_edits()
        return self._watch.courant(self._now)

    def step(self) -> None:
        """Take one step, and record nothing."""
        self._step_towards(math.inf)

    @collective
    def run(
        self,
        until: Span | Date,
        *,
        every: Span | None = None,
        restart_every: Span | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> None:
        """Step on to the time `until`. Call it again to go further.

        Parameters
        ----------
        until : float, timedelta or date
            Counted from `start`, not from now.
        every : float or timedelta, optional
            The history gets a record now, at each multiple of this time, and at `until`.
            A step that would pass one of those times is shortened.
        restart_every : float or timedelta, optional
            In this call, in place of the simulation's own. No step is shortened for a restart.
        progress : callable, optional
            Called with the time in s after each step.

        Raises
        ------
        BlowUpError
            If the run becomes unstable. The history and the restart file stay as last written.
        """
        keeper = self._keeper
        until = non_negative(seconds(until, "until", keeper.start), "the time to run to")
        every = None if every is None else _length(every, "the time between records")
        between = keeper.every if restart_every is None else keeper.interval(restart_every)
        self._ranks.agree(until=until, every=every, restart_every=between)
        self._take_edits()
        if abs(until - self.time) <= rounding(until, self.dt):
            if self.time not in self.history.times[-1:]:
                mean = self._now.mean and self._now.mean._replace(time=until)
                self._now = self._now._replace(time=until, mean=mean)
            until = self.time
        if until < self.time:
            raise ValueError(
                f"the run is already at {self.time / HOUR:g} h, past {until / HOUR:g} h"
            )
        steps = (until - self.time) / min(self.dt, every or self.dt)
        if steps > _MOST_STEPS:
            raise ValueError(f"that run would take {steps:.1e} steps; times are in seconds")
        with keeper.claimed():
            self._run(until, every, between, progress)
        self._watch.warn(self._now, min(self.dt, every or until))

    def _run(
        self,
        until: float,
        every: float | None,
        between: float | None,
        progress: Callable[[float], object] | None,
    ) -> None:
        keeper = self._keeper
        keeper.plan(self.time, between)
        if self.history.times[-1:] == [self.time]:
            self._after_record()
        elif keeper.resumed_at != self.time or until == self.time:
            self._record(final=True)
        if keeper.stale:
            keeper.save(self._now)
        self.history._require_room((until - self.time) / every if every else 1)
        for stop in stops(self.time, until, every):
            while self.time < stop:
                self._step_towards(stop)
                if progress is not None:
                    progress(self.time)
                if self.time < stop and between and keeper.is_due(self.time):
                    self._take_edits()
                    keeper.save(self._now)
            self._record(final=stop == until)

    def _step_towards(self, stop: float) -> None:
        try:
            with self._ranks.together("step", hurried=True):
                self._take_edits()
                now = self._now
                origin, time, dt = next_step(now.origin, now.time, now.dt, stop)
                later = self._stepped(now, time, dt)._replace(origin=origin)
        except LostError as lost:
            raise self._watch.error(now, time, self.history, *lost.args) from None
        self._keeper.stale = True
        self._now, self._shown_state, self._shown_surface = later, None, None

    def _stepped(self, now: Position, time: float, dt: float) -> Position:
        stepper, mean = now.stepper, now.mean
        if stepper == "multistep" and abs(dt - now.dt) <= rounding(time, now.dt):
            dt = now.dt
        elif stepper == "multistep":  # after a shortened step it begins afresh
            stepper = "semi-implicit"
        check = partial(self._watch.check, now, time)
        carry = self.model._step(stepper, now.time, now.carry, dt, check)
        if mean is not None:
            mean = mean.extended(time, self._keeper.output.summands(carry))
        self._watch.follow(now, carry)  # On MPI ranks, its reduction ends the step.
        return now._replace(time=time, carry=carry, mean=mean)

    def _record(self, final: bool) -> None:
        self._take_edits()
        now, keeper = self._now, self._keeper
        try:
            self._watch.note(now)
        except ValueError as error:
            raise self._watch.error(now, now.time, self.history, str(error)) from None
        means = keeper.record(now)
        del now  # whose sums can go
        self._after_record()
        if final or keeper.is_due(self.time):
            keeper.save(self._now, means)

    def _after_record(self) -> None:
        time, mean = self.time, self._now.mean
        if mean is not None and mean.start != time:
            mean = TimeMean.begun(time, mean.latest)
        self._now = self._now._replace(origin=time, mean=mean)


def _length(given: Span, name: str) -> float:
    return positive(seconds(given, name), name)


def _by_name(surface: Any) -> dict[str, Any]:
    if surface is not None and not isinstance(surface, Mapping):
        raise TypeError(f"surface must be a dict of fields by name, not {type(surface).__name__}")
    return dict(surface or {})
