"""The dry hydrostatic primitive equations on σ layers."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...grids import Grid
from ...transform import collective
from ..core import (
    Layers,
    Variable,
    as_tracers,
    ranks_for,
    takes_comm,
    whole,
)
from ..initial import P0, initial_rows
from ..physics import (
    Physics,
    Process,
)
from ..stepping import ColumnWaves
from ._angular_momentum import angular_attributes, angular_momentum
from ._atmosphere_step import AtmosphereStep
from ._tendency import speeds

# Besides the fields of a tendency, a run holds about this many states.
_STATES_IN_A_RUN = 16

# The default step is stable for this wind, in m/s: free, and driven by physics or a forcing.
_FREE_WIND, _DRIVEN_WIND = 65.0, 95.0
# It also allows for this σ̇ in mid-column at T42, in 1/s, and in proportion at other truncations.
_SIGMA_DOT = 1e-5
# And it leaves room for the present flow to speed up by this factor.
_SPEED_UP = 1.25


class PrimitiveEquations(AtmosphereStep):
    """An atmosphere in hydrostatic balance, on layers of σ = p/pₛ::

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
        self._tracers, self._layers = as_tracers(tracers), Layers(levels)
        self.fix_mass = bool(fix_mass)
        self.tracers = tuple(tracer.name for tracer in self._tracers)
        self.sigma, self.interfaces = self._layers.sigma, self._layers.interfaces
        self.variables = ((3 + len(self.tracers)) * self._layers.count + 1,)
        self.layered = ("vorticity", "divergence", "u", "v", "temperature", *self.tracers)
        self.attributes = {
            "mass": {"long_name": "global mean mass of a column", "units": "kg m-2"},
            "energy": {"long_name": "global mean total energy of a column", "units": "J m-2"},
            **angular_attributes("of a column", "kg s-1"),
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

    @collective
    def dynamics(self, state: Array) -> Array:
        """Return ∂state/∂t without physics, forcing and diffusion."""
        return self._dynamics(state, None)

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
        given: dict[str, Any] = dict(tracers or {})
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
        found = {"mass": self._mean(mass), "energy": self._mean(mass * column)}
        u, v = ((thickness * part).sum(state.ndim - 2) for part in (u, v))
        spin = angular_momentum(self, u, v, mass)
        return found | {k: x for k, x in spin.items() if k not in (*self.tracers, *self._declared)}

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

    def _surface_pressure(self, state: Array) -> Array:
        return np.asarray(P0 * np.exp(self.sht.inverse(self._parts(state).q[..., 0, :])))
