"""What all models share: a planet, a grid, transforms, damping and forcing."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..._support import Array, FloatArray
from ...coefficients import require_finite
from ...grids import Grid
from ...mpi import DistributedSHT
from ...sphere import Sphere
from ...transform import SHT, Ranks, collective
from ..core import (
    EARTH,
    Planet,
    Workspace,
    are_shares,
    check_grid,
    fitted,
    model_grid,
    own_coefficients,
    own_field,
    own_points,
    plan_like,
    takes_comm,
)
from ..stepping import Carry, Diffusion, Multistep, Past, Tendency, Waves, rk4, semi_implicit

_Y00 = (4 * math.pi) ** -0.5  # a field's mean is its coefficient of degree 0 times this


class Model(ABC):
    """The base of a spectral model. A subclass defines `dynamics` and `flow`.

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

    Attributes
    ----------
    grid : Grid
    sht : SHT
    sphere : Sphere
    coriolis : ndarray
        The coefficients of f.
    damping : ndarray or None
        The diffusion's rate for each coefficient, in 1/s.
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
    ) -> None:
        if not isinstance(planet, Planet):
            raise TypeError(f"planet must be a Planet, not {planet!r}")
        if not isinstance(diffusion, Diffusion | None):
            raise TypeError(f"diffusion must be like Diffusion(viscosity=1e5), not {diffusion!r}")
        if forcing is not None and not callable(forcing):
            raise TypeError("forcing must be a function of (time, state)")
        self.planet, self.diffusion, self.forcing = planet, diffusion or Diffusion(), forcing
        self.grid = model_grid(lmax, grid)
        options: dict[str, Any] = {"dtype": dtype, "threads": threads}
        if comm is None:
            self.sht = SHT(lmax, self.grid, **options)
        else:  # Only layers make batches that are worth splitting.
            options["batch_ranks"] = None if self.layered else 1
            self.sht = DistributedSHT(lmax, self.grid, comm=comm, **options)
        self.sphere = Sphere(self.sht, planet.radius)
        self.state_shape = (*self.variables, self.sht.l.size)
        self._lay_out()
        coriolis = self.sht.forward(planet.coriolis(self._coordinates))
        self.coriolis = np.where(self.sht.l == 1, coriolis, 0)
        rates = self.diffusion.rates(self.sphere)
        self.damping = rates if self._greatest(rates) > 0 else None

    def _lay_out(self) -> None:
        """Note where things lie in fields and coefficients. Subclasses use this, not the grid."""
        lmax = self.sht.lmax
        self._wavenumber = math.sqrt(lmax * (lmax + 1)) / self.planet.radius  # the greatest, in 1/m
        self._stiffness: Array = -self.sphere.eigenvalues.astype(self.sht.dtype)  # −∇²
        self._ranks: Ranks = self.sht._ranks
        self._field_shape = self.sht._fields.shape
        self._coordinates = own_points(self.sht, self.grid)
        self._degree_zero = slice(int(self._ranks.rank == 0))
        self._order_zero = slice(self.sht._planner.zonal)
        self._workspace = Workspace(self._field_shape, self.sht.dtype)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(stored)
        self._lay_out()  # which pickles of version 0.1 lack

    @abstractmethod
    def dynamics(self, state: Array) -> Array:
        """Return ∂state/∂t without forcing and diffusion, as a new array."""

    @abstractmethod
    def flow(self, state: Array) -> tuple[Array, Array]:
        """Return the coefficients of vorticity and divergence: views, where `state` holds them."""

    @collective
    def tendency(self, time: float, state: Array) -> Array:
        """Return ∂state/∂t with the forcing. Diffusion is left to the stepper."""
        tendency = self._unforced(time, state)
        if self.forcing is not None:
            forcing = np.asarray(self.forcing(time, state))
            if forcing.shape not in (state.shape, self.state_shape):
                raise ValueError(
                    f"the forcing has shape {forcing.shape}, but must be coefficients of the "
                    f"state's shape, {state.shape}"
                )
            tendency += forcing
            self._drop_unseen(tendency)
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
        vorticity, divergence = self.flow(state)
        u, v, *scalars = self.sphere.synthesize([vorticity, divergence, vorticity, divergence])
        return {"vorticity": scalars[0], "divergence": scalars[1], "u": u, "v": v}

    @collective
    def diagnostics(self, state: Array) -> dict[str, Array]:
        """Return the model's invariants by name, as global means, one for each member."""
        return {}

    def kinetic_energy_spectrum(self, state: Array) -> Array:
        """Return the mean of (u² + v²)/2 in each degree, in m²/s², of shape (..., lmax + 1)."""
        return self.sphere.kinetic_energy_spectrum(*self.flow(state))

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
        }

    # What a `Simulation` asks of a model, beyond the public methods.

    #: The factor by which the Courant number may end above a stepper's limit without a warning.
    _harmless_excess = 1.0

    def _begin(self, state: Array, surface: Mapping[str, Any], time: float, dt: float) -> Carry:
        """Return what a run carries at its start. `surface` replaces variables' initial values."""
        if surface:
            raise ValueError(f"the model has no variable {next(iter(surface))!r}")
        return Carry(state)

    def _step(
        self, stepper: str, time: float, carry: Carry, dt: float, check: Callable[[Array], None]
    ) -> Carry:
        """Return `carry` a step later. `check` raises if a state has run away."""

        def tendency(stage_time: float, stage: Array) -> Array:
            try:
                return self.tendency(stage_time, stage)
            except ValueError:  # how a transform reports overflow, but also how a forcing may fail
                check(stage)
                raise

        start, damping = carry.state, self.damping
        past: tuple[Past, ...] = ()
        with np.errstate(over="ignore", invalid="ignore"):
            waves = None if stepper == "rk4" else self.waves(start)
            if stepper == "rk4":
                state = rk4(tendency, time, start, dt, damping=damping)
            elif stepper == "multistep":
                scheme = Multistep(dt, damping, start)
                state, past = scheme.step(tendency, time, start, carry.past, waves)
            else:
                state = semi_implicit(tendency, time, start, dt, damping=damping, waves=waves)
            check(state)
            self._after_step(start, state)
        return carry._replace(state=state, past=past)

    def _unforced(self, time: float, state: Array) -> Array:
        """Return the tendency without `forcing`."""
        return self.dynamics(state)

    def _advection(self, state: Array) -> float:
        """Return the highest frequency at which the flow carries a wave past a point, in 1/s."""
        return self._greatest(np.hypot(*self.sphere.winds(*self.flow(state)))) * self._wavenumber

    def _expected_advection(self, state: Array) -> float | None:
        """Return the most that `_advection` should come to in a run, if the model knows."""
        return None

    def _after_step(self, before: Array, after: Array) -> None:  # noqa: B027
        """Correct the result of a step, in place."""

    def _summands(self, state: Array) -> dict[str, Array]:
        """Return what to average over time, so that `_mean_fields` can give the mean `fields`."""
        return self.fields(state)

    def _mean_fields(self, means: Mapping[str, Array]) -> dict[str, Array]:
        return dict(means)

    # All that depends on the whole globe, or on where a coefficient lies.

    def _mean(self, field: Array) -> Array:
        """Return the global mean of fields on the model's grid, summed in float64."""
        axes = tuple(range(-len(self._field_shape), 0))
        own = np.sum(field * self.sht._planner.weights, axis=axes)
        return np.asarray(self._ranks.total(own) / (4 * np.pi))

    def _greatest(self, values: Array) -> float:
        """Return the greatest of some values on the grid, or of coefficients; NaN if any is."""
        return float(self._ranks.greatest(values.max(initial=-np.inf)))

    def _mean_of_coefficients(self, coeffs: Array) -> Array:
        """Return the global means of fields from their coefficients, of shape (...)."""
        own = coeffs[..., self._degree_zero].real.sum(axis=-1)
        return np.asarray(self._ranks.total(own) * _Y00)

    def _add_constant(self, coeffs: Array, constant: Array) -> None:
        """Add a number to each field of a batch, in place."""
        coeffs[..., self._degree_zero] += constant[..., None] / _Y00

    def _drop_imaginary(self, coeffs: Array) -> None:
        """Zero the imaginary parts at order 0. Transforms ignore them, so nothing holds them."""
        if coeffs.dtype.kind == "c":
            coeffs.imag[..., self._order_zero] = 0

    def _drop_unseen(self, state: Array) -> None:
        """Zero all that no field shows: those parts, and a mean vorticity or divergence."""
        self._drop_imaginary(state)
        for part in self.flow(state):
            part[..., self._degree_zero] = 0

    # Data from other grids.

    def _topography(self, coeffs: ArrayLike | None) -> Array:
        """Return the coefficients of a height, of any degree or None, as the model's."""
        if coeffs is None:
            coeffs = np.zeros(1, complex)
        if np.ndim(coeffs) != 1 or not np.iscomplexobj(coeffs):
            raise ValueError(
                "topography must be the complex coefficients of one field; "
                "pass sphtrans.forward(field, grid)"
            )
        array = np.asarray(coeffs)
        if not are_shares(self.sht, array):
            array = own_coefficients(self.sht, array)
        require_finite(array, "topography")
        return array.astype(self.coriolis.dtype)

    def _coefficients(self, field: ArrayLike, grid: Grid) -> Array:
        """Return a number, or a field on any grid, as the model's coefficients."""
        sht = self._sphere_on(grid, field).sht
        values = np.full(sht._fields.shape, field) if np.ndim(field) == 0 else field
        return self._fit(sht.forward(own_field(sht, values)), sht)

    def _vort_div(self, u: ArrayLike, v: ArrayLike, grid: Grid) -> tuple[Array, Array]:
        """Return winds on any grid as vorticity and divergence, likewise."""
        sphere = self._sphere_on(grid, u, v)
        vorticity, divergence = sphere.vort_div(own_field(sphere.sht, u), own_field(sphere.sht, v))
        return self._fit(vorticity, sphere.sht), self._fit(divergence, sphere.sht)

    def _sphere_on(self, grid: Grid, *fields: ArrayLike) -> Sphere:
        check_grid(grid, *fields)
        return Sphere(plan_like(self.sht, grid), self.planet.radius)

    def _fit(self, coeffs: Array, source: SHT) -> Array:
        return fitted(self.sht, coeffs, source).astype(self.coriolis.dtype)
