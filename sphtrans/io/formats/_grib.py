"""GRIB 1 and 2."""

from pathlib import Path

from ._format import Format, deferred

_SUFFIXES = (".grib2", ".grb2", ".grib", ".grb")


def _recognize(path: Path, start: bytes) -> bool:
    # A message's eighth byte is its edition.
    marker = start.find(b"GRIB")
    while marker >= 0:
        if start[marker + 7 : marker + 8] in (b"\x01", b"\x02") or start == b"GRIB" + start[4:7]:
            return True
        marker = start.find(b"GRIB", marker + 1)
    return False


FORMAT = Format(
    "GRIB",
    _recognize,
    deferred("grib", "open_grib"),
    needs={"xarray": "grib", "eccodes": "grib"},
    suffixes=_SUFFIXES,
    misleading=(".grib1", ".grb1", *(f"{suffix}.gz" for suffix in _SUFFIXES)),
    write=deferred("grib", "write_grib"),
    stream=deferred("grib", "stream_grib"),
)
