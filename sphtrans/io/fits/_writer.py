"""Writing maps on one HEALPix grid as the columns of a table."""

import math
import re
import warnings
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from astropy.io import fits

from ..._support import printable, warn
from ...cf import HEALPIX_UNSEEN, MOVED_POLE, POLARIZATION, SKY_FRAME, STOKES
from ...grids import Grid
from ...xarray.spaces import Gridded, space_of
from ...xarray.vectors import find_stokes, stokes_names
from .._capacity import fields_to_write, scalar_labels, single_field, warn_unwritten
from ._conventions import CONVENTIONS, FRAMES, OF_THE_TABLE, UNKNOWN

# HEALPix's own programs put this many pixels in a row.
_ROW = 1024
# What one card holds, where a quote counts twice.
_PLAIN_TEXT = re.compile(r"[!-&(-~]([ -&(-~]{0,66}[!-&(-~])?")
_TYPES = {"f4": "E", "f8": "D", "b1": "L", "u1": "B", "i2": "I", "i4": "J", "i8": "K"}
_WIDER = {"f2": "f4", "i1": "i2", "u2": "i4", "u4": "i8"}


def write_fits(dataset: xr.Dataset, path: Path) -> None:
    fields = fields_to_write(dataset, "FITS")
    spaces = [_healpix(field) for field in fields]
    if len({space.grid for space in spaces}) > 1:
        raise ValueError("a FITS table holds maps of one nside and ordering; write these apart")
    fields = [single_field(f, s.sizes, "FITS") for f, s in zip(fields, spaces, strict=True)]
    names = [str(field.name) for field in fields]
    if len({name.upper() for name in names}) < len(names):
        raise ValueError(f"FITS cannot tell names apart by their case: {', '.join(names)}")
    size = spaces[0].grid.shape[0]
    nside = math.isqrt(size // 12)
    keywords = {
        "PIXTYPE": "HEALPIX",
        "ORDERING": "RING" if spaces[0].grid == Grid.healpix(nside) else "NESTED",
        "NSIDE": nside,
        "FIRSTPIX": 0,
        "LASTPIX": size - 1,
        "INDXSCHM": "IMPLICIT",
        "OBJECT": "FULLSKY",
        "BAD_DATA": HEALPIX_UNSEEN,
        "COORDSYS": _frame(fields, dataset.attrs),
        **_polarization(fields),
    }
    lost = {key for field in fields for key in field.attrs if key in (MOVED_POLE, "earth_radius")}
    warn_unwritten("FITS", lost.union(*map(scalar_labels, fields)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fits.verify.VerifyWarning)  # Advice on the style of names.
        table = fits.BinTableHDU.from_columns(list(map(_column, fields, spaces)))
        table.header.update({key: value for key, value in keywords.items() if value is not None})
        _add_attributes(table.header, {k: v for k, v in dataset.attrs.items() if k not in keywords})
        with path.open("wb") as file:
            fits.HDUList([fits.PrimaryHDU(), table]).writeto(file)


def _healpix(field: xr.DataArray) -> Gridded:
    space = space_of(field)
    if isinstance(space, Gridded) and space.grid.family == "healpix":
        nside = math.isqrt(space.grid.shape[0] // 12)
        if space.grid in (Grid.healpix(nside), Grid.healpix(nside, nest=nside.bit_count() == 1)):
            return space
    raise ValueError(
        f"FITS holds HEALPix maps, and {field.name} is none; regrid it to one, such as H64"
    )


def _column(field: xr.DataArray, space: Gridded) -> fits.Column:
    name = str(field.name)
    unit = re.sub("[µμ]", "u", printable(field.attrs.get("units", "")))
    for text in filter(None, (name, unit)):
        if not _PLAIN_TEXT.fullmatch(text):
            raise ValueError(
                f"FITS holds names and units of up to 68 ASCII characters, not {text!r}"
            )
    values = space.unpack(field.values)
    kind = _WIDER.get(values.dtype.str[1:], values.dtype.str[1:])
    if kind not in _TYPES:
        raise ValueError(f"FITS cannot hold the type of {name}, {values.dtype}")
    values = values.astype(kind)
    if values.dtype.kind == "f":
        values[np.isnan(values)] = HEALPIX_UNSEEN
    row = _ROW if values.size % _ROW == 0 else 1
    rows = values.reshape(-1, row) if row > 1 else values
    return fits.Column(name, f"{row}{_TYPES[kind]}", unit or None, array=rows)


def _frame(fields: list[xr.DataArray], attrs: Mapping[Any, Any]) -> str | None:
    if any(MOVED_POLE in field.attrs for field in fields):
        return None
    frames = {str(field.attrs.get(SKY_FRAME, UNKNOWN)) for field in fields} - {UNKNOWN}
    letters = {name: letter for letter, name in FRAMES.items()}
    if len(frames) > 1 or not frames <= letters.keys():
        raise ValueError(
            f"a FITS table has one {SKY_FRAME} of {', '.join(letters)}, "
            f"not {', '.join(sorted(frames))}"
        )
    return letters[frames.pop()] if frames else _ascii(attrs.get("COORDSYS", "")) or None


def _polarization(fields: list[xr.DataArray]) -> dict[str, Any]:
    pairs = [(fields[q], fields[u]) for q, u in find_stokes(fields)]
    named = stokes_names(field.name for field in fields)
    for q, u in pairs:
        if (q.name, u.name) not in named:
            raise ValueError(
                f"FITS knows Q and U by their names; rename {q.name} and {u.name} to Q_STOKES and "
                "U_STOKES"
            )
    for names in set(named) - {(q.name, u.name) for q, u in pairs}:
        warn("in FITS, {} and {} will be taken for the Stokes parameters".format(*names))
    parts = [field for field in fields if STOKES in field.attrs or POLARIZATION in field.attrs]
    conventions = {str(part.attrs.get(POLARIZATION, CONVENTIONS[0])).upper() for part in parts}
    if len(conventions) > 1 or not conventions <= {*CONVENTIONS}:
        raise ValueError(f"a FITS table has one {POLARIZATION}, {' or '.join(CONVENTIONS)}")
    default = CONVENTIONS[0] if pairs else None
    return {"POLAR": bool(pairs) or None, "POLCCONV": conventions.pop() if conventions else default}


def _add_attributes(header: fits.Header, attrs: Mapping[Any, Any]) -> None:
    """Add as keywords the attributes that are named like them, and the others as text."""
    for key, value in attrs.items():
        if re.fullmatch(r"[A-Z][A-Z0-9_-]{0,7}", str(key)) and not OF_THE_TABLE.fullmatch(key):
            number = isinstance(value, Real) and math.isfinite(value) and key != "EXTNAME"
            header[key] = value if number else _ascii(value)
        else:
            text = str(value) if key in ("comment", "history") else f"{key}: {value}"
            for line in text.splitlines():
                (header.add_history if key == "history" else header.add_comment)(_ascii(line))


def _ascii(text: object) -> str:
    return printable(text).encode("ascii", "backslashreplace").decode()
