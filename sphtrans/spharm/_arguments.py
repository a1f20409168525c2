"""pyspharm's arguments, whose batch is the last axis, as arrays whose batch is the first."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._support import Array, count_masked, warn, whole_number
from ..cf import degrees, horizontal_names, is_labelled


def as_size(size: Any, name: str, least: int) -> int:
    """Return a number of points, which like pyspharm's may be a float such as 360 / 2.5."""
    if isinstance(size, float | np.floating) and float(size).is_integer():
        size = int(size)
    return whole_number(size, name, least)


def as_ntrunc(ntrunc: Any, most: int | None = None) -> int:
    """Return a truncation. As in pyspharm, a float such as nlon / 3 is rounded down."""
    if isinstance(ntrunc, float | np.floating) and math.isfinite(ntrunc):
        ntrunc = math.floor(ntrunc)
    degree = whole_number(ntrunc, "ntrunc")
    if most is not None and degree > most:
        raise ValueError(f"ntrunc must be between 0 and nlat − 1 = {most}, not {degree}")
    return degree


def ntrunc_of(count: int, name: str) -> int:
    """Return the truncation that has `count` coefficients."""
    ntrunc = (math.isqrt(8 * count + 1) - 3) // 2
    if count == 0 or (ntrunc + 1) * (ntrunc + 2) != 2 * count:
        raise ValueError(
            f"{name} has {count} values along its first axis, which is not "
            "(ntrunc + 1)(ntrunc + 2)/2 for any ntrunc; a batch goes on the last axis"
        )
    return ntrunc


def unmasked(values: ArrayLike, name: str) -> Array:
    """Return a plain array, refusing masked values."""
    if count_masked(values):
        raise ValueError(f"{name} has masked values; a transform needs every value, so fill them")
    return np.asarray(values)


def as_radians(degrees: ArrayLike, name: str) -> float:
    """Return one angle, which may come in an array of one element."""
    array = unmasked(degrees, name)
    if array.size != 1:
        raise ValueError(
            f"{name} must be one number, not of shape {array.shape}; sphtrans.evaluate takes many"
        )
    return math.radians(array.item())


def check_labels(fields: dict[str, Any]) -> None:
    """Refuse a DataArray whose labels say that pyspharm's layout misreads it.

    Nothing is rearranged, since callers read results in the order of their input. For the same
    reason a scalar may run south to north: that mirrors its coefficients, and nothing else.
    """
    for name, array in fields.items():
        lat = horizontal_names(array)[0] if is_labelled(array) else None
        if lat is None or array[lat].ndim != 1:
            continue
        if array[lat].dims != array.dims[:1]:
            raise ValueError(f"{name} has the axes {array.dims}; transpose it to (lat, lon, nt)")
        if lat in array.coords and (np.diff(degrees(array[lat])) > 0).all():
            fault = f"{name} runs from south to north, but Spharmt's grids start in the north"
            if len(fields) > 1:
                raise ValueError(f"{fault}; reverse its latitudes")
            warn(f"{fault}, so its coefficients are those of its mirror image")


def batch_first(arrays: dict[str, ArrayLike], axes: int, dtype: DTypeLike) -> list[Array]:
    """Return arrays of one shape, C-contiguous, with any axis after the first `axes` in front."""
    plain = [unmasked(values, name) for name, values in arrays.items()]
    names, shape = " and ".join(arrays), plain[0].shape
    if plain[-1].shape != shape:
        raise ValueError(f"{names} must have one shape, not {shape} and {plain[-1].shape}")
    if len(shape) not in (axes, axes + 1):
        raise ValueError(f"{names} must have rank {axes} or {axes + 1}, not the shape {shape}")
    if len(shape) > axes:
        plain = [array.transpose(-1, *range(axes)) for array in plain]
    return [np.ascontiguousarray(array, dtype) for array in plain]


def batch_last(array: Array, axes: int) -> Array:
    """Undo `batch_first`."""
    return array.transpose(*range(1, axes + 1), 0) if array.ndim > axes else array
