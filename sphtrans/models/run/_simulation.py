"""A model stepped through time, with its history and restart files."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...io import check_output
from ...transform import Ranks, collective
from ..core import HOUR, gathered, non_negative, positive
from ..dynamics import Model
from ..stepping import Carry, Past
from ._claims import claimed
from ._history import History, HistoryElsewhere
from ._means import TimeMean
from ._restart import Restart
from ._stability import BlowUpError, Stability, has_run_away
from ._states import as_state, own_restart

# Winds can more than double in a run, while the speed of gravity waves hardly changes.
_STEPPERS = {
    "rk4": Stability(explicit_waves=True, limit=2.8, usual=1.5),
    "semi-implicit": Stability(explicit_waves=False, limit=1.5, usual=0.5),
    "multistep": Stability(explicit_waves=False, limit=0.72, usual=0.24),
}
_MOST_STEPS = 1e9
_SLACK = 1e-9  # a part of an interval this small is rounding, and gets no step or record


class Simulation:
    """A run of a model.

    Parameters
    ----------
    model : Model
    state : array_like
        The state at time 0, of shape ``model.state_shape`` or ``(members, *model.state_shape)``.
        On MPI ranks it is this rank's share, or the whole on every rank.
    dt : float, optional
        The step in s. By default one that divides an hour and is safe for `state`.
    stepper : {"rk4", "semi-implicit", "multistep"}, optional
        By default "multistep" for the primitive equations, and otherwise "rk4".
    output : path, optional
        A NetCDF file for the history, which otherwise stays in memory.
    restart : path, optional
        A restart file, replaced atomically after each record.
    resume : bool
        Go on from `restart`, and add to `output`. The other arguments must be as they were.
    force : bool
        Allow existing files to be replaced.
    title : str
        The name of the run, kept in both files.
    start : str
        The date of time 0 in the history, in ISO form.
    time_mean : bool
        Record the mean of each field since the record before, taken over every step.
    zonal_mean : bool
        Record the mean of each field around each ring of latitude.

    Attributes
    ----------
    state : ndarray
        It may be replaced or changed between steps.
    time : float
        In s.
    dt : float
        It may be changed between steps, and a restart remembers that.
    history : History
        On MPI ranks, rank 0 has the records and writes both files.
    """

    def __init__(
        self,
        model: Model,
        state: ArrayLike,
        dt: float | None = None,
        *,
        stepper: str | None = None,
        output: str | os.PathLike[str] | None = None,
        restart: str | os.PathLike[str] | None = None,
        resume: bool = False,
        force: bool = False,
        title: str = "",
        start: str = "2000-01-01",
        time_mean: bool = False,
        zonal_mean: bool = False,
    ) -> None:
        self.model = model
        with self._ranks.together("Simulation"):
            self._start(state, dt, model.default_stepper if stepper is None else stepper)
            if resume and restart is None:
                raise ValueError("to resume a run, name its restart file")
            settings = {"title": title, **model.settings(), "stepper": self.stepper, "dt": self.dt}
            means = {"time_mean": time_mean, "zonal_mean": zonal_mean}
            settings |= {name: "yes" for name, wanted in means.items() if wanted}
            attrs = {name: value for name, value in settings.items() if np.ndim(value) == 0}
            self._ranks.agree(**attrs, resume=resume, restart=restart is not None)
            self._settings = gathered(model.sht, settings, fields=False)

            def checked() -> Path | None:
                path = None if restart is None else check_output(restart, force=force or resume)
                if output is not None and check_output(output, force=force or resume) == path:
                    raise ValueError(
                        f"the history and the restart cannot both be written to {output}"
                    )
                return path

            self._restart = self._ranks.from_first(checked)
            first = self._ranks.rank == 0
            self.history = (History if first else HistoryElsewhere)(
                model.grid,
                output if first else None,
                radius=model.planet.radius,
                force=force,
                start=start,
                attrs=attrs,
                variable_attrs=model.attributes,
                interfaces=model.interfaces,
                layered=model.layered,
                zonal_mean=zonal_mean,
            )
            if resume and restart is not None:
                with self._claimed():
                    self._resume(restart)
            self._first_state = self._state.copy()
            self._mean = self._new_mean() if time_mean else None

    def _start(self, state: ArrayLike, dt: float | None, stepper: str) -> None:
        if stepper not in _STEPPERS:
            raise ValueError(
                f"stepper must be 'multistep', 'rk4' or 'semi-implicit', not {stepper!r}"
            )
        model, self.stepper, self._stability = self.model, stepper, _STEPPERS[stepper]
        self.time, self._state = 0.0, as_state(model, state)
        self._as_shown: Array | None = None  # a copy from when the user last had the state
        self._dt = (
            self._stability.default_step(model, self._state) if dt is None else positive(dt, "dt")
        )
        self._sound = (self.time, self.courant())
        self._damping = model.damping
        self._past: tuple[Past, ...] = ()

    @property
    def _ranks(self) -> Ranks:
        return self.model._ranks

    def _claimed(self) -> AbstractContextManager[None]:
        return claimed(self.history.path, self._restart) if self._ranks.rank == 0 else claimed()

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if "state" in stored:  # a pickle of version 0.1
            stored = stored | {"_as_shown": None, "_multistep": None, "_past": (), "_mean": None}
            stored["_state"] = as_state(stored["model"], stored.pop("state"))
        if "dt" in stored:
            stored["_dt"] = stored.pop("dt")
        vars(self).update(stored | {"_damping": stored["model"].damping})

    @property
    def dt(self) -> float:
        """The step in s."""
        return self._dt

    @dt.setter
    def dt(self, dt: float) -> None:
        dt = positive(dt, "dt")
        if dt != self._dt:
            self._dt, self._past = dt, ()

    @property
    def state(self) -> Array:
        """The state at `time`."""
        if self._as_shown is None:
            self._as_shown = self._state.copy()
        return self._state

    @state.setter
    @collective
    def state(self, state: ArrayLike) -> None:
        self._state, self._as_shown, self._past = as_state(self.model, state), None, ()
        if self._mean is not None:
            self._mean.add(self.time, self.model._summands(self._state.copy()))

    def _take_edits(self) -> None:
        """Treat a state that the user has changed in place as a new one."""
        edited = self._as_shown is not None and not np.array_equal(self._as_shown, self._state)
        if self._ranks.greatest(np.array(edited)):
            self.state = self._state

    @collective
    def courant(self) -> float:
        """Return the Courant number now. The steppers are stable up to 2.8, 1.5 and 0.72."""
        return self.dt * self._stability.frequency(self.model, self._state)

    @collective
    def step(self) -> None:
        """Take one step, and record nothing."""
        self._step_to(self.time + self.dt, self.dt)

    @collective
    def run(
        self,
        until: float,
        *,
        every: float | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> None:
        """Step on to the time `until`, in s. Call it again to go further.

        Parameters
        ----------
        until : float
        every : float, optional
            The history gets a record now, at each multiple of this many s, and at `until`.
            A step that would pass one of those times is shortened.
        progress : callable, optional
            Called with the time after each step.

        Raises
        ------
        BlowUpError
            If the run becomes unstable. The history and the restart file stay as last written.
        """
        until = non_negative(until, "the time to run to")
        every = None if every is None else positive(every, "the time between records")
        if until < self.time:
            raise ValueError(
                f"the run is already at {self.time / HOUR:g} h, past {until / HOUR:g} h"
            )
        steps = (until - self.time) / min(self.dt, every or self.dt)
        if steps > _MOST_STEPS:
            raise ValueError(f"that run would take {steps:.1e} steps; times are in seconds")
        self._ranks.agree(until=until, every=every, dt=self.dt)
        with self._claimed():
            self._run(until, every, progress)
        self._warn_if_unstable(min(self.dt, every or until))

    def _run(
        self, until: float, every: float | None, progress: Callable[[float], object] | None
    ) -> None:
        if self.history.times[-1:] != [self.time]:
            self._record()
        self.history._require_room((until - self.time) / every if every else 1)
        for stop in _stops(self.time, until, every):
            # Counted from the last record, so that a resumed run meets the very same times.
            begin, count = self.time, max(math.ceil((stop - self.time) / self.dt - _SLACK), 1)
            for done in range(1, count + 1):
                if done < count:
                    self._step_to(begin + done * self.dt, self.dt)
                else:
                    self._step_to(stop, stop - self.time)
                if progress is not None:
                    progress(self.time)
            self._record()

    def _step_to(self, time: float, dt: float) -> None:
        self._take_edits()
        model, stepper = self.model, self.stepper
        if stepper == "multistep" and abs(dt - self.dt) <= _SLACK * self.dt:
            dt = self.dt
        elif stepper == "multistep":  # after a shortened step it begins afresh
            stepper = "semi-implicit"
        if model.damping is not self._damping:
            self._damping, self._past = model.damping, ()

        def check(state: Array) -> None:
            if has_run_away(model, state, dt):
                raise self._blow_up(time) from None

        carry = model._step(stepper, self.time, Carry(self._state, self._past), dt, check)
        if self._mean is not None:
            self._mean.add(time, model._summands(carry.state.copy()))
        self.time, self._state, self._past, self._as_shown = time, carry.state, carry.past, None

    def _new_mean(self) -> TimeMean:
        return TimeMean(self.time, self.model._summands(self._state.copy()))

    def _record(self) -> None:
        self._take_edits()
        try:
            self._sound = (self.time, self.courant())
        except ValueError as error:
            raise self._blow_up(self.time, f": {error}") from None
        memory: dict[str, Array] = {}
        if self.dt != self._settings["dt"]:
            memory["dt"] = np.array(self.dt)
        if self._past:
            memory["past"] = np.array(self._past)
        if self._mean is not None:
            memory["since"] = np.array(self._mean.start)
            memory |= {f"mean.{name}": mean for name, mean in self._mean.result().items()}
        self._add_record(self.history.append, memory)
        if self._mean is not None:
            self._mean = self._new_mean()
        if (path := self._restart) is not None:
            whole = gathered(self.model.sht, memory | {"state": self._state})
            restart = Restart(self.time, whole.pop("state"), self._settings, whole)
            self._ranks.from_first(lambda: restart.write(path, force=True))

    def _add_record(self, add: Callable[..., None], memory: Mapping[str, Array]) -> None:
        """Give the history the fields now, or the means in `memory`, and the diagnostics now."""
        means = {k.removeprefix("mean."): v for k, v in memory.items() if k.startswith("mean.")}
        fields = self.model._mean_fields(means) if means else self.model.fields(self._state)
        record = gathered(self.model.sht, fields) | self.model.diagnostics(self._state)

        def on_first() -> list[float]:
            add(self.time, record, since=float(memory["since"]) if "since" in memory else None)
            return self.history.times

        self.history.times = self._ranks.from_first(on_first)

    def _resume(self, path: str | os.PathLike[str]) -> None:
        saved = own_restart(self.model, path, self._settings, self._state)
        self.time, self._state = saved.time, as_state(self.model, saved.state)
        self.dt = float(saved.memory.get("dt", self.dt))
        self._past = tuple(Past(*step) for step in saved.memory.get("past", ()))
        self._sound = (self.time, self.courant())
        self._add_record(self.history.resume, saved.memory)

    def _blow_up(self, time: float, sign: str = "") -> BlowUpError:
        sound_time, courant = self._sound
        message = (
            f"the run blew up at {time / HOUR:.4g} h{sign}. The Courant number was {courant:.3g} "
            f"at {sound_time / HOUR:g} h, and {self.stepper} is stable up to "
            f"{self._stability.limit}; {self._advice()}"
        )
        if self.history.times:
            place = self.history.path or "simulation.history"
            message += f". The history to {self.history.times[-1] / HOUR:g} h is kept in {place}"
        return BlowUpError(message, time, courant)

    def _warn_if_unstable(self, longest_step: float) -> None:
        """Warn of a run that may have ended before it had time to blow up."""
        courant = self._sound[1] * longest_step / self.dt
        if courant > self._stability.limit * self.model._harmless_excess:
            warnings.warn(
                f"the run ended with a Courant number of {courant:.3g}, but {self.stepper} is "
                f"sure to be stable only up to {self._stability.limit}; {self._advice()}",
                RuntimeWarning,
                stacklevel=4,
            )

    def _advice(self) -> str:
        return self._stability.advice(self.model, self._first_state, self.dt)


def _stops(time: float, until: float, every: float | None) -> Iterator[float]:
    """Yield the multiples of `every` between `time` and `until`, and then `until`."""
    if every is not None:
        first, last = math.floor(time / every + _SLACK) + 1, math.ceil(until / every - _SLACK)
        yield from (index * every for index in range(first, last))
    if until > time:
        yield until
