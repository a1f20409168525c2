"""A model's arrays on MPI ranks. With a serial plan each share is the whole, and nothing moves."""

import functools
import numbers
import re
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, FloatArray
from ...coefficients import as_coefficients, count, index, lmax_of, truncate
from ...grids import Grid
from ...mpi import DistributedSHT, ranks_of
from ...transform import ALONE, SHT, Ranks

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Points(NamedTuple):
    """Some points of a grid, in degrees, shaped as the grid shapes its own."""

    lat: FloatArray
    lon: FloatArray


def ranks_for(comm: Any) -> Ranks:
    """Return the ranks of a model's `comm`. None is a serial model."""
    return ALONE if comm is None else ranks_of(comm)


def takes_comm(build: _Function) -> _Function:
    """Make a constructor or a case run together on the ranks of its `comm`, with like arguments."""

    def is_plain(value: object) -> bool:
        return isinstance(value, numbers.Number | str | Grid | None) or (
            is_dataclass(value) and not callable(value)
        )

    @functools.wraps(build)
    def call(*arguments: Any, **options: Any) -> Any:
        ranks = ranks_for(options.get("comm"))
        with ranks.together(build.__qualname__):
            given = {f"argument {i}": value for i, value in enumerate(arguments)} | options
            given.pop("threads", None)
            ranks.agree(**{name: given[name] for name in sorted(given) if is_plain(given[name])})
            built = build(*arguments, **options)
            if ranks.size > 1:  # These come second, so that a bad one gets its own error.
                ranks.agree(**{k: _items(given[k]) for k in sorted(given) if _is_list(given[k])})
            return built

    return cast(_Function, call)


def _is_list(value: object) -> bool:
    """Return whether an argument is like levels, tracers or processes, and no share of anything."""
    if isinstance(value, np.ndarray):
        return value.ndim == 1 and value.dtype.kind != "c"
    return isinstance(value, list | tuple) and not any(isinstance(x, complex) for x in value)


def _items(values: Any) -> list[Any]:
    return [
        float(each) if isinstance(each, numbers.Real) else re.sub(r" at 0x\w+", "", repr(each))
        for each in values
    ]


def own_points(sht: SHT, grid: Grid) -> Points:
    """Return this rank's share of the points of `grid`, among the ranks of `sht`."""
    if isinstance(sht, DistributedSHT):
        return Points(*sht._shares_on(grid).coordinates(sht._ranks.rank)[:2])
    return Points(grid.lat, grid.lon)


def own_field(sht: SHT, field: ArrayLike, grid: Grid | None = None) -> Any:
    """Return this rank's share of a field that it has whole. A share is returned as it is."""
    grid = grid or sht.grid
    if not isinstance(sht, DistributedSHT) or np.shape(field)[-len(grid.shape) :] != grid.shape:
        return field
    return sht._shares_on(grid).take_points(sht._ranks.rank, np.asanyarray(field))


def own_coefficients(sht: SHT, whole: ArrayLike) -> Array:
    """Return this rank's share of coefficients that it has whole, to any degree."""
    if not isinstance(sht, DistributedSHT):
        return truncate(whole, sht.lmax)
    coeffs = as_coefficients(whole)
    lmax = lmax_of(coeffs.shape[-1])
    held = sht.l <= lmax
    own = np.zeros((*coeffs.shape[:-1], held.size), coeffs.dtype)
    own[..., held] = coeffs[..., index(sht.l[held], sht.m[held], lmax)]
    return own


def whole_count(sht: SHT) -> int:
    """Return the number of coefficients of a field, on all ranks together."""
    return count(sht.lmax, sht.mmax)


def are_shares(sht: SHT, coeffs: Array) -> bool:
    """Return whether the ranks were given their shares of coefficients, rather than one array."""
    marks = np.array([coeffs.size, np.abs(coeffs).sum(), coeffs.size != sht.l.size])
    most, negated_least = sht._ranks.greatest(np.array([marks, -marks]))
    if np.allclose(most[:2], -negated_least[:2], rtol=1e-6, atol=0, equal_nan=True):
        return False
    if most[2]:
        raise ValueError(
            "the ranks were given different coefficients, which are not their shares; "
            "give every rank the whole array"
        )
    return True
