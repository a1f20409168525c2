"""One linear primitive, which applies the map of a key or its transpose.

Its rules of differentiation are the same everywhere. Only its lowering depends on the platform: a
callback to the plan on a CPU, and a `Body` elsewhere.
"""

# JAX's interface for extensions has no annotations.
# mypy: allow-untyped-calls

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.sharding import AbstractMesh, PartitionSpec
from jax.typing import ArrayLike

from .._autodiff import plan_key, plan_map, plan_sides, require_broadcast, tables_are_forced
from .._support import count_masked
from ..cf import in_step, is_labelled
from ..sphere import Sphere
from ..transform import SHT
from . import _callback
from ._device import Device, run_body

# Its operands are the inputs, and in a call outside `jit` the arrays of the body.
transform_p = Primitive("sphtrans_transform")
transform_p.multiple_results = True


def transform(
    plan: SHT | Sphere, name: str, *arguments: ArrayLike, iterate: bool = True
) -> list[jax.Array]:
    """Check, cast and broadcast the arguments, and apply the plan's method."""
    key = plan_key(plan, name, iterate)
    source, _ = plan_sides(key, False)
    sht = plan.sht if isinstance(plan, Sphere) else plan
    space = sht._coefficients if source.dtype.kind == "c" else sht._fields
    arrays = []
    for label, given in zip(source.names, in_step(arguments, source.names), strict=True):
        array = as_jax_array(space.arranged(given, label) if is_labelled(given) else given, label)
        source.require(label, array.shape, jnp.iscomplexobj(array))
        array = array.astype(jax.dtypes.canonicalize_dtype(source.dtype))
        arrays.append(whole_fields(array, len(source.shape)))
    require_broadcast(source.names, [array.shape for array in arrays])
    return _bind(arrays, key=key, transposed=False, forced=tables_are_forced())


def as_jax_array(argument: ArrayLike, name: str) -> jax.Array:
    """Return any array or nested list as JAX's, with its values unchanged."""
    if count_masked(argument):
        raise ValueError(f"{name} has masked values; fill them first")
    return jnp.asarray(jax.tree.map(_as_floats, argument))


def _as_floats(leaf: Any) -> Any:
    """Cast a NumPy array: JAX wraps large integers, and refuses big-endian and long floats."""
    if not isinstance(leaf, np.ndarray | np.generic) or leaf.dtype.kind not in "biufc":
        return leaf
    if leaf.dtype.char in "fdFD":
        return np.asarray(leaf, leaf.dtype.newbyteorder("="))
    return np.asarray(leaf, np.complex128 if leaf.dtype.kind == "c" else np.float64)


def whole_fields(array: jax.Array, axes: int) -> jax.Array:
    """Gather the last axes if the type shards them. The transpose of this shards them again."""
    sharding = jax.typeof(array).sharding
    spec = tuple(sharding.spec)
    if not any(spec[-axes:]):
        return array
    gathered: jax.Array = jax.reshard(array, sharding.update(spec=PartitionSpec(*spec[:-axes])))
    return gathered


def _bind(arrays: Sequence[jax.Array], **params: Any) -> list[jax.Array]:
    if len({jax.typeof(array) for array in arrays}) > 1:
        # `where` gives both one shape and one sharding, and XLA removes it.
        first, second = arrays
        arrays = [jnp.where(True, first, second), jnp.where(False, first, second)]
    return list(transform_p.bind(*arrays, **params))


def _result_types(given: ShapedArray, *_: Any, key: str, transposed: bool, forced: bool) -> Any:
    """Return the results' types. Their batch axes are sharded as the input's are."""
    source, target = plan_sides(key, transposed)
    batch = source.batch(given.shape)
    # The precision follows the input, which is below the plan's when x64 is off.
    dtype = np.finfo(given.dtype).dtype
    if target.dtype.kind == "c":
        dtype = np.promote_types(dtype, np.complex64)
    sharding = given.sharding.update(spec=PartitionSpec(*tuple(given.sharding.spec)[: len(batch)]))
    result = given.update(
        shape=batch + target.shape, dtype=dtype, weak_type=False, sharding=sharding
    )
    return [result] * len(target.names)


