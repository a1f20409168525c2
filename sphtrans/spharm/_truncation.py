"""The transforms of one grid at one truncation, in pyspharm's normalisation.

SPHEREPACK leaves some harmonics out. They are zero after an analysis, and ignored by a synthesis:

    of a scalar (spin 0)    orders above nlon/2; on regular grids, odd orders of degree nlat − 1
    of a vector (spin 1)    orders from nlon/2; even orders of degree nlat − 1
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import irfft, next_fast_len

from .._support import Array, cached
from ..coefficients import to_convention
from ..grids import Grid
from ..sphere import Sphere
from ..transform import SHT
from ._functions import getspecindx
from ._top_degree import TopDegree, fourier_modes

Arrays = Sequence[Array]


@cached
def truncation(gridtype: str, nlat: int, nlon: int, radius: float, ntrunc: int) -> "Truncation":
    """Return a `Truncation`. Recent ones are kept, as windspharm makes a `Spharmt` a wind."""
    return Truncation(gridtype, nlat, nlon, radius, ntrunc)


class Truncation:
    """Each transform reads one list of arrays and fills another. Their batch axis is first."""

    def __init__(self, gridtype: str, nlat: int, nlon: int, radius: float, ntrunc: int) -> None:
        self._family = Grid.regular if gridtype == "regular" else Grid.gauss
        self._nlat, self._nlon, self._radius, self._ntrunc = nlat, nlon, radius, ntrunc
        self._scalar_mmax, self._vector_mmax = nlon // 2, (nlon - 1) // 2
        past_limit = gridtype == "regular" and ntrunc == nlat - 1
        self._top = TopDegree(nlat, radius) if past_limit else None
        self._analysis_lmax = ntrunc - past_limit
        self._spheres: dict[tuple[int, int, int], Sphere] = {}

        m, l = getspecindx(ntrunc)
        self.count = len(l)
        factors = to_convention(np.ones(self.count, np.complex64), "spharm")
        # One of each for each spin, as long as the orders that it keeps.
        self._to_spharm, self._from_spharm, self._interleaving = [], [], []
        for spin, mmax in enumerate((self._scalar_mmax, self._vector_mmax)):
            held = m <= mmax
            kept = (l < nlat - 1) | (m % 2 == spin) | (gridtype == "gaussian" and spin == 0)
            self._to_spharm.append((kept * factors)[held])
            self._from_spharm.append((kept / factors)[held])
            self._interleaving.append(_interleaving(m[held], l[held] == ntrunc))

    def _sphere(self, lmax: int, mmax: int, nlon: int) -> Sphere:
        mmax = min(lmax, mmax)
        if (lmax, mmax, nlon) not in self._spheres:
            sht = SHT(lmax, self._family(self._nlat, nlon), mmax=mmax, dtype=np.float32, tol=1e-6)
            self._spheres[lmax, mmax, nlon] = Sphere(sht, self._radius)
        return self._spheres[lmax, mmax, nlon]

    def forward(self, grids: Arrays, specs: Arrays) -> None:
        """Analyse a scalar."""
        (field,), (spec,) = grids, specs
        top = self._top.scalar(field, self._scalar_mmax + 1) if self._top else None
        if self._vector_mmax < self._scalar_mmax <= self._analysis_lmax:
            # A plan analyses the order nlon/2 only on longer rings.
            longer = 2 * next_fast_len(self._scalar_mmax + 1, real=True)
            field = irfft(fourier_modes(field), longer, norm="forward")
        sht = self._sphere(self._analysis_lmax, self._scalar_mmax, field.shape[-1]).sht
        self._store(sht.forward(field), top, 0, spec)

    def vort_div(self, grids: Arrays, specs: Arrays) -> None:
        """Analyse a wind."""
        u, v = grids
        coeffs = self._sphere(self._analysis_lmax, self._vector_mmax, self._nlon).vort_div(u, v)
        tops = self._top.vector(u, v, self._vector_mmax + 1) if self._top else (None, None)
        for lower, top, spec in zip(coeffs, tops, specs, strict=True):
            self._store(lower, top, 1, spec)

    def inverse(self, specs: Arrays, grids: Arrays) -> None:
        """Synthesise a scalar."""
        sht = self._sphere(self._ntrunc, self._scalar_mmax, self._nlon).sht
        sht.inverse(self._load(specs[0], 0), grids[0])

    def winds(self, specs: Arrays, grids: Arrays) -> None:
        """Synthesise a wind from vorticity and divergence."""
        sphere = self._sphere(self._ntrunc, self._vector_mmax, self._nlon)
        vort, div = (self._load(spec, 1) for spec in specs)
        grids[0][...], grids[1][...] = sphere.winds(vort, div)

    def gradient(self, specs: Arrays, grids: Arrays) -> None:
        """Synthesise the gradient of a scalar."""
        sphere = self._sphere(self._ntrunc, self._vector_mmax, self._nlon)
        grids[0][...], grids[1][...] = sphere.gradient(self._load(specs[0], 1))

    def _store(self, lower: Array, top: Array | None, spin: int, spec: Array) -> None:
        """Write a plan's coefficients, and any of the degree above, to `spec`."""
        if top is not None:
            lower = np.concatenate([lower, top], axis=-1).take(self._interleaving[spin], axis=-1)
        count = lower.shape[-1]
        np.multiply(lower, self._to_spharm[spin][:count], out=spec[..., :count])
        spec[..., count:] = 0

    def _load(self, spec: Array, spin: int) -> Array:
        factors = self._from_spharm[spin]
        coeffs: Array = spec[..., : len(factors)] * factors
        return coeffs


def _interleaving(orders: Array, is_top: Array) -> Array:
    """Return where each coefficient lies in an array that has those of the top degree last."""
    return np.where(is_top, np.count_nonzero(~is_top) + orders, np.arange(len(orders)) - orders)
