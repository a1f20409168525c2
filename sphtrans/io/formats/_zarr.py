"""Zarr stores in folders."""

from .._atomic import is_zarr
from ..netcdf import stored_in
from ._format import Format

FORMAT = Format(
    "Zarr",
    lambda path, start: is_zarr(path),
    needs={"xarray": "zarr", "zarr": "zarr"},
    suffixes=(".zarr",),
    **stored_in("Zarr"),
)
