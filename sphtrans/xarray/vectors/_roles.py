"""What the labels of a variable say that it is: a component of a vector, a vorticity, and so on.

The standard name speaks first, then the long name and the units, and the short name last.
"""

import re
from collections.abc import Hashable

import xarray as xr

from ...cf import RATE, SPEED, STOKES, powers, size_in

COMPONENTS = ("u", "v")
DERIVATIVES = ("vorticity", "divergence")
# Set on the coefficients of u cos(lat) and v cos(lat), and on fields made of them.
SCALED_KEY, SCALED_VALUE = "multiplied_by", "cos(latitude)"

_STATISTIC, _DERIVED = "a statistic of ", "derived from components"
_OF_A_VECTOR = r"(comp|component|wind|velocity|current|stress|momentum|flux|transport)"
_DIRECTIONS = {
    "u": rf"\b(eastwards?|zonal(?! (mean|average))|[ux](?= {_OF_A_VECTOR}\b))\b",
    "v": rf"\b(northwards?|meridional(?! (mean|average))|[vy](?= {_OF_A_VECTOR}\b))\b",
}
_ALONG_THE_GRID = (
    rf"\b([xy] {_OF_A_VECTOR}|[xy]$|grid (east|north|rel)"
    rf"|(normal|tangential) {_OF_A_VECTOR}|{_OF_A_VECTOR} (normal|tangential) to\b)"
)
_OTHER_QUANTITIES = {
    "absolute vorticity": r"\babsolute vorticity$",
    "vorticity": r"^(atmosphere |ocean )?(upward )?(relative )?vorticity\b",
    "divergence": r"^(horizontal |relative )?divergence\b",
    "speed": r"\b(speed|gust)\b",
    "direction": r"\bdirection$",
}
_POTENTIALS = {
    "streamfunction": r"\bstream ?function\b",
    "velocity potential": r"\bvelocity potential\b",
}
_LEVEL = r"(\d+(m|n|mb|hpa)?)?(_.*)?"
_ENDINGS = r"(as?|_?wi?nd|grd|comp|vel|o|s|g|q|bot|flx|stm)?"
_SHORT_NAMES = {
    "vorticity": rf"(s?vo|vort?|vrt|relv|zeta|(relative_)?vorticity){_LEVEL}",
    "divergence": rf"(s?d|divg?|reld|divergence){_LEVEL}",
    "absolute vorticity": r"absv|absolute_vorticity",
    "streamfunction": rf"(psi|strf|sf|stream_?function){_LEVEL}",
    "velocity potential": rf"(chi|vp|vpot|velopot|velocity_?potential){_LEVEL}",
    "speed": rf"(\d*si|ws|wspd|sfcwind|(wind_?)?speed){_LEVEL}",
    "u": rf"\d*u{_ENDINGS}{_LEVEL}|tau[ux]|viwve|ewss",
    "v": rf"\d*v{_ENDINGS}{_LEVEL}|tau[vy]|viwvn|nsss",
}
# Statistics of a component that do not turn as a vector does. Means and anomalies do.
_NONLINEAR = (
    r"\b(variance|squared?|standard deviation|standard error|spread|probability|percentile|median"
    r"|(?<!of )(?<!at )(maximum|minimum)(?! wind))\b"
)
_NONLINEAR_ENDING = r".*_(std|stdev|sd|var|variance|spread|sprd|max|min|rms|err|error|sq)"
_VERTICAL = r"(lev|level|plev|height|depth|altitude|(air_)?pressure|isobaric)[a-z]?(_?\d+)?"
_NOT_A_WIND = r"\b(sea|ocean|current|ice|flux|transport|stress|motion|shear|tendency|derivative)\b"


def role_of(array: xr.DataArray) -> str | None:
    """Return "u", "v", "vorticity", "divergence", "speed" or the like, if the labels say so."""
    if STOKES in array.attrs:  # Its U is no wind.
        return f"Stokes {array.attrs[STOKES]}"
    units = units_of(array)
    role = described_role(array)
    # Another quantity's standard name rules out the short name, unless the units side with that.
    if role is None and (not standard_name(array) or size_in(units, SPEED) or size_in(units, RATE)):
        named = roles_named(array.name)
        if size_in(units, SPEED):  # `vo` is then an ocean current, not a vorticity.
            named = [role for role in named if role in (*COMPONENTS, "speed")]
        role = next(iter(named), None)
        if role in (None, *COMPONENTS) and powers(units) == {"m": 2, "s": -1}:
            return "streamfunction or velocity potential"
    shear = re.search(r"\b(shear|derivative)\b", description(array))
    if role in (None, *COMPONENTS) and size_in(units, RATE) and not shear:
        return "vorticity or divergence"
    return f"{_STATISTIC}{role}" if role in COMPONENTS and _is_nonlinear(array) else role


