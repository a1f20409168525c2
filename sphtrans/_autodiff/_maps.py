"""Linear maps between values and coefficients, and their transposes.

A linear map is its own derivative, and the transpose of its transpose, so the two give derivatives
of every order. Here a complex number is a pair of reals, with the inner product Re Σ a conj(b). A
plan's adjoints are for Re Σ w a conj(b), with w = 1 for m = 0 and 2 otherwise. So the transpose of
an analysis A is adjoint(A) / w, and that of a synthesis S is w adjoint(S).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._interop import fill_passing_non_finite
from .._support import Array, warn
from ..cf import is_mark
from ..sphere import Sphere
from ..transform import SHT, Space, common_shape, require_analysis
from ._body import Body
from ._tables import Device, Recipe, Tables

# The tables of one map, in each precision.
Store = dict[np.dtype[Any], Tables]


class Side(Space):
    """One end of a map: an array for each name, all of shape (*batch, *shape).

    An array holds `inner` components of a field. If they are two, they are first in `shape`.
    """

    def __init__(
        self, names: tuple[str, ...], shape: tuple[int, ...], dtype: np.dtype[Any], inner: int = 1
    ) -> None:
        super().__init__(names[0], shape, dtype)
        self.names, self.components = names, len(names) * inner

    def batch(self, shape: Sequence[int]) -> tuple[int, ...]:
        """Return the batch axes of an array of this shape."""
        return tuple(shape[: -len(self.shape)])

    def wanted(self, shape: tuple[int, ...]) -> str:
        return f"its last axes must be {self.shape}; batch axes go first"


def require_broadcast(names: Sequence[str], shapes: Sequence[Sequence[int]]) -> None:
    """Refuse a pair of arguments whose batch axes do not broadcast."""
    try:
        common_shape(names, shapes)
    except ValueError:
        raise ValueError(
            f"{names[0]} has shape {tuple(shapes[0])} and {names[-1]} {tuple(shapes[-1])}, "
            "whose batch axes do not broadcast"
        ) from None


class LinearMap(ABC):
    """An analysis or a synthesis, with its transpose."""

    store: Store

    @property
    @abstractmethod
    def is_analysis(self) -> bool:
        """Whether the map itself goes from values to coefficients."""

    @abstractmethod
    def _sides(self) -> tuple[Side, Side]:
        """Return the side of the values, and that of the coefficients."""

    @abstractmethod
    def _to_coefficients(self, values: Sequence[Array], coeffs: Sequence[Array]) -> None:
        """Fill `coeffs`: the map if it is an analysis, and else its transpose."""

    @abstractmethod
    def _to_values(self, coeffs: Sequence[Array], values: Sequence[Array]) -> None:
        """Fill `values`, by the transpose of `_to_coefficients`."""

    @abstractmethod
    def _recipe(self) -> Recipe | None:
        """Describe `_to_coefficients` and `_to_values` for tables, if they can be."""

    def body(self, dtype: np.dtype[Any], device: Device | None, place: bool = True) -> Body | None:
        """Return `Tables.body` in this precision, or else warn that the map needs the host."""
        if dtype not in self.store and (recipe := self._recipe()):
            self.store.setdefault(dtype, Tables(recipe, dtype))
        if dtype not in self.store:
            warn_of_host(f"{self!r} has a subclass's own method")
        elif body := self.store[dtype].body(device, place):
            return body
        else:
            warn_of_host(f"{self!r} needs many steps for its fit, which iterate=False leaves out")
        return None

    def sides(self, transposed: bool) -> tuple[Side, Side]:
        """Return the source and the target of the map, or of its transpose."""
        values, coeffs = self._sides()
        return (values, coeffs) if self.is_analysis != transposed else (coeffs, values)

    def apply(
        self, inputs: Sequence[Array], transposed: bool, out: Sequence[Array] | None = None
    ) -> Sequence[Array]:
        """Return the results, in `out` if it is given. NaN and infinity pass through."""
        source, target = self.sides(transposed)
        batch = source.batch(inputs[0].shape)
        if out is None:
            out = [np.empty(batch + target.shape, target.dtype) for _ in target.names]
        fill = self._to_coefficients if self.is_analysis != transposed else self._to_values
        fill_passing_non_finite(fill, inputs, out, batch)
        return out


@cache
def warn_of_host(reason: str) -> None:
    """Say, once for each reason, that work for an accelerator goes through the host."""
    warn(f"{reason}, so it runs on the CPU, and its arrays are copied there and back")


class _Methods(NamedTuple):
    """A plan's method and its adjoint, and the names of the arrays at each end."""

    owner: type
    to_coefficients: str
    to_values: str
    values: tuple[str, ...]
    coeffs: tuple[str, ...]


_METHODS = {
    "forward": _Methods(SHT, "forward", "forward_adjoint", ("field",), ("coeffs",)),
    "inverse": _Methods(SHT, "inverse_adjoint", "inverse", ("field",), ("coeffs",)),
    "vort_div": _Methods(Sphere, "vort_div", "vort_div_adjoint", ("u", "v"), ("vort", "div")),
    "winds": _Methods(Sphere, "winds_adjoint", "winds", ("u", "v"), ("vort", "div")),
    "gradient": _Methods(Sphere, "gradient_adjoint", "gradient", ("east", "north"), ("coeffs",)),
}
_ORIGINALS: dict[str, Callable[..., Any]] = {
    name: getattr(methods.owner, name) for methods in _METHODS.values() for name in methods[1:3]
}


