"""Reading a HEALPix table: a variable for each column, on the whole sphere."""

import math
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from astropy.io import fits

from ..._support import Array, IntArray, printable, require_memory, warn
from ...cf import HEALPIX_UNSEEN, POLARIZATION, SKY_FRAME, STOKES
from ...xarray.labels import POINT, unused_name
from ...xarray.vectors import stokes_names
from ._conventions import CONVENTIONS, FRAMES, OF_THE_TABLE, UNKNOWN

# What astropy raises for a file that is not what its headers say.
_DAMAGE = (OSError, EOFError, zlib.error, fits.VerifyError, LookupError, TypeError, ValueError)
_DAMAGE += (AttributeError, AssertionError, ArithmeticError)  # type: ignore[assignment]
_LARGEST_NSIDE = 2**29


def read_fits(path: Path, group: str | None = None) -> xr.Dataset:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tables, header, columns = _table(path, group)
    except _DAMAGE as error:
        raise ValueError(f"{path} is truncated or damaged ({printable(error)})") from error
    if not tables:
        raise ValueError(f"{path} holds no HEALPix map: it has no table with NSIDE or ORDERING")
    listed = ", ".join(tables)
    if not columns:
        raise ValueError(f"{path} has no map {group!r}; its maps are {listed}")
    if len(tables) > 1 and group is None:
        warn(f"{path} has the maps {listed}; the first is read, and --group (group=) picks another")
    try:
        return _dataset(header, columns)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _table(
    path: Path, group: str | None
) -> tuple[list[str], dict[str, Any], dict[str, tuple[Array, Any, Any]]]:
    """Return the maps' names, and of one its header and each column's values, unit and null."""
    # From an open file, so that astropy never takes the name for an address.
    with path.open("rb") as file, fits.open(file, memmap=False) as units:
        maps = {
            number: unit
            for number, unit in enumerate(units)
            if isinstance(unit, fits.BinTableHDU | fits.TableHDU)
            and any(key in unit.header for key in ("NSIDE", "ORDERING", "PIXTYPE"))
        }
        if len(units) == 1 and not units[0].header.get("NAXIS"):
            raise EOFError("nothing follows its first header")
        names = [f"{number} ({printable(unit.name)})" for number, unit in maps.items()]
        wanted = str(group).upper()
        chosen = [u for n, u in maps.items() if group is None or wanted in (str(n), u.name.upper())]
        if not chosen:
            return names, {}, {}
        table = chosen[0]
        require_memory(3 * table.size, f"the table of {path}")
        header: dict[str, Any] = {}
        for card in (*units[0].header.cards, *table.header.cards):
            card.verify("silentfix+ignore")
            if card.keyword in ("COMMENT", "HISTORY"):
                header[card.keyword] = f"{header.get(card.keyword, '')}\n{printable(card.value)}"
            elif isinstance(card.value, str | int | float):
                header[card.keyword] = card.value
        columns = {
            column.name: (np.asarray(table.data.field(place)), column.unit, column.null)
            for place, column in enumerate(table.columns)
        }
        if not columns:
            raise EOFError("its table has no columns")
        return names, header, columns