def place_of(array: xr.DataArray) -> str | None:
    """Return the role that `array` is held to when the user names it as half of a pair.

    A derivative may stand anywhere, as in the wind (−∂ψ/∂y, ∂ψ/∂x).
    """
    role = role_of(array)
    if role is None or role == _DERIVED or re.search(r"ward derivative\b", description(array)):
        return None
    return role.removeprefix(_STATISTIC)


def follows_the_grid(array: xr.DataArray) -> bool:
    """Say whether a component is labelled as along its grid's axes, which need not point east."""
    label = words(standard_name(array) or array.attrs.get("long_name", _spaced(array.name)))
    relative = str(array.attrs.get("GRIB_uvRelativeToGrid")) == "1"
    on_edges = "nEdges" in array.dims and described_role(array) is None  # MPAS's u and v
    return relative or on_edges or bool(re.search(_ALONG_THE_GRID, label))


def is_vertical(name: Hashable, coord: xr.Variable) -> bool:
    return bool(re.fullmatch(_VERTICAL, str(name).lower())) or "positive" in coord.attrs


def is_statistic(array: xr.DataArray) -> bool:
    return str(role_of(array)).startswith(_STATISTIC)


def roles_named(name: Hashable) -> list[str]:
    """Return the roles for which `name` is a usual one."""
    text = str(name).lower()
    return [role for role, pattern in _SHORT_NAMES.items() if re.fullmatch(pattern, text)]


def described_role(array: xr.DataArray) -> str | None:
    standard = standard_name(array)
    others = [array.attrs.get("long_name", ""), _spaced(array.name)]
    for label in [standard] if standard else others:
        text = words(label)
        ways = [role for role, way in _DIRECTIONS.items() for _ in re.finditer(way, text)]
        found = [role for role, pattern in _POTENTIALS.items() if re.search(pattern, text)]
        found += [role for role, pattern in _OTHER_QUANTITIES.items() if re.search(pattern, text)]
        if len(ways) > 1 or (ways and text.startswith("laplacian")):
            return _DERIVED
        # "Eastward wind speed" is a component, and "meridional streamfunction" is not.
        if ways and (found[:1] not in (["streamfunction"], ["vorticity"]) or "derivative" in text):
            return ways[0]
        if found:
            return found[0]
    return None


def _spaced(name: Hashable) -> str:
    """Part the words of a name such as uReconstructZonal."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(name))


def _is_nonlinear(array: xr.DataArray) -> bool:
    attrs = array.attrs
    return bool(
        "GRIB_statistic" in attrs
        or str(attrs.get("GRIB_stepType")) in ("max", "min", "sd", "rms")
        or re.search(_NONLINEAR, f"{description(array)} {words(attrs.get('cell_methods', ''))}")
        or re.fullmatch(_NONLINEAR_ENDING, str(array.name).lower())
    )


def may_be_wind(array: xr.DataArray) -> bool:
    """Say whether nothing but its units could tell `array` from a part of the wind."""
    if standard := standard_name(array):
        usual = r"((grid_)?(eastward|northward)|[xy]|divergence_of)_wind|wind_speed|atmosphere_.*"
        return bool(re.fullmatch(usual, standard))
    current = size_in(units_of(array), SPEED) and str(array.name).lower() in ("uo", "vo")
    text = re.sub(r"\b(above|over) (mean )?sea\b", "", description(array))
    return not (current or re.search(_NOT_A_WIND, text))


def is_scaled(array: xr.DataArray) -> bool:
    """Say whether `array` holds a component times cos(lat), as ECMWF's spectral winds do."""
    attrs = array.attrs
    return str(attrs.get(SCALED_KEY)) == SCALED_VALUE or (
        str(attrs.get("GRIB_gridType")) == "sh" and str(attrs.get("GRIB_paramId")) in ("131", "132")
    )


def is_plain_component(array: xr.DataArray) -> bool:
    """Say whether `array` is labelled as a component of a vector, with no factor cos(lat)."""
    return role_of(array) in COMPONENTS and not is_scaled(array)


def undirected(label: object) -> str:
    """Return the words of a component's label without its direction."""
    return " ".join(
        re.sub("|".join([*_DIRECTIONS.values(), r"\bgrid\b"]), "", words(label)).split()
    )


def northward_names(name: Hashable) -> set[str]:
    """Return what the partner of the eastward component `name` may be called."""
    text, names = str(name), set()
    for east, north in ("uv", "xy", "en", ("east", "north"), ("zonal", "meridional"), ("ew", "ns")):
        for case in (str.lower, str.upper, str.title):
            found = re.finditer(case(east), text)
            names |= {text[: m.start()] + case(north) + text[m.end() :] for m in found}
    return names


def standard_name(array: xr.DataArray) -> str:
    name = str(array.attrs.get("standard_name", array.attrs.get("field_standard_name", ""))).strip()
    return "" if name == "unknown" else name


def units_of(array: xr.DataArray) -> str:
    return str(array.attrs.get("units", "")).strip()


def description(array: xr.DataArray) -> str:
    return words(f"{standard_name(array)} {array.attrs.get('long_name', '')}")


def words(label: object) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", str(label).lower()))
