"""The same operations in JAX, which compiles and differentiates whole steps."""

# The equations are typed for NumPy's arrays.
# mypy: allow-untyped-calls, disable-error-code="arg-type"

from collections.abc import Callable, Hashable, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from ..._autodiff import tables_are_forced, warn_of_host
from ..._support import require
from ...sphere import Sphere
from ..core import is_traced
from ._numpy import Arrays, Backend, Fields

require("jax", "jax")

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402

from ... import jax as transforms  # noqa: E402

# Compiled processes take this many columns at a time, whose arrays then stay in cache.
_COLUMNS = 256


class JaxArrays(Arrays):
    xp = jnp

    def constant(self, values: Any) -> Any:
        with jax.ensure_compile_time_eval():
            return jnp.asarray(values)

    def mix(self, matrix: Any, values: Any) -> Any:
        if jnp.iscomplexobj(values):  # a complex product would take twice the work
            return jax.lax.complex(self.mix(matrix, values.real), self.mix(matrix, values.imag))
        return jnp.matmul(np.asarray(matrix, values.dtype), values, precision="highest")

    def added(self, array: Any, rows: slice, values: Any) -> Any:
        return array.at[..., rows, :].add(values.astype(array.dtype))

    def on_host(self, f: Callable[..., Any], shape: Any, dtype: Any, *arrays: Any) -> Any:
        if tables_are_forced() or jax.default_backend() != "cpu":
            warn_of_host("A model's noise is drawn by NumPy")
        # A callback's thread may not share the caller's leave to use 64 bits, so words travel.
        words = jax.pure_callback(
            lambda *given: f(*given).view(np.uint32),
            jax.ShapeDtypeStruct((*shape[:-1], shape[-1] * dtype.itemsize // 4), np.uint32),
            *arrays,
            vmap_method="sequential",
        )
        return words.view(dtype)

    def scan(
        self, f: Any, carry: Any, xs: Any = None, reverse: bool = False, length: int | None = None
    ) -> tuple[Any, Any]:
        return jax.lax.scan(f, carry, xs, length, reverse)

    def map_columns(
        self, f: Callable[[Fields], Fields], fields: Mapping[str, Any], onto: Mapping[str, Any]
    ) -> Fields:
        *batch, points = np.broadcast_shapes(
            *((*each.shape[:-2], each.shape[-1]) for each in fields.values())
        )
        traced = any(map(is_traced, fields.values()))
        count = -(-points // _COLUMNS) if traced else 1
        size = -(-points // count)

        def cut(field: Any) -> Any:
            rows = field.shape[-2]
            field = jnp.broadcast_to(field, (*batch, rows, points)).reshape(-1, rows, points)
            field = jnp.pad(field, [(0, 0), (0, 0), (0, count * size - points)], mode="edge")
            return field.reshape(-1, rows, count, size).swapaxes(1, 2).reshape(-1, rows, size)

        def joined(blocks: Any) -> Any:
            blocks = blocks.reshape(*batch, count, -1, size).swapaxes(-3, -2)
            return blocks.reshape(*batch, -1, count * size)[..., :points]

        blocks = {name: cut(field) for name, field in fields.items()}
        with jax.disable_jit(not traced):  # so that numbers that are known can be checked
            results = {name: joined(each) for name, each in jax.lax.map(f, blocks).items()}
        return dict(onto) | {
            k: onto[k] + each if k in onto else each for k, each in results.items()
        }


class JaxBackend(JaxArrays, Backend):
    def __init__(self, sphere: Sphere) -> None:
        super().__init__(sphere)
        self._compiled: dict[Hashable, Callable[..., Any]] = {}
        self._settings: object = None

    def contiguous(self, coeffs: Any) -> Any:
        return jnp.asarray(coeffs, self.complex)

    def inverse(self, coeffs: Any) -> Any:
        return self.flat(transforms.inverse(self.sht, coeffs))

    def forward(self, field: Any) -> Any:
        return transforms.forward(self.sht, self.gridded(field), iterate=False)

    def winds(self, vorticity: Any, divergence: Any) -> Any:
        return tuple(map(self.flat, transforms.winds(self.sphere, vorticity, divergence)))

    def synthesize(self, vorticity: Any, divergence: Any, *scalars: Any) -> Any:
        return [*self.winds(vorticity, divergence), *map(self.inverse, scalars)]

    def gradient(self, coeffs: Any) -> Any:
        return tuple(map(self.flat, transforms.gradient(self.sphere, coeffs)))

    def curl_div(self, east: Any, north: Any) -> Any:
        east, north = self.gridded(east), self.gridded(north)
        return transforms.vort_div(self.sphere, east, north, iterate=False)

    def own_mean(self, field: Any) -> Any:
        # Ring by ring, since there may be no float64 to sum in.
        shares = self.gridded(field) * self._weights.astype(field.dtype)
        return shares.sum(axis=-1).reshape(*field.shape[:-1], -1).sum(axis=-1, keepdims=True)

    def real_at_order_zero(self, coeffs: Any) -> Any:
        return jnp.where(self.sht.m == 0, coeffs.real, coeffs)

    def run(self, key: Hashable, settings: object, f: Callable[..., Any], *arguments: Any) -> Any:
        """Return ``f(*arguments)`` in NumPy's arrays. It is compiled once for each `key`.

        Other `settings` than last time drop all that was compiled. If the result is not finite,
        `f` runs again on known numbers, so that its checks can name the cause.
        """
        if settings != self._settings:
            self._compiled, self._settings = {}, settings
        if key not in self._compiled:
            self._compiled[key] = jax.jit(lambda *given: _with_check(f(*given)))
        with jax.enable_x64(True) if self.dtype == np.float64 else nullcontext():
            result, finite = self._compiled[key](*arguments)
            if not finite:
                result = f(*jax.tree.map(jnp.asarray, arguments))
            return jax.tree.map(np.asarray, result)


def _with_check(result: Any) -> tuple[Any, Any]:
    return result, jnp.array([jnp.isfinite(each).all() for each in jax.tree.leaves(result)]).all()
