"""Tendencies that keep their fields between steps and form all terms in one compiled pass.

They stand in for those of `dynamics/_tendency.py`, which has the equations.
"""

import math
import threading
from collections.abc import Callable
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from ... import _native
from ..._support import Array, NonFiniteError, aligned_zeros, require_memory
from ...sphere import Sphere
from ..core import Layers, Parts, members
from ._loops import Sum, fill, mix_layers
from ._numpy import Backend

#: Takes u, v, the scalars and q on the grid, and their tendencies, which it may add to in place.
Force: TypeAlias = Callable[[list[Array], list[Array]], list[Array]]

# Rows lie this many cache lines apart, modulo 64: a strip of the compiled pass, and one more. The
# strips of all rows then fall in different sets of the cache.
_ROW_LINES, _LINE = 33, 64


class _Room:
    """The fields of a tendency, in the layout of `_native/models/atmosphere.hpp`.

    Transforms take lists of rows, with the two components of a vector in turn.
    """

    def __init__(self, state: Array, n: int, points: int) -> None:
        *batch, rows, count = state.shape
        dtype, layered = state.real.dtype, 4 + 3 * ((rows - 1) // n - 2)
        lines = -(-points * dtype.itemsize // _LINE)
        padded = (lines + (_ROW_LINES - lines) % 64) * _LINE // dtype.itemsize
        self.padded = _zeros((*batch, layered * n + 3, padded), dtype)
        fields = np.split(self.padded[..., :points], np.cumsum([n] * layered + [1, 1]), axis=-2)
        self.air, self.rates = fields[:2] + fields[4:-3:3], fields[2:4] + fields[5:-3:3]

        u, v, vorticity, divergence, *scalars, q_east, q_north, self.f = (
            [row[None] for block in _blocks(each) for row in block] for each in fields
        )
        values, east, north = (list(chain(*scalars[i::3])) for i in range(3))
        self.wind, self.scalars = _in_turn(u, v), vorticity + divergence + values
        self.gradients, self.grad_q = _in_turn(east, north), _in_turn(q_east, q_north)
        self.force, self.sums = _in_turn(vorticity, divergence), scalars[2] + east
        self.zeros, self.energy = (_zeros((*b, n, count), state.dtype) for b in ((), batch))


class _WaterRoom:
    """The same for shallow water. Each product takes the place of a field that is done with."""

    def __init__(self, state: Array, field_shape: tuple[int, ...]) -> None:
        coeffs = _zeros((5, *state.shape[:-2], state.shape[-1]), state.dtype)
        fields = _zeros((6, *state.shape[:-2], *field_shape), state.real.dtype)
        rows = fields.reshape(6, -1)
        u, v, absolute_vorticity, depth = rows[2:]
        self.coeffs, self.rates = list(coeffs), np.moveaxis(coeffs[:3], 0, -2)
        self.to_grid, self.from_grid = (coeffs[:4], fields[2:]), (fields[:5], coeffs)
        self.products: list[Sum] = [
            (rows[0], [(1, absolute_vorticity, v)]),
            (rows[1], [(-1, absolute_vorticity, u)]),
            (rows[4], [(0.5, u, u), (0.5, v, v)]),
            (rows[2], [(-1, depth, u)]),
            (rows[3], [(-1, depth, v)]),
        ]


class _Kept(threading.local):
    """What each thread keeps. New memory for every stage costs a sixth of a step in page faults."""

    def __init__(self) -> None:
        self.shape: tuple[int, ...] | None = None
        self.room: Any = None


class NativeBackend(Backend):
    def __init__(self, sphere: Sphere) -> None:
        super().__init__(sphere)
        self._kept = _Kept()

    def mix(self, matrix: Array, values: Array) -> Array:
        return mix_layers(matrix, values, threads=self.sht.threads)

    def shallow_water(self, state: Array, coriolis: Array, ground: Array, gravity: float) -> Array:
        """Return ∂(ζ, δ, h)/∂t."""
        if self._kept.shape != state.shape:
            self._kept.room, self._kept.shape = _WaterRoom(state, self.field_shape), state.shape
        room, height = self._kept.room, state[..., 2, :]
        first, second, third, fourth, energy = room.coeffs
        first[...], second[...] = state[..., 0, :], state[..., 1, :]
        np.add(first, coriolis, out=third)
        np.subtract(height, ground, out=fourth)
        self.sphere.synthesize(*room.to_grid)
        fill(*room.products)
        self.sphere.analyze(*room.from_grid, vectors=2, iterate=False)
        stiffness = self.stiffness
        fill((second, [(1, second), (1, energy, stiffness), (gravity, height, stiffness)]))
        self.real_at_order_zero(second)
        third[...] = fourth
        rates: Array = room.rates.copy()
        return rates

    def primitive(
        self,
        state: Array,
        layers: Layers,
        coriolis: Array,
        ground: Array,
        gas: tuple[float, float, float],
        force: Force | None,
    ) -> Array:
        """Return the atmosphere's tendency. `ground` is Φₛ, and `gas` is R, κ and T_ref."""
        if self._kept.shape != state.shape:
            self._kept.room = _Room(state, layers.count, self.points)
            self._kept.shape = state.shape
        room, rates, threads = self._kept.room, np.empty_like(state), self.sht.threads
        parts, result = Parts.of(state, layers.count), Parts.of(rates, layers.count)
        vorticity, divergence, q = map(_blocks, (parts.vorticity, parts.divergence, parts.q))
        scalars, vectors, scalar = _blocks(*parts.scalars), self.sphere._vectors, self.sht._scalar
        try:
            vectors.gradient.synthesize(_in_turn([room.zeros[:1]] * len(q), q), room.grad_q)
            scalar.plain.synthesize([coriolis[None]] * len(q), room.f)
            vectors.gradient.synthesize(
                _in_turn([room.zeros] * len(scalars), scalars), room.gradients
            )
            scalar.plain.synthesize(vorticity + divergence + scalars, room.scalars)
            vectors.wind.synthesize(_in_turn(vorticity, divergence), room.wind)

            for member in members(state):
                _native.grid_terms(room.padded[member], self.points, layers.packed, gas, threads)
            if force is not None:
                sums = force([*room.air, self.inverse(parts.q)], room.rates)
                for rate, total in zip(room.rates, sums, strict=True):
                    if total is not rate:
                        rate[...] = total

            vectors.one_pass.analyze(room.force, _in_turn(*map(_blocks, result[:2])))
            scalar.weighted.analyze(room.sums, _blocks(room.energy, *result.scalars))
            scalar.weighted.analyze(room.f, _blocks(result.q))
        except NonFiniteError:
            raise ValueError("the state or its tendency holds NaN or infinity") from None

        surface = gas[0] * gas[2] * parts.q + ground
        for member in members(state):
            energy, t, rate = (
                x[member] for x in (room.energy, parts.scalars[0], result.divergence)
            )
            _native.add_bernoulli(
                self.stiffness, energy, t, surface[member], rate, layers.packed, gas, threads
            )
        self.real_at_order_zero(result.divergence)
        return rates


def _zeros(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    require_memory(math.prod(shape) * dtype.itemsize, f"a batch of shape {shape}")
    return aligned_zeros(shape, dtype)


def _blocks(*arrays: Array) -> list[Array]:
    """Return the rows of each member of each array."""
    if arrays[0].ndim == 2:
        return list(arrays)
    return [each[member] for each in arrays for member in members(each)]


def _in_turn(first: list[Array], second: list[Array]) -> list[Array]:
    return [each for pair in zip(first, second, strict=True) for each in pair]
