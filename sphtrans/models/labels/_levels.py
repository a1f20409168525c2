"""The vertical coordinate of a field: pressure, σ, hybrid, or a count of layers."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, FloatArray, IntArray, as_finite_reals
from ...cf import is_labelled, size_in

# σ that was written with three decimals still names its layer.
_SAME_SIGMA = 6e-4
_OF_HEIGHT = re.compile("height|altitude|ocean|sleve")
# What CAM and ECHAM call the terms, for files that give no formula.
_USUAL_TERMS = {"a": "hyam", "b": "hybm", "p0": "P0"}
# The terms in a history, whose top is at zero pressure.
_OWN_TERMS = {"ps": "surface_pressure", "ptop": "ptop"}


@dataclass(frozen=True, eq=False)
class Levels:
    """Levels at the pressures p = a + b pₛ, with a in Pa. They may come in any order."""

    a: FloatArray
    b: FloatArray

    @property
    def kind(self) -> str:
        """What they are, in words."""
        if not self.b.any():
            return "pressure levels"
        return "hybrid levels" if self.a.any() else "σ layers"

    def pressure(self, surface: Array) -> Array:
        """Return p, of shape (..., level, point), over a surface pressure of (..., 1, point)."""
        return self.a[:, None] + self.b[:, None] * (surface if self.b.any() else 0)

    def matches(self, other: "Levels") -> bool:
        """Return whether `other` are the same levels in the same order."""
        return (
            self.a.shape == other.a.shape
            and np.allclose(self.a, other.a, rtol=1e-5)
            and np.allclose(self.b, other.b, rtol=0, atol=_SAME_SIGMA)
        )


def pressure_levels(given: ArrayLike, name: str) -> Levels:
    """Return levels from their pressures, which are in Pa unless a DataArray names another unit."""
    pascals = _in_pascals(given, name)
    if (pascals <= 0).any():
        raise ValueError(f"{name} must be positive, in Pa")
    if pascals.ndim != 1 or pascals.size < 2 or np.unique(pascals).size < pascals.size:
        raise ValueError(f"{name} must have two or more different pressure levels, along one axis")
    return Levels(pascals, np.zeros_like(pascals))


def hybrid_levels(terms: Any, field: Any, dim: Hashable, name: str) -> Levels:
    """Return the levels of a field from `terms`, which are a in Pa and b.

    They are given at its levels, at the interfaces of those, or else at all the interfaces of the
    model that it comes from, among which the field's level numbers then count from 1.
    """
    try:
        a, b = (_along(term, field, dim) for term in terms)
        a, b = np.broadcast_arrays(_in_pascals(a, "a"), as_finite_reals(b, "b"))
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"hybrid must be a in Pa and b, of one length ({error})") from None
    numbers = _numbers(field, dim) if is_labelled(field) else None
    count = field.sizes[dim] if is_labelled(field) else field.shape[dim]
    if a.shape == (count,):
        return Levels(a, b)
    if numbers is None and a.shape == (count + 1,):
        numbers = np.arange(1, count + 1)
    reach_the_ground = np.isclose(b, 1, rtol=0, atol=1e-6).any()  # as interfaces do
    if a.ndim != 1 or numbers is None or numbers.max() >= a.size or not reach_the_ground:
        raise ValueError(f"{name} has {count} levels, which {a.size} hybrid terms do not describe")
    return Levels((a[numbers - 1] + a[numbers]) / 2, (b[numbers - 1] + b[numbers]) / 2)


def _along(term: Any, field: Any, dim: Hashable) -> Any:
    """Return a term at the levels of a field, if both have labels along `dim`."""
    if all(is_labelled(each) and dim in each.indexes for each in (term, field)):
        return term.sel({dim: field[dim].to_numpy()})
    return term


def levels_of(field: Any, dim: Hashable, name: str, hybrid: Any = None) -> Levels | None:
    """Return the levels along `dim`, or None if its labels do not give their pressures.

    `hybrid` stands in for the terms of hybrid levels.
    """
    if not is_labelled(field):
        return None
    labels = field[dim]
    formula = str((labels.encoding | labels.attrs).get("formula_terms", ""))
    terms = dict(re.findall(r"(\w+)\s*:\s*(\S+)", formula))
    kind = str(labels.attrs.get("standard_name", ""))
    words = f"{dim} {kind} {labels.attrs.get('long_name', '')}".lower()
    table = (field.attrs | labels.attrs).get("GRIB_pv")
    if _OF_HEIGHT.search(words) or "orog" in terms:
        return None
    if kind == "atmosphere_sigma_coordinate" or "sigma" in terms:
        sigma = as_finite_reals(field.coords.get(terms.get("sigma"), labels), f"σ of {name}")
        top = field.coords.get(terms.get("ptop"))
        if top is None and "ptop" in terms and not _OWN_TERMS.items() <= terms.items():
            if hybrid is not None:
                return hybrid_levels(hybrid, field, dim, name)
            if (top := _terms(field, dim, terms, "ptop").get("ptop")) is None:
                raise _lacking(name, "σ layers", [terms["ptop"]])
        return Levels((0 if top is None else _in_pascals(top, "ptop")) * (1 - sigma), sigma)
    if "hybrid" in words or "b" in terms or table is not None or "hybm" in field.coords:
        if hybrid is None and table is not None:
            hybrid = np.array_split(np.ravel(table), 2)
            if _numbers(field, dim) is None or field.sizes[dim] >= hybrid[0].size:
                raise ValueError(f"the levels of {name} are not those of its hybrid GRIB_pv")
        if hybrid is None:
            hybrid = _hybrid_terms(field, dim, name, terms or _USUAL_TERMS)
        return hybrid_levels(hybrid, field, dim, name)
    for coordinate in (labels, *field.coords.values()):
        if coordinate.dims == (dim,) and size_in(coordinate.attrs.get("units", ""), "Pa"):
            return pressure_levels(coordinate, f"the levels of {name}")
    return None


def _hybrid_terms(field: Any, dim: Hashable, name: str, terms: dict[str, str]) -> tuple[Any, Any]:
    """Return a in Pa and b, from either of CF's forms: p = ap + b pₛ, or p = a p₀ + b pₛ."""
    found = _terms(field, dim, terms, "ap", "a", "b", "p0")
    a = found.get("ap", found.get("a"))
    in_pascals = "ap" in terms or (a is not None and size_in(a.attrs.get("units", ""), "Pa"))
    needed = ["ap" if "ap" in terms else "a", "b", *["p0"] * (not in_pascals)]
    if not found.keys() >= set(needed):
        raise _lacking(name, "hybrid levels", [terms.get(term, term) for term in needed])
    return a if in_pascals else np.asarray(a) * _in_pascals(found["p0"], "p0"), found["b"]


