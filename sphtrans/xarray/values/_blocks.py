"""Cutting a batch of fields into blocks of bounded size."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import TypeAlias

import xarray as xr

Block: TypeAlias = dict[Hashable, slice]
# The same as an index into an array, which holds if its dimensions are renamed.
Region: TypeAlias = tuple[slice, ...]

# Values in a block: 4 MB in float64, enough to hide the cost of a call and to share a recurrence.
BLOCK_VALUES = 1 << 19
# What the NetCDF library is expected to keep of a variable's unpacked chunks.
CHUNK_CACHE_BYTES = 8 << 20


def blocks(sizes: Mapping[Hashable, int], values_per_field: int) -> Iterator[Block]:
    """Cover the dimensions in `sizes` with blocks of at least one field, in row-major order."""
    room = BLOCK_VALUES // values_per_field
    steps = {}
    for dim, size in reversed(list(sizes.items())):
        steps[dim] = max(min(size, room), 1)
        room //= max(size, 1)
    for starts in itertools.product(*(range(0, size, steps[dim]) for dim, size in sizes.items())):
        yield {
            dim: slice(start, min(start + steps[dim], size))
            for (dim, size), start in zip(sizes.items(), starts, strict=True)
        }


def rereads_chunks(array: xr.DataArray, batch: Mapping[Hashable, int]) -> bool:
    """Say whether going through `array` by blocks would unpack its file's chunks repeatedly."""
    chunks = array.encoding.get("preferred_chunks", {})
    if not (array.size and chunks.keys() >= set(array.dims)):
        return False
    fields = math.prod(batch.values())
    for dim, size in batch.items():
        fields //= size
        if (span := min(chunks[dim], size)) > 1:
            # A chunk is in use until all that lies within its span has been read.
            in_use = array.nbytes * span * fields // math.prod(batch.values())
            return bool(in_use > CHUNK_CACHE_BYTES // 2)
    return False
