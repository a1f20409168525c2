"""GRIB 1 and 2."""

from pathlib import Path
from typing import TYPE_CHECKING

from ._format import Format

if TYPE_CHECKING:
    import xarray as xr


def _recognize(path: Path, start: bytes) -> bool:
    # A message's eighth byte is its edition.
    marker = start.find(b"GRIB")
    while marker >= 0:
        if start[marker + 7 : marker + 8] in (b"\x01", b"\x02") or start == b"GRIB" + start[4:7]:
            return True
        marker = start.find(b"GRIB", marker + 1)
    return False


def _read(path: Path) -> "xr.Dataset":
    from ..grib import open_grib

    return open_grib(path)


FORMAT = Format(
    "GRIB",
    _recognize,
    _read,
    needs={"xarray": "grib", "eccodes": "grib"},
    suffixes=tuple(f".{stem}{edition}" for stem in ("grib", "grb") for edition in ("", "1", "2")),
)
