"""Writing GRIB 2, a message for each field.

Each header is read back as `open` would read it, and a label that does not come back is refused.
"""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from ..._support import Array, whole_number
from ...cf import MOVED_POLE, SKY_FRAME
from ...xarray.values import Region, blocks
from .._capacity import fields_to_write, warn_unwritten
from ._messages import MISSING, Message, edited
from ._write_grid import Layout, layout_of
from ._write_labels import Labels
from ._write_product import header_for, label_field

# ECMWF leaves the degrees up to this unpacked.
_UNPACKED_DEGREE = 20


def write_grib(dataset: xr.Dataset, path: Path) -> None:
    with stream_grib(dataset, [], path):
        pass


@contextmanager
def stream_grib(
    template: xr.Dataset, streamed: list[Hashable], path: Path
) -> Iterator[Callable[[Hashable, Region, Array], None]]:
    """Yield a function that writes a block of a `streamed` variable, and then write the others."""
    variables = {}
    for array in fields_to_write(template, "GRIB"):
        with _naming(array.name):
            variables[array.name] = _Variable(array)
    seen: dict[bytes, tuple[Hashable, bytes]] = {}

    def store(name: Hashable, region: Region, values: Array) -> None:
        with _naming(name):
            for header, message in variables[name].messages(region, values):
                # The first sum of a forecast is in two variables, and is written once.
                own = name, hashlib.sha256(message).digest()
                first, digest = seen.setdefault(hashlib.sha256(header).digest(), own)
                if first == name:
                    file.write(message)
                elif digest != own[1]:
                    raise ValueError(f"it has the parameter, level and time of {first}")

    with path.open("wb") as file:
        yield store
        for name, variable in variables.items():
            for block in (
                () if name in streamed else blocks(variable.labels.sizes, variable.layout.size)
            ):
                region = tuple(block.get(dim, slice(None)) for dim in variable.array.dims)
                store(name, region, variable.array.variable[region].values)
    if not seen:
        raise ValueError("there is no field to write to GRIB: all coefficients are missing")
    warn_unwritten(
        "GRIB", {n for v in variables.values() for n in v.labels.unused | v.layout.unused}
    )


@contextmanager
def _naming(name: Hashable) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"GRIB cannot hold {name}: {error}") from error


class _Variable:
    """What the messages of one variable share. Of `array` only the labels are used."""

    def __init__(self, array: xr.DataArray) -> None:
        if frame := array.attrs.keys() & {MOVED_POLE, SKY_FRAME}:
            raise ValueError(f"by its attribute {frame.pop()}, its angles are not geographic")
        self.array, self.layout = array, layout_of(array)
        labels = Labels.of(array, self.layout.dims)
        self._template, self.labels, self._factor = header_for(array, self.layout, labels)
        bits = array.attrs.get("GRIB_bitsPerValue")
        self._bits = None if bits is None else whole_number(bits, "GRIB_bitsPerValue", 1, 32)

    def messages(self, region: Region, values: Array) -> Iterator[tuple[bytes, bytes]]:
        """Yield the header of each field in a block, and its whole message."""
        batch, dims = self.labels.sizes, self.array.dims
        starts = {dim: part.start or 0 for dim, part in zip(dims, region, strict=True)}
        values = values.transpose([dims.index(dim) for dim in (*batch, *self.layout.dims)])
        for cell in np.ndindex(values.shape[: len(batch)]):
            field = self.layout.arrange(values[cell])
            if self.layout.lmax is not None and np.isnan(field).all():
                continue  # An absent message is read as such a field.
            labels = self.labels.at({d: starts[d] + i for d, i in zip(batch, cell, strict=True)})
            with edited(self._template) as message:
                label_field(message, self.array, labels)
                header = message.content()
                _pack(message, field * self._factor, self.layout, self._bits)
                content = message.content()
            yield header, content


def _pack(message: Message, values: Array, layout: Layout, bits: int | None) -> None:
    """Store the values as IEEE numbers, which changes none, or else packed to `bits`."""
    missing = np.isnan(values)
    if layout.lmax is not None and missing.any():
        raise ValueError("some of its coefficients are missing")
    if (abs(values[~missing]) >= MISSING).any():
        raise ValueError(f"it has values that are infinite, or above {MISSING:.1e}")
    single = np.array_equal(values.astype(np.float32), values, equal_nan=True)
    if layout.lmax is not None:
        exact = layout.lmax if bits is None else min(layout.lmax, _UNPACKED_DEGREE)
        precision = 1 if single or bits else 2
        message.set(JS=exact, KS=exact, MS=exact, unpackedSubsetPrecision=precision)
    elif bits is None and not missing.all():
        message.set(packingType="grid_ieee", precision=1 if single else 2)
    if bits is not None:
        message.set(bitsPerValue=bits)
    if missing.any():
        message.set(bitmapPresent=1, missingValue=MISSING)
    message.set(values=np.where(missing, MISSING, values).astype(np.float64))
