"""Finding latitude and longitude among coordinates."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..._support import FloatArray
from ._mapping import GEOGRAPHIC, healpix_pixels, is_healpix, mappings, named_mappings

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

_RADIANS = ("rad", "radian", "radians")
# Units of an angle that is counted the other way.
_REVERSED = re.compile(r"deg(rees?)?([ _]?(w|west|south)|[ _]s)|degreess", re.IGNORECASE)
_CF_EVIDENCE = 4


@dataclass(frozen=True)
class _Axis:
    standard_name: str
    directions: tuple[str, str]
    letter: str
    names: tuple[str, ...]

    def evidence(self, name: Hashable, attrs: Mapping[Any, Any]) -> int:
        """Return how surely a variable is this axis: 0 if it is not, and most for CF attributes."""
        text = {key: str(value).strip().lower() for key, value in attrs.items()}
        units = text.get("units", "").replace(" ", "").replace("_", "")
        standard_name = text.get("standard_name", "")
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
    """Return the names that MPAS and FV3 give an angle."""
    return [f"{angle}cell", f"{angle}edge", f"{angle}vertex", f"grid_{angle}t", f"geo{angle}"]


_LATITUDE = _Axis(
    "latitude",
    ("north", "south"),
    "y",
    ("lat", "latitude", "lats", "latitudes", "nav_lat", "xlat", "ylat", *_of_meshes("lat")),
)
_LONGITUDE = _Axis(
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
    array: xr.DataArray, lat: Hashable | None = None, lon: Hashable | None = None
) -> tuple[Hashable, Hashable]:
    """Return the names of the latitude and longitude of `array`, checking those that are given."""
    names = _find(array, _LATITUDE, lat, "lat"), _find(array, _LONGITUDE, lon, "lon")
    kinds = [str(attrs["grid_mapping_name"]) for attrs in mappings(array)]
    projected = named_mappings(array) and kinds and set(kinds).isdisjoint(GEOGRAPHIC)
    if projected and lat is None and _scores(array, _LATITUDE)[names[0]] < _CF_EVIDENCE:
        raise ValueError(
            f"the grid mapping is {kinds[0]}, so {names[0]} is rotated or projected, and not the "
            "latitude; regrid it to a global regular grid first"
        )
    return names


def horizontal_dims(array: xr.DataArray) -> tuple[Hashable, ...] | None:
    """Return the dimensions of one field, on any kind of grid; None if they are not known."""
    with suppress(ValueError):
        dims = [dim for name in find_horizontal(array) for dim in array.coords[name].dims]
        return tuple(dict.fromkeys(dims))[-2:]
    with suppress(ValueError):
        return (healpix_pixels(array).dim,) if is_healpix(array) else None
    return None


def attach_horizontal(
    data: Labelled, lat: Hashable | xr.DataArray, lon: Hashable | xr.DataArray
) -> tuple[Labelled, Hashable, Hashable]:
    """Make coordinates of `lat` and `lon` where they are arrays, and return their names too."""
    names = []
    for option, given in (("lat", lat), ("lon", lon)):
        if isinstance(given, xr.DataArray):
            if not given.ndim or any(data.sizes.get(d) != n for d, n in given.sizes.items()):
                raise ValueError(
                    f"{option}= has the dimensions {dict(given.sizes)}, which are not among the "
                    f"field's, {dict(data.sizes)}"
                )
            name = option if given.name is None else given.name
            data = data.assign_coords({name: given.variable})
            names.append(name)
        elif isinstance(given, Hashable):
            names.append(given)
        else:
            raise TypeError(f"{option}= takes a name or a DataArray, not {type(given).__name__}")
    return data, names[0], names[1]


def _find(array: xr.DataArray, axis: _Axis, given: Hashable | None, option: str) -> Hashable:
    listed = ", ".join(map(str, array.coords)) or "none"
    if given is not None:
        if given not in array.coords or not array[given].ndim:
            raise ValueError(
                f"there is no coordinate {given!r} to use; the coordinates are {listed}"
            )
        return given
    scores = _scores(array, axis)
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


def _scores(array: xr.DataArray, axis: _Axis) -> dict[Hashable, int]:
    scores = {
        name: axis.evidence(name, coord.attrs)
        for name, coord in array.coords.variables.items()
        if coord.ndim and coord.dtype.kind in "iuf"
    }
    return {name: score for name, score in scores.items() if score}


def has_horizontal(array: xr.DataArray, lat: Hashable | None, lon: Hashable | None) -> bool:
    """Say whether `array` varies with both latitude and longitude, on any kind of grid."""
    return is_healpix(array) or has_angles(array, lat, lon)


def has_angles(array: xr.DataArray, lat: Hashable | None, lon: Hashable | None) -> bool:
    return all(
        _scores(array, axis) if given is None else given in array.coords
        for axis, given in ((_LATITUDE, lat), (_LONGITUDE, lon))
    )


def degrees(coord: xr.DataArray) -> FloatArray:
    """Return the values of an angle in degrees north or east."""
    values, units = np.asarray(coord.values, np.float64), str(coord.attrs.get("units")).strip()
    if _REVERSED.fullmatch(units):
        return 0.0 - values
    return np.degrees(values) if units.lower() in _RADIANS else values


def promote_coordinates(dataset: xr.Dataset, *names: Hashable | None) -> xr.Dataset:
    """Make coordinates of latitude, longitude, grid mappings and `names`, if stored as data."""
    dataset = _scalar_mappings(dataset)
    bounds = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    found = [name for name in names if name in dataset.data_vars]
    for name, array in dataset.data_vars.items():
        index = "healpix_index" in (name, str(array.attrs.get("standard_name")))
        if index or ("grid_mapping_name" in array.attrs and not array.ndim):
            found.append(name)
        elif name not in bounds and array.ndim in (1, 2, 3):
            found += [
                name
                for axis in (_LATITUDE, _LONGITUDE)
                if (array.ndim < 3 or str(name).lower() in axis.names)  # The tiles of a cube.
                and axis.evidence(name, array.attrs) > max(_scores(array, axis).values(), default=0)
            ]
    dataset = dataset.set_coords(found)
    return dataset.set_coords(_sole_labels(dataset))


def _scalar_mappings(dataset: xr.Dataset) -> xr.Dataset:
    """Take away the dimension that some files give a grid mapping, which hides it from fields."""
    scalars = {
        name: xr.Variable((), np.int32(0), variable.attrs)
        for name, variable in dataset.variables.items()
        if "grid_mapping_name" in variable.attrs
        and variable.ndim
        and variable.size == 1
        and sum(name in other.dims for other in dataset.variables.values()) <= 1
    }
    return dataset.drop_vars(scalars).assign_coords(scalars) if scalars else dataset


def _sole_labels(dataset: xr.Dataset) -> list[Hashable]:
    """Return the variables that alone label a dimension of the fields, like plvl(level)."""
    lines = {name: v.dims[0] for name, v in dataset.variables.items() if v.ndim == 1}
    uses = Counter(lines.values())
    shared = {dim for array in dataset.data_vars.values() if array.ndim > 1 for dim in array.dims}
    return [
        name
        for name, dim in lines.items()
        if uses[dim] == 1 and dim in shared and not has_horizontal(dataset[name], None, None)
    ]
