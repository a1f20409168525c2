"""Tensors that `torch.distributed` shards. Each rank works on its own share of the batch."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor


def on_shards(
    function: Callable[[Sequence[Tensor]], Sequence[Tensor]], inputs: Sequence[Tensor], axes: int
) -> tuple[Tensor, ...]:
    """Apply a function of the last `axes` of tensors whose other axes broadcast.

    PyTorch's `register_sharding` would not tell two maps apart, as it ignores an operator's key.
    """
    if inputs[1:]:
        inputs = torch.broadcast_tensors(*inputs)  # type: ignore[no-untyped-call]
    first: Any = inputs[0]
    if not hasattr(first, "placements"):
        return tuple(function(inputs))
    from torch.distributed.tensor import DTensor, Replicate

    mesh, batch = first.device_mesh, first.shape[:-axes]
    kept = [p if p.is_shard() and p.dim < len(batch) else Replicate() for p in first.placements]
    shares: Any = inputs
    results = []
    for share in function([x.redistribute(mesh, kept).to_local() for x in shares]):
        whole = torch.empty(batch + share.shape[len(batch) :], device="meta")
        results.append(
            DTensor.from_local(
                share.contiguous(), mesh, kept, shape=whole.shape, stride=whole.stride()
            )
        )
    return tuple(results)
