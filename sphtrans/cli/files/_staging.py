"""Reading, in bounded memory, a NetCDF variable whose chunks each span many fields.

Such a chunk is unpacked whole whenever any part of it is wanted. Going through it field by field
would take either the memory for all of its fields, or as many passes as it has fields. So the
variable is first copied, one chunk at a time, to an unchunked scratch file.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import xarray as xr

from ...io import writing
from .._signals import raise_if_stopped


@contextmanager
def staged(array: xr.DataArray) -> Iterator[xr.DataArray]:
    """Yield `array` backed by a copy in the system's temporary folder."""
    with TemporaryDirectory(prefix="sphtrans-") as folder:
        path = Path(folder, "scratch.nc")
        _copy(array.variable, path)
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as scratch:
            variable = scratch.variables["values"]
            variable.attrs = array.attrs
            yield xr.DataArray(variable, array.coords, name=array.name)


def _copy(variable: xr.Variable, path: Path) -> None:
    chunks = variable.encoding["preferred_chunks"]
    cuts = [
        [slice(start, start + chunks[dim]) for start in range(0, size, chunks[dim])]
        for dim, size in variable.sizes.items()
    ]
    dtype = "u1" if variable.dtype == bool else variable.dtype.newbyteorder("=")
    with writing(path):
        file = netCDF4.Dataset(path, "w")
        dims = [file.createDimension(str(dim), size) for dim, size in variable.sizes.items()]
        copy = file.createVariable("values", dtype, dims, fill_value=False)
    try:
        for region in itertools.product(*cuts):
            raise_if_stopped()
            values = variable[region].values
            with writing(path):
                copy[region] = values
    finally:
        with writing(path):
            file.close()
