"""Checks on users' arrays, and their passage to the pipeline a few fields at a time."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, as_array, in_field, require_memory, unravel
from ..cf import LabelledArray, is_labelled, refuse_marks
from ..coefficients import count, in_layout, lmax_of
from ..grids import Grid, on_grid

# Converted copies stay near this size, yet hold enough fields to share the recurrence.
_CHUNK_BYTES = 2**26
# Asking the system about memory costs more than a small transform.
_UNCHECKED_BYTES = 2**28


def common_shape(names: Sequence[str], shapes: Sequence[Sequence[int]]) -> tuple[int, ...]:
    """Return the shape that these arguments broadcast to. Sizes may be a framework's symbols."""
    common: list[int] = []
    for sizes in itertools.zip_longest(*(tuple(shape)[::-1] for shape in shapes), fillvalue=1):
        common.append(next((size for size in sizes if size != 1), 1))
        if any(size != common[-1] and size != 1 for size in sizes):
            found = (f"{name} has {tuple(s)}" for name, s in zip(names, shapes, strict=True))
            raise ValueError(f"the batch shapes do not match: {', '.join(found)}")
    return tuple(common[::-1])


def chunks(rows: int, row_bytes: int) -> Iterator[slice]:
    """Split a batch into runs whose copies take bounded memory."""
    step = max(_CHUNK_BYTES // row_bytes, 1)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def batch_index(batch: tuple[int, ...], rows: slice) -> Any:
    """Return the index that picks these rows of the flattened batch, without flattening it."""
    if len(batch) > 1:
        return np.unravel_index(np.arange(rows.start, rows.stop), batch)
    return rows if batch else np.newaxis


class Space:
    """One side of a transform: arrays of shape (*batch, *shape) and one dtype.

    The pipeline takes them as C-contiguous rows of `row_size` numbers.
    """

    def __init__(self, name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self.name, self.shape, self.dtype = name, shape, dtype
        self.size = self.row_size = math.prod(shape)
        self.row_bytes = self.size * dtype.itemsize

    def check(self, values: ArrayLike, name: str | None = None) -> tuple[Array, tuple[int, ...]]:
        """Return `values` as an array that ends in this shape, and the shape of its batch."""
        name, axes = name or self.name, len(self.shape)
        if is_labelled(values):
            values = self.arranged(values, name)
        array = as_array(values, name, axes)
        self.require(name, array.shape, array.dtype.kind == "c")
        self.screen(array, name)
        return array, array.shape[:-axes]

    def screen(self, array: Array, name: str) -> None:
        """Refuse values that the pipeline would take for numbers."""

    def arranged(self, array: LabelledArray, name: str) -> LabelledArray:
        """Return a DataArray in this space's order, or refuse one whose labels do not fit it."""
        return array

    def require(self, name: str, shape: Sequence[int], is_complex: bool) -> None:
        """Refuse an argument that no cast makes fit. It may be a tensor of any framework."""
        if is_complex and self.dtype.kind != "c":
            raise ValueError(
                f"{name} is complex, but this transform takes real fields; transform its real and "
                "imaginary parts as a batch, or use SHT.forward_complex"
            )
        shape = tuple(shape)
        if shape[-len(self.shape) :] != self.shape:
            raise ValueError(f"{name} has shape {shape}, but {self.wanted(shape)}")

    def wanted(self, shape: tuple[int, ...]) -> str:
        """Say what was expected in place of `shape`."""
        return f"it must end in {self.shape}"

    def fits(self, array: Array) -> bool:
        """Return whether the pipeline can use this array as it is."""
        flags = array.flags
        return array.dtype == self.dtype and flags.c_contiguous and flags.aligned

    def batch_if_ready(self, array: Any) -> tuple[int, ...] | None:
        """Return the batch shape of an array that fits and is writable, or else None."""
        if type(array) is not np.ndarray or array.dtype != self.dtype or not array.flags.carray:
            return None
        shape, axes = array.shape, -len(self.shape)
        return shape[:axes] if shape[axes:] == self.shape else None

    def rows(self, array: Array) -> Array:
        """Return an array that fits as the pipeline's rows."""
        return array.reshape(-1, self.row_size)

    def new(self, batch: tuple[int, ...]) -> Array:
        """Return an uninitialised array."""
        if (nbytes := math.prod(batch) * self.row_bytes) > _UNCHECKED_BYTES:
            require_memory(nbytes, f"a result of shape {batch + self.shape}")
        return np.empty(batch + self.shape, self.dtype)

    def check_out(self, out: Any, batch: tuple[int, ...]) -> None:
        """Refuse an `out` that cannot take the result as it is."""
        if self.batch_if_ready(out) == batch:
            return
        if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
            raise TypeError(f"out must be a plain numpy array, not {type(out).__name__}")
        if out.shape != batch + self.shape:
            raise ValueError(f"out has shape {out.shape}, but the result has {batch + self.shape}")
        if out.dtype.char != self.dtype.char:
            raise ValueError(f"out has dtype {out.dtype}, but the result has {self.dtype}")
        flags = out.flags
        if not flags.writeable:
            raise ValueError("out is read-only")
        if not flags.c_contiguous and any(
            length > 1 and stride == 0
            for length, stride in zip(out.shape, out.strides, strict=True)
        ):
            raise ValueError("out is a broadcast view, whose entries share memory")

    def convert(self, array: Array) -> Array:
        """Return these fields, shape (rows, *shape), as rows that the pipeline can use."""
        with np.errstate(over="ignore"):  # the pipeline reports the infinity
            return np.require(array, self.dtype, ("C", "A")).reshape(-1, self.row_size)

    def refuse_non_finite(self, array: Array, batch: tuple[int, ...], row: int) -> NoReturn:
        """Say what is wrong with the field that the pipeline could not transform."""
        place = unravel(row, batch)
        values, where = array[place], in_field(place)
        bad = ~np.isfinite(values)
        if not bad.any():
            raise ValueError(
                f"{self.name} has values too large to transform in {self.dtype}{where}: they "
                f"overflow to infinity (the largest is {np.abs(values).max():.3g})"
            ) from None
        first = unravel(bad.argmax(), bad.shape)
        raise ValueError(
            f"{self.name} holds NaN or infinity{where} ({bad.sum()} of its values, the first "
            f"{values[first]} at {list(first)}); a transform needs finite values everywhere"
        ) from None


class FieldSpace(Space):
    """Values on a grid, or on the part of one that a process holds."""

    grid: Grid | None = None

    @staticmethod
    def on(grid: Grid, dtype: np.dtype[Any]) -> "FieldSpace":
        kind = _HealpixSpace if grid.family == "healpix" else FieldSpace
        space = kind("field", grid.shape, dtype)
        space.grid = grid
        return space

    def arranged(self, array: LabelledArray, name: str) -> LabelledArray:
        array = array if self.grid is None else on_grid(array, self.grid, name)
        array = array.compute()
        refuse_marks(as_array(array, name), name, array.attrs)
        return array

    def wanted(self, shape: tuple[int, ...]) -> str:
        if len(self.shape) == 1:
            last = "; move that axis to the end" if self.size in shape else ""
            return f"the grid has {self.size} points along one last axis{last}"
        nlat, nlon = self.shape
        hint = ""
        if shape[-2:] == (nlon, nlat):
            hint = "; transpose it"
        elif nlat in shape and nlon in shape and len(shape) > 2:
            hint = "; move those axes to the end"
        elif shape[-2:] == (nlat, nlon + 1):
            hint = "; if its last column repeats the first, drop it or use Grid.from_coords"
        return f"the grid is {nlat} latitudes by {nlon} longitudes{hint}"


class _HealpixSpace(FieldSpace):
    """Maps, which are searched for the number that HEALPix programs put in unseen pixels."""

    def batch_if_ready(self, array: Any) -> None:
        return None

    def screen(self, array: Array, name: str) -> None:
        refuse_marks(array, name, {})


class CoefficientSpace(Space):
    """Coefficients of real fields."""

    def __init__(self, size: int, dtype: np.dtype[Any], lmax: int, mmax: int) -> None:
        super().__init__("coeffs", (size,), dtype)
        self._limits = f"lmax {lmax}" + (f" with mmax {mmax}" if mmax < lmax else "")
        self._mmax = mmax if size == count(lmax, mmax) else None

    def arranged(self, array: LabelledArray, name: str) -> LabelledArray:
        return array if self._mmax is None else in_layout(array, name, self._mmax)

    def wanted(self, shape: tuple[int, ...]) -> str:
        wanted = f"{self._limits} has {self.size} coefficients along the last axis"
        if not shape:
            return wanted
        if self.size in shape:
            return f"{wanted}; transpose it"
        try:
            return f"{wanted}; these fit lmax {lmax_of(shape[-1])}, and sphtrans.truncate converts"
        except ValueError:
            return f"{wanted}, and {shape[-1]} fit no lmax"


class SpinSpace(Space):
    """Two components of another space, along an axis before its own."""

    def __init__(self, one: Space, name: str, components: str) -> None:
        super().__init__(name, (2, *one.shape), one.dtype)
        self.row_size, self._one, self._components = one.size, one, components

    def arranged(self, array: LabelledArray, name: str) -> LabelledArray:
        return self._one.arranged(array, name)

    def screen(self, array: Array, name: str) -> None:
        self._one.screen(array, name)

    def batch_if_ready(self, array: Any) -> tuple[int, ...] | None:
        return None if isinstance(self._one, _HealpixSpace) else super().batch_if_ready(array)

    def wanted(self, shape: tuple[int, ...]) -> str:
        if shape[-len(self._one.shape) :] != self._one.shape:
            return self._one.wanted(shape)
        return f"it must end in {self.shape}, with {self._components} along the first of those axes"
