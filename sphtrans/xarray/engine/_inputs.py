"""The checks and conversions that every operation starts with."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypedDict

import numpy as np
import xarray as xr

from ..._support import resolve_threads
from ...cf import EARTH_RADIUS, Attrs, stated_radius, with_radius
from ...coefficients import positive_number
from ...grids import Grid
from ..labels import attach_horizontal
from ..spaces import (
    Gridded,
    GridLike,
    Located,
    Space,
    Spectral,
    Transforms,
    space_of,
    target_of,
    transforms_of,
)
from ..values import decoded, with_planet_of_file
from ._kernel import Function, Kernel
from ._missing import Fill, check_fill
from ._operation import Operation


class Options(TypedDict, total=False):
    """Keywords that every operation takes; `DataArrayAccessor` describes them."""

    lat: Hashable | xr.DataArray
    lon: Hashable | xr.DataArray
    fill: Fill
    threads: int | None


@dataclass(frozen=True)
class Input:
    """A field or its coefficients, recognised and checked."""

    array: xr.DataArray
    space: Located | Spectral
    options: Options

    @classmethod
    def of(cls, array: xr.DataArray, options: Options) -> Self:
        if not isinstance(array, xr.DataArray):
            raise TypeError(f"expected an xarray.DataArray, not {type(array).__name__}")
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
        check_fill(options.get("fill"))
        resolve_threads(options.get("threads"))
        array, lat, lon = attach_horizontal(array, options.get("lat"), options.get("lon"))
        space = space_of(array, lat, lon)
        return cls(decoded(with_planet_of_file(with_radius(array)), space.sizes), space, options)

    @property
    def spectral(self) -> bool:
        return isinstance(self.space, Spectral)

    @property
    def transforms(self) -> Transforms:
        return transforms_of(self.space)

    @property
    def batch(self) -> dict[Hashable, int]:
        return {dim: size for dim, size in self.array.sizes.items() if dim not in self.space.sizes}

    def output_grid(self, grid: GridLike | None, lmax: int) -> Located:
        """Return `grid`, or else the input's own, or else the smallest exact Gauss grid."""
        if isinstance(self.space, Spectral):
            return target_of(Grid.gauss(lmax + 1) if grid is None else grid)
        if grid is None:
            return self.space
        if isinstance(grid, Grid | str) and isinstance(self.space, Gridded):
            return Gridded.new(grid).named_like(self.space)
        return target_of(grid)

    def radius(self, radius: float | None) -> float:
        """Return `radius`, or else the one that the variable or its grid mapping states."""
        stated = stated_radius(self.array) if radius is None else radius
        return positive_number(EARTH_RADIUS if stated is None else stated, "radius")


def operation(
    function: Function,
    inputs: Sequence[Input],
    target: Space,
    outputs: dict[Hashable, Attrs],
    lmax: int,
    *,
    vector: bool = False,
    model: int = 0,
) -> Operation:
    """Results are stored in the inputs' precision; spectra span too much for float32."""
    single = all(side.array.dtype.char in "efF" for side in inputs)
    dtype: np.dtype[Any] = np.dtype(np.float32 if single else np.float64)
    if isinstance(target, Spectral):
        dtype = np.result_type(dtype, np.complex64)
    elif type(target) is Space:
        dtype = np.dtype(np.float64)
    arrays, sources = tuple(side.array for side in inputs), tuple(side.space for side in inputs)
    fill, threads = inputs[0].options.get("fill"), inputs[0].options.get("threads")
    bare = tuple(source.bare() for source in sources)
    kernel = Kernel(function, bare, target.bare(), len(outputs), dtype, fill, vector, lmax, threads)
    return Operation(kernel, arrays, sources, target, outputs, model)


def require_aligned(first: Input, second: Input, names: str, *, loosely: bool = False) -> None:
    """Refuse two inputs whose fields do not correspond one to one.

    `loosely` lets each have dimensions that the other lacks, and a single level or time of its own.
    """
    ours, theirs = first.batch, second.batch
    compared = ours.keys() & theirs.keys() if loosely else ours.keys() | theirs.keys()
    horizontal = {*first.space.sizes, *second.space.sizes}
    if any(ours.get(d) != theirs.get(d) for d in compared) or horizontal & {*ours, *theirs}:
        raise ValueError(f"{names} differ in their dimensions: {ours}, {theirs}")
    for name in first.array.coords.keys() & second.array.coords.keys():
        a, b = (xr.DataArray(side.array.coords.variables[name]) for side in (first, second))
        skipped = horizontal & {*a.dims, *b.dims} or (loosely and not (a.ndim and b.ndim))
        if not (skipped or a.broadcast_equals(b)):
            raise ValueError(f"{names} differ in their coordinate {name}")
