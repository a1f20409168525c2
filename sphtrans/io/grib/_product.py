"""What a GRIB message holds, beyond its parameter and level: a statistic, a constituent, a period.

Every key of a GRIB 2 product template counts as part of the meaning, but for those listed here as
a place or a remark. So templates that this module has never heard of keep their messages apart.
"""

import re
from typing import Any, NamedTuple, TypeAlias

from ...xarray.labels import as_text
from ._framing import DamageError
from ._levels import scaled
from ._messages import Message

# Keys and their values, as text.
Product: TypeAlias = tuple[tuple[str, str], ...]

# Keys that are read as the parameter, time, member or level, or that may vary within a series.
_NOT_OF_THE_PRODUCT = re.compile(
    r"productDefinitionTemplateNumber|parameter(Category|Number)|.*FixedSurface|pv"
    r"|(?i:(year|month|day|hour|minute|second)s?(Of(End|Model|Forecast|Analysis).*|After.*|Of))"
    r"|forecastTime|indicatorOfUnit(For(ForecastTime|TimeIncrement)|OfTimeRange)|timeIncrement"
    r"|backgroundProcess|generatingProcessIdentifier|typeOfEnsembleForecast|perturbationNumber"
    r"|(total)?[nN]umberOf.*|N[HL]|ensembleForecastNumbers|forecastProbabilityNumber"
    r"|scaleFactorOf.*|.*(StandardDeviation|FromEnsembleMean)|wallClock.*|uuid.*"
)
# The same for the local sections of ECMWF and others, where only these count.
_LOCAL_KEYS = (
    "directionNumber",
    "frequencyNumber",
    "clusterNumber",
    "lowerThreshold",
    "upperThreshold",
    "quantile",
    "channel",
)
# Values that mean the field itself, whether analysed or forecast.
_PLAIN = {
    "typeOfGeneratingProcess": {"0", "1", "2", "4", "14", "15", "19", "255"},
    "marsType": {"an", "4v", "ia", "oi", "3v", "fg", "fc", "cf", "pf"},
    "timeRangeIndicator": {"0", "1", "2", "3", "4", "5", "10"},
    "typeOfTimeIncrement": {"0", "2", "255"},
    "typeOfStatisticalProcessing": {"255"},
}
STEP_TYPES = {"avg": "0", "accum": "1", "max": "2", "min": "3"}
# Code tables 4.7 and 4.3, and ECMWF's types. A word in `_SAME_QUANTITY` leaves a wind a wind.
_WORDS = {
    "derivedForecast": {
        "0": "mean",
        "1": "weighted_mean",
        "2": "standard_deviation",
        "3": "normalized_standard_deviation",
        "4": "spread",
        "5": "anomaly_index",
        "6": "cluster_mean",
        "7": "interquartile_range",
        "8": "minimum",
        "9": "maximum",
        "10": "variance",
    },
    "typeOfGeneratingProcess": {"6": "forecast_error", "7": "analysis_error"},
    "marsType": {"em": "mean", "es": "spread", "ep": "probability", "ea": "analysis_error"},
}
_SAME_QUANTITY = ("mean", "weighted_mean", "cluster_mean")
# Code table 4.9.
EVENTS = {
    "0": "below_{LowerLimit}",
    "1": "above_{UpperLimit}",
    "2": "between_{LowerLimit}_and_{UpperLimit}",
    "3": "above_{LowerLimit}",
    "4": "below_{UpperLimit}",
    "5": "equal_to_{LowerLimit}",
}
_HOURS = {0: 1 / 60, 1: 1, 2: 24, 3: 730.5, 4: 8766, 5: 87660, 6: 262980, 7: 876600}
_HOURS |= {10: 3, 11: 6, 12: 12}
# Code table 4 of GRIB 1 and table 4.4 of GRIB 2 part ways here.
_HOURS_OF_UNIT = {1: _HOURS | {13: 1 / 4, 14: 1 / 2, 254: 1 / 3600}, 2: _HOURS | {13: 1 / 3600}}

SINCE_THE_START = "since the reference time"

_template_keys: dict[tuple[int, int], list[str]] = {}


class Period(NamedTuple):
    """The span of a sum, mean or extreme, and whether it begins at the reference time."""

    length: str = ""
    from_start: bool = False


def product_of(message: Message) -> Product:
    """Return the keys that make `message` another quantity than its parameter's plain value."""
    found = {key: message.get(key, "", str) for key in ("marsType", *_LOCAL_KEYS)}
    if message["edition"] == 1:
        found["timeRangeIndicator"] = coded_text(message, "timeRangeIndicator")
    else:
        found |= {
            key.removeprefix("scaledValueOf"): coded_text(message, key)
            for key in _keys_of_template(message)
        }
        for key in ("lengthOfTimeRange", "indicatorOfUnitForTimeRange"):
            found[key] = found.get(key, "").partition("_")[2]  # The outermost is the period.
        if found.get("typeOfStatisticalProcessing") == STEP_TYPES.get(message.get("stepType")):
            found.pop("typeOfStatisticalProcessing", None)
        if "derivedForecast" in found or "probabilityType" in found:
            found["marsType"] = ""
        if found.get("probabilityType") in EVENTS:
            limits = {key: found.pop(key, "") for key in ("LowerLimit", "UpperLimit")}
            found["probability"] = EVENTS[found.pop("probabilityType")].format(**limits)
            if found.get("typeOfGeneratingProcess") == "5":
                del found["typeOfGeneratingProcess"]
    return tuple((key, v) for key, v in found.items() if v and v not in _PLAIN.get(key, ()))


