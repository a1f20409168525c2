"""What a user adds to a model: tracers, and the variables and outputs of physics."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ._noise import Noise

# What physics, fields, diagnostics and histories call things of their own.
_TAKEN = {
    *("u", "v", "vorticity", "divergence", "temperature", "surface_pressure", "pressure", "sigma"),
    *("mass", "energy", "lat", "lon", "point", "member", "ptop", "bounds"),
    *("level", "level_bounds", "time", "time_bounds", "log_surface_pressure"),
}
# What else a process finds in its air, and what `fields=` can ask for.
_TAKEN_BY_PROCESSES = {
    *("geopotential", "surface_geopotential", "interfaces", "xp", "scan", "planet", "gravity"),
    *("gas_constant", "kappa", "omega", "sea_level_pressure", "orography"),
}


@dataclass(frozen=True, eq=False)
class Variable:
    """A tracer, or something that a `Process` carries from step to step or reports.

    Parameters
    ----------
    name : str
        A word, under which it appears in `air`, in histories and in restarts.
    units : str
        As CF writes them, such as "W m-2".
    initial : float, callable or array_like
        Its value at the start: a number, a function of (lat, lon) in degrees, or a field on the
        model's grid.
    nonnegative : bool
        It is never shown below zero. A tracer then also keeps its global mass.
    layered : bool
        It has a value on each layer, and not just one for each column. Tracers always do.
    long_name : str
        A description for the history.
    within : (float, float), optional
        A run refuses to start from values outside this range.
    noise : Noise, optional
        Makes a process's variable a random pattern: in each step, the mean of this noise over it.
    """

    name: str
    _: KW_ONLY
    units: str = "1"
    initial: Any = 0.0
    nonnegative: bool = False
    layered: bool = False
    long_name: str = ""
    within: tuple[float, float] | None = None
    noise: Noise | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise ValueError(
                f"the name of a tracer or variable must be a word, such as 'ozone', "
                f"not {self.name!r}"
            )
        if not isinstance(self.units, str):
            raise TypeError(
                f"the units of {self.name} must be text, such as 'K', not {self.units!r}"
            )


def as_tracers(tracers: Iterable[str | Variable]) -> tuple[Variable, ...]:
    """Return the tracers of a model, after checking that a history can hold them."""
    if isinstance(tracers, str | Mapping | set) or not isinstance(tracers, Iterable):
        raise TypeError(
            "tracers must be a list of names, such as ['ozone']; their values go to initial_state"
        )
    found = tuple(each if isinstance(each, Variable) else Variable(each) for each in tracers)
    names = [each.name for each in found]
    if noisy := [each.name for each in found if each.noise is not None]:
        raise ValueError(f"the tracer {noisy[0]!r} cannot be a pattern; give the model noise=")
    for name in names:
        if name in _TAKEN or names.count(name) > 1:
            raise ValueError(f"the name {name!r} is taken; call that tracer something else")
    return found


def is_taken(name: str) -> bool:
    """Return whether a model with processes has a use of its own for this name."""
    return name in _TAKEN or name in _TAKEN_BY_PROCESSES or name.startswith("_")
