"""A model's settings, and all that follows from them. A setting that is changed is used."""

import dataclasses
import math
from abc import ABC
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from ..._support import Array, FloatArray
from ...grids import Grid
from ...sphere import Sphere
from ...transform import SHT, Ranks
from ..backends import BACKENDS, Backend, make_backend
from ..core import (
    Noise,
    Planet,
    Variable,
    is_jax,
    is_traced,
    namespace_of,
    own_points,
    require_noise,
)
from ..initial import ground_height
from ..physics import settings_of
from ..stepping import Diffusion, Tendency

_Value = TypeVar("_Value")

# What the settings of a model or a run already hold.
_TAKEN = {
    *("model", "lmax", "grid", "nlat", "points", "dtype", "radius", "rotation", "gravity", "tilt"),
    *("viscosity", "hyperdiffusion_time", "hyperdiffusion_order", "spare_rotation"),
    *("title", "stepper", "dt", "start", "time_mean", "zonal_mean"),
}


class computed(Generic[_Value]):
    """A property that a subclass may cover with an attribute of its own."""

    def __init__(self, find: Callable[[Any], _Value]) -> None:
        self._find, self.__doc__ = find, find.__doc__

    def __get__(self, owner: object, kind: type | None = None) -> _Value:
        return self if owner is None else self._find(owner)  # type: ignore[return-value]


