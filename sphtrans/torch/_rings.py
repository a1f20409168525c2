"""torch-harmonics' grids, as rings with weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import eval_legendre, roots_jacobi

from .._interop import meridian_interpolation
from .._support import Array, FloatArray
from ..grids import Grid

GRIDS = ("equiangular", "legendre-gauss", "lobatto", "equiangular-trapezoidal")


class Rings:
    """One of `GRIDS`, reached from the `Grid` that a plan works on.

    Lobatto and trapezoidal rings belong to no `Grid`. A series of degree `lmax` is synthesised on
    a regular grid, and interpolated from there along the meridians, which is exact.
    """

    def __init__(self, name: str, nlat: int, nlon: int, lmax: int, spin: int, dtype: str) -> None:
        self._matrices: list[Array] = []
        if name in ("equiangular", "legendre-gauss"):
            self.grid = (Grid.regular if name == "equiangular" else Grid.gauss)(nlat, nlon)
            self.weights: Array = self.grid.weights[:, :1].astype(dtype)
            return
        self.grid = Grid.regular(lmax + 3, nlon)
        sines, weights = _lobatto(nlat) if name == "lobatto" else _trapezoidal(nlat)
        self.weights = (2 * np.pi / nlon * weights[:, None]).astype(dtype)
        matrices = meridian_interpolation(self.grid.nlat, np.arccos(sines))
        self._matrices = [matrices[(parity + spin) % 2].astype(dtype) for parity in (0, 1)]

    @property
    def interpolates(self) -> bool:
        """Whether the rings differ from those of `grid`."""
        return bool(self._matrices)

    def from_grid(self, values: Array) -> Array:
        """Interpolate values on `grid` to the rings."""
        return _by_parity(self._matrices, values) if self._matrices else values

    def to_grid(self, values: Array) -> Array:
        """Apply the transpose of `from_grid`."""
        return _by_parity([m.T for m in self._matrices], values) if self._matrices else values


@dataclass(frozen=True)
class Meridians:
    """`Rings.from_grid` in double precision, for rings of any length. It compares by value."""

    name: str
    nlat: int
    lmax: int
    spin: int

    @cached_property
    def _rings(self) -> Rings:
        return Rings(self.name, self.nlat, 1, self.lmax, self.spin, "float64")

    def __call__(self, values: Array) -> Array:
        return self._rings.from_grid(values)


def _by_parity(matrices: list[Array], values: Array) -> Array:
    """Apply one matrix along the meridians to the even orders, and the other to the odd."""
    modes = rfft(values)
    moved = np.empty((*modes.shape[:-2], len(matrices[0]), modes.shape[-1]), modes.dtype)
    for parity, matrix in enumerate(matrices):
        parts = np.ascontiguousarray(modes[..., parity::2]).view(matrix.dtype)
        moved[..., parity::2] = (matrix @ parts).view(modes.dtype)
    result: Array = irfft(moved, values.shape[-1])
    return result


def _lobatto(nlat: int) -> tuple[FloatArray, FloatArray]:
    """Return sin(lat) from north to south, and the weights for ∫ d sin(lat)."""
    inner = roots_jacobi(nlat - 2, 1, 1)[0][::-1] if nlat > 2 else np.empty(0)
    sines = np.concatenate([[1.0], inner, [-1.0]])
    return sines, 2 / (nlat * (nlat - 1) * eval_legendre(nlat - 1, sines) ** 2)


def _trapezoidal(nlat: int) -> tuple[FloatArray, FloatArray]:
    """Despite its name, this grid is evenly spaced in sin(lat)."""
    weights = np.full(nlat, 2 / (nlat - 1))
    weights[[0, -1]] /= 2
    return np.linspace(1, -1, nlat), weights
