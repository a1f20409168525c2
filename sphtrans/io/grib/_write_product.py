"""The keys of GRIB 2 that say what a field is: parameter, statistic, level, time and member."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import xarray as xr

from ..._support import warn
from ...cf import size_in
from ...xarray.vectors import is_scaled, standard_name, units_of
from ._index import is_wind, times_of
from ._levels import NO_SURFACE, SURFACE_UNITS, coded, level_of
from ._messages import Message, edited, silenced
from ._product import EVENTS, SINCE_THE_START, STEP_TYPES, described, period_of, product_of, span
from ._write_grid import Layout
from ._write_labels import Field, Labels

_ECMWF, _NO_CENTRE, _FIRST_LOCAL_CODE = 98, 255, 192
_PARAMETER = ("discipline", "parameterCategory", "parameterNumber")
# The first version of WMO's tables with HEALPix.
_TABLES = 32
# Standard names and other usual names that ecCodes does not know, and its short names for them.
_SHORT_NAMES = {
    "atmosphere_horizontal_streamfunction": "strf",
    "atmosphere_horizontal_velocity_potential": "vp",
    "atmosphere_absolute_vorticity": "absv",
    "atmosphere_upward_absolute_vorticity": "absv",
    "atmosphere_upward_relative_vorticity": "vo",
    "divergence_of_wind": "d",
    "wind_speed": "ws",
    "u_divergent": "udvw",
    "v_divergent": "vdvw",
    "u_rotational": "urtw",
    "v_rotational": "vrtw",
    "t2m": "2t",
    "d2m": "2d",
    "u10": "10u",
    "v10": "10v",
}
_NO_UNITS = ("1", "(0 - 1)", "0-1", "numeric", "proportion", "fraction", "dimensionless")
# Code table 4.0, at an instant and over a period, by a key that needs the template.
_TEMPLATES = {
    "derivedForecast": (2, 12),
    "probability": (5, 9),
    "percentileValue": (6, 10),
    "constituentType and member": (41, 43),
    "constituentType": (40, 42),
    "member": (1, 11),
    "": (0, 8),
}
# Code table 4.10.
_PROCESSING = {name: int(code) for name, code in STEP_TYPES.items()}
_PROCESSING |= {"diff": 4, "rms": 5, "sd": 6, "instant": 255}
# What GRIB 1 says of an ensemble in ECMWF's local section, by code table 4.7.
_DERIVED = {"em": "0", "es": "4"}
# GRIB 1's levels have units of their own. These are their sizes in those of GRIB 2.
_OF_EDITION_1 = {"depthBelowLand": 0.01, "depthBelowLandLayer": 0.01, "sigma": 1e-4}
_OF_EDITION_1 |= {"sigmaLayer": 0.01, "potentialVorticity": 1.0, "hybrid": 1.0, "soilLayer": 1.0}
_MONTHS = {"1mo": 1, "3mo": 3, "1y": 12}
_NO_TIME = datetime(1, 1, 1)
_CLOCK = ("year", "month", "day", "hour", "minute", "second")


def header_for(array: xr.DataArray, layout: Layout, labels: Labels) -> tuple[bytes, Labels, float]:
    """Return a message with what all fields share, the other labels, and the units' factor."""
    codes = _pairs(array.attrs.get("GRIB_codes", ""))
    with edited(layout.sample) as message:
        message.set(deleteLocalDefinition=1, tablesVersion=_TABLES, subCentre=0, centre=_ECMWF)
        message.set(generatingProcessIdentifier=255, productionStatusOfProcessedData=255)
        message.set(**layout.keys)
        message.set(typeOfFirstFixedSurface=NO_SURFACE, scaledValueOfFirstFixedSurface=None)
        if codes:
            message.set(**{key: int(value) for key, value in codes.items()})
        else:
            _set_parameter(message, array)
        _set_product(message, array, "member" in labels.coords)
        left = _set_surfaces(message, array, labels)
        content = message.content()
        label_field(message, array, left.at(dict.fromkeys(labels.sizes, 0)))
        if not codes or message.get("paramId", 0) == array.attrs.get("GRIB_paramId", 0):
            if not labels.coords.keys() & {"time", "reference_time"}:
                warn(f"{array.name} has no time, which GRIB needs; it is dated {_NO_TIME.date()}")
            return content, left, _unit_factor(message, array, layout)
    # The codes are those of the parameter that was read, and the user has named another.
    return header_for(array.assign_attrs(GRIB_codes=""), layout, labels)


def _pairs(text: object) -> dict[str, str]:
    return dict(re.findall(r"(\w+)=([^,\s]+)", str(text)))


