"""A `LinearMap` as a PyTorch operator, which compilers treat as a black box of known shape.

Its derivatives come from an `autograd.Function`, which is the operator's kernel both for autograd
and for `torch.func`. So they hold in a graph that has kept nothing but the operator, as an exported
one has. The usual `register_autograd` has no forward mode, and silently gives zeros there.
"""

# Parts of PyTorch have no annotations.
# mypy: allow-untyped-calls, allow-untyped-decorators

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import torch
from torch import Tensor

from .._autodiff import Side, require_broadcast, tables_are_forced
from ._device import run_body
from ._keys import linear_map, sides
from ._shards import on_shards

Tensors = tuple[Tensor, ...]
_DTYPES = {"f": torch.float32, "d": torch.float64, "F": torch.complex64, "D": torch.complex128}


def require_tensors(*arguments: Any) -> None:
    """Refuse all but dense tensors on one device."""
    for argument in arguments:
        if not isinstance(argument, Tensor):
            raise TypeError(
                f"sphtrans.torch takes tensors, not {type(argument).__name__}; "
                "convert with torch.as_tensor"
            )
        if argument.layout != torch.strided:
            raise ValueError(f"a tensor has the layout {argument.layout}; convert with .to_dense()")
        if argument.device != arguments[0].device:
            raise ValueError(
                f"one tensor is on {arguments[0].device} and the other on {argument.device}; "
                "move them to one device"
            )


def transform(key: str, *arguments: Tensor) -> Tensors:
    """Apply the map that `key` stands for."""
    require_tensors(*arguments)
    results: Tensors = _checked_transform(key, *arguments)
    return results


@torch.compiler.allow_in_graph
def _checked_transform(key: str, *arguments: Tensor) -> Tensors:
    source, _ = sides(key, False)
    for name, argument in zip(source.names, arguments, strict=True):
        source.require(name, argument.shape, argument.is_complex())
    inputs = [argument.to(_dtype(source)) for argument in arguments]
    if inputs[1:]:
        require_broadcast(source.names, [argument.shape for argument in arguments])
    return on_shards(partial(_apply, key, False), inputs, len(source.shape))


def _dtype(side: Side) -> torch.dtype:
    return _DTYPES[side.dtype.char]


def _apply(key: str, transposed: bool, inputs: Sequence[Tensor]) -> Tensors:
    _, target = sides(key, transposed)
    results = OPERATORS[len(inputs), len(target.names)](key, transposed, *inputs)
    return (results,) if isinstance(results, Tensor) else tuple(results)


class _Transform(torch.autograd.Function):
    @staticmethod
    def forward(*arguments: Any) -> Tensors:
        key, transposed, *inputs = arguments
        with torch._C._AutoDispatchBelowADInplaceOrView():
            return _apply(key, transposed, inputs)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.key, ctx.transposed = inputs[:2]

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        return None, None, *_apply(ctx.key, not ctx.transposed, gradients)

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Tensors:
        return _apply(ctx.key, ctx.transposed, tangents[2:])

    @staticmethod
    def vmap(info: Any, in_dims: Any, *arguments: Any) -> tuple[Tensors, tuple[int, ...]]:
        key, transposed, *inputs = arguments
        mapped = [
            x.expand(info.batch_size, *x.shape) if axis is None else x.movedim(axis, 0)
            for x, axis in zip(inputs, in_dims[2:], strict=True)
        ]
        results = _apply(key, transposed, mapped)
        return results, (0,) * len(results)


def _kernel(apply: Callable[..., Tensors]) -> Any:
    return torch.compiler.disable(lambda *arguments: _returned(apply(*arguments)))


@torch.compiler.disable
def _compute(key: str, transposed: bool, *inputs: Tensor) -> Tensor | Tensors:
    linear, on_cpu = linear_map(key), inputs[0].is_cpu
    if not on_cpu or tables_are_forced():
        if not inputs[0].numel():
            return _fake(key, transposed, *inputs)
        if results := run_body(linear, transposed, inputs):
            return _returned(results)
    # `force` resolves conjugate views, and on the CPU copies nothing else.
    arrays = linear.apply([x.numpy(force=True) for x in inputs], transposed)
    results = [torch.from_numpy(array) for array in arrays]
    return _returned(results if on_cpu else [y.to(inputs[0].device) for y in results])


def _fake(key: str, transposed: bool, *inputs: Tensor) -> Tensor | Tensors:
    source, target = sides(key, transposed)
    shape = source.batch(inputs[0].shape) + target.shape
    return _returned([inputs[0].new_empty(shape, dtype=_dtype(target)) for _ in target.names])


def _returned(results: Sequence[Tensor]) -> Tensor | Tensors:
    return tuple(results) if results[1:] else results[0]


_library = torch.library.Library("sphtrans", "FRAGMENT")


def _define(inputs: int, outputs: int) -> Any:
    """Return the operator for so many tensors. Batched gradients cannot take lists of them."""
    name, tensors = f"transform_{inputs}_to_{outputs}", [f"Tensor x{i}" for i in range(inputs)]
    results = ", ".join(["Tensor"] * outputs)
    # A CUDA graph would take the tables of a first call for memory of its own.
    tags = torch.Tag.pt2_compliant_tag, torch.Tag.cudagraph_unsafe
    _library.define(
        f"{name}(str key, bool transposed, {', '.join(tensors)}) -> ({results})", tags=tags
    )
    _library.impl(name, _compute, "CompositeExplicitAutograd")
    # `Function.apply` only adds `torch.func` to its parent's, and inspects a signature each time.
    _library.impl(name, _kernel(super(torch.autograd.Function, _Transform).apply), "Autograd")
    _library.impl(name, _kernel(_Transform.apply), "FuncTorchDynamicLayerFrontMode")
    torch.library.register_fake(f"sphtrans::{name}", _fake, lib=_library)
    return getattr(torch.ops.sphtrans, name).default


OPERATORS = {counts: _define(*counts) for counts in product((1, 2), repeat=2)}
