"""The step from an operation's inputs to coefficients: up to which degree, and of what."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._support import Array, whole_number
from ...coefficients import degrees_and_orders, lmax_of, power_spectrum, vort_div_of_scaled_wind
from ..spaces import Call, Transforms, Two, cut
from ..vectors import Pair, is_scaled

# Of a field's variance. Packing to 16 bits leaves about 1e-9 above any degree.
_REAL_POWER = 1e-6


@dataclass(frozen=True)
class Degrees:
    """Coefficients are found up to `resolved`, and then cut at `lmax`."""

    resolved: int
    lmax: int
    watched: bool = False  # Whether `lmax` is a default, and more could have been asked for.

    @classmethod
    def choose(
        cls,
        lmax: int | None,
        sources: Sequence[Transforms],
        target: Transforms | None = None,
        *,
        unaliased: bool = True,
    ) -> Self:
        """Take `lmax`, or else the degrees that the `sources` hold and the `target` carries.

        Where quadrature is not exact, a fit of the low degrees alone takes up some of the high
        ones. `unaliased` fits them all, and then cuts.
        """
        spaces = [*sources, *([target] if target and target.limits_results else [])]
        if lmax is None:
            lmax, resolved = min(s.lmax for s in spaces), min(s.highest for s in spaces)
            watched = resolved > lmax
        else:
            lmax = resolved = whole_number(lmax, "lmax")
            watched = False
        for source in sources:
            source.require(lmax)
        if unaliased and not all(source.exact for source in sources):
            resolved = max(resolved, min(source.lmax for source in sources))
        return cls(resolved, lmax, watched)

    def cut(self, parts: Sequence[Array], call: Call, *, vector: bool = False) -> list[Array]:
        """Truncate a scalar, or the vorticity and divergence of a `vector`."""
        if self.watched:
            l = np.arange(1, self.resolved + 1)
            power = np.sum([power_spectrum(part) for part in parts], axis=0)
            varying = power[:, 1:] / (l * (l + 1) if vector else 1)
            least = _REAL_POWER * varying.sum(axis=1) + 1e-14 * power[:, 0]
            if (varying[:, self.lmax :].sum(axis=1) > least).any():
                call.notes.append(
                    f"the default lmax, {self.lmax}, leaves out degrees that hold real power; to "
                    f"keep them use --lmax {self.resolved} (lmax={self.resolved} in Python)"
                )
        return [cut(part, self.lmax) for part in parts]


@dataclass(frozen=True)
class ScalarAnalysis:
    source: Transforms
    degrees: Degrees

    def __call__(self, values: Array, call: Call) -> Array:
        coeffs = self.source.analyze(values, self.degrees.resolved, call)
        return self.degrees.cut([coeffs], call)[0]


@dataclass(frozen=True)
class VectorAnalysis:
    """A `Pair` to its vorticity and divergence on the unit sphere."""

    sources: tuple[Transforms, Transforms]
    degrees: Degrees
    scales: tuple[float, float]
    components: bool
    scaled: bool  # Whether the components are multiplied by cos(lat).

    @classmethod
    def of(
        cls, pair: Pair, lmax: int | None, radius: float = 1.0, target: Transforms | None = None
    ) -> Self:
        sources = pair.first.transforms, pair.second.transforms
        length = 1.0 if pair.components else radius
        scales = pair.scales[0] * length, pair.scales[1] * length
        degrees = Degrees.choose(lmax, sources, target)
        return cls(sources, degrees, scales, pair.components, is_scaled(pair.first.array))

    def __call__(self, first: Array, second: Array, call: Call) -> Two:
        (here, there), lmax = self.sources, self.degrees.resolved
        first, second = first * self.scales[0], second * self.scales[1]
        if not self.components:
            parts = here.analyze(first, lmax, call), there.analyze(second, lmax, call)
        elif self.scaled:
            held = min(here.lmax, there.lmax)
            east, north = here.analyze(first, held, call), there.analyze(second, held, call)
            vort, div = vort_div_of_scaled_wind(east, north)
            parts = cut(vort, lmax), cut(div, lmax)
        else:
            parts = here.analyze_vector(first, second, there, lmax, call)
        vort, div = self.degrees.cut(parts, call, vector=True)
        return vort, div


def eigenvalues(coeffs: Array) -> Array:
    """Return −l (l + 1), which the unit sphere's Laplacian multiplies each coefficient by."""
    lmax = lmax_of(coeffs.shape[-1])
    l, _ = degrees_and_orders(lmax, lmax)
    return -l * (l + 1.0)


def gradient_of(coeffs: Array, target: Transforms, call: Call) -> Two:
    """Return the gradient on the unit sphere: the vector whose divergence is the Laplacian."""
    return target.synthesize_vector(np.zeros_like(coeffs), coeffs * eigenvalues(coeffs), call)
