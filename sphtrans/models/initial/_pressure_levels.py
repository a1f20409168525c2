"""Fields on pressure levels, and their way to σ layers. Arrays are (..., level, point)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, FloatArray, as_finite_reals

_PASCALS = {
    **dict.fromkeys(("pa", "pascal"), 1.0),
    **dict.fromkeys(("hpa", "hectopascal", "mb", "mbar", "millibar"), 100.0),
    **dict.fromkeys(("kpa", "kilopascal"), 1e3),
    "bar": 1e5,
}
# d ln T / d ln p at the Earth's usual 6.5 K/km, for temperatures below the lowest level.
_LAPSE = 0.19


def _unit(values: object) -> float | None:
    """Return the Pa in the unit of a DataArray, if that is one of pressure."""
    units = str(getattr(values, "attrs", {}).get("units", ""))
    return _PASCALS.get(units.strip().lower().removesuffix("s"))


def in_pascals(values: ArrayLike, name: str) -> FloatArray:
    """Return pressures in Pa, which is their unit unless a DataArray names another."""
    pascals = as_finite_reals(values, name) * (_unit(values) or 1)
    if (pascals <= 0).any():
        raise ValueError(f"{name} must be positive, in Pa")
    return pascals


def pressure_of_levels(
    given: ArrayLike | None, fields: dict[str, Any], axis: int
) -> FloatArray | None:
    """Return the levels in Pa: those given, or else the fields' own, or None for σ layers.

    The fields' own must lie along `axis`.
    """
    found = {} if given is None else {"pressure": in_pascals(given, "pressure")}
    for name, field in fields.items():
        for coordinate in getattr(field, "coords", {}).values():
            if coordinate.ndim == 1 and coordinate.size and _unit(coordinate):
                if coordinate.dims[0] not in field.dims[axis : axis + 1]:
                    raise ValueError(
                        f"{name} has the dimensions {field.dims}, but its levels must come just "
                        "before the grid's; transpose it"
                    )
                found[name] = in_pascals(coordinate, f"the levels of {name}")
    if not found:
        return None
    first, levels = next(iter(found.items()))
    if levels.ndim != 1 or levels.size < 2 or np.unique(levels).size < levels.size:
        raise ValueError(f"{first} must have two or more different pressure levels, along one axis")
    for name, own in found.items():
        if own.shape != levels.shape or not np.allclose(own, levels, rtol=1e-5):
            raise ValueError(
                f"{name} has {own.size} levels from {own[0]:g} to {own[-1]:g} Pa, but {first} has "
                f"{levels.size} from {levels[0]:g} to {levels[-1]:g} Pa; give all the same levels"
            )
    return levels


def check_reach(levels: FloatArray, ground: float) -> None:
    """Refuse levels far from the highest surface pressure, as when the two units differ."""
    lowest = levels.max()
    if not 0.1 < lowest / ground < 10:
        raise ValueError(
            f"the lowest level is at {lowest:g} Pa, and the surface pressure reaches {ground:g} "
            "Pa; give both in Pa, not hPa"
        )


def interpolate(values: Array, levels: FloatArray, pressure: Array, lapse: bool = False) -> Array:
    """Return `values` at `pressure`, linearly in ln p. `levels` may be in any order.

    Beyond the levels the nearest value holds. With `lapse`, it rises below them as T does.
    """
    order = np.argsort(levels)
    known, wanted = np.log(levels[order]), np.log(pressure)
    place = np.interp(wanted, known, np.arange(levels.size))
    upper = np.minimum(place.astype(int), levels.size - 2)
    above, below = (np.take_along_axis(values, order[upper + i], axis=-2) for i in (0, 1))
    result: Array = above + (place - upper) * (below - above)
    return result * np.exp(_LAPSE * np.maximum(wanted - known[-1], 0)) if lapse else result


def moved_to_ground(
    log_pressure: Array, fall: Array, temperature: Array, levels: FloatArray
) -> Array:
    """Return ln pₛ on ground that is lower by `fall`, a geopotential over R: Δln p = fall / T."""
    moved = log_pressure
    for _ in range(3):  # T is taken half way, which depends a little on the answer
        half_way = np.exp((log_pressure + moved) / 2)
        moved = log_pressure + fall / interpolate(temperature, levels, half_way, lapse=True)
    return moved
