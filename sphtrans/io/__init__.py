"""Opening and saving fields and coefficients, in the formats of `formats/`.

Importing this module loads no optional dependency; its functions do, when they are called.
"""

from ._atomic import (
    atomic_path as atomic_path,
    check_output as check_output,
    names_zarr as names_zarr,
    writing as writing,
)
from ._files import open, save, streamed_file as streamed_file
from .formats import format_for as format_for, format_of as format_of
from .netcdf import ClassicLayout as ClassicLayout, classic_layout as classic_layout

__all__ = ["open", "save"]