class Setup(ABC):
    """The part of a `Model` that does not depend on its equations."""

    grid: Grid
    sht: SHT
    planet: Planet
    diffusion: Diffusion
    forcing: Tendency | None
    coriolis: Array
    damping: Array | None
    variables: tuple[int, ...]
    state_shape: tuple[int, ...]
    interfaces: FloatArray | None
    flow: Callable[..., tuple[Array, Array]]
    _backend: str
    _declared: Mapping[str, Variable]
    _noise: Noise | None = None

    #: The attributes of a subclass that are its parameters. A restart checks them.
    parameter_names: tuple[str, ...] = ()

    #: The attributes that `_change` takes once the model is built.
    _settable: ClassVar[tuple[str, ...]] = (
        "planet",
        "diffusion",
        "forcing",
        "noise",
        "backend",
        "parameters",
    )
    #: Those whose names a user's subclass may use for something else.
    _shared_names = ("backend", "noise", "parameters", "processes")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._settable and "_backends" in vars(self):
            try:
                value = self._checked_setting(name, value)
            except (AttributeError, TypeError, ValueError):
                if name not in self._shared_names or _is_ours(type(self)):
                    raise
            else:
                return self._change(name, value)
        return super().__setattr__(name, value)

    def _checked_setting(self, name: str, value: Any) -> Any:
        if name == "planet" and not isinstance(value, Planet):
            raise TypeError(f"planet must be a Planet, not {value!r}")
        if name == "diffusion" and not isinstance(value := value or Diffusion(), Diffusion):
            raise TypeError(f"diffusion must be like Diffusion(viscosity=1e5), not {value!r}")
        if name == "forcing" and value is not None and not callable(value):
            raise TypeError("forcing must be a function of (time, state)")
        if name == "noise" and value is not None:
            require_noise(value, "the model", self.variables, self.sht.lmax)
        if name == "backend" and not (isinstance(value, str) and value in BACKENDS):
            raise ValueError(f"backend must be 'native', 'numpy' or 'jax', not {value!r}")
        whole_steps = name == "backend" and value == "jax" and not self._has_split_processes()
        if whole_steps and type(self.sht) is not SHT:
            raise ValueError("backend='jax' runs this model in one process; on MPI use 'native'")
        if name == "parameters":
            raise AttributeError("to change a parameter, set the planet, diffusion or process")
        return ground_height(self.sht, value) if name == "topography" else value

    def _change(self, name: str, value: Any) -> None:
        """Take a checked setting, and make again what follows from it."""
        radius = self.planet.radius
        vars(self)[f"_{name}" if name in self._shared_names else name] = value
        if name == "planet":
            self._set_planet()
        if name == "diffusion" or self.planet.radius != radius:
            self._set_damping()
        self._lay_out()

    def _set_planet(self) -> None:
        self.sphere = Sphere(self.sht, self.planet.radius)
        self.coriolis = self._coriolis_of(self.planet)
        Setup._lay_out(self)

    def _coriolis_of(self, planet: Planet) -> Array:
        coeffs = self.sht.forward(planet.coriolis(own_points(self.sht, self.grid)))
        return np.where(self.sht.l == 1, coeffs, 0)

    def _set_damping(self) -> None:
        damps = self.diffusion.viscosity or self.diffusion.hyperdiffusion_time
        self.damping = self._damping_of(self.diffusion) if damps else None

    def _damping_of(self, diffusion: Diffusion) -> Array:
        rates = diffusion.rates(self.sphere)
        if not diffusion.spare_rotation:
            return rates
        # A `flow` that is no view of the state, or needs what a subclass has yet to set, inverts a
        # potential vorticity. Then every row is spared.
        rows = np.zeros(self.state_shape, self.coriolis.dtype)
        with suppress(AttributeError):
            if np.may_share_memory(vorticity := self.flow(rows)[0], rows):
                vorticity[...] = 1
                spared = rows != 0
                rates = spared * rates + ~spared * diffusion._rates(self.sphere, spared=False)
        return rates

    @computed
    def noise(self) -> Noise | None:
        """The random forcing."""
        return self._noise if isinstance(self._noise, Noise) else None

    # What is made from the settings is never pickled, so it can change from release to release.

    _derived: ClassVar[tuple[str, ...]] = (
        *("_backends", "_native", "_wavenumber", "_ranks", "_field_shape", "_coordinates"),
        *("_stiffness", "_degree_zero", "_order_zero", "_workspace"),  # in older pickles
    )

    def _lay_out(self) -> None:
        lmax = self.sht.lmax
        self._wavenumber = math.sqrt(lmax * (lmax + 1)) / self.planet.radius  # the greatest, in 1/m
        self._ranks: Ranks = self.sht._ranks
        self._field_shape = self.sht._fields.shape
        self._coordinates = own_points(self.sht, self.grid)
        self._backends = {
            name: make_backend(name, self.sphere) for name in ("native", self._backend)
        }
        self._native = self._backends["native"]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in self._derived}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update({"_backend": "native"} | stored)
        for name in self._derived:
            vars(self).pop(name, None)
        self._lay_out()

    # Backends.

    @computed
    def backend(self) -> str:
        """What runs a step: "native", "numpy" or "jax"."""
        return self._backend

    def _on(self, array: Array) -> Backend:
        """Return the backend for an array: JAX for its own, and for NumPy's one of the others."""
        if type(array) is np.ndarray or not is_jax(array):
            return self._backends["numpy" if self._backend == "numpy" else "native"]
        if "jax" not in self._backends:
            self._backends["jax"] = make_backend("jax", self.sphere)
        return self._backends["jax"]

    def _has_split_processes(self) -> bool:
        return False

    def _compiles_steps(self) -> bool:
        """Return whether JAX takes the whole step of a run.

        Native dynamics around compiled processes is faster than that, and compiles sooner.
        """
        return self._backend == "jax" and type(self.sht) is SHT and not self._has_split_processes()

    def _compiled(self, key: Hashable, f: Callable[..., Any], *arguments: Any) -> Any:
        """Return ``f(*arguments)`` compiled by JAX, with the settings as they are now."""
        settings = [np.asarray(each).tobytes() for each in self._compiled_in()]
        jax_backend: Any = self._backends["jax"]
        return jax_backend.run(key, settings, f, *arguments)

    def _compiled_in(self) -> list[Any]:
        """Return the numbers that a user can change without `_change` hearing of it."""
        public = [value for name, value in vars(self).items() if not name.startswith("_")]
        return [each for each in public if isinstance(each, np.ndarray | int | float)]

    def _overrides(self, method: str) -> bool:
        """Return whether this method is the user's."""
        if method in self.__dict__:
            return True
        for kind in type(self).__mro__:
            if (ours := _is_ours(kind)) or method in vars(kind):
                break
        return not ours

    # Parameters.

    @computed
    def parameters(self) -> dict[str, Any]:
        """The numbers that `sphtrans.jax.integrate` can replace and differentiate by, by name."""
        return self._parameters()

    def _parameters(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "rotation": self.planet.rotation,
            "viscosity": float(self.diffusion.viscosity),
            "hyperdiffusion_time": float(self.diffusion.hyperdiffusion_time or np.inf),
        }
        if "topography" in self._settable:
            found["topography"] = vars(self)["topography"].copy()
        for name, value in self._own_parameters().items():
            if isinstance(value, int) and not isinstance(value, bool):
                value = float(value)
            if isinstance(value, float) or getattr(value, "dtype", np.dtype(bool)).kind in "fc":
                found[name] = value
        return found

    def _own_parameters(self) -> dict[str, Any]:
        """Return the values of `parameter_names`."""
        names, who = self.parameter_names, f"{type(self).__name__}.parameter_names"
        if not isinstance(names, tuple | list) or not all(isinstance(n, str) for n in names):
            raise TypeError(f"{who} must be a tuple of names, such as ('drag',), not {names!r}")
        for name in names:
            if name in _TAKEN or name in self._settable:
                raise ValueError(f"{who} has {name!r}, but that name is taken; use another")
            if not hasattr(self, name):
                raise AttributeError(f"{who} has {name!r}, but the model has no such attribute")
        return {name: getattr(self, name) for name in names}

    def _own_settings(self) -> dict[str, Any]:
        """Return those as text, numbers and arrays."""
        flat = settings_of("", SimpleNamespace(own=self._own_parameters()))  # type: ignore[arg-type]
        return {name.removeprefix(".own."): value for name, value in flat.items()}

    def _with_parameters(self, changes: Mapping[str, Any]) -> Self:
        """Return a model like this with other values of some parameters, which may be traced."""
        known = self._parameters()
        for name, value in changes.items():
            if name not in known:
                raise ValueError(
                    f"the model has no parameter {name!r}; model.parameters has {', '.join(known)}"
                )
            if isinstance(known[name], dict | list | tuple):
                continue
            if np.shape(value) != (wanted := np.shape(known[name])):
                raise ValueError(f"{name} has shape {np.shape(value)}, but must have {wanted}")
        unread = changes.keys() & self.parameter_names
        other: Self = object.__new__(_noting_reads(type(self), unread) if unread else type(self))
        vars(other).update(vars(self), _unread=unread)
        other._take_parameters(changes)
        return other

    def _take_parameters(self, changes: Mapping[str, Any]) -> None:
        # Changes are added to f and the damping, which the user may have set to anything.
        own, dtype = vars(self), self.coriolis.dtype
        own.update({name: changes[name] for name in self.parameter_names if name in changes})
        if "rotation" in changes:
            planet = _with_fields(self.planet, {"rotation": changes["rotation"]})
            unit = self._coriolis_of(_with_fields(self.planet, {"rotation": 1.0}))
            faster = planet.rotation - self.planet.rotation
            own.update(planet=planet, coriolis=(self.coriolis + faster * unit).astype(dtype))
        if rates := {k: changes[k] for k in ("viscosity", "hyperdiffusion_time") if k in changes}:
            diffusion = _with_fields(self.diffusion, rates)
            rest = (0 if self.damping is None else self.damping) - self._damping_of(self.diffusion)
            own.update(diffusion=diffusion, damping=self._damping_of(diffusion) + rest)
        if "topography" in changes:
            height = namespace_of(changes["topography"]).array(changes["topography"], dtype)
            own["topography"] = self._on(height).real_at_order_zero(height)


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("sphtrans.")


def _noting_reads(kind: type[_Value], unread: set[str]) -> type[_Value]:
    """Return a subclass that takes a name out of `unread` when that attribute is read."""

    def noting(name: str) -> property:
        def read(model: object) -> Any:
            unread.discard(name)
            return vars(model)[name]

        return property(read)

    members = {name: noting(name) for name in unread} | {"__module__": kind.__module__}
    return type(kind.__name__, (kind,), members)


def _with_fields(settings: _Value, changes: Mapping[str, Any]) -> _Value:
    """Return a frozen dataclass with other numbers. Those that are known are checked."""
    known = {name: float(value) for name, value in changes.items() if not is_traced(value)}
    if known.get("hyperdiffusion_time") == math.inf:
        known["hyperdiffusion_time"] = None  # type: ignore[assignment]
    other = dataclasses.replace(settings, **known)  # type: ignore[type-var]
    vars(other).update({name: value for name, value in changes.items() if name not in known})
    return other
