"""The transforms of full rings at unusual latitudes: exact, by way of a Gauss grid."""

from dataclasses import dataclass

from ..._support import Array
from ...cells import FullRings
from ._cell_transforms import CellTransforms
from ._transforms import Call, GridTransforms, Transforms, Two, staggered


@dataclass(frozen=True)
class RingTransforms(CellTransforms):
    rings: FullRings

    @property
    def _gauss(self) -> GridTransforms:
        return GridTransforms(self.rings.gauss)

    @property
    def lmax(self) -> int:
        return self._gauss.lmax

    @property
    def integrates(self) -> bool:
        return True

    def require(self, lmax: int) -> None:
        if lmax > self.lmax:
            raise ValueError(
                f"lmax {lmax} is too high: these {len(self.rings.lat)} rings of "
                f"{len(self.rings.lon)} points carry at most lmax {self.lmax}"
            )

    def analyze(self, values: Array, lmax: int, call: Call) -> Array:
        return self._gauss.analyze(self.rings.on_gauss(values), lmax, call)

    def analyze_vector(self, u: Array, v: Array, v_in: Transforms, lmax: int, call: Call) -> Two:
        if v_in != self:
            return staggered(u, v, self, v_in, lmax, call)
        east, north = (self.rings.on_gauss(values, spin=1) for values in (u, v))
        gauss = self._gauss
        return gauss.analyze_vector(east, north, gauss, lmax, call)

    def analyze_spin(self, values: Array, spin: int, lmax: int, call: Call) -> Array:
        return self._gauss.analyze_spin(self.rings.on_gauss(values, spin), spin, lmax, call)
