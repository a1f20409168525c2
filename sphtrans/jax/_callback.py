"""The lowering of a map to a call of its plan, on the host."""

# JAX's interface for extensions has no annotations.
# mypy: allow-untyped-calls

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental.custom_partitioning import custom_partitioning
from jax.extend.sharding import GSPMDSharding
from jax.interpreters import mlir

from .._autodiff import plan_map, plan_sides
from .._support import Array

# It writes straight to XLA's buffers. It is experimental, so `pure_callback` can stand in.
buffer_callback: Callable[..., Any] | None
try:
    from jax.experimental.buffer_callback import buffer_callback
except ImportError:
    buffer_callback = None

# What `buffer_callback` lowers to.
_TARGET = "xla_buffer_python_cpu_callback"


def lower(ctx: Any, *operands: Any, key: str, transposed: bool, cpu: bool, split: bool) -> Any:
    """Return the results of a callback. It holds the key, and so keeps no plan alive."""
    module = ctx.module_context
    if cpu and module.lowering_parameters.for_export:
        raise NotImplementedError(
            "on the CPU a transform is a callback, which jax.export cannot serialise; "
            "export for other platforms, or set SPHTRANS_TABLES=1"
        )
    count = len(plan_sides(key, transposed)[0].names)  # any other operands are tables
    ctx, operands = ctx.replace(avals_in=ctx.avals_in[:count]), operands[:count]
    buffers = [jax.ShapeDtypeStruct(y.shape, y.dtype) for y in ctx.avals_out]

    def fill(_context: Any, out: Sequence[Any], *inputs: Any) -> None:
        plan_map(key).apply(list(map(np.asarray, inputs)), transposed, list(map(np.asarray, out)))

    def compute(*inputs: Any) -> list[Array]:
        out = [np.empty(buffer.shape, buffer.dtype) for buffer in buffers]
        fill(None, out, *inputs)
        return out

    if not cpu or buffer_callback is None:
        return mlir.lower_fun(lambda *x: jax.pure_callback(compute, buffers, *x))(ctx, *operands)
    if split and getattr(jax.config, "jax_use_shardy_partitioner", True):
        return _lower_on_each_device(ctx, operands, fill, key, transposed)
    return mlir.lower_fun(buffer_callback(fill, buffers))(ctx, *operands)


def _lower_on_each_device(
    ctx: Any, operands: Sequence[Any], fill: Callable[..., None], key: str, transposed: bool
) -> Any:
    """Give each device its own share of the batch. XLA would give all of it to each.

    `custom_partitioning` lowers a share in a module of its own, whose callbacks are lost. So the
    callback is added to the outer module, and called by its number.
    """
    module, count = ctx.module_context, len(operands)
    (source, target), dtype = plan_sides(key, transposed), ctx.avals_out[0].dtype
    module.add_host_callback(lambda context, *all_: fill(context, all_[count:], *all_[:count]))
    index = np.uint64(len(module.host_callbacks) - 1)

    def share(*inputs: jax.Array) -> Any:
        buffer = jax.ShapeDtypeStruct(source.batch(inputs[0].shape) + target.shape, dtype)
        return tuple(jax.ffi.ffi_call(_TARGET, [buffer] * len(target.names))(*inputs, index=index))

    def partition(mesh: Any, inputs: Any, _results: Any) -> Any:
        sharding, batch = inputs[0].sharding, len(source.batch(inputs[0].shape))
        given, results = (
            (_by_batch(sharding, batch, len(source.shape), len(side.shape)),) * len(side.names)
            for side in (source, target)
        )
        return mesh, share, results, given

    def axes(letters: str, shape: tuple[int, ...], arrays: int) -> str:
        return ", ".join([" ".join(["...", *letters[: len(shape)]])] * arrays)

    whole = custom_partitioning(share)
    whole.def_partition(
        partition,
        decode_shardings=False,
        sharding_rule=f"{axes('ij', source.shape, count)} -> "
        f"{axes('kl', target.shape, len(target.names))}",
    )
    context = module.axis_context
    if getattr(context, "device_assignment", ()) is None:  # only their number matters
        devices = tuple(jax.devices("cpu")[: context.num_devices])
        context = dataclasses.replace(context, device_assignment=devices)
    ctx = ctx.replace(module_context=module.replace(axis_context=context))
    return mlir.lower_fun(whole)(ctx, *operands)


def _by_batch(sharding: Any, batch: int, old_axes: int, new_axes: int) -> Any:
    """Keep how the batch axes are cut, for fields of other axes. Devices that cut one share it."""
    cuts = sharding._to_xla_hlo_sharding(batch + old_axes).to_proto()
    if not (tiles := list(cuts.tile_assignment_dimensions)):
        return sharding
    # After the array's axes come groups of devices: those of copies, and those of `shard_map`.
    copies, groups = math.prod(tiles[batch : batch + old_axes]), tiles[batch + old_axes :]
    cuts.tile_assignment_dimensions = [*tiles[:batch], *[1] * new_axes, copies, *groups]
    replicated = [type(cuts.type).REPLICATED] * (1 + cuts.replicate_on_last_tile_dim)
    cuts.last_tile_dims = [*replicated, *cuts.last_tile_dims]
    cuts.replicate_on_last_tile_dim = False
    return GSPMDSharding(sharding._device_assignment, cuts)
