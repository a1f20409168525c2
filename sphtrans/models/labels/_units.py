"""What the attributes of a DataArray say about its numbers.

Arithmetic leaves attributes behind: `z / 9.81` is still labelled as a geopotential. To convert on
the word of such a label would spoil right numbers in silence. So only pressures and temperatures,
whose size shows a mistake, are converted, and other units are refused.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._support import Array, warn
from ...cf import convert, size_in

# No air is this warm in °C or °F, so numbers above it are in K whatever their label.
_SURELY_KELVIN = 150.0


def converter(
    given: Any, name: str, units: str | None, lenient: bool = False
) -> Callable[[Array], Array]:
    """Return what takes numbers that were read from `given` to `units`, or refuse its attributes.

    If `lenient`, a refusal becomes a warning, and the numbers stay as they are.
    """
    attrs = dict(getattr(given, "attrs", {}))
    label = str(attrs.get("units", "")).strip()

    def refuse(reason: str) -> None:
        if not lenient:
            raise ValueError(f"{name} {reason}")
        warn(f"{name} {reason}")

    packing = np.any(attrs.get("scale_factor", 1) != 1) or np.any(attrs.get("add_offset", 0) != 0)
    if packing and given.dtype.kind in "iu":
        refuse("is still packed; unpack it with xarray.decode_cf")
    size = size_in(label, units) if units and label not in ("", units) else 1
    converts = size is not None and units in ("Pa", "K") and label not in ("", units)
    if size is None and not (units == "m" and size_in(label, "m2 s-2")):
        inherited = [coord.attrs.get("units") for coord in getattr(given, "coords", {}).values()]
        if label not in inherited:
            warn(f"{name} is labelled {label!r}, but is taken to be in {units}; set its units")
    elif not converts and (size is None or not np.isclose(size, 1, rtol=1e-9)):
        refuse(f"is labelled {label!r}; convert it to {units}, and set its units to that")

    def converted(values: Array) -> Array:
        for key in ("_FillValue", "missing_value"):
            for mark in np.ravel(attrs.get(key, ())):
                if mark.dtype.kind in "fiu" and mark != 0 and (values == mark).any():
                    refuse(f"holds its {key}, {mark:g}; fill the missing values first")
        if not converts or not values.size:
            return values
        if units == "K" and convert(0.0, label, units) and values.min() > _SURELY_KELVIN:
            warn(f"{name} is labelled {label!r}, but is taken to be in K; set its units")
            return values
        return np.asarray(convert(values.astype(np.float64), label, str(units), name))

    return converted
