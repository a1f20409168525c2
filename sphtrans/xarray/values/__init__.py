"""Reading values: lazily, in blocks of bounded size, and with NaN for all that is missing."""

from ._blocks import (
    CHUNK_CACHE_BYTES as CHUNK_CACHE_BYTES,
    Block as Block,
    Region as Region,
    blocks as blocks,
    rereads_chunks as rereads_chunks,
)
from ._lazy import Key as Key, LazyArray as LazyArray
from ._masking import (
    UnwrittenWarning as UnwrittenWarning,
    decoded as decoded,
    masked_fields as masked_fields,
)
from ._ranges import RANGE_KEYS as RANGE_KEYS, Range as Range
from ._source import PLANET_READ as PLANET_READ, with_planet_of_file as with_planet_of_file
