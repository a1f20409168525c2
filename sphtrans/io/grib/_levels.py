"""The level or layer of a GRIB message, and the coordinates that a set of them makes.

GRIB 2 is read from the coded surfaces. ecCodes' key `level` cuts pressures to whole hPa, takes
the sign bit for a digit, and gives one end of a layer.
"""

import math
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from ...xarray.labels import as_text
from ._messages import Message

# A value, and for a layer its other end.
Level: TypeAlias = tuple[float, ...]

_ATTRS = {
    "isobaricInhPa": {"standard_name": "air_pressure", "units": "hPa", "positive": "down"},
    "heightAboveGround": {"standard_name": "height", "units": "m", "positive": "up"},
    "heightAboveSea": {"standard_name": "altitude", "units": "m", "positive": "up"},
    "hybrid": {"standard_name": "model_level_number", "positive": "down"},
    "theta": {"standard_name": "air_potential_temperature", "units": "K", "positive": "up"},
}
# Code table 4.5: the units in which a type's values are given, as a power of ten of the coded ones.
SURFACE_UNITS = {
    20: ("K", 0),
    100: ("hPa", 2),
    102: ("m", 0),
    103: ("m", 0),
    106: ("m", 0),
    107: ("K", 0),
    108: ("Pa", 0),
    109: ("1e-9 K m2 kg-1 s-1", -9),
    160: ("m", 0),
}
NO_SURFACE = 255
# Code table 3 of GRIB 1.
_LAYERS_OF_EDITION_1 = (101, 104, 106, 108, 110, 112, 114, 116, 120, 121, 128, 141)
_SIGN_BIT = 1 << 31


class LevelType(NamedTuple):
    """What the levels of one axis share. `second` is the code of a second surface, if any."""

    name: str
    units: str = ""
    second: int | None = None

    @property
    def tag(self) -> str:
        return self.name if self.second is None else f"{self.name}_to{self.second}"


def level_of(message: Message) -> tuple[LevelType, Level]:
    name = message.get("typeOfLevel")
    if name == "isobaricInPa":
        name = "isobaricInhPa"
    if message["edition"] == 1:
        return _of_edition_1(message, name)
    first, second = (
        message.get(f"typeOf{which}FixedSurface", NO_SURFACE, int) for which in ("First", "Second")
    )
    level = [scaled(message, "FirstFixedSurface", SURFACE_UNITS.get(first, ("", 0))[1]) or 0.0]
    end = scaled(message, "SecondFixedSurface", SURFACE_UNITS.get(second, ("", 0))[1])
    if second != NO_SURFACE and end is not None:
        level.append(end)
        # ecCodes knows some layers, such as those of soil, by their second surface.
        if end != level[0] and math.isclose(message.get("level", level[0], float), end):
            level.reverse()
    if name is None:
        name = "level" if first == NO_SURFACE else f"{('level', 'layer')[second == first]}{first}"
    units = _ATTRS.get(name, {}).get("units", SURFACE_UNITS.get(first, ("", 0))[0])
    return LevelType(name, units, None if second in (first, NO_SURFACE) else second), tuple(level)


def _of_edition_1(message: Message, name: str | None) -> tuple[LevelType, Level]:
    code = message.get("indicatorOfTypeOfLevel", 0, int)
    keys = ("topLevel", "bottomLevel") if code in _LAYERS_OF_EDITION_1 else ("level",)
    divisor = 100 if message.get("typeOfLevel") == "isobaricInPa" else 1
    name = name or f"level{code}"
    level = tuple(message.get(key, 0.0, float) / divisor for key in keys)
    return LevelType(name, _ATTRS.get(name, {}).get("units", "")), level


def scaled(message: Message, quantity: str, power: int = 0) -> float | None:
    """Return a number that is coded as a value and a scale factor, in units of 10^`power`."""
    value = message.get(f"scaledValueOf{quantity}", None, int)
    if value is None:
        return None
    if value >= _SIGN_BIT:
        value = _SIGN_BIT - value
    power += message.get(f"scaleFactorOf{quantity}", 0, int)
    return float(f"{value}e{-power}")


def coded(quantity: str, value: float) -> dict[str, int]:
    """Return the keys that `scaled` reads as `value`, to nine digits."""
    if not math.isfinite(value):
        raise ValueError(f"{value} is no value for its {quantity}")
    exact = Decimal(f"{value:.9g}").normalize()
    factor = -int(exact.as_tuple().exponent)
    factor = max(factor, 0) if abs(value) < _SIGN_BIT else factor
    whole = int(exact.scaleb(factor))
    if whole < 0 and quantity.endswith("FixedSurface"):  # ecCodes has these without a sign.
        whole = _SIGN_BIT - whole
    return {f"scaleFactorOf{quantity}": factor, f"scaledValueOf{quantity}": whole}


def level_coords(kind: LevelType, levels: list[Level]) -> dict[str, xr.Variable]:
    """Return the coordinates along `level`; none for a surface that has no value."""
    if not any(any(level) for level in levels) and kind.name not in _ATTRS and len(levels) == 1:
        return {}
    units = {"units": kind.units} if kind.units else {}
    attrs = {"long_name": kind.name, **_ATTRS.get(kind.name, {}), **units}
    starts = xr.Variable("level", [level[0] for level in levels], attrs)
    if all(len(level) == 1 for level in levels):
        return {"level": starts}
    end_attrs = {"long_name": "other end of the layer"}
    if kind.second is None:
        end_attrs |= units
    elif kind.second in SURFACE_UNITS:
        end_attrs["units"] = SURFACE_UNITS[kind.second][0]
    ends = xr.Variable("level", [(*level, np.nan)[1] for level in levels], end_attrs)
    if len(set(starts.values)) == len(levels):
        return {"level": starts, "level_end": ends}
    labels = ["-".join(map(as_text, level)) for level in levels]
    return {
        "level": xr.Variable("level", labels, {"long_name": kind.name}),
        "level_start": starts,
        "level_end": ends,
    }
