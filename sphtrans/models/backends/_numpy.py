"""What the equations ask of an array library, and NumPy's answers.

The equations call a backend `on`. Fields are flat, (..., layer, point), on any grid.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise, repeat
from typing import Any, TypeAlias

import numpy as np

from ..._support import Array
from ...sphere import Sphere
from ._loops import mix_layers

Pair: TypeAlias = tuple[Array, Array]
Fields: TypeAlias = dict[str, Array]

# Processes get about this many columns at a time. Fewer cost more calls, and more leave the cache.
_COLUMNS = 4096
# Once glibc has freed a block of this many bytes, it stops handing smaller ones back to the system.
# Without that, page faults in the processes' temporary arrays take a tenth of a moist step.
_KEPT_BYTES = 30 << 20
_Y00 = (4 * math.pi) ** -0.5  # a field's mean is its coefficient of degree 0 times this


class Arrays:
    """The operations that need no grid."""

    xp: Any = np

    def constant(self, values: Array) -> Array:
        """Return an array that cannot be changed, and whose numbers are known."""
        view = values.view()
        view.flags.writeable = False
        return view

    def mix(self, matrix: Array, values: Array) -> Array:
        """Return ``matrix @ values``, for a real matrix on the layers."""
        return mix_layers(matrix, values)

    def added(self, array: Array, rows: slice, values: Array) -> Array:
        """Return `array` with `values` added to some rows. The caller gives up `array`."""
        array[..., rows, :] += values
        return array

    def on_host(self, f: Callable[..., Array], shape: Any, dtype: Any, *arrays: Array) -> Array:
        """Return ``f(*arrays)``, of this shape and dtype, where `f` is written for NumPy alone."""
        return f(*arrays)

    def scan(
        self,
        f: Callable[[Any, Any], tuple[Any, Any]],
        carry: Any,
        xs: Any = None,
        reverse: bool = False,
        length: int | None = None,
    ) -> tuple[Any, Any]:
        """Loop ``carry, y = f(carry, x)`` along the first axis, as `jax.lax.scan` does."""
        lengths = set() if length is None else {length}
        _each(lambda x: lengths.add(len(x)), xs)
        if len(lengths) != 1:
            raise ValueError(f"scan needs arrays of one length, but got {sorted(lengths)}")
        ys: list[Any] = [None] * lengths.pop()
        way = slice(None, None, -1 if reverse else 1)
        for k, x in zip(range(len(ys))[way], _rows(xs, way), strict=False):
            carry, ys[k] = f(carry, x)
        return carry, _each(lambda *rows: np.array(rows), *ys) if ys else None

    def map_columns(
        self, f: Callable[[Fields], Fields], fields: Mapping[str, Array], onto: Mapping[str, Array]
    ) -> Fields:
        """Return `f` of all columns, which it gets in blocks of shape (rows, column).

        Results whose names are in `onto` are added to those arrays, which the caller gives up.
        """
        *batch, points = np.broadcast_shapes(
            *((*each.shape[:-2], each.shape[-1]) for each in fields.values())
        )
        whole = {
            name: np.broadcast_to(each, (*batch, each.shape[-2], points))
            for name, each in fields.items()
        }
        np.empty(_KEPT_BYTES, np.uint8)
        blocks, results = -(-points // _COLUMNS), dict(onto)
        edges = [points * i // blocks for i in range(blocks)] + [points]
        for member in np.ndindex(*batch):
            for first, last in pairwise(edges):
                place = (*member, slice(None), slice(first, last))
                for name, values in f({k: each[place] for k, each in whole.items()}).items():
                    if name not in results:
                        results[name] = np.zeros((*batch, len(values), points), values.dtype)
                    results[name][place] += values
        return results


class Backend(Arrays):
    """Those operations, and the transforms and global means on a sphere."""

    def __init__(self, sphere: Sphere) -> None:
        self.sphere, self.sht = sphere, sphere.sht
        self.dtype, self.ranks = self.sht.dtype, self.sht._ranks
        self.complex = np.result_type(self.dtype, 1j)
        self.field_shape = self.sht._fields.shape
        self.points = math.prod(self.field_shape)
        self.stiffness: Array = -sphere.eigenvalues.astype(self.dtype)  # −∇²
        self._weights = np.broadcast_to(self.sht._planner.weights, self.field_shape) / (4 * np.pi)

    def flat(self, fields: Array) -> Array:
        """Return fields on the grid with one axis of points."""
        return fields.reshape(*fields.shape[: -len(self.field_shape)], self.points)

    def gridded(self, fields: Array) -> Array:
        """Return flat fields in the grid's shape."""
        return fields.reshape(*fields.shape[:-1], *self.field_shape)

    def contiguous(self, coeffs: Array) -> Array:
        """Return coefficients in the plan's precision, as compiled passes need them."""
        return np.ascontiguousarray(coeffs, self.complex)

    def inverse(self, coeffs: Array) -> Array:
        return self.flat(self.sht.inverse(coeffs))

    def forward(self, field: Array) -> Array:
        return self.sht.forward(self.gridded(field), iterate=False)

    def winds(self, vorticity: Array, divergence: Array) -> Pair:
        u, v = self.sphere.winds(vorticity, divergence)
        return self.flat(u), self.flat(v)

    def synthesize(self, vorticity: Array, divergence: Array, *scalars: Array) -> list[Array]:
        """Return u, v and the scalars."""
        return list(self.flat(self.sphere.synthesize([vorticity, divergence, *scalars])))

    def gradient(self, coeffs: Array) -> Pair:
        east, north = self.sphere.gradient(coeffs)
        return self.flat(east), self.flat(north)

    def curl_div(self, east: Array, north: Array) -> Pair:
        curl, div = self.sphere.analyze([self.gridded(east), self.gridded(north)], iterate=False)
        return curl, div

    def own_mean(self, field: Array) -> Array:
        """Return this rank's part of global means, of shape (..., 1), summed in float64."""
        return np.asarray((field * self.flat(self._weights)).sum(axis=-1, keepdims=True))

    def totals(self, parts: list[Array]) -> list[Array]:
        """Return the sums over the ranks of arrays of shape (..., rows, 1), by one reduction."""
        if self.ranks.size == 1:
            return parts
        edges = np.cumsum([part.shape[-2] for part in parts])[:-1]
        return np.split(self.ranks.total(np.concatenate(parts, axis=-2)), edges, axis=-2)

    def mean_of_coefficients(self, coeffs: Array) -> Array:
        """Return the global means of fields, of shape (..., 1), from their coefficients."""
        own = coeffs[..., :1].real
        if self.ranks.rank:  # Degree 0 is on the first rank.
            own = np.zeros((*coeffs.shape[:-1], 1), own.dtype)
        means: Array = self.ranks.total(own) * _Y00
        return means

    def uniform(self, value: Array) -> Array:
        """Return the coefficients of fields that are `value`, of shape (..., 1), everywhere."""
        coeffs: Array = (value / _Y00).astype(self.dtype) * (self.sht.l == 0)
        return coeffs

    def real_at_order_zero(self, coeffs: Array) -> Array:
        """Drop the imaginary parts that transforms ignore. The caller gives up `coeffs`."""
        if coeffs.dtype.kind == "c":
            coeffs.imag[..., : self.sht._planner.zonal] = 0
        return coeffs


def _rows(xs: Any, way: slice) -> Iterable[Any]:
    """Return the rows of the arrays in tuples, lists and dicts, each row in that form."""
    if isinstance(xs, dict):
        return (dict(zip(xs, row, strict=True)) for row in _rows(tuple(xs.values()), way))
    if isinstance(xs, tuple | list):
        rows = zip(*(_rows(x, way) for x in xs), strict=False) if xs else repeat(())
        return map(getattr(xs, "_make", type(xs)), rows)
    return repeat(None) if xs is None else xs[way]


def _each(f: Callable[..., Any], first: Any, *others: Any) -> Any:
    """Apply `f` to the arrays in tuples, lists and dicts of one form, and keep the form."""
    if first is None:
        return None
    if isinstance(first, dict):
        return {key: _each(f, first[key], *(other[key] for other in others)) for key in first}
    if isinstance(first, tuple | list):
        items = [_each(f, *alike) for alike in zip(first, *others, strict=True)]
        return getattr(first, "_make", type(first))(items)
    return f(first, *others)
