"""Where the atmosphere meets its physics: fields out to the grid, tendencies back, mass kept."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._support import Array
from ..backends import Backend, Fields
from ..core import Parts, scalar_rows
from ..initial import P0
from ..physics import Columns, Physics, physics_tendencies
from ..stepping import Carry, Past, air_and_gain, column_sums, mean_rate, mended, shortfall

# In a carry's memory: the rates at which slow sources fed the kept tracers in the last two steps.
FED = "fed"


@dataclass(frozen=True)
class Coupling:
    """The physics of one model, on one backend.

    `air` is a list of flat fields: u, v, the temperature, the tracers, and q.
    """

    on: Backend
    columns: Columns
    kept: tuple[int, ...]  # the places among the scalars of the tracers that are nonnegative
    places: Mapping[str, Array]  # lat and lon
    ground: Array | None  # the coefficients of Φₛ, unless it is zero
    compiled: Callable[..., Fields] | None  # runs the processes in place of `on`

    def _parts(self, state: Array) -> Parts:
        return Parts.of(state, self.columns.layers.count)

    def air(self, state: Array) -> list[Array]:
        """Return a state on the grid."""
        on, parts = self.on, self._parts(state)
        wind = on.winds(parts.vorticity, parts.divergence)
        return [*wind, *map(on.inverse, parts.scalars), on.inverse(parts.q)]

    def shown(self, air: list[Array]) -> Fields:
        """Return the fields by name, with nonnegative tracers mended."""
        names, pressure = self.columns.carried, self.on.xp.exp(air[-1])
        fields = dict(zip(names, air[:-1], strict=True))
        if self.kept:
            tracers = [air[2 + i] for i in self.kept]
            whole = mended(self.on, self.columns.layers, tracers, pressure)
            fields |= {names[2 + i]: x for i, x in zip(self.kept, whole, strict=True)}
        return fields | {"surface_pressure": P0 * pressure}

    def _in_columns(
        self, fields: Fields, held: Mapping[str, Array], onto: Fields, **how: Any
    ) -> Fields:
        """Return what the processes do to all columns. `held` has their variables, on the grid."""
        on, declared = self.on, self.columns.variables | self.columns.outputs
        ground = np.zeros(on.points, on.dtype) if self.ground is None else on.inverse(self.ground)
        fields = fields | dict(self.places) | {"surface_geopotential": ground[None]}
        for name, field in held.items():
            fields[name] = (
                on.flat(field) if declared[name].layered else on.flat(field)[..., None, :]
            )
        if self.compiled is None:
            return on.map_columns(partial(self.columns.act, on, **how), fields, onto)
        results = self.compiled(fields, **how)
        return onto | {name: onto[name] + x if name in onto else x for name, x in results.items()}

    def forced(
        self,
        air: list[Array],
        rates: list[Array],
        *,
        state: Array,
        time: float,
        dt: float,
        physics: Physics | None,
        held: Mapping[str, Array],
        fed: list[Array],
    ) -> list[Array]:
        """Return `rates` with the tendencies of `physics` and of the slow processes added.

        This rank's part of the rate at which those feed the kept tracers is appended to `fed`.
        """
        on, names, fields = self.on, self.columns.carried, self.shown(air)
        sums = dict(zip(names, rates, strict=True))
        apart = {names[2 + i]: sums.pop(names[2 + i]) for i in self.kept}
        sums |= {name: on.xp.zeros_like(rate) for name, rate in apart.items()}
        if self.columns.acting(split=False):
            sums = self._in_columns(fields, held, sums, time=time, dt=dt, split=False)
        if physics is not None:
            given = self._whole_globe(fields, self._parts(state))
            units, sigma = self.columns.units, self.columns.layers.sigma
            for name, rate in physics_tendencies(on, physics, time, given, units, sigma).items():
                sums[name] = on.added(sums[name], slice(None), rate)
        if apart:
            sources = column_sums(on, self.columns.layers, [sums[name] for name in apart])
            fed.append(on.own_mean(fields["surface_pressure"] / P0 * sources))
            sums |= {name: on.added(rate, slice(None), sums[name]) for name, rate in apart.items()}
        return [sums[name] for name in names]

    def _whole_globe(self, fields: Fields, parts: Parts) -> Fields:
        """Return what `physics=` gets, in arrays that it may keep."""
        on = self.on
        given = {name: on.gridded(field.copy()) for name, field in fields.items()}
        given["vorticity"], given["divergence"] = (on.gridded(on.inverse(x)) for x in parts[:2])
        sigma = self.columns.layers.sigma.astype(on.dtype)
        given["sigma"] = sigma.reshape(-1, *[1] * len(on.field_shape))
        given["pressure"] = given["sigma"] * given["surface_pressure"]
        lat, lon = (on.gridded(self.places[name]) for name in ("lat", "lon"))
        if len(on.field_shape) == 2:
            lat, lon = lat[:, :, :1], lon[:, :1]
        return given | {"lat": lat, "lon": lon}

    def feeding(self, state: Array, source: Array) -> Array:
        """Return this rank's part of the rate at which a tendency changes the kept masses."""
        (pressure, columns), (q_rate, rates) = self._columns(state), self._columns(source, False)
        return self.on.own_mean(pressure * (rates + q_rate * columns))

    def _columns(self, state: Array, exp: bool = True) -> tuple[Array, Array]:
        """Return pₛ/p₀, or else q, and ∫₀¹ x dσ for each kept tracer, on the grid."""
        on, parts = self.on, self._parts(state)
        sums = column_sums(on, self.columns.layers, [parts.scalars[i] for i in self.kept])
        rows = on.inverse(on.xp.concatenate([parts.q, sums], axis=-2))
        return on.xp.exp(rows[..., :1, :]) if exp else rows[..., :1, :], rows[..., 1:, :]

    def _mass(self, state: Array) -> Array:
        pressure, columns = self._columns(state)
        return self.on.own_mean(pressure * columns)

    def _scaled(self, state: Array, mass: Array, wanted: Array) -> Array:
        parts, n = shortfall(self.on, mass, wanted), self.columns.layers.count
        for place, i in enumerate(self.kept):
            rows = scalar_rows(i, n)
            state = self.on.added(state, rows, state[..., rows, :] * parts[..., place, None, :])
        return state

    def conserved(
        self, before: Carry, after: Carry, stepper: str, dt: float, fed: list[Array], fix_air: bool
    ) -> Carry:
        """Undo what the dynamics did to the mass of the kept tracers, and if asked of the air."""
        on, state, memory = self.on, after.state, dict(after.memory)
        own = []
        if self.kept:
            own += [self._mass(before.state), self._mass(state), *fed]
        if fix_air:
            own += air_and_gain(on, self._parts(before.state).q, self._parts(state).q)
        sums = on.totals(own)
        gain: Any = 0.0
        if fix_air:
            *sums, air, gained = sums
            gain, n = gained / air, self.columns.layers.count
            state = on.added(state, slice(3 * n, 3 * n + 1), on.uniform(-on.xp.log1p(gain)))
        if self.kept:
            wanted, mass, *stages = sums
            if stages:
                earlier = memory[FED]
                wanted = wanted + dt * mean_rate(stepper, stages, earlier)
                memory[FED] = on.xp.stack([stages[0].astype(earlier.dtype), earlier[0]])
            state = self._scaled(state, mass / (1 + gain), wanted)
        return after._replace(state=state, memory=memory)

    def reported(self, carry: Carry, time: float, dt: float) -> tuple[Fields, Fields, Fields]:
        """Return the fields that the processes saw, their tendencies, and their outputs."""
        on, fields = self.on, self.shown(self.air(carry.state))
        onto: Fields = {}
        if on.ranks.size > 1:  # All ranks must transform the same fields, whatever their columns.
            onto = {name: np.zeros_like(fields[name]) for name in self.columns.carried}
        rates = self._in_columns(fields, carry.surface, onto, time=time, dt=dt, split=True)
        outputs = {}
        for name, output in self.columns.outputs.items():
            like = fields["temperature" if output.layered else "surface_pressure"]
            values = rates.pop(name) if name in rates else np.zeros_like(like)  # with no columns
            outputs[name] = on.gridded(values if output.layered else values[..., 0, :])
        return fields, rates, outputs

    def adjusted(self, carry: Carry, time: float, dt: float) -> Carry:
        """Return `carry` after the processes have acted for a step. Its state is given up."""
        on, columns, n = self.on, self.columns, self.columns.layers.count
        fields, rates, outputs = self.reported(carry, time, dt)
        surface = dict(carry.surface)
        for name in rates.keys() & surface.keys():
            variable = columns.variables[name]
            rate = on.gridded(rates[name] if variable.layered else rates[name][..., 0, :])
            values = surface[name] + dt * rate
            surface[name] = on.xp.maximum(values, 0) if variable.nonnegative else values

        changes = [
            (scalar_rows(i, n), dt * on.forward(rates[name]))
            for i, name in enumerate(columns.carried[2:])
            if name in rates
        ]
        if "u" in rates or "v" in rates:
            still = on.xp.zeros_like(fields["u"])
            curl, div = on.curl_div(rates.get("u", still), rates.get("v", still))
            changes += [(slice(n), dt * curl), (slice(n, 2 * n), dt * div)]
        state, past = carry.state, carry.past
        for rows, change in changes:
            state = on.added(state, rows, change)
            if past:  # The multistep scheme takes its last change for the state's whole change.
                past = (Past(past[0].slope, on.added(past[0].change, rows, change)), *past[1:])

        names = [columns.carried[2 + i] for i in self.kept]
        if rates.keys() & names:  # Truncation changes the mass a little, since pₛ varies.
            ends = [fields[k] + dt * rates[k] if k in rates else fields[k] for k in names]
            sums = fields["surface_pressure"] / P0 * column_sums(on, columns.layers, ends)
            state = self._scaled(state, *on.totals([self._mass(state), on.own_mean(sums)]))
        return carry._replace(state=state, past=past, surface=surface, outputs=outputs)
