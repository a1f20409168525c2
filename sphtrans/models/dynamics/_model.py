"""What all models share: a planet, a grid, transforms, damping and forcing."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike

from ..._support import Array, FloatArray
from ...grids import Grid
from ...mpi import DistributedSHT, warn_of_a_bad_deal
from ...transform import SHT, collective
from ..core import (
    EARTH,
    Noise,
    Planet,
    Variable,
    blamed,
    is_jax,
    is_traced,
    model_grid,
    namespace_of,
    takes_comm,
)
from ..labels import plain_coefficients
from ..stepping import (
    Carry,
    ColumnWaves,
    Diffusion,
    Past,
    Tendency,
    Waves,
    multistep,
    rk4,
    semi_implicit,
    semi_implicit_loop,
)
from ._setup import Setup
from ._stirring import noise_settings, stirred, with_noise_begun


@dataclass
class Step:
    """What the tendencies of a step may know of it. Their public signature has no room for it."""

    model: "Model"
    carry: Carry | None = None
    dt: float = math.nan
    #: For each tendency so far, the rate at which slow sources fed the nonnegative tracers.
    fed: list[Array] = field(default_factory=list)
    #: The state whose layers' mean temperatures were last found, and those.
    profile: tuple[Any, Any] = (None, None)

    def scan(self, turn: Callable[..., Any], first: Any, rows: Any) -> Any:
        """Loop over stages in JAX. What they note must leave the loop as a result."""

        def noting(value: Any, row: Any) -> Any:
            value, result = turn(value, row)
            noted, self.fed[:] = list(self.fed), []
            return value, (result, noted)

        last, (results, noted) = self.model._on(first[0]).scan(noting, first, rows)
        self.fed += [stage for stacked in noted for stage in stacked]
        return last, results


_STEP: ContextVar[Step | None] = ContextVar("step", default=None)


class Model(Setup):
    """The base of a spectral model. A subclass defines `dynamics`, and `flow` if it has a wind.

    A state is a complex array of coefficients, of shape `state_shape`, or
    ``(members, *state_shape)`` for an ensemble. A model holds no state of its own.

    Parameters
    ----------
    lmax : int
        The triangular truncation.
    grid : {"gauss", "octahedral"} or Grid
        Where products are formed: the alias-free grid of that family, or any grid of these two
        families that holds `lmax`, with such aliasing as it brings.
    planet : Planet
    diffusion : Diffusion, optional
        Applied to every variable.
    forcing : callable, optional
        ``forcing(time, state)`` returns coefficients of shape `state_shape`, or of the state's,
        that are added to the tendency at every stage. The time is in s.
    dtype : {float64, float32}
    threads : int, optional
        As for `SHT`.
    comm : mpi4py communicator, optional
        Spread the model over its ranks. `sht` is then a `DistributedSHT`, states and fields are
        this rank's shares, and all ranks make each call.
    batch_ranks : int, optional
        As for `DistributedSHT`. By default 1 for a model without layers.
    backend : {"native", "numpy", "jax"}
        What runs a step: compiled passes, the equations as they are written, or those compiled by
        JAX. The three agree to rounding. If processes act after the step, JAX compiles just the
        processes, around the native dynamics; that also works on MPI ranks.
    noise : Noise, optional
        A random forcing that is added to the tendency.

    Attributes
    ----------
    grid : Grid
    sht : SHT
    sphere : Sphere
    coriolis : ndarray
        The coefficients of f.
    damping : ndarray or None
        The diffusion's rate for each coefficient, in 1/s.
    parameters : dict
        The numbers that `sphtrans.jax.integrate` can replace and differentiate by, by name.
    """

    #: The axes that a state has before its coefficients: () for one variable, (3,) for three.
    variables: tuple[int, ...] = ()
    #: CF attributes for the results of `fields` and `diagnostics`, beyond those `History` knows.
    attributes: Mapping[str, Mapping[str, str]] = {}
    #: The stepper that a `Simulation` takes unless it is told another.
    default_stepper = "rk4"
    #: For a model with σ layers: their interfaces, and the names of the fields that are on them.
    interfaces: FloatArray | None = None
    layered: tuple[str, ...] = ()
    #: The names of a result's axes, for `fields` and `diagnostics`, without those of members and
    #: of the grid. docs/runs.md says what is assumed otherwise.
    dimensions: Mapping[str, tuple[str, ...]] = {}

    @takes_comm
    def __init__(
        self,
        lmax: int,
        *,
        grid: str | Grid = "gauss",
        planet: Planet = EARTH,
        diffusion: Diffusion | None = None,
        forcing: Tendency | None = None,
        dtype: DTypeLike = np.float64,
        threads: int | None = None,
        comm: Any = None,
        batch_ranks: int | None = None,
        backend: str = "native",
        noise: Noise | None = None,
    ) -> None:
        given = {"planet": planet, "diffusion": diffusion, "forcing": forcing}
        vars(self).update({name: self._checked_setting(name, x) for name, x in given.items()})
        self.grid = model_grid(lmax, grid)
        options: dict[str, Any] = {"dtype": dtype, "threads": threads}
        if comm is None:
            if batch_ranks not in (None, 1):
                raise ValueError("batch_ranks shares out the work of MPI ranks; give comm= too")
            self.sht = SHT(lmax, self.grid, **options)
        else:  # Only layers make batches that are worth splitting.
            options["batch_ranks"] = 1 if batch_ranks is None and not self.layered else batch_ranks
            self.sht = DistributedSHT(lmax, self.grid, comm=comm, **options)
            usual, fields = options["batch_ranks"] is None, math.prod(self.variables)
            warn_of_a_bad_deal(self.sht._planner.shares, fields, usual)
        self.state_shape = (*self.variables, self.sht.l.size)
        self._backend = self._checked_setting("backend", backend)
        if noise is not None:
            self._noise = self._checked_setting("noise", noise)
        self._set_planet()
        self._set_damping()

    @abstractmethod
    def dynamics(self, state: Array) -> Array:
        """Return ∂state/∂t without forcing and diffusion, as a new array."""

    def flow(self, state: Array) -> tuple[Array, Array]:
        """Return the coefficients of vorticity and divergence: views, where `state` holds them.

        By default there is no wind.
        """
        calm = np.zeros((*state.shape[: -len(self.state_shape)], state.shape[-1]), state.dtype)
        return calm, calm

    @collective
    def tendency(self, time: float, state: Array) -> Array:
        """Return ∂state/∂t with the forcing. Diffusion is left to the stepper."""
        if self._compiles_steps() and not is_jax(state):
            return np.array(self._compiled("tendency", partial(Model.tendency, self), time, state))
        tendency = self._unforced(time, state)
        if self.forcing is not None:
            tendency = self._seen(tendency + self._users("the forcing", self.forcing, state, time))
        return tendency

    def waves(self, state: Array) -> Waves | None:
        """Return the linear waves for `semi_implicit`, or None if the model has no fast ones."""
        return None

    @collective
    def wave_speed(self, state: Array) -> float:
        """Return the greatest speed of those waves in m/s; ValueError for an impossible state."""
        return 0.0

    @collective
    def fields(self, state: Array) -> dict[str, Array]:
        """Return the fields on the model's grid by name, each of shape (..., *grid.shape)."""
        on, (vorticity, divergence) = self._on(state), self._flow(state)
        fields = {"vorticity": on.inverse(vorticity), "divergence": on.inverse(divergence)}
        fields["u"], fields["v"] = on.winds(vorticity, divergence)
        return {name: on.gridded(field) for name, field in fields.items()}

    @collective
    def diagnostics(self, state: Array) -> dict[str, Array]:
        """Return the model's invariants by name, as global means, one for each member."""
        return {}

    def kinetic_energy_spectrum(self, state: Array) -> Array:
        """Return the mean of (u² + v²)/2 in each degree, in m²/s², of shape (..., lmax + 1)."""
        return self.sphere.kinetic_energy_spectrum(*self._flow(state))

    def settings(self) -> dict[str, Any]:
        """Return the text, numbers and arrays that a run must keep when it is restarted."""
        return {
            "model": type(self).__name__,
            "lmax": self.sht.lmax,
            "grid": self.grid.family,
            "nlat": self.grid.nlat,
            "points": math.prod(self.grid.shape),
            "dtype": self.sht.dtype.name,
            **asdict(self.planet),
            "viscosity": float(self.diffusion.viscosity),
            "hyperdiffusion_time": float(self.diffusion.hyperdiffusion_time or np.inf),
            "hyperdiffusion_order": int(self.diffusion.order),
            "forcing": "no" if self.forcing is None else "yes",
            **({"spare_rotation": "yes"} if self.diffusion.spare_rotation else {}),
            **noise_settings(self),
            **self._own_settings(),
        }

    # What a `Simulation` asks of a model, beyond the public methods.

    #: The factor by which the Courant number may end above a stepper's limit without a warning.
    _harmless_excess = 1.0

    #: The variables and outputs of processes, by name.
    _declared: Mapping[str, Variable] = {}

    def _begin(self, state: Array, surface: Mapping[str, Any], time: float, dt: float) -> Carry:
        """Return what a run carries at its start. `surface` replaces variables' initial values."""
        if surface:
            raise ValueError(
                f"surface= names {next(iter(surface))!r}, but the model has no variables"
            )
        return with_noise_begun(self, Carry(state), time)

    @collective
    def _step(
        self, stepper: str, time: float, carry: Carry, dt: float, check: Callable[[Array], None]
    ) -> Carry:
        """Return `carry` a step later, in NumPy's arrays. `check` raises on a runaway state."""
        if not self._compiles_steps():
            return self._advance(stepper, time, carry, dt, check)
        dt = float(f"{dt:.13g}")  # so that the rounding of times compiles nothing again

        def check_if_known(state: Array) -> None:
            if not is_traced(state):
                check(np.asarray(state))

        def advance(time: float, carry: Carry) -> Carry:
            return self._advance(stepper, time, carry, dt, check_if_known)

        carry = cast(Carry, self._compiled((stepper, dt), advance, float(time), carry))
        check(carry.state)
        surface = {name: field.copy() for name, field in carry.surface.items()}
        return carry._replace(state=carry.state.copy(), surface=surface)

    def _advance(
        self, stepper: str, time: float, carry: Carry, dt: float, check: Callable[[Array], None]
    ) -> Carry:
        """The step itself: a pure function, which JAX can trace."""

        def smooth(stage_time: float, stage: Array) -> Array:
            try:
                return self._at_stage(stage_time, stage)
            except ValueError:  # how a transform reports overflow, but also how a forcing may fail
                check(stage)
                raise

        def tendency(stage_time: float, stage: Array) -> Array:
            return smooth(stage_time, stage) if push is None else smooth(stage_time, stage) + push

        carry, noise = stirred(self, stepper, carry, dt)
        push = None if noise is None else self._seen(noise)
        start, step = carry.state, Step(self, carry, dt)
        token = _STEP.set(step)
        past: tuple[Past, ...] = ()
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                waves = None if stepper == "rk4" else self.waves(start)
                terms: dict[str, Any] = {"damping": self.damping, "waves": waves}
                if is_traced(start):
                    terms["scan"] = step.scan
                if stepper == "rk4":
                    state = rk4(tendency, time, start, dt, damping=self.damping)
                elif stepper == "semi-implicit" and is_traced(start):
                    state, _ = semi_implicit_loop(smooth, time, start, dt, push=push, **terms)
                elif stepper == "semi-implicit":
                    state = semi_implicit(tendency, time, start, dt, **terms)
                else:
                    if type(waves) is ColumnWaves and self._on(start) is self._native:
                        terms["compiled"] = waves.compiled_adams
                    state, past = multistep(smooth, time, start, carry.past, dt, push=push, **terms)
                check(state)
                return self._after_step(stepper, time, carry._replace(state=state, past=past))
        finally:
            _STEP.reset(token)

    @property
    def _this_step(self) -> Step:
        step = _STEP.get()
        return step if step is not None and step.model is self else Step(self)

    def _at_stage(self, time: float, state: Array) -> Array:
        """Return the tendency for a stage of a step."""
        if self._overrides("tendency"):
            return self._users(f"{type(self).__name__}.tendency", self.tendency, state, time)
        return self.tendency(time, state)

    def _unforced(self, time: float, state: Array) -> Array:
        """Return the tendency without `forcing`."""
        if self._overrides("dynamics"):
            return self._users(f"{type(self).__name__}.dynamics", self.dynamics, state)
        return self.dynamics(state)

    def _users(self, who: str, method: Callable[..., Any], state: Array, *time: float) -> Array:
        """Return a user's tendency as a new array, checked. It is free to change its argument."""
        xp = namespace_of(state)
        with blamed(who):
            given = self._plain(method(*time, state.copy()), who)
            values: Array = np.asarray(given) if given is None else xp.asarray(given)
        if values.dtype.kind not in "fiuc":
            raise TypeError(f"{who} must return coefficients, not {type(given).__name__}")
        if values.shape not in (state.shape, self.state_shape) and (values.shape or time):
            raise ValueError(
                f"{who} has shape {values.shape}, but must be coefficients of the state's shape, "
                f"{state.shape}"
            )
        dtype = np.result_type(self.sht.dtype, 1j)
        return cast(Array, xp.broadcast_to(values, state.shape).astype(dtype, copy=True))

    def _plain(self, coeffs: Any, name: str) -> Any:
        """Return coefficients that may have labels in the model's own order."""
        return plain_coefficients(coeffs, name, self.sht)

    def _flow(self, state: Array) -> tuple[Array, Array]:
        """Return `flow`, checked."""
        pair, count = self.flow(state), self.state_shape[-1]
        shapes = [np.shape(part) for part in pair] if hasattr(pair, "__len__") else []
        if len(shapes) != 2 or any(shape[-1:] != (count,) for shape in shapes):
            raise ValueError(
                f"{type(self).__name__}.flow must return the coefficients of vorticity and of "
                f"divergence, each of shape (..., {count}), but gave {shapes or repr(pair)}"
            )
        return pair[0], pair[1]

    def _advection(self, state: Array) -> float:
        """Return the highest frequency at which the flow carries a wave past a point, in 1/s."""
        return self._greatest(np.hypot(*self.sphere.winds(*self._flow(state)))) * self._wavenumber

    def _expected_advection(self, state: Array) -> float | None:
        """Return the most that `_advection` should come to in a run, if the model knows."""
        return None

    def _after_step(self, stepper: str, time: float, carry: Carry) -> Carry:
        """Return the result of the step from `time`, after fixers and physics."""
        return carry

    def _summands(self, state: Array) -> dict[str, Array]:
        """Return what to average over time, so that `_mean_fields` can give the mean `fields`."""
        return self.fields(state)

    def _mean_fields(self, means: Mapping[str, Array]) -> dict[str, Array]:
        return dict(means)

    # All that depends on the whole globe, or on where a coefficient lies.

    def _mean(self, field: Array) -> Array:
        """Return the global mean of fields on the model's grid, summed in float64."""
        on = self._on(field)
        return np.asarray(self._ranks.total(on.own_mean(on.flat(field))[..., 0]))

    def _greatest(self, values: Array) -> float:
        """Return the greatest of some values on the grid, or of coefficients; NaN if any is."""
        return float(self._ranks.greatest(values.max(initial=-np.inf)))

    def _drop_unseen(self, state: Array) -> None:
        """Zero all that no field shows: a mean vorticity or divergence, and Im at order 0."""
        self._on(state).real_at_order_zero(state)
        for part in self._flow(state):
            if isinstance(part, np.ndarray) and np.may_share_memory(part, state):
                part[..., self.sht.l == 0] = 0

    def _seen(self, state: Array) -> Array:
        """Return a state without those parts. The caller gives it up."""
        if not is_jax(state):
            self._drop_unseen(state)
            return state
        self._drop_unseen(mask := np.ones(self.state_shape, self.sht.dtype))
        return self._on(state).real_at_order_zero(state * mask)
