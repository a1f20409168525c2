"""The one table of units, and a reader of their spellings: "m s**-1", "km/h", "1e-5 s-1"."""

import math
import re
from collections import Counter
from typing import Any, NamedTuple

SPEED, RATE = "m s-1", "s-1"


class _Unit(NamedTuple):
    size: float  # In SI.
    kind: tuple[int, ...]  # The powers of kg, m, s, K and mol.
    names: str = ""  # A pattern for its other spellings, in lower case.
    zero: float = 0.0  # Where its scale begins, in SI.


_NUMBER, _MASS, _LENGTH, _TIME, _HEAT, _AMOUNT = (
    tuple(int(i == place) for i in range(5)) for place in range(-1, 5)
)
_PRESSURE = (1, -1, -2, 0, 0)
_METRES, _DEGREES = "met(er|re)s?", "(°|deg(rees?)?)"
_UNITS = {
    "%": _Unit(0.01, _NUMBER, "percent"),
    "kg": _Unit(1, _MASS, "kilograms?"),
    "g": _Unit(1e-3, _MASS, "grams?"),
    "m": _Unit(1, _LENGTH, f"{_METRES}|gpm"),
    "mm": _Unit(1e-3, _LENGTH, f"milli{_METRES}"),
    "cm": _Unit(1e-2, _LENGTH, f"centi{_METRES}"),
    "dam": _Unit(10, _LENGTH, f"de[ck]a{_METRES}|gpdam"),
    "km": _Unit(1e3, _LENGTH, f"kilo{_METRES}"),
    "ft": _Unit(0.3048, _LENGTH, "foot|feet"),
    "s": _Unit(1, _TIME, "secs?|seconds?"),
    "min": _Unit(60, _TIME, "mins|minutes?"),
    "h": _Unit(3600, _TIME, "hrs?|hours?"),
    "day": _Unit(86400, _TIME, "d|days"),
    "knot": _Unit(1852 / 3600, (0, 1, -1, 0, 0), "knots|kts?|kn"),
    "mph": _Unit(0.44704, (0, 1, -1, 0, 0)),
    "K": _Unit(1, _HEAT, f"{_DEGREES}?(k|kelvins?)"),
    "degC": _Unit(1, _HEAT, f"{_DEGREES}?(c|celsius)", 273.15),
    "degF": _Unit(5 / 9, _HEAT, f"{_DEGREES}f|{_DEGREES}?fahrenheit", 459.67 * 5 / 9),
    "Pa": _Unit(1, _PRESSURE, "pascals?"),
    "hPa": _Unit(100, _PRESSURE, "hectopascals?|mb|mbars?|millibars?"),
    "kPa": _Unit(1e3, _PRESSURE, "kilopascals?"),
    "bar": _Unit(1e5, _PRESSURE, "bars"),
    "atm": _Unit(101325, _PRESSURE),
    "N": _Unit(1, (1, 1, -2, 0, 0), "newtons?"),
    "J": _Unit(1, (1, 2, -2, 0, 0), "joules?"),
    "W": _Unit(1, (1, 2, -3, 0, 0), "watts?"),
    "mol": _Unit(1, _AMOUNT, "moles?"),
}
# Case is ignored, except where it makes a prefix of SI.
_NOT_IN_THE_TABLE = ("Mm", "Mb", "Mbar", "kN")
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−·_", "-0123456789-  ")
_REWRITES = (
    (r"(\*\*|\^)\s*\(([-+]?\d+)\)", r"^\2"),
    (r"(?<![\d.])10(?:\^|\*\*|(?=-))\{?([-+]?\d+)\}?", r"1e\1"),
    (r"\*\*|[\^{}]", ""),
    (r"\bmps\b", "m/s"),
    (r"\bkph\b", "km/h"),
    (r"\bper\b|(?<=[ers])per(?=[shd])", "/"),
    (r"\bgeopotential (?=met|de[ck]a)", ""),
    (rf"{_DEGREES}\s+", r"\1"),
)
_TOKEN = re.compile(
    r"[\s.*]*(?:(?P<mark>[/(])|(?P<number>\d+\.?\d*(?:[eE][-+]?\d{1,2})?)"
    r"|(?P<word>[A-Za-z%°]+|\))(?P<power>\s*-\d{1,2}|\+?\d{1,2})?)"
)


