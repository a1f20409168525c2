"""What a transform reads and writes along its own dimensions: a grid, coefficients or degrees."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from ..._support import Array, FloatArray, IntArray, cached
from ...cf import (
    both_in_degrees,
    degree_and_order,
    degrees,
    find_horizontal,
    has_angles,
    prime_meridian,
)
from ...coefficients import count, index
from ...grids import Grid, healpix_pixels, is_healpix
from ..labels import (
    COEFFICIENT,
    DEGREE_ATTRS,
    POINT,
    coefficient_coords,
    grid_coords,
    has_horizontal,
)


@dataclass(frozen=True, eq=False)
class Space:
    """Dimensions, in the order of a plain array's last axes, and the coordinates along them."""

    sizes: dict[Hashable, int]
    coords: Mapping[Any, xr.Variable]

    def unpack(self, values: Array) -> Array:
        """Return labelled `values` in the layout of the plain transforms."""
        return values

    def pack(self, values: Array) -> Array:
        """Undo `unpack`."""
        return values

    def bare(self) -> Self:
        """Return the space without its coordinates, which a worker does not need."""
        return replace(self, coords={})


@dataclass(frozen=True, eq=False)
class Gridded(Space):
    """Points of a grid. `lat` and `lon` name its coordinates.

    `places` locates the points in the grid's order, if they come in another.
    """

    grid: Grid
    lat: Hashable = "lat"
    lon: Hashable = "lon"
    places: IntArray | None = None

    @classmethod
    def of(cls, array: xr.DataArray, lat: Hashable = None, lon: Hashable = None) -> Self:
        """Recognise the grid of `array`, or say why it has none that can be transformed."""
        if lat is None and is_healpix(array):
            try:
                grid, dim, places = healpix_pixels(array)
                return cls({dim: grid.shape[0]}, coords_along(array, (dim,)), grid, places=places)
            except ValueError:
                if not has_angles(array, lat, lon):
                    raise
        lat, lon = find_horizontal(array, lat, lon)
        if lat == lon:
            raise ValueError(f"{lat} cannot be both the latitude and the longitude")
        dims, latitudes, longitudes = _axes(array[lat], array[lon])
        longitudes = longitudes + prime_meridian(array)
        grid = _recognize(latitudes.tobytes(), longitudes.tobytes(), per_point=len(dims) == 1)
        sizes = {dim: array.sizes[dim] for dim in dims}
        return cls(sizes, coords_along(array, dims), grid, lat, lon)

    @classmethod
    def new(cls, grid: Grid | str) -> Self:
        """Return the space of a grid, or of a grid's name."""
        if isinstance(grid, str):
            grid = Grid.from_name(grid)
        if not isinstance(grid, Grid):
            raise TypeError(f"grid must be a Grid, a name like 'F48' or a field, not {grid!r}")
        dims = ("lat", "lon") if len(grid.shape) == 2 else (POINT,)
        return cls(dict(zip(dims, grid.shape, strict=True)), grid_coords(grid), grid)

    def named_like(self, other: "Gridded") -> Self:
        """Take the names of `other`'s latitude and longitude, if both have them as dimensions."""
        if tuple(self.sizes) != ("lat", "lon") or tuple(other.sizes) != (other.lat, other.lon):
            return self
        names = {"lat": other.lat, "lon": other.lon}
        coords = xr.Dataset(coords=self.coords).rename(names).variables
        sizes = dict(zip(names.values(), self.sizes.values(), strict=True))
        return replace(self, sizes=sizes, coords=dict(coords), lat=other.lat, lon=other.lon)

    def unpack(self, values: Array) -> Array:
        if self.places is None:
            return values[..., : self.grid.shape[-1]]
        ordered = np.empty_like(values)
        ordered[..., self.places] = values
        return ordered

    def pack(self, values: Array) -> Array:
        if self.places is not None:
            return values[..., self.places]
        columns = list(self.sizes.values())[-1]
        if columns == values.shape[-1]:
            return values
        return values.take(np.arange(columns), axis=-1, mode="wrap")


