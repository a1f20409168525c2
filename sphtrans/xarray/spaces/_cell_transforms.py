"""The transforms of fields on `Cells`: a least-squares fit one way, and evaluation the other."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..._support import Array, cached, resolve_threads
from ...cells import Cells
from ...coefficients import lmax_of
from ...grids import Grid
from ...points import Fit, UndeterminedError, evaluate, evaluate_winds, vorticity_scale
from ._transforms import Call, GridTransforms, Transforms, Two, cut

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

    def analyze_spin(self, values: Array, spin: int, lmax: int, call: Call) -> Array:
        gauss = GridTransforms(Grid.gauss(lmax + spin + 1))
        return gauss.analyze_spin(_carried(values, spin, lmax, self, gauss, call), spin, lmax, call)

    def synthesize_spin(self, coeffs: Array, spin: int, call: Call) -> Array:
        lmax = lmax_of(coeffs.shape[-1])
        gauss = GridTransforms(Grid.gauss(lmax + spin + 1))
        return _carried(gauss.synthesize_spin(coeffs, spin, call), spin, lmax, gauss, self, call)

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


def _carried(
    values: Array,
    spin: int,
    lmax: int,
    source: CellTransforms | GridTransforms,
    target: CellTransforms | GridTransforms,
    call: Call,
) -> Array:
    """Take Q and U to other points as a tensor, whose Cartesian components are scalars.

    With e = south + i east, that tensor is Re((Q + i U) conj(e) ⊗ … ⊗ conj(e)). Its components
    reach `spin` degrees higher than the field does.
    """
    here, there = (
        _south_and_east(side.cells if isinstance(side, CellTransforms) else side.grid)
        for side in (source, target)
    )
    field, total = values[:, 0] + 1j * values[:, 1], np.zeros((), complex)
    for axes, copies in Counter(tuple(sorted(a)) for a in product(range(3), repeat=spin)).items():
        component = (field * here[list(axes)].prod(axis=0).conj()).real
        moved = target.synthesize(source.analyze(component, lmax + spin, call), call)
        total = total + moved * there[list(axes)].prod(axis=0) * (copies / 2 ** (spin - 1))
    return np.stack([total.real, total.imag], axis=1)


def _south_and_east(points: Grid | Cells) -> Array:
    lat, lon = np.broadcast_arrays(np.radians(points.lat), np.radians(points.lon))
    south = np.array([np.sin(lat) * np.cos(lon), np.sin(lat) * np.sin(lon), -np.cos(lat)])
    vectors: Array = south + 1j * np.array([-np.sin(lon), np.cos(lon), 0 * lon])
    return vectors


@cached
def _plan(cells: Cells, lmax: int, parts: int, threads: int) -> Fit:
    return Fit(cells.points, cells.weights, lmax, parts, 0.0, _TOL, threads, _WEAK)
