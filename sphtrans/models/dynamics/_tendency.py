"""The tendency of the primitive equations: to the grid, the sums of `_terms`, and back."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support import Array
from ..backends import Sum, fill, integrate_columns, mix_layers
from ..core import Layers
from ..initial import P0
from ..physics import Physics, physics_tendencies
from . import _terms as terms
from ._model import Model
from ._terms import Term, Vector, VerticalMotion

# R T_ref ∇q is taken from the coefficients. That changes nothing but the rounding over mountains.
_T_REF = 280.0

Sources = dict[str, Term]  # what physics adds, by the name of the field


class Parts(NamedTuple):
    """Views of a state's rows, each of shape (..., layer, count)."""

    vorticity: Array
    divergence: Array
    scalars: list[Array]  # the temperature, and then the tracers
    q: Array  # one layer

    @classmethod
    def of(cls, state: Array, n: int) -> "Parts":
        """Return the parts of a state on `n` layers."""
        starts = [0, n, 2 * n, *range(3 * n + 1, state.shape[-2], n)]
        vorticity, divergence, *scalars = (state[..., i : i + n, :] for i in starts)
        return cls(vorticity, divergence, scalars, state[..., 3 * n : 3 * n + 1, :])


class Air(NamedTuple):
    """A state on the grid, with the shape (..., layer, point)."""

    wind: Vector
    vorticity: Array
    divergence: Array
    scalars: list[Array]
    gradients: list[Vector]  # of the scalars
    q: Array
    grad_q: Vector


