"""How the values of each kind of space become coefficients, and back.

Operations reach the transforms only through `Transforms`. A new kind of space needs a subclass,
and a line in `_dispatch.transforms_of`. Vectors are on the unit sphere.
"""

from abc import ABC, abstractmethod
from bisect import bisect
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ..._support import Array, cached
from ...coefficients import lmax_of, scaled_wind, truncate, vort_div_of_scaled_wind
from ...grids import Grid
from ...sphere import shared_plan, shared_sphere
from ...transform import require_analysis
from ._pole_rows import with_pole_rows_rebuilt

Two: TypeAlias = tuple[Array, Array]

_POLE_ROWS = (
    "the pole rows of {inputs} are constant in longitude, which those of a vector cannot be; all "
    "such rows are rebuilt from the rings beside them"
)


@dataclass(frozen=True)
class Call:
    """One use of an operation's arithmetic.

    What it finds to warn of goes in `notes`, where "{inputs}" stands for the variables' names.
    """

    threads: int | None
    notes: list[str] = field(default_factory=list)


class Transforms(ABC):
    """The transforms of one space, on plain arrays (fields, ...). It is small, and pickles."""

    @property
    @abstractmethod
    def lmax(self) -> int:
        """The highest degree of a result, unless another is asked for."""

    @property
    def highest(self) -> int:
        """The highest degree that the values determine."""
        return self.lmax

    @property
    def exact(self) -> bool:
        """Whether the low degrees can be found alone, with no share of the high ones in them."""
        return True

    @property
    def integrates(self) -> bool:
        """Whether the analysis is an exact quadrature, so that it can take u without v."""
        return False

    @property
    def limits_results(self) -> bool:
        """Whether a result in this space is cut to its `lmax`, unless another is asked for."""
        return True

    def require(self, lmax: int) -> None:  # noqa: B027
        """Refuse an analysis up to `lmax`, if it cannot be done."""

    def combines_with(self, other: "Transforms") -> bool:
        """Say whether one half of a pair can be in this space, and the other in `other`."""
        return self == other or (self.integrates and other.integrates)

    @abstractmethod
    def analyze(self, values: Array, lmax: int, call: Call) -> Array:
        """Return the coefficients of scalars."""

    @abstractmethod
    def synthesize(self, coeffs: Array, call: Call) -> Array:
        """Return the values of scalars."""

    @abstractmethod
    def analyze_vector(self, u: Array, v: Array, v_in: "Transforms", lmax: int, call: Call) -> Two:
        """Return the vorticity and divergence of `u` in this space and `v` in `v_in`."""

    @abstractmethod
    def synthesize_vector(self, vort: Array, div: Array, call: Call) -> Two:
        """Return u and v."""

    def analyze_spin(self, values: Array, spin: int, lmax: int, call: Call) -> Array:
        """Return G and C, (fields, 2, count), of Q and U, (fields, 2, ...), as `SHT` has them."""
        raise TypeError("coefficients have no components Q and U")

    def synthesize_spin(self, coeffs: Array, spin: int, call: Call) -> Array:
        """Return Q and U. They are zero if the coefficients stop below the degree `spin`."""
        raise TypeError("coefficients have no components Q and U")


@dataclass(frozen=True)
class GridTransforms(Transforms):
    grid: Grid

    @property
    def lmax(self) -> int:
        return self.grid.lmax

    @property
    def highest(self) -> int:
        return _highest_degree(self.grid)

    @property
    def exact(self) -> bool:
        return len(self.grid.shape) == 2

    @property
    def integrates(self) -> bool:
        return self.exact

    def require(self, lmax: int) -> None:
        if lmax > self.highest:
            raise ValueError(
                f"lmax {lmax} is too high: {self.grid!r} carries at most lmax {self.highest}"
            )

    def analyze(self, values: Array, lmax: int, call: Call) -> Array:
        return shared_plan(lmax, self.grid, call.threads).forward(values)

    def synthesize(self, coeffs: Array, call: Call) -> Array:
        return shared_plan(lmax_of(coeffs.shape[-1]), self.grid, call.threads).inverse(coeffs)

    def analyze_vector(self, u: Array, v: Array, v_in: Transforms, lmax: int, call: Call) -> Two:
        if v_in != self:
            return staggered(u, v, self, v_in, lmax, call)
        east, north = (with_pole_rows_rebuilt(values, self.grid) for values in (u, v))
        if east is not u or north is not v:
            call.notes.append(_POLE_ROWS)
        return shared_sphere(lmax, self.grid, call.threads).vort_div(east, north)

    def synthesize_vector(self, vort: Array, div: Array, call: Call) -> Two:
        return shared_sphere(lmax_of(vort.shape[-1]), self.grid, call.threads).winds(vort, div)

    def analyze_spin(self, values: Array, spin: int, lmax: int, call: Call) -> Array:
        plan = shared_plan(max(lmax, spin), self.grid, call.threads)
        return cut(plan.forward_spin(values, spin), lmax)

    def synthesize_spin(self, coeffs: Array, spin: int, call: Call) -> Array:
        lmax = max(lmax_of(coeffs.shape[-1]), spin)
        return shared_plan(lmax, self.grid, call.threads).inverse_spin(cut(coeffs, lmax), spin)


@dataclass(frozen=True)
class CoefficientTransforms(Transforms):
    """Coefficients are their own transform. Those of a vector are of u cos(lat) and v cos(lat)."""

    degree: int

    @property
    def lmax(self) -> int:
        return self.degree

    def analyze(self, values: Array, lmax: int, call: Call) -> Array:
        return cut(values, lmax)

    def synthesize(self, coeffs: Array, call: Call) -> Array:
        return cut(coeffs, self.degree)

    def analyze_vector(self, u: Array, v: Array, v_in: Transforms, lmax: int, call: Call) -> Two:
        vort, div = vort_div_of_scaled_wind(u, v)
        return cut(vort, lmax), cut(div, lmax)

    def synthesize_vector(self, vort: Array, div: Array, call: Call) -> Two:
        return scaled_wind(cut(vort, self.degree), cut(div, self.degree))


def staggered(u: Array, v: Array, u_in: Transforms, v_in: Transforms, lmax: int, call: Call) -> Two:
    """Analyse components that lie on two grids. Their integrals are separate, and each is exact."""
    of_u = u_in.analyze_vector(u, np.zeros_like(u), u_in, lmax, call)
    of_v = v_in.analyze_vector(np.zeros_like(v), v, v_in, lmax, call)
    return of_u[0] + of_v[0], of_u[1] + of_v[1]


def cut(coeffs: Array, lmax: int) -> Array:
    """Return `truncate(coeffs, lmax)`, with no copy if that changes nothing."""
    return coeffs if lmax_of(coeffs.shape[-1]) == lmax else truncate(coeffs, lmax)


@cached
def _highest_degree(grid: Grid) -> int:
    def refused(lmax: int) -> bool:
        try:
            require_analysis(grid, lmax, lmax)
        except ValueError:
            return True
        return False

    return bisect(range(grid.nlat + 1), False, lo=grid.lmax + 1, key=refused) - 1