def _overrides(plan: SHT | Sphere, method: str) -> bool:
    return getattr(getattr(plan, method), "__func__", None) is not _ORIGINALS[method]


def has_own_transforms(plan: SHT | Sphere) -> bool:
    """Return whether a subclass has replaced any method that a map calls."""
    return any(hasattr(plan, method) and _overrides(plan, method) for method in _ORIGINALS)


@cache
def _sides_of(
    name: str, values: tuple[int, ...], coeffs: tuple[int, ...], dtype: np.dtype[Any]
) -> tuple[Side, Side]:
    return (
        Side(_METHODS[name].values, values, dtype),
        Side(_METHODS[name].coeffs, coeffs, np.promote_types(dtype, np.complex64)),
    )


@dataclass(frozen=True)
class PlanMap(LinearMap):
    """The method `name` of an `SHT` or a `Sphere`."""

    plan: SHT | Sphere
    name: str
    iterate: bool = True
    store: Store = field(default_factory=dict, compare=False)

    def validate(self) -> None:
        """Raise now what the plan would raise inside a compiled program."""
        owner = _METHODS[self.name].owner
        if not isinstance(self.plan, owner):
            raise TypeError(
                f"the first argument of {self.name} must be a sphtrans.{owner.__name__}, "
                f"not {type(self.plan).__name__}"
            )
        sht = self._sht
        if sht._ranks.size > 1:
            raise TypeError(f"derivatives need a plain SHT, not a {type(sht).__name__}")
        if self.is_analysis:
            require_analysis(sht.grid, sht.lmax, sht.mmax)

    @property
    def is_analysis(self) -> bool:
        return self.name == _METHODS[self.name].to_coefficients

    @property
    def _sht(self) -> SHT:
        return self.plan.sht if isinstance(self.plan, Sphere) else self.plan

    def _sides(self) -> tuple[Side, Side]:
        return _sides_of(self.name, self._sht.grid.shape, self._sht.l.shape, self._sht.dtype)

    @property
    def _reads_marks(self) -> bool:
        """Whether the input may hold HEALPix's mark of a missing value, which then acts as NaN."""
        return self.is_analysis and self._sht.grid.family == "healpix"

    def apply(
        self, inputs: Sequence[Array], transposed: bool, out: Sequence[Array] | None = None
    ) -> Sequence[Array]:
        if self._reads_marks and not transposed:
            inputs = [np.where(at, np.nan, x) if (at := is_mark(x)).any() else x for x in inputs]
        return super().apply(inputs, transposed, out)

    def _recipe(self) -> Recipe | None:
        if any(_overrides(self.plan, method) for method in _METHODS[self.name][1:3]):
            return None
        sht, radius = self._sht, getattr(self.plan, "radius", 1.0)
        recipe = Recipe.of_method(self.name, sht.grid, sht.lmax, sht.mmax, radius, self.iterate)
        weights = np.where(sht.m > 0, 2, 1)
        if self.is_analysis:
            return recipe._replace(outwards=recipe.outwards / weights, marked=self._reads_marks)
        return recipe._replace(inwards=recipe.inwards * weights)

    def _to_coefficients(self, values: Sequence[Array], coeffs: Sequence[Array]) -> None:
        self._call(_METHODS[self.name].to_coefficients, values, coeffs)
        if not self.is_analysis:
            for array in coeffs:
                array[..., self._sht.lmax + 1 :] *= 2

    def _to_values(self, coeffs: Sequence[Array], values: Sequence[Array]) -> None:
        if self.is_analysis:
            weighted = [array * 0.5 for array in coeffs]
            for half, array in zip(weighted, coeffs, strict=True):
                half[..., : self._sht.lmax + 1] = array[..., : self._sht.lmax + 1]
            coeffs = weighted
        self._call(_METHODS[self.name].to_values, coeffs, values)

    def _call(self, name: str, inputs: Sequence[Array], outputs: Sequence[Array]) -> None:
        if isinstance(self.plan, Sphere) and self._ran_in_place(self.plan, name, inputs, outputs):
            return
        method = getattr(self.plan, name)
        if self.is_analysis:
            method = partial(method, iterate=self.iterate)
        if isinstance(self.plan, SHT) and outputs[0].real.dtype == self.plan.dtype:
            method(*inputs, out=outputs[0])
            return
        results = method(*inputs)
        for output, result in zip(outputs, results if outputs[1:] else [results], strict=True):
            output[...] = result

    def _ran_in_place(
        self, sphere: Sphere, name: str, inputs: Sequence[Array], outputs: Sequence[Array]
    ) -> bool:
        """Run the stages themselves if the arrays fit, since a `Sphere` makes new results."""
        to_values = name == _METHODS[self.name].to_values
        values, coeffs = (outputs, inputs) if to_values else (inputs, outputs)
        fits = all(map(sphere._fields.fits, values)) and all(map(sphere._coefficients.fits, coeffs))
        if not fits or _overrides(sphere, name):
            return False
        values = list(map(sphere._fields.rows, values))
        coeffs = list(map(sphere._coefficients.rows, coeffs))
        stages = sphere._analysis(self.iterate) if self.is_analysis else sphere._vectors.wind
        if self.name == "gradient":
            stages, coeffs = sphere._vectors.gradient, [np.zeros_like(coeffs[0]), *coeffs]
        if to_values:
            stages.synthesize(coeffs, values)
        else:
            stages.analyze(values, coeffs)
        return True

    def __repr__(self) -> str:
        return f"{self.name}(lmax={self._sht.lmax}, {self._sht.grid!r})"
