"""Sorting the messages of a GRIB file into series, each of one meaning."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._support import FloatArray
from ._framing import Place, fields_from
from ._geometry import Geometry, geometry_of
from ._levels import Level, LevelType, level_of, scaled
from ._messages import Message, decoded, message_at
from ._product import Period, Product, coded_text, period_of, product_of

TOTAL = "total"
# Where a field comes from. These keys part only messages that would otherwise coincide.
_ORIGIN = ("centre", "subCentre", "expver", "marsClass", "marsStream", "marsType")
_OF_THE_PARAMETER = (
    "centre",
    "subCentre",
    "tablesVersion",
    "localTablesVersion",
    "discipline",
    "parameterCategory",
    "parameterNumber",
)
# Keys in which two encodings of one field may differ.
_OF_THE_ENCODING = re.compile(
    r".*(Length|ablesVersion|FixedSurface|caleFactor.*)|padding.*|reserved.*|spare.*|NV|pv"
    r"|indicatorOfUnit.*|unitOfTimeRange|P[12]|forecastTime|timeRangeIndicator|lengthOfTimeRange"
)


class Kind(NamedTuple):
    """What the messages of one variable share."""

    name: str
    description: str
    level_type: LevelType
    step_type: str
    grid_type: str
    grid_digest: str
    radius: float | None
    ensemble: bool
    product: Product
    period: str = ""


class Entry(NamedTuple):
    """Where one field lies in the file, and along each axis."""

    place: Place
    time: datetime | str
    reference_time: datetime | str
    step: float
    member: int
    level: Level
    period: Period
    repeat: int = 0


@dataclass
class Series:
    kind: Kind
    geometry: Geometry
    attrs: dict[str, Any]
    entries: list[Entry] = field(default_factory=list)
    # The file's tables of hybrid levels, and which of them each message carries.
    tables: list[FloatArray] = field(default_factory=list)
    table_at: dict[Place, int] = field(default_factory=dict)

    @property
    def level_table(self) -> FloatArray | None:
        """The table of its hybrid levels. Messages without one take the file's, if it has one."""
        own = [self.table_at[e.place] for e in self.entries if e.place in self.table_at]
        sole = len(self.tables) == 1 and self.kind.level_type.name.startswith("hybrid")
        return self.tables[own[0]] if own else self.tables[0] if sole else None

    def part(self, entries: list[Entry], **changes: Any) -> "Series":
        return replace(self, kind=self.kind._replace(**changes), entries=entries)


def index(path: Path) -> list[Series]:
    """Return the file's series, in the order in which they begin."""
    found: dict[Kind, Series] = {}
    geometries: dict[str, Geometry] = {}
    tables: list[FloatArray] = []
    for place, content in fields_from(path, Place(1, 0)):
        with decoded(path, place, content) as message:
            period = period_of(message)
            level_type, level = level_of(message)
            kind = _kind(message, level_type, _geometry_key(message, geometries))
            if kind not in found:
                geometry = geometries[kind.grid_digest]
                found[kind] = Series(kind, geometry, _attributes(message, kind), tables=tables)
            member = message.get("number", 0, int)
            entry = Entry(place, *times_of(message), member, level, period)
            found[kind].entries.append(entry)
            if level_type.name.startswith("hybrid") and message.get("NV", 0, int):
                found[kind].table_at[place] = _table_number(message.array("pv"), tables)
    origins = [part for series in found.values() for part in _by_origin(path, series)]
    return [part for series in origins for part in _by_period(series)]


def _table_number(table: FloatArray, tables: list[FloatArray]) -> int:
    """Return the place of `table` in `tables`, adding it if new. GRIB 1 rounds it otherwise."""
    for number, known in enumerate(tables):
        if known.size == table.size and np.allclose(known, table, 1e-5, 0, equal_nan=True):
            return number
    tables.append(table)
    return len(tables) - 1


def _kind(message: Message, level_type: LevelType, digest: str) -> Kind:
    return Kind(
        _short_name(message),
        message.get("name", ""),
        level_type,
        message.get("stepType", "instant"),
        message["gridType"],
        digest,
        _radius(message),
        message.get("typeOfEnsembleForecast") is not None,
        product_of(message),
    )


def _radius(message: Message) -> float | None:
    """Return the mean radius, if the producer chose it. Other shapes are defaults of the format."""
    shape = message.get("shapeOfTheEarth")
    if shape == 1:
        return scaled(message, "RadiusOfSphericalEarth")
    if shape not in (3, 7):
        return None
    a, b = (scaled(message, f"Earth{axis}Axis", -3 * (shape == 3)) for axis in ("Major", "Minor"))
    return (2 * a + b) / 3 if a and b else None


def _geometry_key(message: Message, geometries: dict[str, Geometry]) -> str:
    """Return the key of the message's geometry in `geometries`, adding it if it is new.

    Equal grids share one key even if their headers differ, as those of GRIB 1 and 2 do.
    """
    digest = message.get("md5GridSection", "")
    if digest not in geometries:
        new = geometry_of(message)
        geometries[digest] = next((old for old in geometries.values() if old.equals(new)), new)
    return next(key for key, geometry in geometries.items() if geometry is geometries[digest])


def _short_name(message: Message) -> str:
    if name := message.get("shortName"):
        return str(name).replace("/", "_")
    keys = ["discipline", "parameterCategory", "parameterNumber"]
    if message["edition"] == 1:
        keys = ["table2Version", "indicatorOfParameter"]
    return "_".join(["param", *(str(message.get(key, 0, int)) for key in keys)])


def is_wind(message: Message) -> bool:
    return message.get("paramId") in (131, 132) or (
        (message.get("discipline"), message.get("parameterCategory")) == (0, 2)
        and message.get("parameterNumber") in (2, 3)
    )


