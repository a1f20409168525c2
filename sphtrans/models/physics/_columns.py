"""A list of processes, acting on a block of columns. It knows nothing of grids or transforms."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._support import Array
from ...cf import is_labelled
from ..backends import Arrays, Fields
from ..core import (
    HOUR,
    Layers,
    Planet,
    Variable,
    all_finite,
    blamed,
    fits,
    is_taken,
    is_traced,
    real_result,
)
from ._air import Air
from ._process import Process, by_name


class Columns:
    """Processes, and the layers, planet and gas in which they act.

    Attributes
    ----------
    carried : tuple of str
        What the dynamics carries: the wind, the temperature and the tracers.
    units : dict
        Theirs, or None for a tracer that states none.
    variables, outputs : dict
        Those of all the processes, by name.
    """

    def __init__(
        self,
        processes: Iterable[Process],
        layers: Layers,
        tracers: tuple[Variable, ...],
        planet: Planet,
        gas_constant: float,
        kappa: float,
    ) -> None:
        self.processes, self.layers = by_name(processes), layers
        self.units: dict[str, str | None] = {"u": "m s-1", "v": "m s-1", "temperature": "K"}
        self.units |= {each.name: None if each.units == "1" else each.units for each in tracers}
        self.carried = tuple(self.units)
        self.variables: dict[str, Variable] = {}
        self.outputs: dict[str, Variable] = {}
        for name, process in self.processes.items():
            self._declare(name, "variables", process.variables, self.variables)
            self._declare(name, "outputs", process.outputs, self.outputs)
        if self.processes and (taken := [name for name in self.carried[3:] if is_taken(name)]):
            raise ValueError(f"the name {taken[0]!r} is taken; call that tracer something else")
        declared = [*tracers, *self.variables.values(), *self.outputs.values()]
        self._nonnegative = {each.name for each in declared if each.nonnegative}
        self._layered = {*self.carried, *(each.name for each in declared if each.layered)}
        self._constants = {"planet": planet, "gravity": planet.gravity}
        self._constants |= {"gas_constant": gas_constant, "kappa": kappa}

    def _declare(self, owner: str, kind: str, given: Any, known: dict[str, Variable]) -> None:
        if not isinstance(given, tuple | list) or not all(isinstance(v, Variable) for v in given):
            raise TypeError(
                f"the {kind} of {self._who(owner)} must be a tuple of models.Variable, such as "
                f"(Variable('sea', units='K'),), not {given!r}"
            )
        for each in given:
            if is_taken(each.name) or each.name in (*self.carried, *self.variables, *self.outputs):
                raise ValueError(
                    f"{self._who(owner)} declares {each.name!r}, but that name is taken; "
                    "call it something else"
                )
            known[each.name] = each

    def _who(self, name: str) -> str:
        return f"the process {name} ({type(self.processes[name]).__name__})"

    def acting(self, split: bool) -> dict[str, Process]:
        """Return the processes that act after a step, or else those that join its tendency.

        One of the second kind is called after the step too if it has variables or outputs.
        """
        return {
            name: each
            for name, each in self.processes.items()
            if (each.split or each.variables or each.outputs if split else not each.split)
        }

    def act(
        self, on: Arrays, fields: Mapping[str, Array], time: float, dt: float, split: bool = True
    ) -> Fields:
        """Return the summed tendencies of the processes that are `acting`, and their outputs.

        `fields` has all that is `carried`, the variables, surface_pressure, surface_geopotential,
        lat and lon. They and the results have the shape (level, column), or else (1, column).
        """
        block = _Block(on, self.layers, dt, self._nonnegative if split else set())
        block.start = {
            name: on.constant(each if name in self._layered else each[0])
            for name, each in fields.items()
        }
        dtype, xp = fields["temperature"].dtype, on.xp
        block.start |= self._constants | {"time": time, "xp": xp, "scan": on.scan}
        for name in ("sigma", "interfaces"):
            block.start[name] = on.constant(getattr(self.layers, name).astype(dtype)[:, None])

        results: Fields = {}
        for name, process in self.acting(split).items():
            with blamed(self._who(name), in_message=True):
                given = process(Air({*block.start, "pressure", "geopotential"}, block.find), dt)
            for key, values in self._checked(name, given, xp, fields["temperature"], time).items():
                if key in self.outputs:
                    values = xp.maximum(values, 0) if key in self._nonnegative else values
                    block.start[key] = on.constant(values)
                    results |= {key: values} if split else {}
                elif split == (process.split or key in self.variables):
                    results[key] = results[key] + values if key in results else values
                    if split:
                        block.change(key, results[key])
        return {name: each if each.ndim == 2 else each[None] for name, each in results.items()}

    def _checked(self, name: str, given: Any, xp: Any, like: Array, time: float) -> Fields:
        """Return what a process gave, in full shapes and the precision of `like`."""
        who, process = self._who(name), self.processes[name]
        if not isinstance(given, Mapping):
            raise TypeError(
                f"{who} must return a dict, such as {{'temperature': heating}}, "
                f"not {type(given).__name__}"
            )
        outputs = [each.name for each in process.outputs]
        if missing := [key for key in outputs if key not in given]:
            raise ValueError(f"{who} declares the output {missing[0]!r}, but did not return it")
        known = [*self.carried, *(self.variables if name in self.acting(True) else ()), *outputs]
        checked = {}
        for key, value in given.items():
            if key not in known:
                raise ValueError(f"{who} returned {key!r}, but can return only {', '.join(known)}")
            if is_labelled(value):
                raise TypeError(f"{who} returned a DataArray for {key}, but columns have no labels")
            values = real_result(value, who, key)
            shape = like.shape if key in self._layered else like.shape[1:]
            if not fits(values.shape, shape, len(shape)):
                raise ValueError(
                    f"{who} returned shape {values.shape} for {key}, but that has the axes "
                    f"{'(level, column)' if len(shape) == 2 else '(column,)'}, of shape {shape}; "
                    "keep every axis, with length 1 where it is uniform"
                )
            values = xp.asarray(values, like.dtype)
            if not all_finite(values):
                when = "" if is_traced(time) else f" at {time / HOUR:.4g} h"
                raise ValueError(f"{who} returned NaN or infinity for {key}{when}")
            checked[key] = values if values.shape == shape else xp.broadcast_to(values, shape)
        return checked


class _Block:
    """The air as the processes so far have left it. A field is made when it is first asked for."""

    def __init__(self, on: Arrays, layers: Layers, dt: float, nonnegative: set[str]) -> None:
        self._on, self._layers, self._dt, self._nonnegative = on, layers, dt, nonnegative
        self.start: dict[str, Any] = {}
        self._rates: Fields = {}
        self._made: Fields = {}

    def change(self, name: str, rate: Array) -> None:
        """Take `rate` as the whole tendency so far."""
        self._rates[name] = rate
        self._made.pop(name, None)
        if name == "temperature":
            self._made.pop("geopotential", None)

    def find(self, name: str) -> Any:
        if name in self.start and name not in self._rates:
            return self.start[name]
        if self._on.xp is not np:  # What is made inside a traced loop may not outlive it.
            return self._make(name)
        if name not in self._made:
            self._made[name] = self._on.constant(self._make(name))
        return self._made[name]

    def _make(self, name: str) -> Any:
        start = self.start
        if name == "pressure":
            return start["sigma"] * start["surface_pressure"]
        if name == "geopotential":
            thickness = self._on.mix(self._layers.from_ground, self.find("temperature"))
            return start["surface_geopotential"] + start["gas_constant"] * thickness
        values = start[name] + self._dt * self._rates[name]
        return self._on.xp.maximum(values, 0) if name in self._nonnegative else values