@dataclass(frozen=True, eq=False)
class Spectral(Space):
    """Coefficients. `places` locates them in the full layout, if they are reordered or a subset."""

    lmax: int
    places: IntArray | None = None

    @classmethod
    def of(cls, array: xr.DataArray) -> Self:
        """Read the layout of `array` from its coordinates `l` and `m`."""
        labels = degree_and_order(array)
        if labels is None or array.dtype.kind != "c":
            raise ValueError(
                f"{array.name or 'the array'} does not hold coefficients, which are complex and "
                "have coordinates l and m, as from .sph.forward() or sphtrans.open"
            )
        dim = labels[0].dims[0]
        l, m = (np.asarray(label.values) for label in labels)
        if not (l.size and np.all((m >= 0) & (m <= l) & (l % 1 == 0) & (m % 1 == 0))):
            raise ValueError("the coordinates l and m must be whole numbers with 0 ≤ m ≤ l")
        lmax = int(l.max())
        places = index(l.astype(np.int64), m.astype(np.int64), lmax)
        standard = places.size == count(lmax, lmax) and (np.diff(places) == 1).all()
        if not standard and np.unique(places).size < places.size:
            raise ValueError("the coordinates l and m list a coefficient twice")
        return cls({dim: l.size}, coords_along(array, (dim,)), lmax, None if standard else places)

    @classmethod
    def new(cls, lmax: int) -> Self:
        return cls({COEFFICIENT: count(lmax, lmax)}, coefficient_coords(lmax), lmax)

    def unpack(self, values: Array) -> Array:
        if self.places is None:
            return values
        full = np.zeros((*values.shape[:-1], count(self.lmax, self.lmax)), values.dtype)
        full[..., self.places] = values
        return full

    def pack(self, values: Array) -> Array:
        return values if self.places is None else values[..., self.places]


def degree_space(lmax: int) -> Space:
    return Space({"l": lmax + 1}, {"l": xr.Variable("l", np.arange(lmax + 1), DEGREE_ATTRS)})


def is_spectral(array: xr.DataArray) -> bool:
    return array.dtype.kind == "c" and degree_and_order(array) is not None


def is_field(array: xr.DataArray, lat: Hashable = None, lon: Hashable = None) -> bool:
    """Say whether `array` is meant as a field on the sphere, usable or not."""
    return is_spectral(array) or (array.dtype.kind in "biuf" and has_horizontal(array, lat, lon))


def claims_coefficients(array: xr.DataArray) -> bool:
    """Say whether `array` has the type or the coordinates of coefficients, if not both."""
    return array.dtype.kind == "c" or degree_and_order(array) is not None


def coords_along(array: xr.DataArray, dims: tuple[Hashable, ...]) -> dict[Hashable, xr.Variable]:
    return {name: c for name, c in array.coords.variables.items() if set(c.dims) & set(dims)}


def _axes(
    lat: xr.DataArray, lon: xr.DataArray
) -> tuple[tuple[Hashable, ...], FloatArray, FloatArray]:
    """Return the horizontal dimensions, latitude's first, and the angles along them."""
    if lat.ndim == lon.ndim == 1:
        return tuple(dict.fromkeys(lat.dims + lon.dims)), *both_in_degrees(lat, lon)
    # Some files repeat the axes over a mesh, or at every time.
    lines = [_single_axis(angle) for angle in (lat, lon)]
    if lines[0] is None or lines[1] is None or lines[0].dims == lines[1].dims:
        raise ValueError(
            f"the grid is curvilinear, not rings of latitude: {lat.name} and {lon.name} vary "
            f"along {' and '.join(map(str, lat.dims))}; regrid it to a global regular grid first"
        )
    return _axes(lines[0], lines[1])


def _single_axis(angle: xr.DataArray) -> xr.DataArray | None:
    """Return `angle` along the only dimension that it varies with, if there is one."""
    values = degrees(angle)
    varying = [dim for axis, dim in enumerate(angle.dims) if not np.ptp(values, axis).max() < 1e-4]
    if len(varying) != 1:
        return None
    return angle.isel({dim: 0 for dim in angle.dims if dim not in varying})


@cached
def _recognize(lat_bytes: bytes, lon_bytes: bytes, *, per_point: bool) -> Grid:
    """Return the grid with these float64 coordinates, which a file's many variables share."""
    lat, lon = np.frombuffer(lat_bytes), np.frombuffer(lon_bytes)
    if not per_point:
        return Grid.from_coords(lat, _without_halo(lon))
    # A ring has at least three points; `Grid` would take fewer for the two axes of a square grid.
    if 3 * np.unique(lat).size > lat.size:
        raise ValueError(
            f"the {lat.size} points are scattered, rotated or projected, not rings of latitude; "
            "regrid them to a global regular grid first"
        )
    return Grid.from_coords(lat, lon)


def _without_halo(lon: FloatArray) -> FloatArray:
    """Cut longitudes that go on past a full turn. `Grid` itself takes one repeated column."""
    turned = abs(np.unwrap(lon, period=360) - lon[:1])
    again = np.flatnonzero(abs(turned - 360) < 2e-3)
    if again.size == 1 and again[0] < lon.size - 1:
        period = again[0]
        if np.allclose(turned[period:] - 360, turned[:-period], rtol=0, atol=2e-3):
            return lon[:period]
    return lon
