"""Writing GRIB 2, a message for each field.

Each header is read back as `open` would read it, and a label that does not come back is refused.
"""

import hashlib
from collections.abc import Hashable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ..._support import Array, whole_number
from ...cf import MOVED_POLE, SKY_FRAME
from ...xarray.values import blocks
from .._capacity import fields_to_write, warn_unwritten
from ._messages import MISSING, Message, edited
from ._write_grid import Layout, layout_of
from ._write_labels import Labels
from ._write_product import header_for, label_field, unit_factor

# ECMWF leaves the degrees up to this unpacked.
_UNPACKED_DEGREE = 20


def write_grib(dataset: xr.Dataset, path: Path) -> None:
    unwritten: set[str] = set()
    seen: dict[bytes, tuple[Hashable, bytes]] = {}
    with path.open("wb") as file:
        for array in fields_to_write(dataset, "GRIB"):
            try:
                for header, message in _messages(array, unwritten):
                    # The first sum of a forecast is in two variables, and is written once.
                    own = array.name, hashlib.sha256(message).digest()
                    name, digest = seen.setdefault(hashlib.sha256(header).digest(), own)
                    if name == array.name:
                        file.write(message)
                    elif digest != own[1]:
                        raise ValueError(f"it has the parameter, level and time of {name}")
            except ValueError as error:
                raise ValueError(f"GRIB cannot hold {array.name}: {error}") from error
    if not seen:
        raise ValueError("there is no field to write to GRIB: all coefficients are missing")
    warn_unwritten("GRIB", unwritten)


def _messages(array: xr.DataArray, unwritten: set[str]) -> Iterator[tuple[bytes, bytes]]:
    """Yield the header of each field, and its whole message."""
    if frame := array.attrs.keys() & {MOVED_POLE, SKY_FRAME}:
        raise ValueError(f"by its attribute {frame.pop()}, its angles are not geographic")
    layout = layout_of(array)
    labels = Labels.of(array, layout.dims)
    template, labels = header_for(array, layout, labels)
    unwritten |= labels.unused | layout.unused
    bits = array.attrs.get("GRIB_bitsPerValue")
    bits = None if bits is None else whole_number(bits, "GRIB_bitsPerValue", 1, 32)
    variable = array.variable.transpose(*labels.sizes, *layout.dims)
    factor = None
    for block in blocks(labels.sizes, layout.size):
        values = variable.isel(block).values
        for cell in np.ndindex(values.shape[: len(block)]):
            place = {dim: block[dim].start + i for dim, i in zip(block, cell, strict=True)}
            field = layout.arrange(values[cell])
            if layout.lmax is not None and np.isnan(field).all():
                continue  # An absent message is read as such a field.
            with edited(template) as message:
                label_field(message, array, labels.at(place))
                factor = factor or unit_factor(message, array, layout)
                header = message.content()
                _pack(message, field * factor, layout, bits)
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
