"""Refusals of data that no atmosphere has, or whose parts do not fit each other."""

import math
from collections.abc import Mapping

import numpy as np

from ..._support import Array
from ...transform import Ranks
from ..labels import Levels

# On the Earth, ln pₛ + Φₛ/(R T) has a range of about 0.1. Tibet alone is 0.6 in either term.
_MOST_IMBALANCE = 0.3
# Beyond these, values are taken for marks of missing data, such as -999 or 1e20: a Mach number in
# the warmest air, and the ratios of the greatest temperature and surface pressure to the least.
_MOST_MACH, _MOST_TEMPERATURE_RATIO, _MOST_PRESSURE_RATIO = 2.5, 20.0, 1e3


class Extremes:
    """The least and the greatest value of each field, noted as its parts are read."""

    def __init__(self) -> None:
        self._seen: dict[str, list[float]] = {}

    def note(self, name: str, values: Array) -> Array:
        """Return `values`, which are part of the field `name`."""
        ends = [values.min(), values.max()] if values.size else []
        self._seen.setdefault(name, []).extend(ends)
        return values

    def over(self, ranks: Ranks) -> dict[str, tuple[Array, Array]]:
        """Return the extremes over all ranks."""
        return {name: _ends(np.array(seen), ranks) for name, seen in self._seen.items()}


def check_extremes(ends: Mapping[str, tuple[Array, Array]], gas: float, kappa: float) -> None:
    """Refuse values that no atmosphere has."""
    advice = "check its unit, and fill any missing values"
    (coldest, warmest), (least, most) = ends["temperature"], ends["surface_pressure"]
    if coldest <= 0:
        raise ValueError(f"temperature must be in K, but falls to {coldest:.4g}")
    if warmest > _MOST_TEMPERATURE_RATIO * coldest:
        raise ValueError(f"temperature runs from {coldest:.4g} to {warmest:.4g} K; {advice}")
    if most > _MOST_PRESSURE_RATIO * least:
        raise ValueError(f"surface_pressure runs from {least:.4g} to {most:.4g} Pa; {advice}")
    sound = math.sqrt(gas * warmest / (1 - kappa))
    for name in ("u", "v"):
        if (fastest := np.abs(ends[name]).max()) > _MOST_MACH * sound:
            raise ValueError(
                f"{name} reaches {fastest:.4g} m/s, where sound has {sound:.0f} m/s; {advice}"
            )


def check_levels(levels: Levels, name: str, ground: tuple[Array, Array]) -> None:
    """Refuse levels that do not suit surface pressures between the two of `ground`."""
    pressure = levels.pressure(np.array(ground)[None]) * np.ones(2)
    lowest, highest_ground = pressure[:, 1].max(), ground[1]
    # Ozone, say, may be given only aloft.
    reach = 0.1 if name in ("u", "v", "temperature") else 0
    if not reach < lowest / highest_ground < (1.2 if levels.b.any() else 10):
        raise ValueError(
            f"the lowest level of {name} is at {lowest:g} Pa, and the surface pressure reaches "
            f"{highest_ground:g} Pa; give both in Pa, not hPa"
        )
    pressure = pressure[np.argsort(pressure[:, 1])]
    if (np.diff(pressure, axis=0, prepend=0) <= 0).any():
        raise ValueError(
            f"the {levels.kind} of {name} must be at different, positive pressures, but are not "
            f"over a surface pressure from {ground[0]:g} to {ground[1]:g} Pa; give that and a in Pa"
        )
    if levels.a.any() and levels.b.any() and levels.a.max() < 1e-5 * highest_ground:
        raise ValueError(
            f"the hybrid term a of {name} is at most {levels.a.max():g}, but must be in Pa; "
            "multiply it by the reference pressure"
        )


def check_ground(log_pressure: Array, at_sea_level: Array, ranks: Ranks, given: bool) -> None:
    """Refuse a surface pressure that cannot hold at its height: one `given`, or the model's."""
    least, most = _ends(at_sea_level, ranks)
    # Over mountains far higher than the Earth's, the reduction itself is unsure by a part of it.
    shallowest, deepest = _ends(at_sea_level - log_pressure, ranks)
    if (most - least <= np.maximum(_MOST_IMBALANCE, given * (deepest - shallowest) / 2)).all():
        return
    with np.errstate(over="ignore"):
        low, high = np.exp([least.min(), most.max()]) / 100
    sign = f"at sea level it would run from {low:.4g} to {high:.4g} hPa"
    raise ValueError(
        f"surface_pressure does not fit surface_height: {sign}; give the height in m at which it "
        "holds (not a geopotential; 0 for sea-level pressure)"
        if given
        else f"surface_pressure does not fit the model's topography: {sign}; give "
        "surface_height, the height in m at which it holds (0 for sea-level pressure)"
    )


def _ends(values: Array, ranks: Ranks) -> tuple[Array, Array]:
    """Return the least and the greatest along the last axis, over all ranks."""
    own = [-values.min(axis=-1, initial=np.inf), values.max(axis=-1, initial=-np.inf)]
    negated_least, most = ranks.greatest(np.array(own))
    return -negated_least, most
