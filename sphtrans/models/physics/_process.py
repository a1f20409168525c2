"""`Process`: a piece of physics that acts on columns, and its parameters."""

import copy
import dataclasses
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from ..core import Variable, is_jax, is_traced
from ._air import Air


class Process(ABC):
    """A piece of physics. A subclass is a frozen dataclass, whose fields are its parameters.

    Processes act in order, once a step, after the dynamics. Each sees the air as the one before
    left it, and its tendency times the step is added in full. So ``(target - air.temperature) /
    dt`` is a stable way to reach a target in one step.

    Attributes
    ----------
    variables : tuple of Variable
        What it carries from step to step, on the grid. A map is one that gets no tendency.
    outputs : tuple of Variable
        What it reports in each step, for the history and for later processes.
    split : bool
        False makes it a slow forcing that joins the dynamics' tendency, and costs no transforms.
        Its time scales must then be two steps or more.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from sphtrans import models
    >>> @dataclass(frozen=True)
    ... class Cooling(models.Process):
    ...     rate: float = 1e-5  # K/s
    ...
    ...     def __call__(self, air, dt):
    ...         return {"temperature": -self.rate}
    >>> models.PrimitiveEquations(10, 5, processes=[Cooling()]).parameters["cooling.rate"]
    1e-05
    """

    variables: ClassVar[tuple[Variable, ...]] = ()
    outputs: ClassVar[tuple[Variable, ...]] = ()
    split: ClassVar[bool] = True

    @abstractmethod
    def __call__(self, air: Air, dt: float) -> Mapping[str, Any]:
        """Return tendencies per second, and the values of the outputs, by name.

        Parameters
        ----------
        air : Air
            Some of the columns.
        dt : float
            The step in s.

        Returns
        -------
        dict
            Tendencies may be for "u", "v", "temperature", tracers and variables. Each entry is a
            number, or has the axes (level, column) if it is layered and (column,) if not.
        """

    def check(self, model: Any) -> None:  # noqa: B027
        """Raise ValueError if this process cannot work in `model`, which calls this when built."""

    def _check_start(self, start: datetime) -> None:  # noqa: B027
        """Warn if this process takes time 0 for another date than `start`."""


def by_name(processes: Iterable[Process]) -> dict[str, Process]:
    """Return processes under their names: warm_sea for a WarmSea, and warm_sea_2 for a second."""
    if isinstance(processes, str | Mapping | set) or not isinstance(processes, Iterable):
        raise TypeError(f"processes must be a list, such as [WarmSea()], not {processes!r}")
    named: dict[str, Process] = {}
    for process in processes:
        if isinstance(process, type) and issubclass(process, Process):
            raise TypeError(f"processes holds the class {process.__name__}; add () to make one")
        if not isinstance(process, Process):
            raise TypeError(
                f"processes must be subclasses of models.Process, not {process!r}; "
                "a function goes in physics="
            )
        words = re.sub(
            r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", type(process).__name__
        )
        name = first = words.lower().strip("_")
        for number in range(2, len(named) + 2):
            name = f"{first}_{number}" if name in named else name
        named[name] = process
    return named


def _fields(process: Process) -> dict[str, Any]:
    """Return what a process was made from: its dataclass fields, and any other attributes."""
    if dataclasses.is_dataclass(process):
        found = {f.name: getattr(process, f.name) for f in dataclasses.fields(process) if f.init}
    else:
        found = {k: v for k, v in vars(process).items() if not k.startswith("_")}
    return {k: v for k, v in found.items() if k not in ("variables", "outputs")}


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield what lies in nested dicts, lists, tuples and dataclasses, under dotted names."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
    if isinstance(value, tuple | list):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _leaves(f"{name}.{key}", each)
    else:
        yield name, value


def _is_real(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray | np.generic) or is_jax(value)
    return value.dtype.kind == "f" if is_array else isinstance(value, float)


def parameters_of(name: str, process: Process) -> dict[str, Any]:
    """Return the fields that have derivatives: real numbers, arrays, and nests of those."""
    declared = getattr(process, "__dataclass_fields__", {})
    found = {}
    for key, value in _fields(process).items():
        is_float = key in declared and "float" in str(declared[key].type)
        if is_float and isinstance(value, Real) and not isinstance(value, bool):
            value = float(value)
        leaves = [leaf for _, leaf in _leaves(key, value)]
        if leaves and all(map(_is_real, leaves)) and not dataclasses.is_dataclass(value):
            found[f"{name}.{key}"] = value
    return found


def settings_of(name: str, process: Process) -> dict[str, Any]:
    """Return all fields as text, numbers and arrays, by which a restart knows the process."""
    settings: dict[str, Any] = {}
    for key, value in _leaves(name, _fields(process)):
        if isinstance(value, bool | np.bool_):
            settings[key] = "yes" if value else "no"
        elif isinstance(value, Real | str):
            settings[key] = value
        elif hasattr(value, "__array__"):
            settings[key] = np.array(value)[()]
        else:  # An address in a `repr` would differ in the next run.
            settings[key] = re.sub(r" at 0x\w+", "", getattr(value, "__qualname__", repr(value)))
    return settings


def replaced(process: Any, changes: Mapping[str, Any]) -> Process:
    """Return a process with other parameters, which JAX may be tracing."""
    given = _fields(process)
    traced = any(is_traced(leaf) for _, leaf in _leaves("", changes))
    derived = [key for key in vars(process) if key not in (*given, "variables", "outputs")]
    if dataclasses.is_dataclass(process) and (derived or not traced):
        # What `__post_init__` derives must follow. Its checks could not look at traced numbers.
        return dataclasses.replace(process, **changes)  # type: ignore[return-value, type-var]
    if derived:
        raise TypeError(
            f"{type(process).__name__} holds {derived[0]}, which might depend on a parameter; "
            "make it a dataclass, or compute that when it is called"
        )
    other: Process = copy.copy(process)
    vars(other).update(changes)
    return other
