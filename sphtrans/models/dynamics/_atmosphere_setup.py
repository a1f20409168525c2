"""The settings of the atmosphere: its layers, gas, ground, tracers and processes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._support import Array, FloatArray
from ..core import (
    Layers,
    Parts,
    Variable,
    as_tracers,
    blamed,
    is_traced,
    positive,
)
from ..physics import (
    Columns,
    HeldSuarez,
    Physics,
    Process,
    by_name,
    held_suarez_forcing,
    parameters_of,
    replaced,
    settings_of,
)
from ..stepping import Diffusion, VerticalModes
from ._model import Model
from ._setup import computed
from ._stirring import streams


class AtmosphereSetup(Model):
    """What `PrimitiveEquations` adds to `Setup`."""

    _settable = (
        *(*Model._settable, "topography", "physics", "processes", "gas_constant", "kappa"),
        *("sigma", "interfaces", "tracers"),
    )
    _derived = (
        *(*Model._derived, "_layers", "_columns", "_declared", "_modes", "_places", "_flat_ground"),
        "_kept",
        *("_equations", "_waves"),  # in older pickles
    )
    physics: Physics | None
    gas_constant: float
    kappa: float
    topography: Array
    fix_mass: bool
    tracers: tuple[str, ...]
    sigma: FloatArray
    interfaces: FloatArray
    _layers: Layers
    _processes: tuple[Process, ...] = ()
    _tracers: tuple[Variable, ...]

    def _checked_setting(self, name: str, value: Any) -> Any:
        if name in ("sigma", "interfaces", "tracers"):
            raise AttributeError(f"{name} fixes the shape of a state; make another model")
        if name == "physics" and value is not None and not callable(value):
            raise TypeError("physics must be a function of (time, fields)")
        if name == "physics" and isinstance(value, Process):
            raise TypeError(f"a Process goes in a list: processes=[{type(value).__name__}()]")
        if name == "kappa" and positive(value, name) >= 1:
            raise ValueError(f"kappa is R/cp, which is below 1, not {value:g}")
        if name == "topography":
            height: Array = self._native.real_at_order_zero(super()._checked_setting(name, value))
            return height
        if name == "processes":
            return tuple(by_name(value).values())
        if name in ("gas_constant", "kappa"):
            return positive(value, name)
        return super()._checked_setting(name, value)

    def _change(self, name: str, value: Any) -> None:
        before = dict(vars(self))
        if name == "processes" and self.physics is held_suarez_forcing:
            vars(self)["physics"] = None  # It was one of the list that is now replaced.
        try:
            super()._change(name, value)
        except Exception:
            vars(self).update(before)
            raise

    def _damping_of(self, diffusion: Diffusion) -> Array:
        damped = np.arange(self.variables[0]) != 3 * self._layers.count
        rates: Array = damped[:, None] * super()._damping_of(diffusion)
        return rates

    def _lay_out(self) -> None:
        super()._lay_out()
        on, self._layers = self._native, Layers(self.interfaces)
        vars(self).setdefault("_tracers", as_tracers(self.tracers))
        self._kept = tuple(1 + i for i, each in enumerate(self._tracers) if each.nonnegative)
        self._modes = VerticalModes(self._layers, on.dtype)
        self._flat_ground = self._greatest(np.abs(self.topography)) == 0
        angles = (np.broadcast_to(angle, on.field_shape) for angle in self._coordinates)
        lat, lon = (on.flat(angle)[None].astype(on.dtype) for angle in angles)
        self._places = {"lat": lat, "lon": lon}
        self._set_columns(self._all_processes())
        if noisy := [name for name, each in self._columns.outputs.items() if each.noise]:
            raise ValueError(f"{noisy[0]} has noise, so list it among the variables, not outputs")
        streams(self)
        for process in self._columns.processes.values():
            process.check(self)
        described = {
            each.name: {"long_name": each.long_name or name, "units": each.units}
            for each, name in [
                *((tracer, f"tracer {tracer.name}") for tracer in self._tracers),
                *((each, name.replace("_", " ")) for name, each in self._declared.items()),
            ]
        }
        self.attributes = described | dict(self.attributes)

    def _set_columns(self, processes: Iterable[Process]) -> None:
        gas = self.gas_constant, self.kappa
        self._columns = Columns(processes, self._layers, self._tracers, self.planet, *gas)
        self._declared = self._columns.variables | self._columns.outputs

    def _all_processes(self) -> tuple[Process, ...]:
        """`held_suarez_forcing` is run as the process that it wraps, unless one is listed."""
        listed = any(isinstance(each, HeldSuarez) for each in self._processes)
        implied = self.physics is held_suarez_forcing and not listed
        return (HeldSuarez(),) * implied + self._processes

    @computed
    def processes(self) -> tuple[Process, ...]:
        """The processes, in the order in which they act."""
        return tuple(self._columns.processes.values())

    def _has_split_processes(self) -> bool:
        return any(each.split for each in self._processes)

    def _parameters(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, process in self._columns.processes.items():
            found |= parameters_of(name, process)
        return found | super()._parameters()

    def _take_parameters(self, changes: Mapping[str, Any]) -> None:
        super()._take_parameters(changes)
        processes = []
        for name, process in self._columns.processes.items():
            own = {k.partition(".")[2]: v for k, v in changes.items() if k.startswith(f"{name}.")}
            with blamed(f"the making of {name} with other parameters"):
                processes.append(replaced(process, own) if own else process)
        self._set_columns(processes)

    def _compiled_in(self) -> list[Any]:
        return [*super()._compiled_in(), *self._process_settings().values()]

    def _process_settings(self) -> dict[str, Any]:
        named = self._columns.processes
        settings: dict[str, Any] = {"processes": " ".join(named)}
        for name, process in named.items():
            settings |= settings_of(name, process)
        # Older restarts know no processes, and call Held and Suarez's own forcing "physics".
        standard = {"processes": "held_suarez"} | settings_of("held_suarez", HeldSuarez())
        alone = self.physics in (None, held_suarez_forcing)
        if not named or (alone and settings.keys() == standard.keys() and settings == standard):
            settings = {}
        if kept := [tracer.name for tracer in self._tracers if tracer.nonnegative]:
            settings["nonnegative"] = " ".join(kept)
        return settings

    @property
    def _ground(self) -> Array | None:
        """The coefficients of Φₛ, or None if it is zero."""
        height = self.topography
        if self._ranks.size > 1:
            flat = self._flat_ground
        else:  # The user may have changed it in place.
            flat = not is_traced(height) and not np.count_nonzero(np.asarray(height))
        return None if flat else self.planet.gravity * height

    def _parts(self, state: Array) -> Parts:
        self._check_shape(state)
        return Parts.of(state, self._layers.count)

    def _checked(self, state: Array) -> Array:
        """Return `state` as the compiled loops need it."""
        self._check_shape(state)
        return self._on(state).contiguous(state)

    def _check_shape(self, state: Array) -> None:
        if state.shape[-2:] != self.state_shape:
            raise ValueError(
                f"this model's state has shape (..., {self.state_shape[0]}, "
                f"{self.state_shape[1]}), not {state.shape}"
            )
