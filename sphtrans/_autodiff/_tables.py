"""From a description of a map to the arrays of its `Body`, on the host and on devices."""

import math
import os
import threading
from collections.abc import Hashable
from typing import Any, NamedTuple, Protocol
from weakref import WeakValueDictionary

import numpy as np

from .._support import Array, FloatArray, IntArray, require_memory
from ..cf import HEALPIX_UNSEEN, NEVER_WRITTEN
from ..coefficients import degrees_and_orders
from ..grids import Grid
from ..transform import SHT, needs_iteration
from ._body import Body
from ._chebyshev import chebyshev_steps
from ._harmonics import Blocks, Harmonics
from ._waves import wave_tables


def tables_are_forced() -> bool:
    """Return whether input on the CPU is to go through tables too."""
    return os.environ.get("SPHTRANS_TABLES", "0") not in ("", "0")


class Recipe(NamedTuple):
    """A map as factors and weights around a sum of harmonics.

    Attributes
    ----------
    grid
        It gives the longitudes.
    inwards, outwards
        The factor on each coefficient after an analysis, and before a synthesis. Around plain
        harmonics, ones give a plan's `inverse_adjoint` and `inverse`.
    weights
        Factors on the values.
    fit
        The analysis is the least-squares fit.
    square
        The length of the side of an array [l, m] that holds the coefficients, if one does.
    marked
        The marks of missing values act as NaN in an analysis.
    """

    harmonics: Harmonics
    grid: Grid
    inwards: FloatArray
    outwards: FloatArray
    weights: Array | None
    fit: bool
    square: int | None = None
    marked: bool = False

    @classmethod
    def of_method(
        cls, name: str, grid: Grid, lmax: int, mmax: int, radius: float, iterate: bool
    ) -> "Recipe":
        """Describe a method of `SHT` or `Sphere`, and its adjoint."""
        analysis, vector = name in ("forward", "vort_div"), name not in ("forward", "inverse")
        exact = analysis and grid.family in ("regular", "centered", "driscoll_healy")
        l, _ = degrees_and_orders(lmax, mmax)
        size = np.sqrt(l * (l + 1.0)) / radius  # of a harmonic's gradient
        reciprocal = np.divide(1, size, out=np.zeros_like(size), where=l > 0)
        factors = {"gradient": size, "vort_div": -size, "winds": -reciprocal}.get(name, l**0.0)
        weights = grid.weights if analysis and not exact else None
        if exact:
            factors = factors / grid.points_per_ring[0]
            if grid._layout.repeated:
                weights = np.r_[0.5, np.ones(grid.shape[1] - 2), 0.5]
        fit = analysis and iterate and needs_iteration(grid, mmax) and lmax >= vector
        harmonics = Harmonics.on(grid, lmax, mmax, vector, exact)
        return cls(harmonics, grid, factors, factors, weights, fit)


class Device(Protocol):
    """A place for arrays, in one framework. It is hashable, and `str` names it."""

    def put(self, array: Array) -> Any:
        """Return the array there. Raise MemoryError if there is no room."""

    def capacity(self) -> float:
        """Return the most bytes that it could hold."""

    def __hash__(self) -> int: ...


class _Shared:
    """The tables of one `Harmonics`, in each place. They last while a map that uses them does."""

    def __init__(self, on_host: list[Blocks]) -> None:
        self.copies: dict[Device | None, list[Blocks]] = {None: on_host}


_shared: WeakValueDictionary[Hashable, _Shared] = WeakValueDictionary()


