"""Where the values of a GRIB message lie.

Regular and reduced Gauss grids are laid out here from the header. ecCodes' own coordinates ignore
alternating rows, add up increments that GRIB 1 rounds to a thousandth of a degree, and fail on
reduced grids that start in the south.
"""

from dataclasses import dataclass

import eccodes
import numpy as np
import xarray as xr

from ..._support import Array, FloatArray, IntArray
from ...coefficients import from_convention
from ...xarray.labels import COEFFICIENT, POINT, coefficient_coords, horizontal_coords, identical
from ._framing import DamageError
from ._messages import Message

# GRIB 1 holds angles in thousandths of a degree; a span has the rounding of both its ends.
_ROUNDING = 2e-3
# Bits 5 to 7 of the scanning mode, which shift points by half a step.
_STAGGERED = 0b1110
_MOST_RINGS = 2**15


@dataclass(frozen=True)
class Geometry:
    """The horizontal dimensions and coordinates of a field, and the way its values are stored.

    `order` picks the stored values in the order of the coordinates, where the two differ.
    """

    sizes: dict[str, int]
    coords: dict[str, xr.Variable]
    order: IntArray | None = None

    @property
    def spectral(self) -> bool:
        return COEFFICIENT in self.sizes

    def equals(self, other: "Geometry") -> bool:
        return (
            self.sizes == other.sizes
            and self.coords.keys() == other.coords.keys()
            and all(identical(self.coords[name], other.coords[name]) for name in self.coords)
            and np.array_equal(np.asarray(self.order), np.asarray(other.order))
        )

    def arrange(self, values: FloatArray) -> Array:
        if self.spectral:
            # Missing values are reported later, with the name and time of their field.
            missing = ~np.isfinite(values).reshape(-1, 2).all(axis=1)
            coeffs = from_convention(np.where(np.isfinite(values), values, 0), "ecmwf")
            return np.where(missing, np.nan, coeffs)
        ordered = values if self.order is None else values[self.order]
        return ordered.reshape(tuple(self.sizes.values()))


def geometry_of(message: Message) -> Geometry:
    """Describe the grid of `message`. Regional and projected grids get their true coordinates."""
    kind = message["gridType"]
    if kind == "sh":
        return _spectral(message)
    if message.get("scanningMode", 0) & _STAGGERED:
        raise ValueError("GRIB grids with staggered rows or columns are not supported")
    if kind.endswith("_gg"):
        _check_gauss(message)
    if kind in ("regular_ll", "regular_gg"):
        return _regular(message)
    if kind == "reduced_gg" and _is_whole_reduced_grid(message):
        return _reduced_gauss(message)
    if message.get("J") is not None:
        raise ValueError(f"GRIB spectral fields of type {kind} are not supported")
    sizes = {POINT: message["numberOfDataPoints"]}
    try:
        return Geometry(sizes, horizontal_coords(*map(message.array, ("latitudes", "longitudes"))))
    except eccodes.CodesInternalError:  # Unstructured grids do not carry their coordinates.
        return Geometry(sizes, {})


def _spectral(message: Message) -> Geometry:
    j, k, m = (message[key] for key in "JKM")
    if not j == k == m:
        raise ValueError(f"only triangular GRIB truncations are read, not J={j}, K={k}, M={m}")
    coords = coefficient_coords(j)
    return Geometry({COEFFICIENT: coords["l"].size}, coords)


def _regular(message: Message) -> Geometry:
    nlat, nlon = message["Nj"], message["Ni"]
    if nlat * nlon != message["numberOfDataPoints"]:
        raise DamageError(f"its points do not make {nlat} × {nlon}")
    first, last = _ends(message, "latitude")
    if nlat > 1 and (first < last) != bool(message["jScansPositively"]):
        raise DamageError("its latitudes contradict its scanning mode")
    lat = np.linspace(first, last, nlat)
    if message["gridType"] == "regular_gg":
        lat = _gauss_latitudes(message, nlat)

    start, span = _longitude_span(message)
    if abs(abs(span) - (360 - 360 / nlon)) < _ROUNDING:
        span = np.sign(span) * (360 - 360 / nlon)
    lon = np.linspace(start, start + span, nlon)

    order = None
    by_column = message["jPointsAreConsecutive"]
    if by_column or message.get("alternativeRowScanning"):
        order = np.arange(nlat * nlon).reshape((nlon, nlat) if by_column else (nlat, nlon))
        if message.get("alternativeRowScanning"):
            order[1::2] = order[1::2, ::-1]
        order = order.T if by_column else order
    coords = horizontal_coords(lat, lon, per_point=False)
    return Geometry({"lat": nlat, "lon": nlon}, coords, order)


def _check_gauss(message: Message) -> None:
    """Refuse counts of rings on which ecCodes would abort, or compute for hours."""
    rings, half = message["Nj"], message["N"]
    first, last = _ends(message, "latitude")
    if not 0 < rings <= 2 * half <= _MOST_RINGS or abs(abs(first - last) * half / 90 - rings) > 3:
        raise DamageError(f"{rings} rings from {first}° to {last}° are not of Gauss grid {half}")


def _is_whole_reduced_grid(message: Message) -> bool:
    points = message.array("pl")
    return bool(
        points.size == 2 * message["N"]
        and points.sum() == message["numberOfDataPoints"]
        and abs(_longitude_span(message)[1]) > 360 - 1.5 * 360 / points.max()
    )


def _reduced_gauss(message: Message) -> Geometry:
    points = message.array("pl").astype(np.int64)
    ring = np.repeat(np.arange(points.size), points)
    along = np.arange(ring.size) - (np.cumsum(points) - points)[ring]
    if message.get("alternativeRowScanning"):
        along = np.where(ring % 2, points[ring] - 1 - along, along)
    start, span = _longitude_span(message)
    if span < 0:  # Rings still share their western meridian, which is now each one's last point.
        start, along = start + span, points[ring] - 1 - along
    lat = _gauss_latitudes(message, points.size)[ring]
    return Geometry({POINT: ring.size}, horizontal_coords(lat, start + 360 * along / points[ring]))


def _ends(message: Message, axis: str) -> tuple[float, float]:
    first, last = (message[f"{axis}Of{end}GridPointInDegrees"] for end in ("First", "Last"))
    return first, last


def _longitude_span(message: Message) -> tuple[float, float]:
    """Return the first longitude and the signed distance to the last, in the scanning direction."""
    first, last = _ends(message, "longitude")
    direction = -1 if message["iScansNegatively"] else 1
    span = direction * (last - first)
    return first, direction * (span if span > 0 else span + 360)


def _gauss_latitudes(message: Message, count: int) -> FloatArray:
    """Return `count` Gauss latitudes from the message's first one on, in its direction."""
    lat = np.array(list(eccodes.codes_get_gaussian_latitudes(message["N"])), np.float64)
    first, last = _ends(message, "latitude")
    lat = lat[::-1] if first < last else lat
    lat = lat[np.argmin(abs(lat - first)) :][:count]
    if lat.size != count:
        raise DamageError(f"{count} rings do not fit its Gauss grid")
    return lat
