"""Opening NetCDF files: xarray's reader, and the parts of CF that it leaves out."""

from pathlib import Path

import numpy as np
import xarray as xr

from .._typing import Array
from ..xarray._detect import promote_coordinates
from ._classic import check_length
from ._coefficient_format import decode_coefficients
from ._lazy import Key, LazyArray


def open_netcdf(path: Path) -> xr.Dataset:
    """Open `path` lazily, with latitude and longitude as coordinates and coefficients complex."""
    check_length(path)
    try:
        stored = _open_with_dates(path)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"{path} is truncated or damaged ({reason})") from error
    try:
        dataset = promote_coordinates(decode_coefficients(stored, path))
    except ValueError:
        stored.close()
        raise
    masked = {name: _mask_invalid(array.variable) for name, array in dataset.data_vars.items()}
    dataset = dataset.assign(masked)
    dataset.set_close(stored.close)
    return dataset


def _open_with_dates(path: Path) -> xr.Dataset:
    """Decode times if that is possible; units such as "months since 1900" stay numbers."""
    try:
        return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (ValueError, OverflowError):
        return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, decode_times=False)


def _mask_invalid(variable: xr.Variable) -> xr.Variable:
    """Make values outside the variable's valid range NaN."""
    if variable.dtype.kind not in "iuf" or not variable.ndim or "_Unsigned" in variable.encoding:
        return variable
    attrs = variable.attrs
    stated = np.ravel(attrs.get("valid_range", []))
    if stated.size != 2:
        stated = np.array([attrs.get("valid_min"), attrs.get("valid_max")], object)
    low, high = (
        _unpacked_limit(limit, side, variable) for limit, side in zip(stated, (-1, 1), strict=True)
    )
    if variable.encoding.get("scale_factor", 1) < 0 and low > high:
        low, high = high, low
    if not low < high or (low, high) == (-np.inf, np.inf):
        return variable
    masked = _WithinRange(variable, low, high).as_variable(variable.dims, attrs)
    masked.encoding = variable.encoding
    return masked


def _unpacked_limit(limit: object, side: int, variable: xr.Variable) -> float:
    """Return the lower (side −1) or upper (side 1) end of a valid range, in unpacked units."""
    scale = float(variable.encoding.get("scale_factor", 1))
    offset = float(variable.encoding.get("add_offset", 0))
    if isinstance(limit, int | np.integer):  # CF states the range in the packed type.
        margin = 0.5 if np.dtype(variable.encoding.get("dtype", float)).kind in "iu" else 0
        return (int(limit) + side * margin) * scale + offset
    if isinstance(limit, float | np.floating):  # Reanalyses often state it unpacked.
        rounding = abs(scale) if "scale_factor" in variable.encoding else 1e-6 * abs(float(limit))
        return float(limit) + side * rounding
    return float(side * np.sign(scale) * np.inf)


class _WithinRange(LazyArray):
    def __init__(self, variable: xr.Variable, low: float, high: float) -> None:
        self.shape = variable.shape
        self.dtype = variable.dtype if variable.dtype.kind == "f" else np.dtype(np.float64)
        self._variable = variable
        self._limits = np.array([low, high])

    def read(self, key: Key) -> Array:
        values = self._variable[key].values.astype(self.dtype)
        values[(values < self._limits[0]) | (values > self._limits[1])] = np.nan
        return values
