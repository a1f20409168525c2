"""A step of the atmosphere: the tendency with its slow physics, then the fixers and processes."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._support import Array
from ...transform import collective
from ..backends import Backend, Fields, Force, NativeBackend
from ..core import (
    scalar_rows,
)
from ..initial import P0
from ..physics import (
    held_suarez_forcing,
)
from ..stepping import Carry, mended
from ._atmosphere_setup import AtmosphereSetup
from ._coupling import FED, Coupling
from ._stirring import with_noise_begun
from ._tendency import level_diffusion, primitive
from ._variables import starting_field

# R T_ref ∇q is taken from the coefficients. That changes nothing but the rounding over mountains.
_T_REF = 280.0


class AtmosphereStep(AtmosphereSetup):
    """What `PrimitiveEquations` adds to a `Model`'s step."""

    def _coupling(self, on: Backend) -> Coupling:
        compiles = self._backend == "jax" and on.xp is np and on.points > 0
        compiled = self._compiled_columns if compiles else None
        return Coupling(on, self._columns, self._kept, self._places, self._ground, compiled)

    def _compiled_columns(self, fields: Fields, time: float, dt: float, split: bool) -> Fields:
        """Return `Columns.act` of all the columns of NumPy's fields, compiled by JAX."""
        on, dt = self._backends["jax"], float(f"{dt:.13g}")

        def act(time: float, fields: Fields) -> Fields:
            on_block = partial(self._columns.act, on, time=time, dt=dt, split=split)
            return on.map_columns(on_block, fields, {})

        results: Fields = self._compiled(("columns", dt, split), act, float(time), fields)
        return results

    def _dynamics(self, state: Array, force: Force | None) -> Array:
        on, gas = self._on(state), (self.gas_constant, self.kappa, _T_REF)
        equations = on.primitive if type(on) is NativeBackend else partial(primitive, on)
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
