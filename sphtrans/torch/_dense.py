"""The maps of torch-harmonics' modules, whose coefficients are square arrays [l, m].

Its vectors have the components (southward, eastward). Read as (u, v) they are the vector turned by
90°, whose streamfunction and velocity potential on the unit sphere are the two coefficients.
"""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch

from .. import _native
from .._autodiff import LinearMap, Recipe, Side, Store
from .._support import Array, IntArray
from ..coefficients import degrees_and_orders
from ..sphere import Sphere
from ..transform import SHT
from ._rings import Meridians, Rings

NORMS = ("ortho", "schmidt", "unnorm", "four-pi")
# Small fields go in runs of about this size for each thread, so that what lies between a plan and
# the squares stays in cache. That took a tenth off the time of 32 fields of 180 × 360.
_RUN_BYTES = 2**21
_SHORTEST_RUN = 4


@dataclasses.dataclass(frozen=True)
class DenseMap(LinearMap):
    """A module's map in one precision. Plans are made at the first call.

    `size` counts the degrees. `kind` is "inverse", "exact" for the plan's analysis, or
    "quadrature" for the adjoint of the synthesis applied to weighted values.
    """

    kind: str
    vector: bool
    nlat: int
    nlon: int
    size: int
    grid: str
    norm: str
    csphase: bool
    dtype: str
    store: Store = dataclasses.field(default_factory=dict, compare=False)
    _planned: dict[int, Sphere] = dataclasses.field(default_factory=dict, compare=False)

    @property
    def is_analysis(self) -> bool:
        return self.kind != "inverse"

    def _sides(self) -> tuple[Side, Side]:
        components = (2,) if self.vector else ()
        complex_dtype, inner = np.promote_types(self.dtype, np.complex64), 1 + self.vector
        return (
            Side(("x",), (*components, self.nlat, self.nlon), np.dtype(self.dtype), inner),
            Side(("x",), (*components, self.size, self.size), complex_dtype, inner),
        )

    @cached_property
    def _rings(self) -> Rings:
        return Rings(self.grid, self.nlat, self.nlon, self.size - 1, int(self.vector), self.dtype)

    @property
    def _limits(self) -> tuple[int, int]:
        return self.size - 1, min(self.size - 1, self.nlon // 2)

    @property
    def _sphere(self) -> Sphere:
        """The plan for PyTorch's present number of threads."""
        threads, (lmax, mmax) = torch.get_num_threads(), self._limits
        if (sphere := self._planned.get(threads)) is None:
            sht = SHT(lmax, self._rings.grid, mmax=mmax, dtype=self.dtype, threads=threads)
            self._planned.clear()
            sphere = self._planned[threads] = Sphere(sht, radius=1.0)
        return sphere

    def _recipe(self) -> Recipe:
        rings, (lmax, mmax) = self._rings, self._limits
        names = ("vort_div", "winds") if self.vector else ("forward", "inverse")
        recipe = Recipe.of_method(names[self.kind != "exact"], rings.grid, lmax, mmax, 1.0, False)
        harmonics, (inwards, outwards) = recipe.harmonics, self._factors()
        if rings.interpolates:
            moved = Meridians(self.grid, self.nlat, lmax, int(self.vector))
            harmonics = dataclasses.replace(harmonics, moved=(self.nlat, moved))
        return recipe._replace(
            harmonics=harmonics,
            inwards=recipe.inwards * inwards,
            outwards=recipe.outwards * outwards,
            weights=rings.weights if self.kind == "quadrature" else recipe.weights,
            square=self.size,
        )

    @cached_property
    def _copies(self) -> tuple["_Copy", "_Copy"]:
        """From the plan's coefficients into a square, and out of one."""
        l, m = degrees_and_orders(*self._limits)
        inwards, outwards = (factors.astype(self.dtype) for factors in self._factors())
        in_square = l * self.size + m
        in_packed = np.full(self.size**2, -1, np.int64)
        in_packed[in_square] = np.arange(len(in_square))
        return _Copy(in_packed, inwards[in_packed]), _Copy(in_square, outwards)

    def _factors(self) -> tuple[Array, Array]:
        """Return what multiplies the plan's coefficients on the way into a square, and out."""
        l, m = degrees_and_orders(*self._limits)
        factors = np.full(len(l), 1.0 if self.norm == "ortho" else np.sqrt(4 * np.pi))
        if self.norm == "schmidt":
            factors /= np.sqrt(2 * l + 1)
        if not self.csphase:
            factors[m % 2 == 1] *= -1
        laplacian = -l * (l + 1.0) if self.vector else np.ones(len(l))
        weight = np.where(m > 0, 2, 1)  # that of the plan's adjoints
        if self.kind == "inverse":
            # An inverse real FFT counts the order nlon/2 once, and a plan twice.
            factors = laplacian / factors / np.where(2 * m == self.nlon, 2, 1)
            return factors * weight, factors
        if self.vector:
            # The adjoint of `winds` gives vorticity over l (l + 1) already.
            factors *= -1 if self.kind == "quadrature" else (l > 0) / np.minimum(laplacian, -1)
        return factors, factors / weight

    def _to_coefficients(self, values: Sequence[Array], coeffs: Sequence[Array]) -> None:
        for field, squares in self._runs(values[0], coeffs[0]):
            self._fill_squares(field, squares)

    def _to_values(self, coeffs: Sequence[Array], values: Sequence[Array]) -> None:
        for field, squares in self._runs(values[0], coeffs[0]):
            self._fill_field(squares, field)

    def _runs(self, field: Array, squares: Array) -> list[tuple[Array, Array]]:
        """Cut a batch into runs of fields. Those of a contiguous array are views."""
        field, squares = (x.reshape(-1, *x.shape[-2 - self.vector :]) for x in (field, squares))
        length = _RUN_BYTES // max(field[:1].nbytes, 1)
        step = length * torch.get_num_threads() if length >= _SHORTEST_RUN else len(field)
        return [(field[i : i + step], squares[i : i + step]) for i in range(0, len(field), step)]

    def _fill_squares(self, field: Array, squares: Array) -> None:
        if self.kind == "quadrature":
            field = field * self._rings.weights
        self._copies[0].run(self._analyze(self._rings.to_grid(field)), 1, squares)

    def _fill_field(self, squares: Array, field: Array) -> None:
        packed = np.empty((*squares.shape[:-2], len(self._copies[1].places)), squares.dtype)
        self._copies[1].run(squares, 2, packed)
        if self._rings.interpolates:
            on_grid = np.empty(field.shape[:-2] + self._rings.grid.shape, field.dtype)
            self._synthesize(packed, on_grid)
            field[...] = self._rings.from_grid(on_grid)
            if not np.isfinite(field).all():  # as a plan would, so that `apply` scales it down
                raise ValueError("the interpolation overflows")
        else:
            self._synthesize(packed, field)
        if self.kind == "quadrature":
            field *= self._rings.weights

    def _analyze(self, field: Array) -> Array:
        sphere, exact = self._sphere, self.kind == "exact"
        if not self.vector:
            return (sphere.sht.forward if exact else sphere.sht.inverse_adjoint)(field)
        u, v = np.moveaxis(field, -3, 0)
        return np.stack(sphere.vort_div(u, v) if exact else sphere.winds_adjoint(u, v), axis=-2)

    def _synthesize(self, packed: Array, out: Array) -> None:
        sphere, exact = self._sphere, self.kind == "exact"
        if not self.vector:
            (sphere.sht.forward_adjoint if exact else sphere.sht.inverse)(packed, out)
            return
        vort, div = np.moveaxis(packed, -2, 0)
        components = sphere.vort_div_adjoint(vort, div) if exact else sphere.winds(vort, div)
        np.stack(components, axis=-3, out=out)


class _Copy(NamedTuple):
    """Each number of a field's result is a factor times one of the source, or 0 for place −1."""

    places: IntArray
    factors: Array

    def run(self, source: Array, axes: int, out: Array) -> None:
        """Fill the contiguous `out`. A field of `source` has this many axes."""
        real, size = self.factors.dtype, math.prod(source.shape[-axes:])
        rows = np.ascontiguousarray(source).reshape(-1, size).view(real)
        _native.gather(rows, *self, out.view(real).reshape(len(rows), 2 * len(self.places)))
