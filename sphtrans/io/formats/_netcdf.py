"""NetCDF, classic or NetCDF-4."""

from pathlib import Path

from ..netcdf import stored_in
from ._format import Format

# HDF5 may begin after a user block.
_HDF5_OFFSETS = [0, *(512 << power for power in range(8))]


def _recognize(path: Path, start: bytes) -> bool:
    classic = start[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")
    return classic or any(start.startswith(b"\x89HDF", offset) for offset in _HDF5_OFFSETS)


FORMAT = Format(
    "NetCDF",
    _recognize,
    needs={"xarray": "netcdf", "netCDF4": "netcdf"},
    suffixes=(".nc",),
    **stored_in("NetCDF"),
)