class Tables:
    """The `Body` of one map in one precision, in each place where it has been asked for."""

    def __init__(self, recipe: Recipe, dtype: np.dtype[Any]) -> None:
        self._recipe, self._dtype = recipe, dtype
        self._bodies: dict[Device | None, Body] = {}
        self._harmonics: _Shared | None = None
        self._usable = True  # or else the fit needs the plan's own solver
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        """The memory of one copy."""
        return sum(x.nbytes for x in self._bodies[None].leaves) if None in self._bodies else 0

    def body(self, device: Device | None, place: bool = True) -> Body | None:
        """Return the body, or None if the map has none. Refuse one that cannot fit the device.

        Its arrays are NumPy's if there is no device, or unless `place`.
        """
        where = device if place else None
        if place and where in self._bodies:
            return self._bodies[where]
        with self._lock:  # DataParallel calls from a thread for each device
            self._require_room(device)
            if self._usable and None not in self._bodies:
                self._build()
            if self._usable and where is not None and where not in self._bodies:
                self._place(where)
        return self._bodies.get(where)

    def _require_room(self, device: Device | None) -> None:
        harmonics = self._recipe.harmonics
        numbers = sum(map(math.prod, harmonics.shapes)) * (1 + harmonics.vector)
        # Blocks lose up to a fifth of their size with their polar rings.
        most, what = numbers * self._dtype.itemsize, self._description
        require_memory(most, f"building {what}")
        if device is not None and 0.8 * most > device.capacity():
            raise MemoryError(
                f"{what} need up to {most / 1e6:,.0f} MB, but {device} has "
                f"{device.capacity() / 1e6:,.0f} MB; lower lmax, or transform on the CPU"
            )

    @property
    def _description(self) -> str:
        harmonics = self._recipe.harmonics
        return f"the {self._dtype} tables for lmax {harmonics.lmax} on {harmonics.nlat} rings"

    def _build(self) -> None:
        recipe, harmonics = self._recipe, self._recipe.harmonics
        steps: FloatArray | None = None
        if recipe.fit:
            sht = SHT(harmonics.lmax, recipe.grid, mmax=harmonics.mmax)
            tol = max(float(np.finfo(self._dtype).eps), 1e-14)
            steps = chebyshev_steps(sht, int(harmonics.vector), tol)
            if steps is None:
                self._usable = False
                return
        self._harmonics = _shared.get((harmonics, self._dtype))
        if self._harmonics is None:
            self._harmonics = _Shared(harmonics.tabulate(self._dtype))
            _shared[harmonics, self._dtype] = self._harmonics
        length, arrays = wave_tables(recipe.grid, harmonics.mmax)
        arrays |= _coefficient_tables(recipe) | _mirror_tables(harmonics)
        if recipe.weights is not None:
            arrays["weights"] = _compact(recipe.weights)
        if recipe.marked:
            arrays["marks"] = np.array([HEALPIX_UNSEEN, NEVER_WRITTEN])
        pairs = np.promote_types(self._dtype, np.complex64)
        cast = {"f": self._dtype, "c": pairs, "i": np.dtype(np.int32)}
        with np.errstate(over="ignore"):
            arrays = {name: x.astype(cast[x.dtype.kind]) for name, x in arrays.items()}
        rows = () if steps is None else tuple(map(tuple, steps.tolist()))
        self._bodies[None] = Body(self._harmonics.copies[None], arrays, length, rows)

    def _place(self, device: Device) -> None:
        assert self._harmonics is not None
        host, copies = self._bodies[None], self._harmonics.copies
        try:
            arrays = {name: device.put(array) for name, array in host.arrays.items()}
            if device not in copies:
                copies[device] = [tuple(map(device.put, blocks)) for blocks in host.tables]
        except MemoryError as error:
            raise MemoryError(
                f"{self._description} need {self.nbytes / 1e6:,.0f} MB, "
                f"which {device} does not have free; lower lmax, or transform on the CPU"
            ) from error
        self._bodies[device] = host._replace(tables=copies[device], arrays=arrays)


def _compact(weights: Array) -> Array:
    """Return weights that broadcast to these, with no axis that a view repeats."""
    kept: Array = weights[tuple(slice(None if stride else 1) for stride in weights.strides)]
    return kept


def _coefficient_tables(recipe: Recipe) -> dict[str, Array]:
    """Return the gathers between the user's entries and the rows, with 0 for what has no source."""
    harmonics, square = recipe.harmonics, recipe.square
    l, m = degrees_and_orders(harmonics.lmax, harmonics.mmax)
    entries, entry_count = (l * square + m, square**2) if square else (np.arange(len(l)), len(l))
    rows, row_count = harmonics.rows()

    def spread(values: Array, places: IntArray, size: int) -> Array:
        array = np.zeros(size, values.dtype)
        array[places] = values
        return array

    return {
        "row_of_entry": spread(rows, entries, entry_count),
        "inwards": spread(recipe.inwards, entries, entry_count),
        "entry_of_row": spread(entries, rows, row_count),
        "outwards": spread(recipe.outwards, rows, row_count),
    }


def _mirror_tables(harmonics: Harmonics) -> dict[str, Array]:
    """Return the gathers between the rings and two hemispheres, which each start at a pole."""
    arrays = {"sides": np.array([-1.0, 1.0])}
    if harmonics.parities == 1:
        return arrays
    nlat, half = harmonics.nlat, harmonics.shapes[0][3]
    ring = np.arange(half)
    signs = np.array([[1.0], [-1.0]]) * (ring < nlat // 2)  # the equator counts once
    return arrays | {
        "folded": np.concatenate([ring, nlat - 1 - ring]),
        "unfolded": np.concatenate([half + ring, ring[: nlat // 2][::-1]]),
        "mirror": np.array([signs, -signs]),  # by table, parity and ring
    }