def _codes(message: Message, keys: tuple[str, ...]) -> str | None:
    """Return keys of GRIB 2 as text. With these, what ecCodes has no name for can be written."""
    if message["edition"] == 1:
        return None
    return ", ".join(f"{key}={message.get(key, 255, int)}" for key in keys)


def _attributes(message: Message, kind: Kind) -> dict[str, Any]:
    spectral, wind = kind.grid_type == "sh", is_wind(message)
    # On rings of latitude the grid's axes point east and north anyway.
    turned = kind.grid_type not in ("sh", "regular_ll", "regular_gg", "reduced_gg")
    attrs = {
        "long_name": message.get("name"),
        "units": message.get("units"),
        # Coefficients are not the quantity itself; `inverse` gives the name back.
        "field_standard_name" if spectral else "standard_name": message.get("cfName"),
        "multiplied_by": "cos(latitude)" if spectral and wind else None,
        "GRIB_paramId": message.get("paramId"),
        "GRIB_typeOfLevel": kind.level_type.name,
        "GRIB_stepType": kind.step_type,
        "GRIB_gridType": kind.grid_type,
        "GRIB_uvRelativeToGrid": 1 if turned and message.get("uvRelativeToGrid") else None,
        "GRIB_edition": message["edition"],
        "GRIB_centre": message.get("centre", None, str),
        "GRIB_codes": _codes(message, _OF_THE_PARAMETER),
        "GRIB_surfaces": _codes(message, ("typeOfFirstFixedSurface", "typeOfSecondFixedSurface")),
        "earth_radius": kind.radius,
    }
    return {key: value for key, value in attrs.items() if value is not None}


def times_of(message: Message) -> tuple[datetime | str, datetime | str, float]:
    """Return the time of validity, the start of the forecast, and the hours between them."""
    date, clock = message["dataDate"], message["dataTime"]
    try:
        start = _moment(date, clock)
        valid = _moment(message["validityDate"], message["validityTime"])
    except ValueError:  # Climatologies and model calendars have dates such as 30 February.
        label, step = f"{date:08}T{clock:04}", message.get("endStep", 0.0, float)
        return f"{label}+{step:g}" if step else label, label, step
    return valid, start, (valid - start) / timedelta(hours=1)


def _moment(date: int, clock: int) -> datetime:
    return datetime(date // 10000, date // 100 % 100, date % 100, *divmod(clock, 100))


def _by_origin(path: Path, series: Series) -> Iterator[Series]:
    """Part messages that coincide on every axis, by the first keys in which they differ."""
    numbers = set(series.table_at.values())
    sizes = {series.tables[number].size for number in numbers}
    keys = ["NV"] * (len(sizes) > 1) + ["pv"] * (len(numbers) > len(sizes))
    coinciding = defaultdict(list)
    for entry in series.entries:
        coinciding[entry[1:]].append(entry.place)
    for places in coinciding.values():
        if len(places) > 1:
            headers = [_header(path, place) for place in places]
            for key in (key for key in headers[0] if all(key in header for header in headers)):
                if _classes(headers, [*keys, key]) > _classes(headers, keys):
                    keys.append(key)
    if not keys:
        yield series
        return
    parts = defaultdict(list)
    for entry in series.entries:
        header = _header(path, entry.place)
        if entry.place in series.table_at:
            header["pv"] = str(series.table_at[entry.place] + 1)
        parts[tuple((key, header[key]) for key in keys if header.get(key))].append(entry)
    for origin, entries in parts.items():
        yield series.part(entries, product=series.kind.product + origin)


def _classes(headers: list[dict[str, str]], keys: list[str]) -> int:
    return len({tuple(map(header.get, keys)) for header in headers})


def _header(path: Path, place: Place) -> dict[str, str]:
    """Return the keys of the sections that say what a message is."""
    with message_at(path, place) as message:
        keys = message.coded_keys()
        if message["edition"] == 2:
            grid, product, data = (keys.index(f"section{number}Length") for number in (3, 4, 5))
            keys = keys[:grid] + keys[product:data]
        else:
            keys = keys[: keys.index("section2Length" if "section2Length" in keys else "values")]
        header = {key: text for key in _ORIGIN if (text := message.get(key, "", str))}
        if message.get("typeOfLevel", "").startswith("hybrid"):
            header["NV"] = coded_text(message, "NV")
        return header | {
            key: coded_text(message, key)
            for key in keys
            if key not in (*_ORIGIN, "editionNumber") and not _OF_THE_ENCODING.fullmatch(key)
        }


def _by_period(series: Series) -> Iterator[Series]:
    """Part the sums over each length of time from one another, and from totals since the start.

    The first six-hour sum of a forecast is also its first total, and is in both series.
    """
    periods = dict.fromkeys(entry.period for entry in series.entries)
    lengths = [period.length for period in periods if not period.from_start]
    others = {period.length for period in periods} - {*lengths, ""}
    if not lengths:
        yield series.part(series.entries, period=TOTAL if len(others) > 1 else "".join(others))
        return
    parts: dict[str, list[Entry]] = {name: [] for name in [*lengths, *[TOTAL] * bool(others)]}
    copies = Counter(entry[1:] for entry in series.entries)
    for entry in series.entries:
        length, from_start = entry.period
        copies[entry[1:]] -= 1
        if length not in lengths:
            parts[TOTAL if others else lengths[0]].append(entry)
        elif from_start and others and not copies[entry[1:]]:
            parts[TOTAL].append(entry)
            if all(entry[1:] != earlier[1:] for earlier in parts[length]):
                parts[length].append(entry)
        else:
            parts[length].append(entry)
    for name, entries in parts.items():
        yield series.part(entries, period=name)
