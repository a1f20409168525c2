"""Writing one static model in ICGEM's format 1.0."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._support import FloatArray, printable
from ...coefficients import index, positive_number
from ...xarray.labels import as_text
from ...xarray.spaces import Spectral, is_spectral
from .._capacity import fields_to_write, scalar_labels, single_field, warn_unwritten
from ._series import SIGMAS, factors

_GM = ("earth_gravity_constant", "gravity_constant", "gm", "GM")
_RADIUS = ("earth_radius", "radius")
# Some readers look for these anywhere in a line.
_MARKERS = re.compile("(begin|end)_of_head|earth_gravity_constant", re.IGNORECASE)


def write_icgem(dataset: xr.Dataset, path: Path) -> None:
    fields = fields_to_write(dataset, "ICGEM", SIGMAS)
    if len(fields) > 1 or not is_spectral(fields[0]):
        names = ", ".join(str(field.name) for field in fields)
        advice = "pick one" if len(fields) > 1 else "it is on a grid, so transform it with forward"
        raise ValueError(f"ICGEM holds one set of coefficients, and cannot hold {names}; {advice}")
    space = Spectral.of(fields[0])
    array = single_field(fields[0], space.sizes, "ICGEM")
    sigmas = [dataset[name] for name in SIGMAS if name in dataset]
    if [s.name for s in sigmas] not in ([], [*SIGMAS[:2]], [*SIGMAS]) or any(
        sigma.dims != array.dims for sigma in sigmas
    ):
        raise ValueError("ICGEM needs sigma_c and sigma_s together, along the coefficients")
    header = list(_header(array, dataset.attrs, space.lmax, len(sigmas)))

    l, m = np.tril_indices(space.lmax + 1)
    places, scale = index(l, m, space.lmax), factors(l, m, "4pi")
    values = space.unpack(array.values)[places] * scale
    columns: list[FloatArray] = [values.real + 0.0, np.where(m > 0, 0.0 - values.imag, 0)]
    for sigma in sigmas:
        own = factors(l, m, str(sigma.attrs.get("norm", "4pi")))
        errors = space.unpack(sigma.values)[places].astype(np.float64)
        columns.append(np.divide(errors * scale, own, out=errors, where=errors != 0))
    if not all(np.isfinite(column).all() for column in columns):
        raise ValueError(f"ICGEM cannot hold the missing values of {array.name} or of its errors")

    row = "gfc %5d %5d" + " %24.16e" * len(columns) + "\n"
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in header)
        for degree in range(space.lmax + 1):
            part = slice(degree * (degree + 1) // 2, (degree + 1) * (degree + 2) // 2)
            cells = (column[part].tolist() for column in (l, m, *columns))
            file.writelines(row % each for each in zip(*cells, strict=True))


def _header(array: xr.DataArray, attrs: Mapping[Any, Any], lmax: int, errors: int) -> Iterator[str]:
    """Yield the lines. The keywords come last, so that no text can override them."""
    product = _text(attrs.get("product_type", "gravity_field"))
    gm, radius = (_constant(array, attrs, names) for names in (_GM, _RADIUS))
    if product == "gravity_field":
        if gm is None or radius is None:
            raise ValueError(
                f"ICGEM needs GM and the radius, which {array.name} does not state; give it the "
                "attributes gravity_constant (m3 s-2) and earth_radius (m), or write NetCDF"
            )
        if str(array.attrs.get("units", "1")).strip() not in ("1", ""):
            raise ValueError(
                f"ICGEM's gravity fields have no units, but {array.name} is in {array.units}; give "
                "the Dataset another product_type, or write NetCDF"
            )
    kind = str(attrs.get("errors"))
    kind = kind if kind in ("formal", "calibrated") else "unknown"
    labels = scalar_labels(array)
    dated = "time" in labels and array["time"].dtype.kind == "M"
    warn_unwritten("ICGEM", labels - {"time"} if dated else labels)
    of_the_earth = "gravity_constant" not in attrs and (radius is None or 6.3e6 < radius < 6.4e6)
    keywords = {
        "modelname": _text(attrs.get("modelname", array.name)),
        "tide_system": _text(attrs.get("tide_system", "unknown")),
        "product_type": product,
        "epoch": as_text(array["time"].values) if dated else None,
        "units": None
        if product == "gravity_field"
        else array.attrs.get("units", attrs.get("units")),
        "format": "icgem1.0",
        _GM[not of_the_earth]: gm,
        "radius": radius,
        "max_degree": lmax,
        "errors": {0: "no", 2: kind, 4: "calibrated_and_formal"}[errors],
        "norm": "fully_normalized",
    }
    others = {k: v for k, v in attrs.items() if k not in (*keywords, *_GM, *_RADIUS, "max_order")}
    yield from (f"# {_text(line, '')}" for line in str(others.pop("comment", "")).splitlines())
    plain = {k: v for k, v in others.items() if k in ("body", "history", "source", "institution")}
    yield from (f"# {_text(f'{k}: {v}')}" for k, v in others.items() if k not in plain)
    yield f"begin_of_head {'=' * 60}"
    yield from (f"{k:23} {_text(v)}" for k, v in (plain | keywords).items() if v is not None)
    titles = ["C", "S", *["sigma C", "sigma S"] * (errors // 2)]
    yield "\nkey     L     M" + "".join(f" {title:>24}" for title in titles)
    yield f"end_of_head {'=' * 62}"


def _text(value: object, blank: str = "unknown") -> str:
    return _MARKERS.sub(lambda match: match[0].replace("_", " "), printable(value)) or blank


def _constant(
    array: xr.DataArray, attrs: Mapping[Any, Any], names: tuple[str, ...]
) -> float | None:
    stated = [(name, each[name]) for each in (array.attrs, attrs) for name in names if name in each]
    values = {positive_number(value, name) for name, value in stated}
    if len(values) > 1:
        listed = " and ".join(f"{name} = {value}" for name, value in stated)
        raise ValueError(f"the attributes of {array.name} and its Dataset disagree: {listed}")
    return values.pop() if values else None