def _set_parameter(message: Message, array: xr.DataArray) -> None:
    standard, name = standard_name(array), str(array.name)
    ways: list[dict[str, Any]] = [{"shortName": _SHORT_NAMES.get(name, name)}]
    if standard:
        ways.insert(
            0,
            {"shortName": _SHORT_NAMES[standard]}
            if standard in _SHORT_NAMES
            else {"cfName": standard},
        )
        if name in _SHORT_NAMES:  # These say the level too.
            ways.reverse()
    if array.attrs.get("GRIB_paramId"):
        ways = [{"paramId": int(array.attrs["GRIB_paramId"])}]
    for way in ways:
        with suppress(ValueError), silenced():
            message.set(**way)
            if way == {"shortName": name} and standard not in ("", message.get("cfName", standard)):
                continue
            if all(message[key] < _FIRST_LOCAL_CODE for key in _PARAMETER):
                known, centre = message["paramId"], str(array.attrs.get("GRIB_centre", _NO_CENTRE))
                message.set(centre=int(centre) if centre.isdecimal() else centre)
                if message["paramId"] != known:
                    message.set(centre=_ECMWF)
            return
    raise ValueError(
        "ecCodes knows no parameter of GRIB 2 by its GRIB_paramId, standard name or name; set the "
        "attribute GRIB_paramId, or write NetCDF"
    )


def _set_product(message: Message, array: xr.DataArray, ensemble: bool) -> None:
    """Choose the template, and set the statistics over members and over time."""
    product = _pairs(array.attrs.get("GRIB_product", ""))
    product = {key: text for key, text in product.items() if key not in ("NV", "pv")}
    if product.get("marsType") in _DERIVED:
        product["derivedForecast"] = _DERIVED[product.pop("marsType")]
    step_type = str(array.attrs.get("GRIB_stepType", "instant"))
    # GRIB 1 leaves it to the parameter to say that it is a sum or an extreme.
    implied = message.get("typeOfStatisticalProcessing", None, int)
    processing = _PROCESSING.get(step_type)
    if "typeOfStatisticalProcessing" in product:
        processing = 255  # The product sets it.
    elif step_type == "instant" and (implied is not None or "GRIB_period" not in array.attrs):
        processing = implied
    elif processing is None:
        raise ValueError(f"GRIB 2 has no step type {step_type}")
    needs = {"", *product, *["member"] * (ensemble and "derivedForecast" not in product)}
    template = next(both for key, both in _TEMPLATES.items() if {*key.split(" and ")} <= needs)
    if needs != {""} or (processing is not None and implied is None):
        message.set(productDefinitionTemplateNumber=template[processing is not None])
    if processing is not None:
        message.set(typeOfStatisticalProcessing=processing, typeOfTimeIncrement=2)
    if message.get("perturbationNumber") is not None:
        message.set(typeOfEnsembleForecast=255, numberOfForecastsInEnsemble=0)
    for key, text in product.items():
        with suppress(ValueError), silenced():
            message.set(**_product_keys(key, text))
    found = dict(product_of(message))
    for key, text in product.items():
        if text not in (found.get(key), message.get(key, None, str)):
            raise ValueError(f"{key}={text} in its GRIB_product is not written")


def _product_keys(key: str, text: str) -> dict[str, Any]:
    if key == "probability":
        for code, event in EVENTS.items():
            if match := re.fullmatch(re.sub(r"\{(\w+)\}", r"(?P<\1>[^_]+)", event), text):
                limits = (coded(name, float(value)) for name, value in match.groupdict().items())
                return {
                    "probabilityType": int(code),
                    **{k: v for d in limits for k, v in d.items()},
                }
    return {key: int(text) if text.isdecimal() else text}


def _set_surfaces(message: Message, array: xr.DataArray, labels: Labels) -> Labels:
    """Set the type of level. Return the labels without a level, if the parameter has its own."""
    implied = (
        None
        if message.get("typeOfFirstFixedSurface", NO_SURFACE, int) == NO_SURFACE
        else message["typeOfLevel"]
    )
    level = labels.coords.get("level")
    if implied and (level is None or level.size == 1) and labels.level_type != implied:
        stray = level is not None and labels.level_type not in ("surface", "depthBelowLandLayer")
        return replace(
            labels.without_level(), unused=labels.unused | ({"level"} if stray else set())
        )
    if labels.level_type is None:
        return labels
    surfaces = _pairs(array.attrs.get("GRIB_surfaces", ""))
    with suppress(ValueError), silenced():
        message.set(**{key: int(code) for key, code in surfaces.items()})
        if level_of(message)[0].name != labels.level_type or not surfaces:
            message.set(typeOfLevel=labels.level_type)
    table = (array.attrs if level is None else array.attrs | level.attrs).get("GRIB_pv")
    if table is not None:
        message.set(PVPresent=1, pv=np.asarray(table, np.float64))
    if level is None and message.get("typeOfFirstFixedSurface", 0, int) == 100:
        raise ValueError("it is on a pressure level, but has no coordinate that says which")
    return labels


def label_field(message: Message, array: xr.DataArray, field: Field) -> None:
    """Set the level, time and member of one field, and check that they are read back."""
    if field.level_type is not None:
        _set_level(message, array, field)
    _set_time(message, array, field)
    if field.member is not None and message.get("derivedForecast") is None:
        if field.member % 1 or not 0 <= field.member < 255:
            raise ValueError(f"members are numbered from 0 to 254, not {field.member}")
        message.set(perturbationNumber=int(field.member))