def _dataset(header: dict[str, Any], columns: dict[str, tuple[Array, Any, Any]]) -> xr.Dataset:
    def word(key: str) -> str:
        return str(header.get(key, "")).strip().upper()

    if word("PIXTYPE") not in ("HEALPIX", ""):
        raise ValueError(f"its PIXTYPE is {word('PIXTYPE')!r}, not HEALPIX")
    if word("ORDERING") not in ("RING", "NESTED", "NEST"):
        raise ValueError(f"its ORDERING is {word('ORDERING')!r}, but must be RING or NESTED")
    nested, first = word("ORDERING") != "RING", next(iter(columns))
    explicit = word("INDXSCHM") == "EXPLICIT" or (
        not word("INDXSCHM") and first.upper() in ("PIXEL", "PIX")
    )
    pixels = columns.pop(first)[0].ravel() if explicit else None
    for name in [name for name, (values, *_) in columns.items() if values.dtype.kind not in "biuf"]:
        warn(f"the column {printable(name)} is left out, as it holds no real numbers")
        del columns[name]
    if not columns:
        raise ValueError("it has no column of values")
    nside, places = _pixels(header, next(iter(columns.values()))[0].size, pixels)
    if nested and nside.bit_count() != 1:
        raise ValueError(f"it is NESTED, but its NSIDE, {nside}, is no power of 2")
    size = 12 * nside**2
    require_memory(8 * size * len(columns), f"a map of nside {nside}")

    letter = "C" if word("COORDSYS").startswith(("EQ", "Q", "ICRS", "FK")) else word("COORDSYS")[:1]
    crs, dim = unused_name("crs", columns), unused_name(POINT, columns)
    variables = {}
    for name, (stored, unit, null) in columns.items():
        if stored.size != (size if places is None else places.size):
            raise ValueError(f"its column {name} has {stored.size} values, unlike its pixels")
        attrs = {"grid_mapping": crs, SKY_FRAME: FRAMES.get(letter, UNKNOWN)}
        if printable(unit or UNKNOWN).lower() != UNKNOWN:
            attrs["units"] = printable(unit)
        values = _masked(stored.ravel(), header.get("BAD_DATA"), null)
        if places is not None:
            whole = np.empty(size, values.dtype) if places.size == size else _blank(size, values)
            whole[places], values = values, whole
        variables[name] = xr.Variable(dim, values, attrs)
    convention = word("POLCCONV") or CONVENTIONS[0]
    for pair in stokes_names(columns):
        if convention not in CONVENTIONS:
            raise ValueError(f"its POLCCONV is {convention!r}, so the sign of U is not known")
        for part, member in zip("QU", pair, strict=True):
            variables[str(member)].attrs |= {STOKES: part, POLARIZATION: convention}
    order = "nest" if nested else "ring"
    mapping = {"grid_mapping_name": "healpix", "healpix_nside": nside, "healpix_order": order}
    return xr.Dataset(variables, {crs: ((), np.int32(0), mapping)}, _attributes(header))


def _pixels(
    header: dict[str, Any], count: int, pixels: Array | None
) -> tuple[int, IntArray | None]:
    """Return nside, and the pixels of the `count` values unless they are all of them in order."""
    nside = header.get("NSIDE", math.isqrt(count // 12) if pixels is None else None)
    nside = int(nside) if isinstance(nside, str) and nside.strip().isdecimal() else nside
    if not isinstance(nside, int | float) or nside % 1 or not 1 <= nside <= _LARGEST_NSIDE:
        raise ValueError(f"its NSIDE must be a whole number above 0, not {nside!r}")
    nside = int(nside)
    size = 12 * nside**2
    if pixels is None:
        if count == size:
            return nside, None
        first = header.get("FIRSTPIX")
        if not isinstance(first, int) or header.get("LASTPIX") != first + count - 1:
            raise ValueError(f"its NSIDE, {nside}, means {size} pixels, but it has {count} values")
        pixels = np.arange(first, first + count, dtype=np.float64)
    if (
        pixels.dtype.kind not in "iuf"
        or not ((pixels >= 0) & (pixels < size) & (pixels % 1 == 0)).all()
    ):
        raise ValueError(f"its pixel indices must be whole numbers from 0 to {size - 1}")
    places = pixels.astype(np.int64)
    ordered = np.sort(places)
    if (repeated := ordered[1:][np.diff(ordered) == 0]).size:
        raise ValueError(f"it lists pixel {repeated[0]} twice")
    return nside, places


def _masked(stored: Array, bad: Any, null: Any) -> Array:
    """Return the values in this machine's byte order, with NaN where they are marked as missing."""
    values = stored.astype(stored.dtype.newbyteorder("="))
    missing = np.zeros(values.shape, bool)
    for mark in (HEALPIX_UNSEEN, bad, null):
        if isinstance(mark, int | float) and values.dtype.kind != "b":
            # A mark may have passed through single precision.
            slack = 1e-6 * abs(mark) if values.dtype.kind == "f" else 0
            with np.errstate(all="ignore"):
                missing |= (values >= float(mark) - slack) & (values <= float(mark) + slack)
    return np.where(missing, _blank(1, values), values) if missing.any() else values


def _blank(size: int, like: Array) -> Array:
    return np.full(size, np.nan, np.result_type(like, np.float32))


def _attributes(header: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords as NetCDF can store them."""
    attrs = {
        key: value
        if isinstance(value, float) or (type(value) is int and abs(value) < 2**63)
        else printable(value)
        for key, value in header.items()
        if re.fullmatch(r"[A-Z][A-Z0-9_-]*", key) and not OF_THE_TABLE.fullmatch(key)
    }
    texts = {key.lower(): header.get(key, "").strip() for key in ("COMMENT", "HISTORY")}
    return attrs | {key: text for key, text in texts.items() if text}