def _terms(field: Any, dim: Hashable, terms: dict[str, str], *wanted: str) -> dict[str, Any]:
    """Return those of a formula's terms that are coordinates of a field, or else in its file.

    xarray does not attach them to a variable that is taken from a Dataset.
    """
    names = {term: terms[term] for term in wanted if term in terms}
    found = {term: field.coords[name] for term, name in names.items() if name in field.coords}
    source = (field[dim].encoding | field.encoding).get("source")
    if len(found) < len(names) and source and Path(source).exists():
        from ...io import open as open_file

        with open_file(source) as file:
            held = dim in file.indexes and file.indexes[dim].is_unique
            rows = file.indexes[dim].get_indexer(field[dim].to_numpy()) if held else np.array([-1])
            for term, name in names.items():
                if term in found or name not in file.variables or rows.min() < 0:
                    continue
                values, numbers = file[name].load(), _numbers(field, dim)
                if dim in values.dims:
                    found[term] = values.isel({dim: rows})
                elif values.size == 1:
                    found[term] = values.squeeze()
                elif values.ndim == 1 and numbers is not None and numbers.max() <= values.size:
                    found[term] = values[numbers - 1]  # CDO lists all levels along another axis
    return found


def _lacking(name: str, kind: str, terms: list[str]) -> ValueError:
    return ValueError(
        f"{name} is on {kind}, but the terms of their formula are not with it; take it from "
        f"dataset.set_coords({terms}), or give hybrid=(a, b)"
    )


def layer_order(field: Any, dim: Hashable, name: str, sigma: FloatArray) -> IntArray:
    """Return the places along `dim` of the model's layers `sigma`, or refuse other levels."""
    places = np.arange(field.sizes[dim])
    levels, own = levels_of(field, dim, name), Levels(0 * sigma, sigma)
    labels = field[dim]
    if levels is not None:
        places = np.argsort(levels.b)
        if own.matches(Levels(levels.a[places], levels.b[places])):
            return places
        raise ValueError(
            f"{name} is on {places.size} {levels.kind} that are not the model's layers, at σ from "
            f"{sigma[0]:g} to {sigma[-1]:g}; interpolate it to those"
        )
    if labels.dtype.kind not in "fiu" or places.size not in (1, sigma.size):
        return places
    values, direction = labels.to_numpy().astype(float), str(labels.attrs.get("positive")).lower()
    if own.matches(Levels(0 * values, values)):
        return places
    of_height = _OF_HEIGHT.search(str(labels.attrs.get("standard_name")))
    if not of_height and str(labels.attrs.get("units", "")).lower() in (
        "",
        "1",
        "-",
        "level",
        "layer",
        "none",
    ):
        if direction in ("up", "down") and is_count(np.sort(values)):
            return np.argsort(values if direction == "down" else -values)
        if is_count(values):
            return places
    raise ValueError(
        f"{name} has {dim} from {values[0]:g} to {values[-1]:g}, which are not the model's "
        f"layers, at σ from {sigma[0]:g} to {sigma[-1]:g}; put it on those, top first, or say "
        "what its levels are with pressure= or hybrid="
    )


def check_order(field: Any, dim: Hashable, name: str, levels: Levels) -> None:
    """Refuse `levels` for a field whose labels are those same numbers in another order."""
    if not is_labelled(field) or field[dim].dtype.kind not in "fiu":
        return
    values, nominal = field[dim].to_numpy().astype(float), levels.a + 1e5 * levels.b
    if values.shape == nominal.shape and values.min() > 0 and not is_count(values):
        own, given = values / values.max(), nominal / nominal.max()  # in whatever unit
        if np.allclose(np.sort(own), np.sort(given)) and not np.allclose(own, given):
            raise ValueError(
                f"{name} has {dim} from {values[0]:g} to {values[-1]:g}, but the levels are in "
                f"another order, from {nominal[0]:g} to {nominal[-1]:g} Pa"
            )


def _in_pascals(values: Any, name: str) -> FloatArray:
    units = getattr(values, "attrs", {}).get("units", "")
    return as_finite_reals(values, name) * (size_in(units, "Pa") or 1)


def _numbers(field: Any, dim: Hashable) -> IntArray | None:
    """Return the labels along `dim`, if they are numbers of levels from 1."""
    labels = field[dim]
    if labels.dtype.kind not in "fiu" or size_in(labels.attrs.get("units", ""), "Pa"):
        return None
    values = labels.to_numpy()
    return values.astype(int) if ((values >= 1) & (values % 1 == 0)).all() else None


def is_count(values: FloatArray) -> bool:
    """Return whether labels rise by one from 0 or 1."""
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())
