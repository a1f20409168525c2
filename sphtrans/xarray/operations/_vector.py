"""The operations that take the two components of a vector to its two components."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._support import Array
from ..engine import Operation, operation
from ..spaces import Call, GridLike, Space, Spectral, Transforms, transforms_of
from ..vectors import Pair
from ._analysis import VectorAnalysis
from ._scalar import Change, band, labels_in, name_of


def inverse(pair: Pair, grid: GridLike | None = None) -> list[Operation]:
    for side in pair.sides:
        Spectral.of(side.array)
    analysis = VectorAnalysis.of(pair, None)
    return same_vector(pair, analysis, _on_one_grid(pair, grid, analysis.degrees.lmax))


def band_pass(pair: Pair, lmax: int | None = None, lmin: int = 0) -> list[Operation]:
    analysis = VectorAnalysis.of(pair, lmax)
    targets = [side.space for side in pair.sides]
    return same_vector(pair, analysis, targets, band(lmin, analysis.degrees.lmax))


def regrid(pair: Pair, grid: GridLike, lmax: int | None = None) -> list[Operation]:
    targets = _on_one_grid(pair, grid, pair.first.transforms.lmax)
    analysis = VectorAnalysis.of(pair, lmax, target=transforms_of(targets[0]))
    return same_vector(pair, analysis, targets)


def _on_one_grid(pair: Pair, grid: GridLike | None, lmax: int) -> list[Space]:
    return [side.output_grid(grid, lmax) for side in pair.sides]


def same_vector(
    pair: Pair, analysis: VectorAnalysis, targets: Sequence[Space], change: Change | None = None
) -> list[Operation]:
    """Return one operation, or one for each component if the two are laid out differently."""
    first, second = (side.array for side in pair.sides)
    same_coords = first.coords.to_dataset().equals(second.coords.to_dataset())
    alike = same_coords and first.dims == second.dims and first.name != second.name
    operations = []
    for wanted in [(0, 1)] if alike else [(0,), (1,)]:
        target, scaled = targets[wanted[0]], isinstance(targets[wanted[0]], Spectral)
        outputs = {
            name_of(pair.sides[i].array): labels_in(targets[i], pair.sides[i], scaled=scaled)
            for i in wanted
        }
        function = _Vector(analysis, change, transforms_of(target), wanted)
        operations.append(
            operation(
                function,
                pair.sides,
                target,
                outputs,
                analysis.degrees.lmax,
                vector=pair.is_true_vector,
                model=wanted[0],
            )
        )
    return operations


@dataclass(frozen=True)
class _Vector:
    """Analysis, a change to vorticity and divergence if any, and the `wanted` components."""

    analysis: VectorAnalysis
    change: Change | None
    target: Transforms
    wanted: tuple[int, ...]

    def __call__(self, u: Array, v: Array, call: Call) -> list[Array]:
        vort, div = self.analysis(u, v, call)
        if self.change is not None:
            vort, div = self.change(vort), self.change(div)
        components = self.target.synthesize_vector(vort, div, call)
        return [components[i] / self.analysis.scales[i] for i in self.wanted]
