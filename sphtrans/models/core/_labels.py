"""What the labels of a DataArray say against taking its numbers as they are.

Arithmetic leaves stale attributes behind. So units count only where they are another unit of the
same quantity, and nothing is converted on their word.
"""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._support import FloatArray

# Spellings without spaces, dots, stars or carets.
_OTHER_UNITS = {
    "m/s": r"knots?|kts?|kn|mph|[ck]m(/(s|sec|hr?|hour)|(s|hr?)-1)",
    "m": r"km|dam|gpdam|ft|feet|m2(/s2|s-2)|j(/kg|kg-1)",
}
_UNIT_OF = {"u": "m/s", "v": "m/s", "height": "m", "surface_height": "m"}
# σ that was written with three decimals still names its layer.
_SAME_SIGMA = 6e-4


def misreading(field: Any, name: str) -> str | None:
    """Return why the numbers of `field` are not values in SI units, if its attributes say so."""
    attrs = getattr(field, "attrs", {})
    units, wanted = str(attrs.get("units", "")), _UNIT_OF.get(name)
    if wanted and re.fullmatch(_OTHER_UNITS[wanted], re.sub(r"[\s.*^]", "", units.lower())):
        return f"{name} is labelled {units!r}; convert it to {wanted}, and set its units to that"
    packing = np.any(attrs.get("scale_factor", 1) != 1) or np.any(attrs.get("add_offset", 0) != 0)
    if packing and field.dtype.kind in "iu":
        return f"{name} is still packed; unpack it with xarray.decode_cf"
    for key in ("_FillValue", "missing_value"):
        for mark in np.ravel(attrs.get(key, ())):
            if mark.dtype.kind in "fiu" and mark != 0 and (np.asarray(field) == mark).any():
                return f"{name} holds its {key}, {mark:g}; fill the missing values first"
    return None


def warn_of_misreading(**fields: object) -> None:
    """Warn of each field that has a `misreading`."""
    for name, field in fields.items():
        if reason := misreading(field, name):
            warnings.warn(reason, stacklevel=4)


def check_layers(fields: Mapping[str, Any], axis: int, sigma: FloatArray) -> None:
    """Refuse fields whose labels along `axis` are neither `sigma` nor a count from the top."""
    for name, field in fields.items():
        labels = _vertical_labels(field, axis, sigma.size)
        if labels is None:
            continue
        values = labels.to_numpy().astype(float)
        if not (np.allclose(values, sigma, rtol=0, atol=_SAME_SIGMA) or _is_count(values)):
            raise ValueError(
                f"{name} has {labels.name} from {values[0]:g} to {values[-1]:g}, which are not the "
                f"model's layers, at σ from {sigma[0]:g} to {sigma[-1]:g}; put it on those, top "
                "first, or give pressure= in Pa"
            )


def check_levels(fields: Mapping[str, Any], axis: int, levels: FloatArray) -> None:
    """Refuse fields whose labels along `axis` contradict the pressures `levels`."""
    for name, field in fields.items():
        labels = _vertical_labels(field, axis, levels.size)
        if labels is None:
            continue
        if labels.attrs.get("standard_name") == "atmosphere_sigma_coordinate":
            raise ValueError(f"{name} is on σ layers, not on pressure levels")
        values = labels.to_numpy().astype(float)
        if values.min() > 0 and not _is_count(values):
            own, given = values / values.max(), levels / levels.max()  # in whatever unit
            if np.allclose(np.sort(own), np.sort(given)) and not np.allclose(own, given):
                raise ValueError(
                    f"{name} has {labels.name} from {values[0]:g} to {values[-1]:g}, but the "
                    f"levels are in another order, from {levels[0]:g} to {levels[-1]:g} Pa"
                )


def _is_count(values: FloatArray) -> bool:
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _vertical_labels(field: Any, axis: int, count: int) -> Any:
    """Return the coordinate along `axis`, if a DataArray has one of `count` numbers."""
    dims = getattr(field, "dims", ())
    if len(dims) < -axis or dims[axis] not in field.coords:
        return None
    labels = field.coords[dims[axis]]
    return labels if labels.dtype.kind in "fiu" and labels.size == count else None
