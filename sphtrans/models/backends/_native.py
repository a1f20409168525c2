"""Tendencies that keep their fields between steps and form all terms in one compiled pass.

They stand in for those of `dynamics/_tendency.py`, which has the equations.
"""

import math
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ... import _native
from ..._support import Array, NonFiniteError, aligned_zeros, require_memory
from ...sphere import Sphere
from ..core import Layers, Parts
from ._loops import fill, mix_layers
from ._numpy import Backend

#: Takes u, v, the scalars and q on the grid, and their tendencies, to which it adds.
Force: TypeAlias = Callable[[list[Array], list[Array]], list[Array]]

# Rows lie this many cache lines apart, modulo 64: a strip of the compiled pass, and one more. The
# strips of all rows then fall in different sets of the cache.
_ROW_LINES, _LINE = 33, 64


class _Room(NamedTuple):
    """The fields of a tendency, in the layout of `_native/models/atmosphere.hpp`."""

    whole: Array  # (member, row, padded points)
    fields: list[Array]  # views of shape (..., layer, point)
    rows: list[list[Array]]  # each field's rows, as the transforms take them


class _Kept(threading.local):
    """What each thread keeps. New memory for every stage costs a sixth of a step in page faults."""

    def __init__(self) -> None:
        self.shape: tuple[int, ...] | None = None
        self.room: _Room
        self.arrays: list[Array]


