"""A DataArray that is given to a function of plain arrays: its labels are obeyed, or it is refused.

Every function here returns any other array as it is.
"""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._support import FloatArray
from ._axes import LATITUDE, LONGITUDE, both_in_degrees, count_cells, degrees, scores_of
from ._mapping import LabelledArray, prime_meridian

DEGREE_NAME, ORDER_NAME = "spherical harmonic degree", "spherical harmonic order"
# In degrees. Files round coordinates to as few as two decimals.
SAME_ANGLE = 6e-3
UNLABELLED = "to ignore its labels, pass its .values"


def is_labelled(values: object) -> bool:
    return type(values) is not np.ndarray and hasattr(values, "coords") and hasattr(values, "dtype")


def degree_and_order(array: LabelledArray) -> tuple[Any, Any] | None:
    """Return the coordinates l and m, if `array` has them along one dimension."""
    lines = {name: coord for name, coord in array.coords.variables.items() if coord.ndim == 1}
    described = {str(coord.attrs.get("long_name")): coord for coord in lines.values()}
    l, m = described.get(DEGREE_NAME, lines.get("l")), described.get(ORDER_NAME, lines.get("m"))
    return (l, m) if l is not None and m is not None and l.dims == m.dims else None


def horizontal_names(array: LabelledArray) -> list[Hashable | None]:
    """Return the likeliest latitude and longitude: a coordinate, a bare dimension, or None."""
    names = []
    for axis in (LATITUDE, LONGITUDE):
        scores = scores_of(array, axis)
        bare = (dim for dim in array.dims if str(dim).lower() in axis.names)
        names.append(max(scores, key=scores.__getitem__) if scores else next(bare, None))
    return names


def has_true_angles(array: LabelledArray, lat: Hashable, lon: Hashable) -> bool:
    return lat in array.coords and lon in array.coords and not count_cells(array, lat, lon)


def along(values: Any, dims: Sequence[Hashable]) -> Any:
    """Return `values` laid out to broadcast against `dims`, if they have no other dimensions."""
    if not (is_labelled(values) and set(values.dims) <= set(dims)):
        return values
    return values.expand_dims([dim for dim in dims if dim not in values.dims]).transpose(*dims)


def in_step(arrays: Sequence[Any], names: Sequence[str], *, same_labels: bool = True) -> list[Any]:
    """Return arrays whose batch axes pair up by position as they do by name.

    With `same_labels`, the axes that they share must have equal coordinates.
    """
    labelled = {i: array for i, array in enumerate(arrays) if is_labelled(array)}
    batches = {i: _batch(array) for i, array in labelled.items()} if labelled.keys() - {0} else {}
    for (i, ours), (j, theirs) in itertools.combinations(batches.items(), 2):
        shared = [dim for dim in ours if dim in theirs]
        _require_same(labelled[i], labelled[j], shared, names[i], names[j], same_labels)
    places = {(dim, i) for batch in batches.values() for i, dim in enumerate(batch[::-1])}
    if len(places) == len(dict(places)):
        return list(arrays)
    longest_first = sorted(batches.values(), key=len, reverse=True)
    dims = list(dict.fromkeys(itertools.chain(*longest_first)))
    for i, array in labelled.items():
        labelled[i] = along(array, [*dims, *(dim for dim in array.dims if dim not in dims)])
    return [labelled.get(i, array) for i, array in enumerate(arrays)]


def _batch(array: LabelledArray) -> list[Hashable]:
    """Return the dimensions that are not known to be those of points or of coefficients."""
    own = degree_and_order(array) or [array[n] for n in horizontal_names(array) if n is not None]
    return [dim for dim in array.dims if not any(dim in coord.dims for coord in own)]


def _require_same(
    first: Any, second: Any, dims: Sequence[Hashable], ours: str, theirs: str, wholly: bool = True
) -> None:
    """Refuse different coordinates; or if not `wholly`, only the same ones in another order."""
    for dim in dims:
        a, b = (array.indexes.get(dim) for array in (first, second))
        if a is None or b is None or len(a) != len(b) or a.equals(b):
            continue
        if a.dtype.kind == b.dtype.kind == "f" and np.allclose(a, b, rtol=1e-6, atol=0):
            continue
        if wholly or set(a) == set(b):
            raise ValueError(f"{ours} and {theirs} differ in their coordinate {dim}; {UNLABELLED}")


def angles_of(lat: Any, lon: Any) -> tuple[Any, Any]:
    """Return latitudes and longitudes in degrees, which broadcast as their dimensions do."""
    for given, name, own, other in (
        (lat, "lat", LATITUDE, LONGITUDE),
        (lon, "lon", LONGITUDE, LATITUDE),
    ):
        labels = (given.name, given.attrs) if is_labelled(given) else None
        if labels and other.evidence(*labels) > max(own.evidence(*labels), 1):
            raise ValueError(f"{name} is labelled as a {other.standard_name}; latitude comes first")
    if not (is_labelled(lat) and is_labelled(lon)):
        north, east = (degrees(angle) if is_labelled(angle) else angle for angle in (lat, lon))
        return north, east
    _require_same(lat, lon, [dim for dim in lat.dims if dim in lon.dims], "lat", "lon")
    dims = list(dict.fromkeys(lat.dims + lon.dims))
    return both_in_degrees(along(lat, dims), along(lon, dims))


def at_points(values: Any, name: str, lat: Any, lon: Any) -> Any:
    """Return `values` with its last axes laid out as the points `lat` and `lon` are."""
    if not is_labelled(values):
        return values
    dims = list(dict.fromkeys(d for a in (lat, lon) if is_labelled(a) for d in a.dims))
    if is_labelled(lat) and is_labelled(lon) and set(dims) <= set(values.dims):
        for angle, option in ((lat, "lat"), (lon, "lon")):
            _require_same(values, angle, angle.dims, name, option)
        return values.transpose(..., *dims)
    names = horizontal_names(values)
    if not has_true_angles(values, *names):
        return values
    north, east = (np.asarray(angle) for angle in angles_of(lat, lon))
    shape = np.broadcast_shapes(north.shape, east.shape)
    own = [values[n] for n in names]
    for order in itertools.permutations(dict.fromkeys(own[0].dims + own[1].dims)):
        if tuple(values.sizes[dim] for dim in order) == shape:
            here = both_in_degrees(*(along(angle, order) for angle in own))
            turned = apart(here[1] + prime_meridian(values), east)
            if (abs(here[0] - north) <= SAME_ANGLE).all() and (turned <= SAME_ANGLE).all():
                return values.transpose(..., *order)
    raise ValueError(
        f"the coordinates {names[0]} and {names[1]} of {name} are not the latitudes and longitudes "
        f"of the points, in their order; {UNLABELLED}"
    )


def apart(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the size of the difference between angles, in degrees."""
    return abs((first - second + 180) % 360 - 180)
