"""Coefficients in plain NetCDF, which has no complex type. See docs/file-format.md."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from ..._support import Array, FloatArray
from ...cf import same_quantity
from ...coefficients import from_convention
from ...xarray.labels import COEFFICIENT, coefficient_coords, unused_name
from ...xarray.spaces import Spectral
from ...xarray.values import Key, LazyArray
from ...xarray.vectors import is_plain_component

VERSION = 1
CONVENTION = "orthonormal_condon_shortley"
PARTS = "real_imag"
_HEADER = {
    "sphtrans_format_version": np.int32(VERSION),
    "sphtrans_convention": CONVENTION,
    "sphtrans_definition": (
        "field = sum over l of a(l,0) Y(l,0) + 2 Re sum over l and m > 0 of a(l,m) Y(l,m). "
        "|Y(l,m)|^2 integrates to 1 over the unit sphere; Y(l,m) carries the Condon-Shortley phase "
        f"(-1)^m and exp(i m longitude). Along {PARTS}, entry 0 is Re a and entry 1 is Im a."
    ),
}
# CDO copies GRIB 1 under its parameter numbers, unlabelled. These are of ECMWF's and ECHAM's table.
_CDO_TABLE = 128
_CDO_LABELS = {
    "var131": {"long_name": "eastward wind", "units": "m s-1"},
    "var132": {"long_name": "northward wind", "units": "m s-1"},
    "var138": {"long_name": "vorticity", "units": "s-1"},
    "var155": {"long_name": "divergence", "units": "s-1"},
}


def split_parts(values: Array) -> Array:
    """View complex values as real ones, with a last axis that holds the two parts."""
    return values[..., np.newaxis].view(values.real.dtype)


def encode_coefficients(dataset: xr.Dataset) -> xr.Dataset:
    """Return `dataset` with its complex variables in the stored form, and the format's header."""
    stored = {}
    for name, array in dataset.data_vars.items():
        if array.dtype.kind == "c":
            Spectral.of(array)  # Refuses complex values that are not labelled as coefficients.
            real = np.finfo(array.dtype).dtype
            variable = xr.apply_ufunc(
                split_parts,
                array.variable,
                output_core_dims=[[PARTS]],
                dask="parallelized",
                dask_gufunc_kwargs={"output_sizes": {PARTS: 2}, "meta": np.empty(0, real)},
            )
            variable.attrs, variable.encoding = array.attrs, {"_FillValue": None}
            stored[name] = variable
    return dataset.assign(stored).assign_attrs(_HEADER) if stored else dataset


def decode_coefficients(dataset: xr.Dataset, path: Path) -> xr.Dataset:
    """Undo `encode_coefficients`, lazily. A dataset without the header comes back as it is."""
    if "sphtrans_format_version" not in dataset.attrs:
        return dataset
    version = dataset.attrs["sphtrans_format_version"]
    if str(version) != str(VERSION):
        raise ValueError(
            f"{path} has coefficient format version {version}, but this sphtrans reads only "
            f"version {VERSION}; upgrade sphtrans"
        )
    convention = dataset.attrs.get("sphtrans_convention")
    if str(convention) != CONVENTION:
        raise ValueError(f"{path} has the unknown convention {convention!r}, not {CONVENTION!r}")
    joined = {}
    for name, array in dataset.data_vars.items():
        if PARTS in array.dims:
            if array.sizes[PARTS] != 2:
                raise ValueError(f"{path}: {PARTS} has length {array.sizes[PARTS]}, not 2")
            parts = array.variable.transpose(..., PARTS)
            joined[name] = _JoinedParts(parts).as_variable(parts.dims[:-1], array.attrs)
    decoded = dataset.assign(joined)
    decoded.attrs = {key: value for key, value in dataset.attrs.items() if key not in _HEADER}
    return decoded


def decode_cdo(dataset: xr.Dataset) -> xr.Dataset:
    """Make coefficients of the spectral variables of CDO and ECHAM, which hold GRIB's numbers."""
    for dim, size in list(dataset.sizes.items()):
        arrays = {
            name: array.variable.transpose(..., dim, parts)
            for name, array in dataset.data_vars.items()
            for parts in array.dims
            if dim in array.dims and re.fullmatch(r"(nsp|spc)(_?\d+)?", str(dim))
            if array.sizes[parts] == 2 and re.fullmatch(r"(nc2|complex)(_?\d+)?", str(parts))
        }
        if not arrays:
            continue
        lmax = (math.isqrt(8 * size + 1) - 3) // 2
        if (lmax + 1) * (lmax + 2) != 2 * size or not size:
            warnings.warn(
                f"{dim} has length {size}, which is no triangular truncation", stacklevel=1
            )
            continue
        factors = from_convention(np.tile([1.0, 0.0], size), "ecmwf").real
        taken = {*dataset.variables, *dataset.dims}
        new = unused_name(COEFFICIENT, taken)
        coords = {
            unused_name(name, taken): (new, coord.values, coord.attrs)
            for name, coord in coefficient_coords(lmax).items()
        }
        joined = {}
        for name, parts in arrays.items():
            attrs = same_quantity(parts.attrs, same_grid=True, spectral=True)
            attrs.pop("axis", None)  # Such as "TZ--": a letter for each stored dimension.
            if str(attrs.get("table")) == str(_CDO_TABLE):
                attrs = _CDO_LABELS.get(str(name), {}) | attrs
            joined[name] = _JoinedParts(parts, factors).as_variable([*parts.dims[:-2], new], attrs)
        dataset = dataset.assign(joined).assign_coords(coords)
        if unsure := [str(name) for name in joined if is_plain_component(dataset[name])]:
            warnings.warn(
                f"{', '.join(unsure)}: read as the components themselves, but a copy of ECMWF's "
                "spectral GRIB holds them times cos(latitude); if this is one, open the GRIB, or "
                'give each the attribute multiplied_by = "cos(latitude)"',
                stacklevel=1,
            )
    return dataset


class _JoinedParts(LazyArray):
    """Complex values from a last axis of their parts, times `factors` along the one before."""

    def __init__(self, parts: xr.Variable, factors: FloatArray | None = None) -> None:
        self._factors = factors
        self.shape = parts.shape[:-1]
        self.dtype = np.result_type(parts.dtype, np.complex64)
        self._parts = parts

    def read(self, key: Key) -> Array:
        parts = np.ascontiguousarray(self._parts[key].values, np.finfo(self.dtype).dtype)
        values = parts.view(self.dtype)[..., 0]
        if self._factors is None:
            return values
        return np.asarray(values * self._factors[key[-1]], self.dtype)