class NativeBackend(Backend):
    def __init__(self, sphere: Sphere) -> None:
        super().__init__(sphere)
        self._kept = _Kept()

    def mix(self, matrix: Array, values: Array) -> Array:
        return mix_layers(matrix, values, threads=self.sht.threads)

    def shallow_water(self, state: Array, coriolis: Array, ground: Array, gravity: float) -> Array:
        """Return ∂(ζ, δ, h)/∂t."""
        vorticity, divergence, height = (state[..., i, :] for i in range(3))
        if self._kept.shape != state.shape:
            self._kept.arrays = [
                _zeros((5, *vorticity.shape), state.dtype),
                _zeros((6, *state.shape[:-2], *self.field_shape), self.dtype),
            ]
            self._kept.shape = state.shape
        coeffs, fields = self._kept.arrays
        fill(
            (coeffs[0], [(1, vorticity)]),
            (coeffs[1], [(1, divergence)]),
            (coeffs[2], [(1, vorticity), (1, coriolis)]),
            (coeffs[3], [(1, height), (-1, ground)]),
        )
        self.sphere.synthesize(coeffs[:4], fields[2:])

        # Each product takes the place of a field that is no longer needed.
        rows = fields.reshape(6, -1)
        u, v, absolute_vorticity, depth = rows[2:]
        fill(
            (rows[0], [(1, absolute_vorticity, u)]),
            (rows[1], [(1, absolute_vorticity, v)]),
            (rows[4], [(0.5, u, u), (0.5, v, v)]),
            (rows[2], [(1, depth, u)]),
            (rows[3], [(1, depth, v)]),
        )
        curl_flux, div_flux, _, div_mass_flux, energy = self.sphere.analyze(
            fields[:5], coeffs, vectors=2, iterate=False
        )
        rates, stiffness = np.empty_like(state), self.stiffness
        fill(
            (rates[..., 0, :], [(-1, div_flux)]),
            (
                rates[..., 1, :],
                [(1, curl_flux), (1, energy, stiffness), (gravity, height, stiffness)],
            ),
            (rates[..., 2, :], [(-1, div_mass_flux)]),
        )
        self.real_at_order_zero(rates[..., 1, :])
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
        n, threads = layers.count, self.sht.threads
        room, (zeros, energy, geopotential) = self._room(state, n)
        rates = np.empty_like(state)
        parts, result = Parts.of(state, n), Parts.of(rates, n)
        (u, v, vorticity, divergence, *scalars), (q_east, q_north, f) = (
            room.rows[:-3],
            room.rows[-3:],
        )
        vectors, scalar = self.sphere._vectors, self.sht._scalar
        try:
            vectors.wind.synthesize(_in_turn(*map(_blocks, parts[:2])), _in_turn(u, v))
            vectors.gradient.synthesize(
                [each for block in _blocks(*parts.scalars) for each in (zeros, block)],
                _in_turn(_chain(scalars[1::3]), _chain(scalars[2::3])),
            )
            scalar.plain.synthesize(
                _blocks(*parts[:2], *parts.scalars), _chain([vorticity, divergence, *scalars[::3]])
            )
            vectors.gradient.synthesize(
                [each for block in _blocks(parts.q) for each in (zeros[:1], block)],
                _in_turn(q_east, q_north),
            )
            scalar.plain.synthesize([coriolis[None]] * len(f), f)

            weights = layers.interfaces[1:], layers.thickness, layers.log_thickness
            for member in room.whole:
                column = np.array([*weights, layers.log_lower_part])
                _native.grid_terms(column, *gas, member, self.points, threads)
            if force is not None:
                air = [*room.fields[:2], *room.fields[4:-3:3], self.inverse(parts.q)]
                force(air, [*room.fields[2:4], *room.fields[5:-3:3]])

            vectors.one_pass.analyze(
                _in_turn(vorticity, divergence), _in_turn(*map(_blocks, result[:2]))
            )
            scalar.weighted.analyze(
                _chain([scalars[2], *scalars[1::3]]), _blocks(energy, *result.scalars)
            )
            scalar.weighted.analyze(f, _blocks(result.q))
        except NonFiniteError:
            raise ValueError("the state or its tendency holds NaN or infinity") from None

        mix_layers(layers.from_ground, parts.scalars[0], geopotential, threads)
        surface = ground + gas[0] * gas[2] * parts.q
        fill(
            (energy, [(1, energy), (gas[0], geopotential), (1, surface)]),
            (result.divergence, [(1, result.divergence), (1, energy, self.stiffness)]),
            threads=threads,
        )
        self.real_at_order_zero(result.divergence)
        return rates

    def _room(self, state: Array, n: int) -> tuple[_Room, list[Array]]:
        """Return the fields, and coefficients: one layered field of zeros, and two to fill."""
        kept = self._kept
        if kept.shape != state.shape:
            *batch, rows, count = state.shape
            layered = 4 + 3 * ((rows - 1) // n - 2)
            lines = -(-self.points * self.dtype.itemsize // _LINE)
            padded = (lines + (_ROW_LINES - lines) % 64) * _LINE // self.dtype.itemsize
            whole = _zeros((math.prod(batch), layered * n + 3, padded), self.dtype)
            points = whole.reshape(*batch, -1, padded)[..., : self.points]
            fields = np.split(points, np.cumsum([n] * layered + [1, 1]), axis=-2)
            by_row = [[row[None] for block in _blocks(each) for row in block] for each in fields]
            shapes = (n, count), (*batch, n, count), (*batch, n, count)
            kept.room, kept.shape = _Room(whole, fields, by_row), state.shape
            kept.arrays = [_zeros(shape, state.dtype) for shape in shapes]
        return kept.room, kept.arrays


def _zeros(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Array:
    require_memory(math.prod(shape) * dtype.itemsize, f"a batch of shape {shape}")
    return aligned_zeros(shape, dtype)


def _blocks(*arrays: Array) -> list[Array]:
    """Return the rows of each member of each array."""
    return [
        each[member]
        for each in arrays
        for member in (np.ndindex(each.shape[:-2]) if each.ndim > 2 else [()])
    ]


def _chain(lists: Sequence[list[Array]]) -> list[Array]:
    return [each for items in lists for each in items]


def _in_turn(first: list[Array], second: list[Array]) -> list[Array]:
    return [each for pair in zip(first, second, strict=True) for each in pair]
