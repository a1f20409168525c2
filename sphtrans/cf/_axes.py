"""Finding latitude and longitude among the coordinates of a labelled array."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import FloatArray
from ._mapping import GEOGRAPHIC, LabelledArray, mappings, named_mappings

_RADIANS = ("rad", "radian", "radians")
# Units of an angle that is counted the other way.
_REVERSED = re.compile(r"deg(rees?)?([ _]?(w|west|south)|[ _]s)|degreess", re.IGNORECASE)
_CF_EVIDENCE = 4
# The latitudes of MPAS and ICON, whose meshes may be regional.
_IN_RADIANS = ("latcell", "latedge", "latvertex", "clat", "elat", "vlat")
# What FV3 and GEOS call the faces of a cube, and the axes that count a face's cells.
_OF_A_CUBE = re.compile(r"n?tiles?|n?faces?|nf|panel|grid_[xy]t?|[xy]dim", re.IGNORECASE)


@dataclass(frozen=True)
class Axis:
    standard_name: str
    directions: tuple[str, str]
    letter: str
    names: tuple[str, ...]

    def evidence(self, name: Hashable, attrs: Mapping[Any, Any]) -> int:
        """Return how surely a variable is this axis: 0 if it is not, and most for CF attributes."""
        text = {key: str(value).strip().lower() for key, value in attrs.items()}
        units = text.get("units", "").replace(" ", "").replace("_", "")
        standard_name = text.get("standard_name", "")
        # ICON calls the true angles of its cells, edges and vertices grid_latitude and so on.
        if re.fullmatch(f"[cev]{self.names[0]}", str(name)) and units in (*_RADIANS, ""):
            return _CF_EVIDENCE
        if standard_name.startswith(("grid_", "projection_")):  # Rotated or projected.
            return 0
        ends = [end for word in self.directions for end in (word, word[0])]
        cf_units = units in [stem + end for stem in ("degree", "degrees") for end in ends]
        cf_units &= units != "degrees"  # Which is not "degree S".
        named = str(name).lower() in self.names
        if standard_name == self.standard_name or cf_units:
            return _CF_EVIDENCE + named
        if named:
            return 3
        if text.get("long_name") == self.standard_name:
            return 2
        return int(units.startswith("deg") and self.letter in (text.get("axis"), str(name).lower()))


def _of_meshes(angle: str) -> list[str]:
    """Return the names that MPAS, FV3 and SCRIP give an angle."""
    forms = "{}cell {}edge {}vertex grid_{}t geo{} grid_center_{}"
    return forms.replace("{}", angle).split()


LATITUDE = Axis(
    "latitude",
    ("north", "south"),
    "y",
    ("lat", "latitude", "lats", "latitudes", "nav_lat", "xlat", "ylat", *_of_meshes("lat")),
)
LONGITUDE = Axis(
    "longitude",
    ("east", "west"),
    "x",
    (
        "lon",
        "longitude",
        "lons",
        "longitudes",
        "long",
        "nav_lon",
        "xlon",
        "xlong",
        *_of_meshes("lon"),
    ),
)


def find_horizontal(
    array: LabelledArray, lat: Hashable | None = None, lon: Hashable | None = None
) -> tuple[Hashable, Hashable]:
    """Return the names of the latitude and longitude of `array`, checking those that are given."""
    names = _find(array, LATITUDE, lat, "lat"), _find(array, LONGITUDE, lon, "lon")
    if count_cells(array, *names) and _is_a_cube(array, *names):
        raise ValueError(
            f"{names[0]} and {names[1]} are indices that count the cells of a tile, whatever their "
            "units say; the true latitudes and longitudes are needed, such as FV3's grid_latt and "
            "grid_lont, which may be in a mesh file"
        )
    kinds = [str(attrs["grid_mapping_name"]) for attrs in mappings(array)]
    projected = named_mappings(array) and kinds and set(kinds).isdisjoint(GEOGRAPHIC)
    sure = LATITUDE.evidence(names[0], array[names[0]].attrs) >= _CF_EVIDENCE
    if projected and lat is None and not sure:
        raise ValueError(
            f"the grid mapping is {kinds[0]}, so {names[0]} is rotated or projected, and not the "
            "latitude; regrid it to a global regular grid first"
        )
    return names


def is_count(coord: Any) -> bool:
    """Say whether a coordinate runs 0, 1, 2, … or 1, 2, 3, …"""
    if coord.ndim != 1 or coord.size < 3 or coord.dtype.kind not in "iuf":
        return False
    values = np.asarray(coord.values)
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def count_cells(array: LabelledArray, lat: Hashable, lon: Hashable) -> bool:
    """Say whether two axes may be indices, and no angles."""
    rows, columns = (array.coords.variables[name] for name in (lat, lon))
    if not (rows.dims != columns.dims and is_count(rows) and is_count(columns)):
        return False
    return bool(rows.values[0] == columns.values[0])


def _is_a_cube(array: LabelledArray, lat: Hashable, lon: Hashable) -> bool:
    faces = [dim for dim, size in array.sizes.items() if size == 6]
    named = any(_OF_A_CUBE.fullmatch(str(name)) for name in (lat, lon, *faces))
    return named or "fake" in str(array[lat].attrs.get("long_name")).lower()


def _find(array: LabelledArray, axis: Axis, given: Hashable | None, option: str) -> Hashable:
    listed = ", ".join(map(str, array.coords)) or "none"
    if given is not None:
        if given not in array.coords or not array[given].ndim:
            raise ValueError(
                f"there is no coordinate {given!r} to use; the coordinates are {listed}"
            )
        return given
    scores = scores_of(array, axis)
    best = [name for name, score in scores.items() if score == max(scores.values())]
    advice = f"name it with --{option} ({option}= in Python)"
    if not best:
        for name, coord in array.coords.variables.items():
            if not coord.ndim and axis.evidence(name, coord.attrs):
                raise ValueError(f"{name} has a single value, but the grid must be global")
        raise ValueError(
            f"found no {axis.standard_name} among the coordinates ({listed}); {advice}, or if it "
            "is a data variable, use sphtrans.open or pass lat=dataset.lat, lon=dataset.lon"
        )
    if len(best) > 1:
        raise ValueError(
            f"{best[0]} and {best[1]} could both be the {axis.standard_name}; {advice}"
        )
    return best[0]


def scores_of(array: LabelledArray, axis: Axis) -> dict[Hashable, int]:
    scores = {
        name: axis.evidence(name, coord.attrs)
        for name, coord in array.coords.variables.items()
        if coord.ndim and coord.dtype.kind in "iuf"
    }
    # Indices that are labelled as angles give way to any other angles.
    indices = {name for name in scores if scores[name] and _is_index(array, name)}
    return {name: 1 if name in indices else score for name, score in scores.items() if score}


def _is_index(array: LabelledArray, name: Hashable) -> bool:
    coords = array.coords.variables
    return (
        name in array.dims
        and is_count(coords[name])
        and any(
            count_cells(array, name, other)
            for other in array.dims
            if other != name and other in coords
            if any(axis.evidence(other, coords[other].attrs) for axis in (LATITUDE, LONGITUDE))
        )
    )


def has_angles(array: LabelledArray, lat: Hashable | None, lon: Hashable | None) -> bool:
    return all(
        scores_of(array, axis) if given is None else given in array.coords
        for axis, given in ((LATITUDE, lat), (LONGITUDE, lon))
    )


def degrees(coord: LabelledArray) -> FloatArray:
    """Return the values of an angle in degrees north or east."""
    values, units = np.asarray(coord.values, np.float64), str(coord.attrs.get("units")).strip()
    if _REVERSED.fullmatch(units):
        return 0.0 - values
    return np.degrees(values) if units.lower() in _RADIANS else values


def both_in_degrees(lat: LabelledArray, lon: LabelledArray) -> tuple[FloatArray, FloatArray]:
    """As `degrees`. With no units, angles that span the globe in radians, or a mesh's, are such."""
    north, east = degrees(lat), degrees(lon)
    if "units" in lat.attrs | lon.attrs or not (north.size and east.size):
        return north, east
    fit = abs(north).max() < 1.5709 and abs(east).max() < 6.2833
    if fit and (
        str(lat.name).lower() in _IN_RADIANS or (np.ptp(north) > 2.5 and np.ptp(east) > 5.5)
    ):
        return np.degrees(north), np.degrees(east)
    return north, east