def _keys_of_template(message: Message) -> list[str]:
    template = (message["productDefinitionTemplateNumber"], message["section4Length"])
    if template not in _template_keys:
        keys = message.coded_keys()
        keys = keys[keys.index("productDefinitionTemplateNumber") : keys.index("section5Length")]
        _template_keys[template] = [key for key in keys if not _NOT_OF_THE_PRODUCT.fullmatch(key)]
    return _template_keys[template]


def coded_text(message: Message, key: str) -> str:
    """Return a key's value or values, with any scale factor applied; nothing if it is missing."""
    numbers = message.numbers(key)
    if key.startswith("scaledValueOf"):
        quantity = key.removeprefix("scaledValueOf")
        factors = message.numbers(f"scaleFactorOf{quantity}")
        if len(numbers) == len(factors) == 1:
            value = scaled(message, quantity)
            return "" if value is None else as_text(value)
        numbers += factors
    return "" if len(numbers) == 1 and message.get(key) is None else "_".join(map(str, numbers))


def tag(key: str, value: str) -> str:
    """Return what a key adds to a variable's name."""
    if key == "probability":
        return f"probability_{value}"
    return _WORDS.get(key, {}).get(value) or f"{key.removesuffix('Value')}{value}"


def described(attrs: dict[str, Any], product: Product) -> dict[str, Any]:
    """Return the attributes of a parameter, as they hold for this product of it."""
    if not product:
        return attrs
    keys = dict(product)
    attrs = attrs | {"GRIB_product": ", ".join(f"{key}={value}" for key, value in product)}
    words = [tag(key, value) for key, value in product if value in _WORDS.get(key, ())]
    words += [tag(key, keys[key]) for key in ("probability", "percentileValue") if key in keys]
    words += ["probability"] * ("probabilityType" in keys) + ["quantile"] * (
        "quantileValue" in keys or "quantile" in keys
    )
    if not words:
        return attrs
    own_name = str(attrs.get("long_name", "unknown parameter"))
    attrs["long_name"] = ", ".join([own_name, *(word.replace("_", " ") for word in words)])
    if others := [word for word in words if word not in _SAME_QUANTITY]:
        statistic = re.sub(r"(probability|percentile).*", r"\1", others[0])
        attrs = {key: value for key, value in attrs.items() if not key.endswith("standard_name")}
        attrs["GRIB_statistic"] = statistic
        if statistic == "probability" and "probab" not in own_name.lower():
            attrs["units"] = "%"
        elif statistic in ("normalized_standard_deviation", "anomaly_index"):
            attrs["units"] = "1"
        elif statistic == "variance" and "units" in attrs:
            attrs["units"] = f"({attrs['units']})2"
    return attrs


def period_of(message: Message) -> Period:
    """Return the period. Call it first: ecCodes never returns from times in an unknown unit."""
    edition = message["edition"]
    if edition == 2:
        lengths, units = map(message.numbers, ("lengthOfTimeRange", "indicatorOfUnitForTimeRange"))
        for unit in message.numbers("indicatorOfUnitOfTimeRange"):
            if unit not in _HOURS_OF_UNIT[2]:
                raise DamageError(f"{unit} is no unit of time")
        if not (lengths and units):
            return Period()
        start, length, unit = message.get("forecastTime", 0, int), lengths[0], units[0]
    elif message["timeRangeIndicator"] in (2, 3, 4, 5):
        start, unit = message["P1"], message.get("unitOfTimeRange", 1, int)
        length = message["P2"] - start
    else:
        # Sums past 255 steps have room for their end alone.
        return Period(span(message["endStep"]), True) if _is_sum(message) else Period()
    return Period(span(length * _HOURS_OF_UNIT[edition].get(unit, 1)), start == 0)


def _is_sum(message: Message) -> bool:
    return bool(message.get("stepType") == "accum" and message.get("startStep") == 0)


def span(hours: float) -> str:
    """Write a length of time. Months and years are alike, however many days they have."""
    for name, shortest, longest in (("1mo", 28, 31), ("3mo", 89, 92), ("1y", 365, 366)):
        if shortest * 24 <= hours <= longest * 24:
            return name
    if not hours:
        return ""
    return f"{hours:g}h" if hours % 1 == 0 else f"{hours * 60:g}min"