def _bound(*operands: jax.Array, key: str, transposed: bool, forced: bool) -> Any:
    return transform_p.bind(*operands, key=key, transposed=transposed, forced=forced)


# JAX's own mark for such a function. Without it, `jax_debug_nans` would rerun it for ever.
_bound._apply_primitive = True  # type: ignore[attr-defined]
_bound.__qualname__ = transform_p.name
_compiled = jax.jit(_bound, static_argnames=("key", "transposed", "forced"))


def _eager(*inputs: Any, key: str, transposed: bool, forced: bool) -> Any:
    """Pass the tables as arguments. As constants they would be slow to compile, and never freed."""
    with jax.disable_jit(False):
        device, leaves = Device.of([jnp.asarray(x) for x in inputs]), []
        if (forced or device.platform != "cpu") and inputs[0].size:
            body = plan_map(key).body(np.finfo(inputs[0].dtype).dtype, device)
            leaves = body.leaves if body else []
        return _compiled(*inputs, *leaves, key=key, transposed=transposed, forced=forced)


def _lower(ctx: Any, *operands: Any, key: str, transposed: bool, forced: bool, cpu: bool) -> Any:
    """Lower on plain types, and leave the sharding of all between the two ends to XLA."""
    types = ctx.avals_out
    avals_in, avals_out = (
        [ShapedArray(aval.shape, aval.dtype) for aval in avals] for avals in (ctx.avals_in, types)
    )
    plain = ctx.replace(avals_in=avals_in, avals_out=avals_out)
    split, dtype = _is_split(ctx.module_context.axis_context), np.finfo(types[0].dtype).dtype
    with jax.sharding.use_abstract_mesh(AbstractMesh((), ())):
        if 0 in types[0].shape:
            rule = mlir.lower_fun(lambda *_: [jnp.zeros(y.shape, y.dtype) for y in types])
        elif (forced or not cpu) and (
            body := plan_map(key).body(dtype, Device.lowered_for(ctx.module_context), place=False)
        ):
            rule = mlir.lower_fun(partial(run_body, body, *plan_sides(key, transposed), split))
        else:
            rule = partial(_callback.lower, key=key, transposed=transposed, cpu=cpu, split=split)
        return rule(plain, *operands)


def _is_split(axis_context: Any) -> bool:
    """Return whether XLA will cut this part of the program among devices."""
    if hasattr(axis_context, "manual_axes"):  # inside `shard_map`
        sizes = axis_context.mesh.shape.items()
        return any(size > 1 and axis not in axis_context.manual_axes for axis, size in sizes)
    return bool(getattr(axis_context, "num_devices", 1) > 1)


def _transpose(cotangents: Any, *inputs: Any, transposed: bool, **params: Any) -> list[Any]:
    """JAX pairs complex numbers as Re Σ a b, so a `LinearMap`'s transpose gets two conjugates."""
    given = [jnp.conj(ad.instantiate_zeros(cotangent)) for cotangent in cotangents]
    results = _bind(given, transposed=not transposed, **params)
    return [
        jnp.conj(result) if ad.is_undefined_primal(x) else None
        for x, result in zip(inputs, results, strict=True)
    ]


def _batch(inputs: Any, axes: Any, **params: Any) -> tuple[Any, list[int]]:
    mapped = [
        x if axis is None else jnp.moveaxis(x, axis, 0)
        for x, axis in zip(inputs, axes, strict=True)
    ]
    results = _bind(mapped, **params)
    return results, [0] * len(results)


transform_p.def_impl(_eager)
transform_p.def_abstract_eval(_result_types)
ad.deflinear2(transform_p, _transpose)
batching.primitive_batchers[transform_p] = _batch
mlir.register_lowering(transform_p, partial(_lower, cpu=False))
mlir.register_lowering(transform_p, partial(_lower, cpu=True), "cpu")
