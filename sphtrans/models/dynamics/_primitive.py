"""The dry hydrostatic primitive equations on σ layers."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...grids import Grid
from ...transform import collective
from ..backends import Backend, Fields, Force
from ..core import (
    Layers,
    Parts,
    Variable,
    as_tracers,
    blamed,
    is_traced,
    positive,
    ranks_for,
    scalar_rows,
    takes_comm,
    whole,
)
from ..initial import P0, initial_rows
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
from ..stepping import Carry, ColumnWaves, Diffusion, VerticalModes, mended
from ._coupling import FED, Coupling
from ._model import Model
from ._setup import computed
from ._stirring import streams, with_noise_begun
from ._tendency import level_diffusion, primitive, speeds
from ._variables import starting_field

# R T_ref ∇q is taken from the coefficients. That changes nothing but the rounding over mountains.
_T_REF = 280.0
# Besides the fields of a tendency, a run holds about this many states.
_STATES_IN_A_RUN = 16

# The default step is stable for this wind, in m/s: free, and driven by physics or a forcing.
_FREE_WIND, _DRIVEN_WIND = 65.0, 95.0
# It also allows for this σ̇ in mid-column at T42, in 1/s, and in proportion at other truncations.
_SIGMA_DOT = 1e-5
# And it leaves room for the present flow to speed up by this factor.
_SPEED_UP = 1.25


class PrimitiveEquations(Model):
    """A dry atmosphere in hydrostatic balance, on layers of σ = p/pₛ::

        N = (ζ + f) k × v + σ̇ ∂v/∂σ + R T ∇q
        ∂ζ/∂t = −k·∇×N
        ∂δ/∂t = −∇·N − ∇²(|v|²/2 + Φ)
        ∂T/∂t = −v·∇T − σ̇ ∂T/∂σ + κ T ω/p
        ∂q/∂t = −∫₀¹ (δ + v·∇q) dσ
        ∂x/∂t = −v·∇x − σ̇ ∂x/∂σ,   for each tracer x

    The state has shape (..., rows, count). Its rows are the coefficients of ζ, δ and T on each
    layer from the top, then of q = ln(pₛ / 1000 hPa), then of each tracer; `split` names them.
    Diffusion acts on all but q.

    Parameters
    ----------
    lmax : int
    levels : int or array_like
        The number of equal layers, or their interfaces in σ, rising from 0 to 1.
    physics : callable, optional
        ``physics(time, fields)`` returns a dict of tendencies per second on the grid, for any of
        "u", "v", "temperature" and the tracers. `fields` holds what the method `fields` returns,
        and "pressure", "sigma", "lat" and "lon". All broadcast against each other.
    processes : sequence of Process
        Physics by columns, which acts in this order.
    tracers : sequence of str or Variable
        Mixing ratios that the wind carries.
    topography : array_like, optional
        The coefficients of the ground's height in m, to any degree.
    fix_mass : bool
        After each step, scale the surface pressure so that its global mean stays as it was.
    gas_constant, kappa : float
        R in J/kg/K, and R/cₚ.
    **options
        Those of `Model`.

    Attributes
    ----------
    sigma, interfaces : ndarray
        σ at the middle of each layer and at their edges, top first.
    """

    default_stepper = "multistep"
    # The Courant number is that of one point in a jet's core. Sound runs pass the limit by 15%.
    _harmless_excess = 1.25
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
    _processes: tuple[Process, ...] = ()
    _tracers: tuple[Variable, ...]

    @takes_comm
    def __init__(
        self,
        lmax: int,
        levels: int | ArrayLike,
        *,
        physics: Physics | None = None,
        processes: Iterable[Process] = (),
        tracers: Iterable[str | Variable] = (),
        topography: ArrayLike | None = None,
        fix_mass: bool = False,
        gas_constant: float = 287.0,
        kappa: float = 2 / 7,
        **options: Any,
    ) -> None:
        given = {"physics": physics, "gas_constant": gas_constant, "kappa": kappa}
        vars(self).update({name: self._checked_setting(name, x) for name, x in given.items()})
        self._processes = self._checked_setting("processes", processes)
        self._tracers, self._layers, self.fix_mass = (
            as_tracers(tracers),
            Layers(levels),
            bool(fix_mass),
        )
        self.tracers = tuple(tracer.name for tracer in self._tracers)
        self.sigma, self.interfaces = self._layers.sigma, self._layers.interfaces
        self.variables = ((3 + len(self.tracers)) * self._layers.count + 1,)
        self.layered = ("vorticity", "divergence", "u", "v", "temperature", *self.tracers)
        self.attributes = {
            "mass": {"long_name": "global mean mass of a column", "units": "kg m-2"},
            "energy": {"long_name": "global mean total energy of a column", "units": "J m-2"},
        }
        self._require_memory(whole(lmax, "lmax", least=1), options)
        super().__init__(lmax, **options)
        self.topography = topography  # type: ignore[assignment]

    def _require_memory(self, lmax: int, options: dict[str, Any]) -> None:
        dtype, ranks = options.get("dtype", np.float64), ranks_for(options.get("comm"))
        rows, count = self.variables[0], self._layers.count
        fields = (13 + 4 * len(self.tracers)) * count  # those of a tendency, and of a record
        numbers = (fields * 4.5 + _STATES_IN_A_RUN * rows) * lmax**2 / ranks.size
        ranks.require_memory(numbers * np.dtype(dtype).itemsize, f"lmax {lmax} with {count} levels")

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
        return damped[:, None] * super()._damping_of(diffusion)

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

    @property
    def _ground(self) -> Array | None:
        """The coefficients of Φₛ, or None if it is zero."""
        height = self.topography
        if self._ranks.size > 1:
            flat = self._flat_ground
        else:  # The user may have changed it in place.
            flat = not is_traced(height) and not np.count_nonzero(np.asarray(height))
        return None if flat else self.planet.gravity * height

    def _coupling(self, on: Backend) -> Coupling:
        compiles = self._backend == "jax" and on.xp is np and on.points > 0
        compiled = self._compiled_columns if compiles else None
        return Coupling(on, self._columns, self._kept, self._places, self._ground, compiled)

    def _has_split_processes(self) -> bool:
        return any(each.split for each in self._processes)

    def _compiled_columns(self, fields: Fields, time: float, dt: float, split: bool) -> Fields:
        """Return `Columns.act` of all the columns of NumPy's fields, compiled by JAX."""
        on, dt = self._backends["jax"], float(f"{dt:.13g}")

        def act(time: float, fields: Fields) -> Fields:
            on_block = partial(self._columns.act, on, time=time, dt=dt, split=split)
            return on.map_columns(on_block, fields, {})

        results: Fields = self._compiled(("columns", dt, split), act, float(time), fields)
        return results

    @collective
    def dynamics(self, state: Array) -> Array:
        """Return ∂state/∂t without physics, forcing and diffusion."""
        return self._dynamics(state, None)

    def _dynamics(self, state: Array, force: Force | None) -> Array:
        on, gas = self._on(state), (self.gas_constant, self.kappa, _T_REF)
        equations = self._native.primitive if on is self._native else partial(primitive, on)
        coriolis, height = on.contiguous(self.coriolis), on.contiguous(self.topography)
        ground = self.planet.gravity * height
        rates: Array = equations(self._checked(state), self._layers, coriolis, ground, gas, force)
        return rates

    def _unforced(self, time: float, state: Array) -> Array:
        on, step, state = self._on(state), self._this_step, self._checked(state)
        force = None
        physics = None if self.physics is held_suarez_forcing else self.physics
        if physics is not None or self._columns.acting(split=False):
            held = self._surface(state, {}) if step.carry is None else step.carry.surface
            held = {**held, **({} if step.carry is None else step.carry.outputs)}
            force = partial(
                self._coupling(on).forced,
                state=state,
                time=time,
                dt=step.dt,
                physics=physics,
                held=held,
                fed=step.fed,
            )
        if not self._overrides("dynamics"):
            tendency = self._dynamics(state, force)
        else:
            tendency = super()._unforced(time, state)
            if force is not None:
                tendency = tendency + (self._dynamics(state, force) - self._dynamics(state, None))
        if self.damping is None or (ground := self._ground) is None:
            return tendency
        rows = scalar_rows(0, self._layers.count)
        rate = on.xp.broadcast_to(self.damping, state.shape)[..., rows.start, None, :]
        level = level_diffusion(
            on, self._layers, self._profile(state), rate, ground, self.gas_constant
        )
        return on.added(tendency, rows, level)

    def _at_stage(self, time: float, state: Array) -> Array:
        if not self._kept:
            return super()._at_stage(time, state)
        fed = self._this_step.fed
        before, tendency = len(fed), super()._at_stage(time, state)
        if self.forcing or self._overrides("tendency") or self._overrides("dynamics"):
            # Only the difference tells these sources from the dynamics.
            sources = tendency - self._dynamics(state, None)
            fed[before:] = [self._coupling(self._on(state)).feeding(state, sources)]
        return tendency

    def _profile(self, state: Array) -> Array:
        """Return the layers' mean temperatures, (..., level, 1). A step finds each once."""
        step, rows = self._this_step, scalar_rows(0, self._layers.count)
        if step.profile[0] is not state:
            step.profile = state, self._on(state).mean_of_coefficients(state[..., rows, :])
        profile: Array = step.profile[1]
        return profile

    def _surface(self, state: Array, given: Mapping[str, Any]) -> dict[str, Array]:
        """Return the processes' variables at the start of a run."""
        variables = self._columns.variables
        if not isinstance(given, Mapping):
            raise TypeError(f"surface must be a dict of fields by name, not {type(given).__name__}")
        if unknown := [name for name in given if name not in variables]:
            raise ValueError(
                f"surface= names {unknown[0]!r}, but the processes' variables are {list(variables)}"
            )
        surface = {}
        for name, variable in variables.items():
            values = given.get(name, variable.initial)
            if callable(values):
                values = values(*(np.array(x) for x in np.broadcast_arrays(*self._coordinates)))
            surface[name] = starting_field(
                self._on(state), variable, values, state.shape[:-2], self.sigma
            )
        return surface

    @collective
    def _begin(self, state: Array, surface: Mapping[str, Any], time: float, dt: float) -> Carry:
        carry, kept = Carry(state, (), self._surface(state, surface)), self._kept
        if kept:
            fed = np.zeros((2, *state.shape[:-2], len(kept), 1), self.sht.dtype)
            carry = carry._replace(memory={FED: fed})
        carry = with_noise_begun(self, carry, time)
        if not self._columns.outputs:
            return carry
        with np.errstate(over="ignore", invalid="ignore"):
            outputs = self._coupling(self._on(state)).reported(carry, time, dt)[2]
        return carry._replace(outputs=outputs)

    def _after_step(self, stepper: str, time: float, carry: Carry) -> Carry:
        on, step = self._on(carry.state), self._this_step
        if step.carry is not None and (self.fix_mass or self._kept):
            how = stepper, step.dt, step.fed, self.fix_mass
            carry = self._coupling(on).conserved(step.carry, carry, *how)
        if self._columns.acting(split=True):
            carry = self._coupling(on).adjusted(carry, time + step.dt, step.dt)
        return carry

    @collective
    def initial_state(
        self,
        u: ArrayLike,
        v: ArrayLike,
        temperature: ArrayLike,
        surface_pressure: ArrayLike,
        *,
        grid: Grid,
        pressure: ArrayLike | None = None,
        surface_height: ArrayLike | None = None,
        tracers: Mapping[str, ArrayLike] | None = None,
        hybrid: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> Array:
        """Return the state that has these fields, given on the model's layers or on other levels.

        Any field may be a number. A leading axis makes an ensemble. Each DataArray may have its own
        pressure, σ or hybrid levels; docs/starts.md has the details.

        Parameters
        ----------
        u, v, temperature : array_like, shape (..., level, *grid.shape)
            In m/s and K.
        surface_pressure : array_like, shape (..., *grid.shape)
            In Pa.
        grid : Grid
            The grid that they are on: any global one, finer or coarser than the model's.
        pressure : array_like, shape (level,), optional
            The levels in Pa, in any order, of fields whose labels do not give them. Without it
            those are on the model's layers.
        surface_height : array_like, shape grid.shape, optional
            With other levels than the model's: the height in m at which `surface_pressure` holds,
            such as the data's orography, or 0 for sea-level pressure. By default the topography.
        tracers : mapping, optional
            Fields like `temperature`, by name. A tracer that is left out has its `initial`, or 0.
        hybrid : (array_like, array_like), optional
            a in Pa and b, for levels at p = a + b pₛ: at those levels, or at their interfaces.
        """
        given = dict(tracers or {})
        if unknown := [name for name in given if name not in self.tracers]:
            raise ValueError(f"the model has no tracer {unknown[0]!r}; it has {list(self.tracers)}")
        layered = {"u": u, "v": v, "temperature": temperature}
        layered |= {each.name: given.get(each.name, each) for each in self._tracers}
        units = self._columns.units
        return initial_rows(
            self, layered, surface_pressure, grid, pressure, surface_height, hybrid, units
        )

    def split(self, state: Array) -> dict[str, Array]:
        """Return views of a state's coefficients by name, each of shape (..., level, count).

        They are vorticity, divergence, temperature, the tracers, and log_surface_pressure, which
        has one level.
        """
        vorticity, divergence, scalars, q = self._parts(state)
        return {
            "vorticity": vorticity,
            "divergence": divergence,
            **dict(zip(("temperature", *self.tracers), scalars, strict=True)),
            "log_surface_pressure": q,
        }

    def flow(self, state: Array) -> tuple[Array, Array]:
        """Return the coefficients of the vorticity and of the divergence."""
        return self._parts(state)[:2]

    @collective
    def fields(self, state: Array) -> dict[str, Array]:
        """Return the fields on the model's grid, in SI units.

        They are vorticity, divergence, u, v, temperature and the tracers, of shape
        (..., level, *grid.shape) from the top, and surface_pressure, of shape (..., *grid.shape).
        """
        on, parts = self._on(state), self._parts(state)
        coupling = self._coupling(on)
        fields = {
            "vorticity": on.inverse(parts.vorticity),
            "divergence": on.inverse(parts.divergence),
        }
        fields |= coupling.shown(coupling.air(state))
        fields["surface_pressure"] = fields["surface_pressure"][..., 0, :]
        return {name: on.gridded(field) for name, field in fields.items()}

    @collective
    def diagnostics(self, state: Array) -> dict[str, Array]:
        """Return the global means of a column's mass, energy and angular momentum, in SI units.

        The first two are pₛ/g and (pₛ/g) (Φₛ + ∫₀¹ (|v|²/2 + cₚ T) dσ).
        """
        vorticity, divergence, (temperature, *_), _ = self._parts(state)
        u, v, temperature = self.sphere.synthesize([vorticity, divergence, temperature])
        energy = (u**2 + v**2) / 2 + self.gas_constant / self.kappa * temperature
        thickness = self._layers.thickness.reshape(-1, *[1] * len(self._field_shape))
        column = (thickness * energy).sum(state.ndim - 2)
        column += self.planet.gravity * self.sht.inverse(self.topography)
        mass = self._surface_pressure(state) / np.float64(self.planet.gravity)
        return {"mass": self._mean(mass), "energy": self._mean(mass * column)}

    def waves(self, state: Array) -> ColumnWaves:
        """Return the gravity waves of an isothermal atmosphere about as warm as the warmest layer.

        Those are at least as fast as the real ones, which an implicit step needs.
        """
        on, warmest = (
            self._on(state),
            self._profile(self._checked(state)).max(axis=-2, keepdims=True),
        )
        t0 = 50 * on.xp.maximum(on.xp.ceil((warmest - 15) / 50), 1)
        return ColumnWaves(on, self._modes, self.gas_constant, self.kappa, t0)

    @collective
    def wave_speed(self, state: Array) -> float:
        """Return the greatest speed of sound in m/s; ValueError unless all T are positive."""
        temperature = self.sht.inverse(self._parts(state).scalars[0])
        if (coldest := -self._greatest(-temperature)) <= 0:
            raise ValueError(f"the temperature must be positive, but falls to {coldest:.4g} K")
        return math.sqrt(self.gas_constant * self._greatest(temperature) / (1 - self.kappa))

    def _advection(self, state: Array) -> float:
        speed, crossings = speeds(self._native, self._checked(state), self._layers)
        return self._greatest(speed * self._wavenumber + crossings)

    def _expected_advection(self, state: Array) -> float:
        driven = self.physics is not None or self.forcing is not None or self._processes
        across = (_DRIVEN_WIND if driven else _FREE_WIND) * self._wavenumber
        sigma_dot = _SIGMA_DOT * self.sht.lmax / 42 * 4 * self.sigma * (1 - self.sigma)
        upward = float((sigma_dot / self._layers.thickness).max())
        # The air rises fastest well below the jets.
        return max(across, across / 3 + upward, _SPEED_UP * self._advection(state))

    def _summands(self, state: Array) -> dict[str, Array]:
        if self._overrides("fields"):
            return self.fields(state)
        # All other fields are linear in the state, so their means need no transform in each step.
        on, parts, summands = self._on(state), self._parts(state), {"state": state}
        pressure, kept = on.xp.exp(on.inverse(parts.q)), self._kept
        if kept:
            tracers = mended(
                on, self._layers, [on.inverse(parts.scalars[i]) for i in kept], pressure
            )
            summands |= {
                self.tracers[i - 1]: on.gridded(x) for i, x in zip(kept, tracers, strict=True)
            }
        return summands | {"surface_pressure": on.gridded(P0 * pressure[..., 0, :])}

    def _mean_fields(self, means: Mapping[str, Array]) -> dict[str, Array]:
        on_grid = {name: mean for name, mean in means.items() if name != "state"}
        return (self.fields(means["state"]) if "state" in means else {}) | on_grid

    def settings(self) -> dict[str, Any]:
        """Return what a run must keep when it is restarted, the layers and the ground included."""
        return super().settings() | {
            "levels": self._layers.count,
            "interfaces": self.interfaces,
            "tracers": " ".join(self.tracers) or "none",
            "physics": "yes" if self.physics or "held_suarez" in self._columns.processes else "no",
            "fix_mass": "yes" if self.fix_mass else "no",
            "gas_constant": self.gas_constant,
            "kappa": self.kappa,
            "topography": self.topography,
            **self._process_settings(),
        }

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

    def _surface_pressure(self, state: Array) -> Array:
        return np.asarray(P0 * np.exp(self.sht.inverse(self._parts(state).q[..., 0, :])))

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
