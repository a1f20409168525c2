"""Models of the geomagnetic field: .shc, as of IGRF and CHAOS, and the .COF of the WMM.

Both hold Gauss coefficients in nT, Schmidt semi-normalised.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._support import FloatArray, warn
from ..text import Text, cof_header, number, read_rows, shc_header, words
from ._epochs import YEARS, date_text, outside, reference_year, time_coord, year_of
from ._series import Terms, comment, own_convention, require_degree, series_dataset

# Neither format states the reference radius, in m.
_RADIUS = 6371.2e3
# A WMM is issued for this many years from its epoch.
_WMM_YEARS = 5
_HIGHEST_SPLINE_ORDER = 12


def read_shc(
    path: Path, epoch: Any = None, norm: str | None = None, csphase: bool | None = None
) -> xr.Dataset:
    text = Text(path)
    own_convention(text, "schmidt", norm, csphase)
    lines = [(place, line) for place, line in enumerate(map(words, text.head), 1) if line]
    at = next(i for i, (_, line) in enumerate(lines) if shc_header(line))
    place, header = lines[at]
    lmin, lmax, count, order, step = map(int, header[:5])
    if not (0 <= lmin <= lmax and count >= 1 and 0 <= order <= _HIGHEST_SPLINE_ORDER and step >= 0):
        raise text.fault(
            place, "the degrees, number of epochs, spline order or step are impossible"
        )
    require_degree(text, place, lmax, count)
    if at + 1 == len(lines):
        raise text.fault(place, "the file is cut off after this header")
    years = np.array([number(word) for word in lines[at + 1][1]])
    if years.size != count:
        raise text.fault(lines[at + 1][0], f"the header announces {count} epochs for this line")
    if not (YEARS[0] <= years[0] <= years[-1] <= YEARS[1] and (np.diff(years) > 0).all()):
        raise text.fault(lines[at + 1][0], "the epochs must be decimal years, in rising order")

    rows = read_rows(text, lines[at + 1][0] + 1, 2 + count)
    rows.require(["l", "m", *(f"the value at {year:g}" for year in years)])
    rows.refuse(rows.count > 2 + count, f"the row has more values than the {count} epochs")
    rows.refuse(rows[0] < lmin, f"the degree is below the header's lowest, {lmin}")
    terms = Terms.of(rows, lmax, signed=True)
    sines = rows[1] < 0
    if not sines.any() and lmax:  # Some files give h the order of g, on the row after it.
        sines = np.append(False, np.diff(terms.places) == 0) & (terms.m > 0)
    terms.refuse_repeats(sines.astype(int))
    parts = [terms.where(~sines), terms.where(sines)]
    lone = (parts[0].marks() != parts[1].marks())[terms.places] & (terms.m > 0)
    rows.refuse(lone, "one of g and h of this degree and order has no row; is the file cut off?")
    terms.check_end(lmax)
    values = np.array([[part.summed(part.rows[2 + i]) for part in parts] for i in range(count)])

    span = years[0], years[-1]
    stated = [number(word) for word in header[5:]]
    if stated and not YEARS[0] <= stated[0] <= stated[1] <= YEARS[1]:
        raise text.fault(place, "the last two numbers must be the years of the model's span")
    wanted = years if epoch is None else np.array([year_of(epoch)])
    if count == 1:  # A snapshot, or a static field such as the crust's.
        span = (stated[0], stated[1]) if stated else YEARS
    elif stated:
        span = max(span[0], stated[0]), min(span[1], stated[1])
    if epoch is not None and not span[0] <= wanted[0] <= span[1]:
        raise outside(path, wanted[0], *span)
    if count == 1:
        found, wanted = values[None], years
    elif order <= 2 or (step == order - 1 and (count - 1) % step == 0):
        found = np.stack([_spline(years, values, order, year) for year in wanted], axis=1)
    elif np.isin(wanted, years).all():
        found = values[None, np.searchsorted(years, wanted)]
    else:
        cause = f"a step of {step} does not determine a spline of order {order} between the epochs"
        raise text.fault(place, cause)
    attrs = comment(text.head[: place - 1]) | {"spline_order": order}
    several = epoch is None and count > 1
    return _dataset(
        text, lmax, found if several else found[:, 0], wanted if several else wanted[0], attrs
    )


def _spline(years: FloatArray, values: FloatArray, order: int, year: float) -> FloatArray:
    """Return the value and the rate. Each piece is the polynomial through `order` of the epochs."""
    last = int(np.searchsorted(years, year, "right")) - 1
    if order < 2:
        return values[None, last]
    first = min(last - last % (order - 1), len(years) - order)
    piece = slice(first, first + order)
    length = np.ptp(years[piece])
    # About `year`, the polynomial's first two coefficients are its value and its slope.
    weights = np.linalg.inv(np.vander((years[piece] - year) / length, increasing=True))[:2]
    with np.errstate(all="ignore"):
        found: FloatArray = np.tensordot(weights / [[1], [length]], values[piece], 1)
    if year == years[last]:
        found[0] = values[last]
    return found


def read_cof(
    path: Path, epoch: Any = None, norm: str | None = None, csphase: bool | None = None
) -> xr.Dataset:
    """Read NOAA's layout, which ends in lines of 9s, or Geomag's, with a name on every row."""
    text = Text(path)
    own_convention(text, "schmidt", norm, csphase)
    place, header = next(
        (i, line) for i, line in enumerate(map(words, text.head), 1) if cof_header(line)
    )
    geomag = cof_header(header) == "geomag"
    name, base = header[not geomag], number(header[geomag])
    span, lmax = (base, base + _WMM_YEARS), None
    if geomag:
        span, lmax = (number(header[5]), number(header[6])), int(header[2])
        require_degree(text, place, lmax)
    if not YEARS[0] <= span[0] <= base <= span[1] <= YEARS[1]:
        raise text.fault(place, "the model's epoch is not within its span")

    rows = read_rows(text, place + 1, 7)
    ended = geomag
    if not geomag:
        rest = "".join(text.blocks(place + 1)).split("\n")
        nines = [
            i
            for i, line in enumerate(rest, place + 1)
            if re.fullmatch(r"9{4,}", "".join(words(line)))
        ]
        ended = bool(nines)
        rows = rows.where(~np.isin(rows.line, nines))
        if not len(rows):
            raise text.fault(place, "no rows of coefficients follow this header")
        rows.refuse(rows.line > min(nines, default=np.inf), "the row comes after the closing 9s")
    rows.refuse(np.isnan(rows[0]) & (rows.count > 8), "a file with several models is not read")
    rows.require(["n", "m", "g", "h", "the rate of g", "the rate of h"])
    rows.refuse(~np.isnan(rows[6]), "the row has more than six numbers")
    rows.refuse((rows.count == 6) & (rows.count[0] > 6), "the row is cut off before its name")
    terms = Terms.of(rows, lmax)
    terms.refuse_repeats()
    if geomag or not ended:
        terms.check_end(terms.lmax)
    if not ended:
        warn(f"{path} lacks its closing line of 9s; it is read to degree {terms.lmax}")

    year = reference_year(path, base) if epoch is None else year_of(epoch)
    if not span[0] <= year <= span[1]:
        raise outside(path, year, *span)
    start, rate = np.array([terms.summed(rows[i]) for i in range(2, 6)]).reshape(2, 2, -1)
    attrs = comment(text.head[: place - 1]) | {"modelname": comment([name]).get("comment", "")}
    with np.errstate(over="ignore"):
        return _dataset(
            text, terms.lmax, np.array([start + (year - base) * rate, rate]), year, attrs
        )


def _dataset(
    text: Text, lmax: int, values: FloatArray, years: Any, attrs: dict[str, Any]
) -> xr.Dataset:
    """Label `values`: the field and perhaps its rate, any epochs, g and h, and coefficients."""
    labels = {
        "potential": ("magnetic potential over the reference radius", "nT"),
        "secular_variation": ("secular variation of the magnetic potential", "nT year-1"),
    }
    series = {
        name: (
            part[..., 0, :],
            part[..., 1, :],
            {"long_name": what, "units": units, "earth_radius": _RADIUS},
        )
        for part, (name, (what, units)) in zip(values, labels.items(), strict=False)
    }
    dataset = series_dataset(text, lmax, series, "schmidt").assign_coords(time_coord(years))
    when = {} if np.ndim(years) else {"epoch": date_text(years)}
    return dataset.assign_attrs(attrs | {"radius": _RADIUS, "norm": "schmidt"} | when)
