"""Fields on the grid that they come on, and their way to a model's coefficients."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..._support import Array, as_finite_reals
from ...cf import degree_and_order, has_angles, is_labelled
from ...coefficients import require_finite
from ...grids import Grid, is_healpix
from ...mpi import DistributedSHT
from ...sphere import Sphere
from ...transform import SHT
from ..core import Planet, are_shares, own_coefficients
from ..labels import Field, check_members, plain_coefficients

# A rank reads about this many numbers of a field at a time: 16 MB.
_BLOCK = 2**21


class Spectral(Protocol):
    """What a start needs to know of any model."""

    sht: SHT
    planet: Planet


class Source:
    """The grid of some data, with transforms in float64 from there to the coefficients of `target`.

    On MPI ranks each reads and transforms only its own rings.
    """

    def __init__(self, target: SHT, grid: Grid, radius: float = 1.0) -> None:
        if not isinstance(grid, Grid):
            raise TypeError(
                f"grid must be the Grid that the fields are on, such as "
                f"Grid.from_coords(lat, lon) or model.grid, not {grid!r}"
            )
        lmax, threads = min(target.lmax, grid.lmax), target.threads
        if not isinstance(target, DistributedSHT):
            self.sht = SHT(lmax, grid, threads=threads)
        elif lmax == target.lmax:
            self.sht = target._on_grid(grid)
        else:
            self.sht = DistributedSHT(lmax, grid, comm=target.comm, threads=threads)
        self.sphere, self._target = Sphere(self.sht, radius), target

    def values(self, field: Field, layers: slice = slice(None)) -> Array:
        """Return some layers of a field, at every one of this rank's points."""
        values, share = as_finite_reals(field.read(layers), field.name), self.sht._fields.shape
        return np.broadcast_to(values, (*values.shape[: -len(share)], *share))

    def blocks(self, fields: Sequence[Field]) -> list[slice]:
        """Return the layers of some fields in blocks, which are the same on all ranks."""
        ranks = self._target._ranks.size if self.sht.lmax == self._target.lmax else 1
        layer = math.prod((*check_members(fields), *self.sht.grid.shape))
        step, count = max(_BLOCK * ranks // layer, 1), max(field.count or 1 for field in fields)
        return [slice(first, first + step) for first in range(0, count, step)]

    def scalar(self, values: Array) -> Array:
        """Return the target's coefficients of `values`."""
        return self._fitted(self.sht.forward(values))

    def wind(self, u: Array, v: Array) -> Array:
        """Return the target's coefficients of vorticity and divergence, along the first axis."""
        return self._fitted(np.stack(self.sphere.vort_div(*np.broadcast_arrays(u, v))))

    def _fitted(self, coeffs: Array) -> Array:
        if self.sht.lmax == self._target.lmax:
            return coeffs
        if isinstance(self.sht, DistributedSHT):
            whole: Any = self.sht.gather_coeffs(coeffs)
            coeffs = self.sht._ranks.from_first(lambda: whole)
        return own_coefficients(self._target, coeffs)


def one_layer(model: Spectral, grid: Grid, u: Any, v: Any, **heights: Any) -> Sequence[Array]:
    """Return the coefficients of vorticity, divergence and any `heights`, all of one shape."""
    source = Source(model.sht, grid, model.planet.radius)
    given = [("u", u, "m s-1"), ("v", v, "m s-1"), *((*each, "m") for each in heights.items())]
    # The first release took any label here, so its programs get a warning and go on.
    fields = [Field(each, name, source.sht, units, lenient=True) for name, each, units in given]
    check_members(fields)
    u, v, *scalars = map(source.values, fields)
    rows = np.broadcast_arrays(*source.wind(u, v), *map(source.scalar, scalars))
    return [row.astype(complex_type(model.sht)) for row in rows]


def ground_height(sht: SHT, given: Any, grid: Grid | None = None) -> Array:
    """Return the ground's height in m as this rank's coefficients of `sht`.

    It is None, or coefficients to any degree, or a field on `grid` or on the grid of its labels.
    """
    spectral = is_labelled(given) and degree_and_order(given) is not None
    if grid is None and is_labelled(given) and (has_angles(given, None, None) or is_healpix(given)):
        from ...xarray.spaces import Gridded

        grid = Gridded.of(given).grid
    if grid is not None:
        source = Source(sht, grid)
        coeffs = source.scalar(source.values(Field(given, "topography", source.sht, "m")))
    else:
        coeffs = plain_coefficients(
            np.zeros(1, complex) if given is None else given, "topography", sht, "m"
        )
    if np.ndim(coeffs) != 1 or not np.iscomplexobj(coeffs):
        raise ValueError(
            "topography must be the complex coefficients of one field, or one field with "
            "coordinates; pass sphtrans.forward(field, grid)"
        )
    coeffs = np.asarray(coeffs)
    if grid is None and not spectral and not are_shares(sht, coeffs):
        coeffs = own_coefficients(sht, coeffs)
    require_finite(coeffs, "topography")
    return np.asarray(coeffs.astype(complex_type(sht)))


def complex_type(sht: SHT) -> np.dtype[Any]:
    """Return the type of a plan's coefficients."""
    return np.result_type(sht.dtype, np.complex64)