def _set_level(message: Message, array: xr.DataArray, field: Field) -> None:
    codes = [message.get(f"typeOf{n}FixedSurface", NO_SURFACE, int) for n in ("First", "Second")]
    units, power = SURFACE_UNITS.get(codes[0], ("", 0))
    size: float | None = 1.0
    if field.level_units not in (None, units, "1") and units:
        size = size_in(field.level_units, units)
    elif field.level_units is None and array.attrs.get("GRIB_edition") == 1 and any(field.level):
        size = _OF_EDITION_1.get(str(field.level_type))
    if size is None:
        raise ValueError(f"its levels of type {field.level_type} cannot be converted to GRIB 2's")
    level = tuple(value * size for value in field.level)
    powers = power, SURFACE_UNITS.get(codes[1], ("", 0))[1]
    for ends in (level, level[::-1]):  # ecCodes names some layers by their second surface.
        for which, value, tens in zip(("First", "Second"), ends, powers, strict=False):
            message.set(**coded(f"{which}FixedSurface", value * 10.0**tens))
        kind, found = level_of(message)
        same = len(found) == len(level) and np.allclose(found, level, rtol=1e-8, atol=0)
        if kind.name == field.level_type and (same or not level):
            return
    raise ValueError(
        f"its level {', '.join(map(str, level))} of type {field.level_type} is not written"
    )


def _set_time(message: Message, array: xr.DataArray, field: Field) -> None:
    valid = field.valid or _NO_TIME
    start, begin = field.start, valid
    over_a_period = message.get("typeOfStatisticalProcessing", None, int) is not None
    if over_a_period:
        begin = _beginning(message, str(array.attrs.get("GRIB_period", "")), start, valid)
    start = start or begin
    forecast = int(valid != start)
    message.set(significanceOfReferenceTime=forecast, typeOfProcessedData=forecast)
    if "typeOfGeneratingProcess" not in _pairs(array.attrs.get("GRIB_product", "")):
        message.set(typeOfGeneratingProcess=2 * forecast)
    message.set(**dict(zip(_CLOCK, start.timetuple(), strict=False)))
    lead, length = ((b - a) // timedelta(minutes=1) for a, b in ((start, begin), (begin, valid)))
    hours = int(lead % 60 == length % 60 == 0)  # Code table 4.4: 0 is minutes, and 1 hours.
    message.set(indicatorOfUnitOfTimeRange=hours, forecastTime=lead // 60**hours)
    if over_a_period:
        message.set(indicatorOfUnitForTimeRange=hours, lengthOfTimeRange=length // 60**hours)
        ends = (f"{part}OfEndOfOverallTimeInterval" for part in _CLOCK)
        message.set(**dict(zip(ends, valid.timetuple(), strict=False)))
    if times_of(message)[:2] != (valid, start):
        raise ValueError(f"its time {valid}, from {start}, is not written")


def _beginning(message: Message, period: str, start: datetime | None, end: datetime) -> datetime:
    """Return when the period of a sum, mean or extreme began."""
    period = period or period_of(message).length  # Some parameters have their own.
    if not period and message.get("stepType") != "accum":
        return end
    if period in ("", SINCE_THE_START) or (
        start and span((end - start) / timedelta(hours=1)) == period
    ):
        return start or end
    if period in _MONTHS:
        year, month = divmod(12 * end.year + end.month - 1 - _MONTHS[period], 12)
        return end.replace(year, month + 1, 1) + timedelta(days=end.day - 1)
    if match := re.fullmatch(r"(\d{1,6})(h|min)", period):
        with suppress(OverflowError):
            return end - timedelta(minutes=int(match[1]) * (60 if match[2] == "h" else 1))
    raise ValueError(f"its GRIB_period {period!r} is no length of time such as 6h")


def _unit_factor(message: Message, array: xr.DataArray, layout: Layout) -> float:
    """Return what brings the values to the parameter's units, or refuse another quantity."""
    if is_scaled(array) != (layout.lmax is not None and is_wind(message)):
        raise ValueError(
            "GRIB has u and v as they are on a grid, and times cos(latitude) as coefficients; "
            "write the wind on a grid, or its vorticity and divergence"
        )
    own = {"units": message.get("units", ""), "long_name": message.get("name", "")}
    given, wanted = units_of(array), str(described(own, product_of(message))["units"])
    if not given or not wanted or given == wanted:
        return 1.0
    given, wanted = ("1" if text.lower() in _NO_UNITS else text for text in (given, wanted))
    size = 1.0 if given == wanted else size_in(given, wanted)
    # Nothing says whether a value in °C is a temperature, or a difference of two.
    if size is None or (wanted == "K" and not re.search("k", given, re.IGNORECASE)):
        raise ValueError(
            f"it is in {given}, but the parameter {message.get('shortName')} is in {wanted}; "
            "convert it, or set another GRIB_paramId"
        )
    return 1.0 if math.isclose(size, 1) else size
