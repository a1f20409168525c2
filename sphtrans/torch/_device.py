"""A `Body` in PyTorch's operations, on the device of its input.

It runs inside the operator, which is also its own derivative. So what guards the precision of the
products here guards that of gradients, and of compiled graphs.
"""

# Parts of PyTorch have no annotations.
# mypy: allow-untyped-calls

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import torch
from torch import Tensor
from torch.utils._python_dispatch import _disable_current_modes

from .._autodiff import Blocks, LinearMap, State
from .._support import Array


def run_body(linear: LinearMap, transposed: bool, inputs: Sequence[Tensor]) -> list[Tensor]:
    """Return the results of the map or of its transpose, or none if it has no body."""
    source, target = linear.sides(transposed)
    to_values, device = source.dtype.kind == "c", inputs[0].device
    body = linear.body((target if to_values else source).dtype, _Device(device))
    if body is None:
        return []
    batch = source.batch(inputs[0].shape)
    one = (-1,) if to_values else source.shape[source.components > len(inputs) :]
    shape = math.prod(batch), source.components // len(inputs), *one
    shaped = [x.resolve_conj().resolve_neg().reshape(shape) for x in inputs]
    can_autocast = torch.amp.is_autocast_available(device.type)
    with torch.autocast(device.type, enabled=False) if can_autocast else contextlib.nullcontext():
        given = torch.cat(shaped, 1) if shaped[1:] else shaped[0]
        if to_values:
            result = body.to_values(_Operations(), given)
        else:
            result = body.to_coefficients(_Operations(), given, target.components)
    if target.names[1:]:  # results may not share memory
        parts = [y.clone(memory_format=torch.contiguous_format) for y in result.unbind(1)]
    else:
        parts = [result.contiguous()]
    return [y.view(batch + target.shape) for y in parts]


@dataclass(frozen=True)
class _Device:
    device: torch.device

    def put(self, array: Array) -> Tensor:
        # Tables outlast the call, so whatever traces it must not replace them.
        with _disable_current_modes(), torch.inference_mode(False):
            try:
                return torch.from_numpy(array).to(self.device)
            except torch.OutOfMemoryError as error:
                raise MemoryError(str(error)) from None

    def capacity(self) -> float:
        if self.device.type == "cuda":
            return float(torch.cuda.get_device_properties(self.device).total_memory)
        return math.inf

    def __str__(self) -> str:
        return str(self.device)


def _products_are_rounded(device: torch.device) -> bool:
    """Return whether PyTorch may round the factors of a float32 product, as TF32 does."""
    backends: Any = torch.backends
    settings = {backends.cuda.matmul.fp32_precision, backends.mkldnn.matmul.fp32_precision}
    return device.type != "mps" and not settings <= {"ieee", "none"}  # MPS has no float64


class _Operations:
    """The `Operations` of a body, for a batch of one axis."""

    moveaxis: Any = staticmethod(torch.movedim)
    concat: Any = staticmethod(torch.cat)
    # The lazy `conj` is ignored when an operator runs under a dispatch mode, as compilers use.
    conj: Any = staticmethod(torch.conj_physical)
    add_product: Any = staticmethod(torch.addcmul)
    to_pairs: Any = staticmethod(torch.view_as_real)
    to_complex: Any = staticmethod(torch.view_as_complex)

    def flip(self, x: Tensor, axis: int) -> Tensor:
        return x.flip(axis)

    def take(self, x: Tensor, places: Tensor, axis: int) -> Tensor:
        return x.index_select(axis, places)

    def put_back(self, x: Tensor, places: Tensor, size: int) -> Tensor:
        return x.new_zeros(*x.shape[:-1], size).index_add_(-1, places, x)

    def with_real_mean(self, modes: Tensor) -> Tensor:
        torch.view_as_real(modes)[..., 0, 1].zero_()
        return modes

    def rfft(self, x: Tensor, orders: int) -> Tensor:
        modes: Tensor = torch.fft.rfft(x)
        return modes[..., :orders]

    def irfft(self, modes: Tensor, length: int) -> Tensor:
        values: Tensor = torch.fft.irfft(modes, length, norm="forward")
        return values

    def convolve(self, x: Tensor, spectrum: Tensor, kept: int) -> Tensor:
        sums: Tensor = torch.fft.ifft(torch.fft.fft(x, spectrum.shape[-1]) * spectrum)
        return sums[..., :kept]

    def rows_to_rings(self, blocks: Blocks, rows: Tensor) -> Tensor:
        wide, (_, parities, _, rings) = _widened(rows).flatten(1), blocks[0].shape
        orders, columns = [len(block) for block in blocks], wide.shape[1]
        folded = wide.new_zeros(sum(orders) * parities, rings, columns)
        parts = folded.split([count * parities for count in orders])
        for block, given, part in zip(blocks, _by_block(blocks, wide), parts, strict=True):
            matrices = block.flatten(0, 1).to(wide.dtype).mT
            torch.bmm(matrices, given, out=part[:, rings - block.shape[3] :])
        return folded.to(rows.dtype).view(-1, parities, rings, *rows.shape[1:])

    def rings_to_rows(self, blocks: Blocks, folded: Tensor) -> Tensor:
        wide = _widened(folded).flatten(3).flatten(0, 1)
        rows = wide.new_empty(sum(block.shape[:3].numel() for block in blocks), wide.shape[2])
        parts = wide.split([block.shape[:2].numel() for block in blocks])
        for block, given, part in zip(blocks, parts, _by_block(blocks, rows), strict=True):
            torch.bmm(block.flatten(0, 1).to(wide.dtype), given[:, -block.shape[3] :], out=part)
        return rows.to(folded.dtype).view(-1, *folded.shape[3:])

    def loop(
        self, step: Callable[[State, Any], State], state: State, items: Sequence[Any]
    ) -> State:
        return reduce(step, items, state)


def _widened(x: Tensor) -> Tensor:
    """Return `x` in a precision whose products PyTorch does not round."""
    return x.double() if x.dtype == torch.float32 and _products_are_rounded(x.device) else x


def _by_block(blocks: Blocks, rows: Tensor) -> list[Tensor]:
    """Cut (row, column) into views (order and parity, row, column)."""
    parts = rows.split([block.shape[:3].numel() for block in blocks])
    return [part.unflatten(0, (-1, b.shape[2])) for part, b in zip(parts, blocks, strict=True)]
