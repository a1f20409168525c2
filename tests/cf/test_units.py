"""Every unit in the table, against its definition."""

import pytest
from scipy import constants

from sphtrans.cf import convert, powers, size_in, times
from sphtrans.cf._units import _UNITS

PRESSURE = "kg m-1 s-2"
# The SI units, the size in them, and spellings, the table's own first.
SPELLINGS = [
    ("1", 0.01, ["%", "percent"]),
    ("1", 1e-3, ["g/kg", "g kg**-1"]),
    ("kg", 1, ["kg", "kilograms"]),
    ("kg", constants.gram, ["g", "gram"]),
    ("m", 1, ["m", "metres", "Meter", "gpm", "geopotential meters"]),
    ("m", constants.milli, ["mm", "millimeters"]),
    ("m", constants.centi, ["cm", "centimetre"]),
    ("m", constants.deka, ["dam", "gpdam"]),
    ("m", constants.kilo, ["km", "Km", "kilometers"]),
    ("m", constants.foot, ["ft", "feet"]),
    ("s", 1, ["s", "sec", "seconds"]),
    ("s", constants.minute, ["min", "minutes"]),
    ("s", constants.hour, ["h", "hr", "hours"]),
    ("s", constants.day, ["day", "d", "days"]),
    (
        "m s-1",
        1,
        ["m/s", "M/S", "ms-1", "m s**-1", "m s^{-1}", "m.s-1", "m s^(-1)", "m s⁻¹", "mps"],
    ),
    ("m s-1", 1, ["meters per second", "metre_per_second", "m / sec", "m*s^-1", "m s -1", "(m/s)"]),
    ("m s-1", 0.01, ["cm/s", "cms-1", "centimeter/s"]),
    ("m s-1", constants.kmh, ["km/h", "km h-1", "km/hour", "kmhr-1", "kph"]),
    ("m s-1", constants.knot, ["knot", "knots", "kt", "KTS"]),
    ("m s-1", constants.mph, ["mph"]),
    ("s-1", 1, ["1/s", "/s", "per second", "s**-1"]),
    ("s-1", 1e-5, ["1e-5 s-1", "10^-5 s-1", "10**-5/s", "10-5 s-1", "1.e-5/s", "10⁻⁵ s⁻¹"]),
    ("s-1", 1 / constants.day, ["1/day", "d-1", "per day"]),
    ("m2 s-2", 1, ["m**2 s**-2", "m2/s2", "J/kg", "(m s-1)2", "m2s-2"]),
    ("kg m-2 s-1", 1, ["kg/m2/s", "kg/(m2 s)", "kgm-2s-1"]),
    ("K", 1, ["K", "kelvin", "degK", "degrees_K", "degC", "°C", "deg C", "degrees Celsius"]),
    ("K", constants.degree_Fahrenheit, ["degF", "Fahrenheit"]),
    (PRESSURE, 1, ["Pa", "pascals", "N m-2"]),
    (PRESSURE, constants.hecto, ["hPa", "hpa", "mb", "millibars"]),
    (PRESSURE, constants.kilo, ["kPa"]),
    (PRESSURE, constants.bar, ["bar"]),
    (PRESSURE, constants.atm, ["atm"]),
    ("kg m s-2", 1, ["N", "newton"]),
    ("kg m2 s-2", 1, ["J", "joules"]),
    ("kg m2 s-3", 1, ["W", "watt"]),
    ("mol", 1, ["mol", "mole"]),
]


@pytest.mark.parametrize(("si", "size", "spellings"), SPELLINGS, ids=[s[2][0] for s in SPELLINGS])
def test_sizes(si, size, spellings):
    found = {text: size_in(text, si) for text in spellings}
    assert found == pytest.approx(dict.fromkeys(spellings, size), rel=1e-14, abs=0)


def test_the_sizes_cover_the_table():
    assert _UNITS.keys() <= {text for *_, spellings in SPELLINGS for text in spellings}


@pytest.mark.parametrize(("units", "scale"), [("degC", "C"), ("degF", "F"), ("K", "K")])
def test_temperatures_have_a_zero_and_their_rates_do_not(units, scale):
    assert convert(20.0, units, "K") == pytest.approx(constants.convert_temperature(20, scale, "K"))
    assert convert(20.0, "K", units) == pytest.approx(constants.convert_temperature(20, "K", scale))
    assert convert(0.0, f"{units}/day", "K s-1") == 0


@pytest.mark.parametrize(
    "text", ["", "ms", "m s", "m/", "(m/s", "m/s)", "Mm/s", "0 m/s", "furlong/s"]
)
def test_what_is_no_speed(text):
    assert size_in(text, "m/s") is None
    with pytest.raises(ValueError, match="u has the units"):
        convert(1.0, text, "m/s", "u")


def test_products():
    assert powers("(m2 s-1) m-1") == {"m": 1, "s": -1}
    assert times("kg/m/s", metres=-1) == "kg m-2 s-1"
    assert times("odd thing", metres=1, power=2) == "(odd thing)2 m"
