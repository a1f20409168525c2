"""The harmonics as functions of latitude, in tables that are read off a CPU plan.

A transform does not mix orders, and the two parities of l − m differ in their symmetry about the
equator. So the field of coefficients that are 1 at l − m = 2k and 2k + 1 gives row k of every order
and parity. Reading the adjoint of an analysis in this way folds its exact rule into the table.

Three things make a table small. It holds one hemisphere. It holds the triangle of (l, m) as a few
blocks of orders. And a block leaves out the rings near the pole where it vanishes.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.fft import next_fast_len, rfft

from .._support import Array, IntArray
from ..coefficients import degrees_and_orders
from ..grids import Grid
from ..sphere import Sphere
from ..transform import SHT

# Each block is one product. At 720 degrees, 8 blocks would save only about 5% over 6.
_MOST_BLOCKS = 6
_LEAST_ORDERS = 16
# Fields in one call to the plan, which shares its recurrence among them.
_PROBES = 4

Blocks = tuple[Any, ...]


@dataclass(frozen=True)
class Harmonics:
    """All that a table depends on.

    Attributes
    ----------
    grid
        The latitudes, on rings that are long enough for every order.
    vector
        There are two tables: the eastward gradient over i and the northward gradient, on the unit
        sphere and over √(l (l + 1)).
    exact
        The table is that of the adjoint of the analysis, on rings of one point.
    moved
        The number of other rings, and a function that takes values from `grid` to them.
    """

    lmax: int
    mmax: int
    grid: Grid
    vector: bool
    exact: bool
    moved: tuple[int, Callable[[Array], Array]] | None = None

    @classmethod
    def on(cls, grid: Grid, lmax: int, mmax: int, vector: bool, exact: bool) -> "Harmonics":
        """Return the harmonics at the latitudes of any grid."""
        family = "gauss" if grid.family in ("reduced_gauss", "octahedral") else grid.family
        rings = Grid(family, grid.nlat, next_fast_len(2 * mmax + 1, real=True))
        layout = replace(
            rings._layout, south_first=grid._layout.south_first, south_pole=grid._layout.south_pole
        )
        return cls(lmax, mmax, replace(rings, _layout=layout), vector, exact)

    @property
    def nlat(self) -> int:
        """The number of rings."""
        return self.moved[0] if self.moved else self.grid.nlat

    @property
    def parities(self) -> int:
        """2 if the hemispheres mirror each other. Otherwise 1, and a table holds every ring."""
        return 1 if self.grid.family == "driscoll_healy" else 2

    @cached_property
    def shapes(self) -> list[tuple[int, int, int, int]]:
        """Of each block before it loses any rings: (order, parity, row, ring)."""
        orders, step = self.mmax + 1, self.parities
        blocks = min(max(orders // _LEAST_ORDERS, 1), _MOST_BLOCKS)
        edges = [orders * i // blocks for i in range(blocks + 1)]
        rings = -(-self.nlat // step)
        return [(b - a, step, (self.lmax - a) // step + 1, rings) for a, b in pairwise(edges)]

    def rows(self) -> tuple[IntArray, int]:
        """Return where each coefficient lies among the rows of all blocks, and their number."""
        l, m = degrees_and_orders(self.lmax, self.mmax)
        lengths = np.repeat([shape[2] for shape in self.shapes], [s[0] for s in self.shapes])
        starts = self.parities * (np.cumsum(lengths) - lengths)
        row, parity = np.divmod(l - m, self.parities)
        return starts[m] + parity * lengths[m] + row, self.parities * int(lengths.sum())

    def tabulate(self, dtype: np.dtype[Any]) -> list[Blocks]:
        """Return the blocks of each table. The rings of a block end at the equator."""
        sht = SHT(self.lmax, self.grid, mmax=self.mmax)
        sphere, step = Sphere(sht, radius=1.0), self.parities
        tables = [[np.zeros(shape, dtype) for shape in self.shapes] for _ in range(1 + self.vector)]
        row_of_coeff, (_, _, rows, rings) = (sht.l - sht.m) // step, self.shapes[0]
        for first in range(0, rows, _PROBES):
            wanted = np.arange(first, min(first + _PROBES, rows))
            found = self._probe(sphere, (row_of_coeff == wanted[:, None]).astype(complex))
            for sign, blocks, values in zip((1, -1), tables, found, strict=False):
                # The northward gradient of a symmetric field is antisymmetric.
                near, far = values[..., :rings], sign * values[..., ::-1][..., :rings]
                parts = np.stack([near + far, near - far] if step == 2 else [2 * near], axis=1) / 2
                start = 0
                for block in blocks:
                    own = block[:, :, first : first + _PROBES]
                    own[...] = parts[start : start + len(block), :, : own.shape[2]]
                    start += len(block)
        return [self._trimmed(blocks) for blocks in tables]

    def _probe(self, sphere: Sphere, coeffs: Array) -> list[Array]:
        """Return the real amplitudes (order, field, ring) of these coefficients, for each table."""
        sht = sphere.sht
        if self.exact:
            coeffs = coeffs * self.grid.shape[1]
        if self.vector:
            coeffs = coeffs / np.sqrt(np.maximum(sht.l * (sht.l + 1), 1))
        fields: Iterable[Array]
        if not self.vector:
            fields = [(sht.forward_adjoint if self.exact else sht.inverse)(coeffs)]
        elif self.exact:  # the adjoint of the divergence is minus the weighted gradient
            fields = sphere.vort_div_adjoint(0 * coeffs, -coeffs)
        else:
            fields = sphere.gradient(coeffs)
        if self.moved:
            fields = map(self.moved[1], fields)
        modes = [rfft(field, norm="forward")[..., : self.mmax + 1] for field in fields]
        if self.grid.family == "healpix":
            turn = np.outer(self.grid._first_longitudes, np.arange(self.mmax + 1)) % 360
            modes = [each * np.exp(-1j * np.radians(turn)) for each in modes]
        parts = [modes[0].imag, modes[1].real] if self.vector else [modes[0].real]
        return [np.moveaxis(part, -1, 0) for part in parts]

    def _trimmed(self, blocks: list[Array]) -> Blocks:
        """Drop negligible rings. The first block keeps all, so that NaN anywhere is noticed."""
        floor = max(np.finfo(blocks[0].dtype).eps / 8, 1e-14)
        for i in range(1, len(blocks)):
            values = blocks[i].reshape(-1, blocks[i].shape[-1])
            peaks = np.maximum(values.max(axis=0), -values.min(axis=0))
            blocks[i] = blocks[i][..., np.argmax(peaks > floor * peaks.max()) :].copy()
        return tuple(blocks)
