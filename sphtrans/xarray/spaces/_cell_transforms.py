"""The transforms of fields on `Cells`: a least-squares fit one way, and evaluation the other."""

import math
from dataclasses import dataclass

import numpy as np

from ..._support import Array, FloatArray, cached, resolve_threads
from ...cells import Cells
from ...points import Fit, UndeterminedError, evaluate, evaluate_winds, vorticity_scale
from ._transforms import Call, Transforms, Two, cut

_TOL = 1e-10
# Real fields have power past any lmax, so a fit that magnifies it 30 times is worth a warning.
_WEAK = 1e-3
# A fit takes up a little of the degrees above it, most in its own highest ones. So it goes on to
# twice the lmax wanted and at least to this degree, if the points carry that, and is then cut.
_LEAST_FITTED = 127


@dataclass(frozen=True)
class CellTransforms(Transforms):
    cells: Cells

    @property
    def lmax(self) -> int:
        return self.cells.lmax

    @property
    def limits_results(self) -> bool:
        return False

    @property
    def latitudes(self) -> FloatArray:
        return np.radians(self.cells.lat)

    def require(self, lmax: int) -> None:
        (points,) = self.cells.shape
        if lmax >= math.isqrt(points):
            raise ValueError(f"lmax {lmax} is too high for {points:,} points; {self._advice}")

    def analyze(self, values: Array, lmax: int, call: Call) -> Array:
        return cut(self._fit(values[:, None], lmax, call)[:, 0], lmax)

    def synthesize(self, coeffs: Array, call: Call) -> Array:
        return evaluate(coeffs, self.cells.lat, self.cells.lon, threads=call.threads)

    def analyze_vector(self, u: Array, v: Array, v_in: Transforms, lmax: int, call: Call) -> Two:
        pairs = cut(self._fit(np.stack([u, v], axis=1), lmax, call), lmax)
        pairs = pairs * vorticity_scale(lmax, lmax, 1)
        return pairs[:, 0], pairs[:, 1]

    def synthesize_vector(self, vort: Array, div: Array, call: Call) -> Two:
        lat, lon = self.cells.lat, self.cells.lon
        return evaluate_winds(vort, div, lat, lon, radius=1, threads=call.threads)

    @property
    def _advice(self) -> str:
        return f"they carry lmax {self.lmax} well"

    def _fit(self, fields: Array, lmax: int, call: Call) -> Array:
        """Return (fields, parts, count), to `lmax` or further, from (fields, parts, points)."""
        fitted = max(lmax, min(max(2 * lmax, _LEAST_FITTED), self.lmax))
        try:
            plan = _plan(self.cells, fitted, fields.shape[1], resolve_threads(call.threads))
        except UndeterminedError as error:
            raise ValueError(f"{error.cause}; {self._advice}") from None
        coeffs, shortfalls = zip(*map(plan, fields), strict=True)
        notes = filter(None, (plan.weakness, *shortfalls))
        call.notes.extend(f"{{inputs}}: {note}; {self._advice}" for note in notes)
        return np.stack(coeffs)


@cached
def _plan(cells: Cells, lmax: int, parts: int, threads: int) -> Fit:
    return Fit(cells.points, cells.weights, lmax, parts, 0.0, _TOL, threads, _WEAK)