def size_in(units: object, other: str) -> float | None:
    """Return `units` as a multiple of `other`; None if they are unknown or of another kind.

    This is the factor for a difference. For a temperature itself, use `convert`.
    """
    ours, theirs = _measure(str(units)), _measure(other)
    if ours is None or theirs is None or ours.kind != theirs.kind:
        return None
    return ours.size / theirs.size


def convert(values: Any, units: object, to: str, name: object = "the field") -> Any:
    """Return `values`, which are in `units`, in the units `to`. `name` is for the error."""
    ours, theirs = _measure(str(units)), _measure(to)
    if ours is None or theirs is None or ours.kind != theirs.kind:
        fault = "are not known; convert it" if ours is None else "cannot be converted"
        raise ValueError(f"{name} has the units {str(units)!r}, which {fault} to {to}")
    if ours.size != theirs.size:
        values = values * (ours.size / theirs.size)
    return values if ours.zero == theirs.zero else values + (ours.zero - theirs.zero) / theirs.size


def powers(units: str) -> dict[str, int] | None:
    """Return the power of each symbol in "kg m**-1 s**-1" or "kg/m/s"; None for other text."""
    factors = _factors(units)
    if factors is None or not factors.keys() <= _UNITS.keys():
        return None
    return {str(symbol): power for symbol, power in factors.items()}


def times(units: str, *, metres: int = 0, power: int = 1) -> str:
    """Return `units` to the `power`, times metres to the power `metres`."""
    known = powers(units)
    if known is None:
        base = units if units.isalpha() or (power, metres) == (1, 0) else f"({units})"
        known = {base: 1}
    product = {symbol: n * power for symbol, n in known.items()}
    product["m"] = product.get("m", 0) + metres
    ordered = sorted(product.items(), key=lambda item: (item[1] < 0, item[0] == "s"))
    return " ".join(f"{symbol}{n if n != 1 else ''}" for symbol, n in ordered if n) or "1"


def _measure(units: str) -> _Unit | None:
    if (factors := _factors(units)) is None:
        return None
    parts = [
        (_UNITS[f] if isinstance(f, str) else _Unit(f, _NUMBER), n) for f, n in factors.items()
    ]
    if len(parts) == 1 and parts[0][1] == 1:  # Only a unit that stands alone has a zero.
        return parts[0][0]
    kind = tuple(sum(unit.kind[i] * n for unit, n in parts) for i in range(len(_NUMBER)))
    try:
        return _Unit(math.prod(float(unit.size) ** n for unit, n in parts), kind)
    except OverflowError:
        return None


def _factors(units: str) -> dict[str | float, int] | None:
    """Return the power of each symbol and number. A "/" divides by the next factor only."""
    text = units.strip().replace("10⁻", "10^-").translate(_SUPERSCRIPTS)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    # For each bracket that is open: its factors, and whether it divides.
    groups: list[tuple[Counter[str | float], int]] = [(Counter(), 1)]
    text, position, sign = text.rstrip(" ."), 0, 1
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            return None
        position, power = token.end(), int(token["power"] or 1)
        found: dict[str | float, int] | None = {}
        if token["mark"] == "(":
            groups.append((Counter(), sign))
        elif token["word"] == ")" and len(groups) > 1:
            inner, sign = groups.pop()
            found = {factor: n * power for factor, n in inner.items()}
        elif token["word"]:
            found = _word(token["word"], power)
        elif token["number"]:
            found = {float(token["number"]): 1} if float(token["number"]) else None
        if found is None:
            return None
        groups[-1][0].update({factor: sign * n for factor, n in found.items()})
        sign = -1 if token["mark"] == "/" else 1
    if not text or len(groups) > 1 or sign < 0:
        return None
    return {factor: n for factor, n in groups[0][0].items() if n and factor != 1}


def _word(word: str, power: int) -> dict[str | float, int] | None:
    """Read one symbol, or two that have run together as in "ms-1" and "Wm-2"."""
    if symbol := _symbol(word):
        return {symbol: power}
    for cut in range(1, len(word) if power < 0 else 0):
        first, second = _symbol(word[:cut]), _symbol(word[cut:])
        if first and second and first != second:
            return {first: 1, second: power}
    return None


def _symbol(word: str) -> str | None:
    if word in _UNITS or word in _NOT_IN_THE_TABLE:
        return word if word in _UNITS else None
    for symbol, unit in _UNITS.items():
        if re.fullmatch(f"{symbol.lower()}|{unit.names}", word.lower()):
            return symbol
    return None