class Equations:
    """The right-hand sides of a model's equations. States are C-contiguous, in its precision."""

    def __init__(
        self,
        model: Model,
        layers: Layers,
        tracers: tuple[str, ...],
        topography: Array,
        gas_constant: float,
        kappa: float,
    ) -> None:
        self._model, self._layers, self._gas_constant, self._kappa = (
            model,
            layers,
            gas_constant,
            kappa,
        )
        self._scalar_names, dtype = ("temperature", *tracers), model.sht.dtype
        self._surface_geopotential = model.planet.gravity * topography
        self._flat_ground = model._greatest(np.abs(topography)) == 0
        self._coriolis = model.sht.inverse(model.coriolis).ravel()
        self._hydrostatic = (gas_constant * layers.integral_from_ground()).astype(dtype, order="C")
        self._log_derivative = layers.log_derivative().astype(dtype)

    @staticmethod
    def room(tracers: int) -> int:
        """Return the number of fields on all layers that a tendency needs."""
        return 13 + 4 * tracers

    def tendency(self, state: Array, physics: Physics | None = None, time: float = 0.0) -> Array:
        """Return ∂state/∂t, with one transform of all layers each way."""
        parts = Parts.of(state, self._layers.count)
        air = self._on_grid(parts, fresh=physics is not None)  # physics may keep what it is given
        sources = {} if physics is None else self._sources(physics, time, air)
        shape = (3 + len(air.scalars), *air.vorticity.shape[:-1])
        products = self._model._workspace.fields("products", *shape)
        motion = self._vertical_motion(air)
        fill(
            *self._equations(air, motion, sources, self._flat(products)),
            threads=self._model.sht.threads,
        )
        return self._from_grid(parts, products, motion)

    def _equations(
        self, air: Air, motion: VerticalMotion, sources: Sources, out: Array
    ) -> Iterator[Sum]:
        """Yield the sums for `out`: −N east and north, |v|²/2, ∂T/∂t, and each tracer's ∂x/∂t."""
        wind, temperature = air.wind, air.scalars[0]
        turning = terms.vorticity_flux(air.vorticity, self._coriolis, wind)
        pushing = terms.pressure_gradient(self._gas_constant, temperature, _T_REF, air.grad_q)
        for i, name in enumerate("uv"):
            lifting = terms.vertical_advection(self._layers, motion, wind[i])
            yield out[i], turning[i] + pushing[i] + lifting + sources.get(name, [])
        yield out[2], terms.kinetic_energy(wind)

        omega_over_p = out[3]  # until ∂T/∂t takes its place
        yield omega_over_p, terms.omega_over_p(wind, air.grad_q, motion)
        heating = {"temperature": terms.adiabatic_heating(self._kappa, temperature, omega_over_p)}
        for i, name in enumerate(self._scalar_names):
            carrying = terms.horizontal_advection(wind, air.gradients[i])
            lifting = terms.vertical_advection(self._layers, motion, air.scalars[i])
            yield out[3 + i], carrying + lifting + heating.get(name, []) + sources.get(name, [])

    def _from_grid(self, parts: Parts, products: Array, motion: VerticalMotion) -> Array:
        """Return ∂ζ/∂t = −k·∇×N, ∂δ/∂t = −∇·N − ∇²(|v|²/2 + Φ + R T_ref q), and the rest."""
        model = self._model
        room = model._workspace.coefficients("analysis", len(products), *parts.vorticity.shape)
        curl, div, bernoulli, *rates = model.sphere.analyze(products, room, iterate=False)
        fill(
            (
                bernoulli,
                [
                    (1, bernoulli),
                    *self._geopotential(parts),
                    (self._gas_constant * _T_REF, parts.q),
                ],
            ),
            (div, [(1, div), (1, bernoulli, model._stiffness)]),
        )
        model._drop_imaginary(div)
        q = -model.sht.forward(self._gridded(motion.total), iterate=False)
        return np.concatenate([curl, div, rates[0], q, *rates[1:]], axis=-2)

    def _geopotential(self, parts: Parts) -> Term:
        """Φ = Φₛ + R ∫_σ¹ T dlnσ, as coefficients."""
        return [
            (1, self._surface_geopotential),
            (1, mix_layers(self._hydrostatic, parts.scalars[0])),
        ]

    def level_diffusion(self, state: Array, damping: Array, tendency: Array) -> None:
        """Add r (∂T̄/∂lnσ) (−Φₛ / R T̄ₛ) to ∂T/∂t, for the rate r of diffusion and the mean T̄.

        That is r times the part of T that a layer owes to the ground's height, so the stepper's
        −r T leaves that part alone. Otherwise it would warm the mountains and cool the valleys.
        """
        if self._flat_ground:
            return
        parts, rates, result = (Parts.of(x, self._layers.count) for x in (state, damping, tendency))
        profile = self._model._mean_of_coefficients(parts.scalars[0])[..., None, :]
        lapse = (self._log_derivative * profile).sum(axis=-1, keepdims=True)
        per_geopotential = lapse / (self._gas_constant * profile[..., -1:])
        ground = rates.scalars[0][0] * self._surface_geopotential
        result.scalars[0] -= per_geopotential * ground

    def speeds(self, state: Array) -> tuple[Array, Array]:
        """Return the wind speed in m/s, and the layers that the air crosses in a second."""
        air = self._on_grid(Parts.of(state, self._layers.count), fresh=False)
        sigma_dot = self._vertical_motion(air).sigma_dot
        in_layer = (sigma_dot + np.roll(sigma_dot, 1, axis=-2)) / 2  # σ̇ is 0 at both ends
        speed = np.sqrt(air.wind.east**2 + air.wind.north**2)
        return speed, np.abs(in_layer) / self._layers.thickness[:, None]

    def _on_grid(self, parts: Parts, *, fresh: bool) -> Air:
        """Transform a state. A gradient is the wind that has no vorticity, and divergence ∇²x."""
        model, count = self._model, len(parts.scalars)
        coeffs = model._workspace.coefficients("synthesis", 4 + 3 * count, *parts.vorticity.shape)
        pairs = 2 + 2 * count
        coeffs[0] = coeffs[pairs] = parts.vorticity
        coeffs[1] = coeffs[pairs + 1] = parts.divergence
        for i, scalar in enumerate(parts.scalars):
            fill((coeffs[3 + 2 * i], [(-1, scalar, model._stiffness)]))  # the row before stays 0
            coeffs[pairs + 2 + i] = scalar
        room = None if fresh else model._workspace.fields("air", *coeffs.shape[:-1])
        rows = self._flat(model.sphere.synthesize(coeffs, room, vectors=1 + count))
        wind, *gradients = (Vector(rows[i], rows[i + 1]) for i in range(0, pairs, 2))
        vorticity, divergence, *scalars = rows[pairs:]

        surface = np.stack([np.zeros_like(parts.q), -model._stiffness * parts.q, parts.q])
        east, north, q = self._flat(model.sphere.synthesize(surface))
        return Air(wind, vorticity, divergence, scalars, gradients, q, Vector(east, north))

    def _vertical_motion(self, air: Air) -> VerticalMotion:
        room = self._flat(self._model._workspace.fields("motion", 2, *air.vorticity.shape[:-1]))
        motion, threads = (
            VerticalMotion(room[0], room[1], np.empty_like(air.q)),
            self._model.sht.threads,
        )
        g = motion.mean_above  # until its mean takes its place
        fill((g, terms.mass_divergence(air.wind, air.divergence, air.grad_q)), threads=threads)
        integrate_columns(self._layers, g, *motion, threads)
        return motion

    def _sources(self, physics: Physics, time: float, air: Air) -> Sources:
        """Return the user's tendencies, as terms by the name of their field."""
        model, dtype = self._model, self._model.sht.dtype
        flat = {"u": air.wind.east, "v": air.wind.north, "vorticity": air.vorticity}
        flat |= {"divergence": air.divergence, "surface_pressure": P0 * np.exp(air.q)}
        flat |= dict(zip(self._scalar_names, air.scalars, strict=True))
        fields = {name: self._gridded(values) for name, values in flat.items()}
        fields["sigma"] = self.by_layer(self._layers.sigma.astype(dtype))
        fields["pressure"] = fields["sigma"] * fields["surface_pressure"]
        fields["lat"], fields["lon"] = (angle[None].astype(dtype) for angle in model._coordinates)
        names, axes = ("u", "v", *self._scalar_names), 1 + len(model._field_shape)
        tendencies = physics_tendencies(physics, time, fields, names, axes)
        return {name: [(1, self._flat(values))] for name, values in tendencies.items()}

    def by_layer(self, values: Array) -> Array:
        """Return one value a layer, in a shape that broadcasts against fields."""
        return values.reshape(-1, *(1 for _ in self._model._field_shape))

    def _flat(self, fields: Array) -> Array:
        shape = self._model._field_shape
        return fields.reshape(*fields.shape[: -len(shape)], math.prod(shape))

    def _gridded(self, fields: Array) -> Array:
        return fields.reshape(*fields.shape[:-1], *self._model._field_shape)
