"""A `Body` in JAX's operations, for any platform."""

# Parts of JAX have no annotations.
# mypy: allow-untyped-calls

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import NamedSharding, PartitionSpec, Sharding, SingleDeviceSharding

from .._autodiff import Blocks, Body, Side, State
from .._support import Array as HostArray


def run_body(body: Body, source: Side, target: Side, split: bool, *operands: Array) -> list[Array]:
    """Apply a map to its inputs. Any further operands stand in for the body's arrays.

    `split` says that XLA may cut the batch among devices.
    """
    inputs, leaves = operands[: len(source.names)], operands[len(source.names) :]
    body = body.with_leaves(leaves or map(jnp.asarray, body.leaves))
    ops, axis = _WithoutFft() if split else _Operations(), len(source.batch(inputs[0].shape))
    given = jnp.stack(inputs, axis)
    # The body mixes ranks, and real with complex numbers, whatever the caller's rules are.
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        if source.dtype.kind == "c":
            result = body.to_values(ops, given)
        else:
            result = body.to_coefficients(ops, given, target.components)
    return list(jnp.unstack(result, axis=axis))


@dataclass(frozen=True)
class Device:
    """One device, or several that each get a copy."""

    sharding: Sharding

    @classmethod
    def of(cls, inputs: Sequence[Array]) -> "Device":
        """Return where JAX will run a call on these arrays."""
        sharding = next((x for x in inputs if x.committed), inputs[0]).sharding
        if isinstance(sharding, NamedSharding):
            return cls(NamedSharding(sharding.mesh, PartitionSpec()))
        return cls(SingleDeviceSharding(next(iter(sharding.device_set))))

    @classmethod
    def lowered_for(cls, module: Any) -> "Device | None":
        """Return a device like those that will run a module, unless it is being exported."""
        if module.lowering_parameters.for_export or module.backend is None:
            return None
        return cls(SingleDeviceSharding(module.backend.local_devices()[0]))

    @property
    def platform(self) -> str:
        """Such as "cpu"."""
        return str(self._first.platform)

    @property
    def _first(self) -> Any:
        return min(self.sharding.addressable_devices, key=str)

    def put(self, array: HostArray) -> Array:
        try:
            if isinstance(self.sharding, NamedSharding):
                return jax.make_array_from_callback(array.shape, self.sharding, lambda _: array)
            with jax.default_device(self._first):  # committed tables would commit the results
                placed: Array = jax.device_put(array)
            return placed
        except jax.errors.JaxRuntimeError as error:
            if "RESOURCE_EXHAUSTED" not in str(error):
                raise
            raise MemoryError(str(error)) from None

    def capacity(self) -> float:
        return float((self._first.memory_stats() or {}).get("bytes_limit", math.inf))

    def __str__(self) -> str:
        return str(self._first)


def _product(subscripts: str, a: Any, b: Any) -> Array:
    """At any lower precision, GPUs and TPUs round the factors to 10 or 7 bits."""
    return jnp.einsum(subscripts, a, b, precision=lax.Precision.HIGHEST)


class _Operations:
    """The `Operations` of a body."""

    moveaxis = staticmethod(jnp.moveaxis)
    concat = staticmethod(jnp.concatenate)
    conj = staticmethod(jnp.conj)
    flip = staticmethod(jnp.flip)

    def take(self, x: Array, places: Array, axis: int) -> Array:
        return jnp.take(x, places, axis, mode="clip")

    def put_back(self, x: Array, places: Array, size: int) -> Array:
        return jnp.zeros((*x.shape[:-1], size), x.dtype).at[..., places].add(x)

    def add_product(self, a: Array, b: Array, c: Array) -> Array:
        return a + b * c

    def to_pairs(self, x: Array) -> Array:
        return jnp.stack([x.real, x.imag], -1)

    def to_complex(self, x: Array) -> Array:
        return lax.complex(x[..., 0], x[..., 1])

    def with_real_mean(self, modes: Array) -> Array:
        return lax.complex(modes.real, jnp.where(jnp.arange(modes.shape[-1]) > 0, modes.imag, 0))

    def rfft(self, x: Array, orders: int) -> Array:
        return jnp.fft.rfft(x)[..., :orders]

    def irfft(self, modes: Array, length: int) -> Array:
        return jnp.fft.irfft(modes, length, norm="forward")

    def convolve(self, x: Array, spectrum: Array, kept: int) -> Array:
        return jnp.fft.ifft(jnp.fft.fft(x, spectrum.shape[-1]) * spectrum)[..., :kept]

    def rows_to_rings(self, blocks: Blocks, rows: Array) -> Array:
        ends = np.cumsum([math.prod(block.shape[:3]) for block in blocks])
        parts = []
        for block, given in zip(blocks, jnp.split(rows, ends[:-1]), strict=True):
            part = _product(
                "mpkj,mpk...->mpj...", block, given.reshape(*block.shape[:3], *rows.shape[1:])
            )
            widths = [(0, 0)] * part.ndim
            widths[2] = (blocks[0].shape[3] - block.shape[3], 0)
            parts.append(jnp.pad(part, widths))
        return jnp.concatenate(parts)

    def rings_to_rows(self, blocks: Blocks, folded: Array) -> Array:
        ends = np.cumsum([len(block) for block in blocks])
        parts = [
            _product("mpkj,mpj...->mpk...", block, given[:, :, -block.shape[3] :])
            for block, given in zip(blocks, jnp.split(folded, ends[:-1]), strict=True)
        ]
        return jnp.concatenate([lax.collapse(part, 0, 3) for part in parts])

    def loop(
        self, step: Callable[[State, Any], State], state: State, items: Sequence[Any]
    ) -> State:
        if not items:
            return state
        numbers = np.array(items, state[0].dtype)
        return lax.scan(lambda state, item: (step(state, item), None), state, numbers)[0]


class _WithoutFft(_Operations):
    """Fourier sums as products, since XLA gathers a sharded batch for an FFT."""

    def rfft(self, x: Array, orders: int) -> Array:
        waves = _waves(x.shape[-1], x.shape[-1], orders, x.dtype)
        return lax.complex(*(_product("...k,km->...m", x, w) for w in (waves.real, -waves.imag)))

    def irfft(self, modes: Array, length: int) -> Array:
        waves = _waves(length, length, modes.shape[-1], modes.dtype)
        waves[:, 1:] *= 2
        cosines = _product("...m,km->...k", modes.real, waves.real)
        return cosines - _product("...m,km->...k", modes.imag, waves.imag)

    def convolve(self, x: Array, spectrum: Array, kept: int) -> Array:
        length = spectrum.shape[-1]
        sums = _product("...k,km->...m", x, _waves(length, x.shape[-1], length, x.dtype).conj())
        return _product(
            "...m,km->...k", sums * spectrum, _waves(length, kept, length, x.dtype) / length
        )


def _waves(length: int, points: int, orders: int, dtype: Any) -> HostArray:
    """Return exp(2πi k m / length), shape (point, order), in the precision of `dtype`."""
    turns = np.outer(np.arange(points), np.arange(orders)) % length / length
    return np.asarray(np.exp(2j * np.pi * turns), np.promote_types(dtype, np.complex64))
