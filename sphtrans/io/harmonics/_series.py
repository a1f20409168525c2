"""From rows of l, m, C and S to coefficients in the package's convention and layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.special import poch

from ..._support import Array, FloatArray, IntArray, printable, require_memory, warn
from ...coefficients import convention_factors, count, degrees_and_orders, index
from ...xarray.labels import COEFFICIENT, coefficient_coords
from ..text import Rows, Text

NORMS = ("4pi", "schmidt", "ortho", "unnorm")
SIGMAS = ("sigma_c", "sigma_s", "formal_sigma_c", "formal_sigma_s")
# A coefficient with its labels and errors, and the arrays that make them.
_BYTES = 100
# Fewer rows than this may be a model that was typed in, with any rows left out.
_LEAST_PATTERN = 20


class DegreeError(ValueError, MemoryError):
    """A file states a degree that no memory holds, which may be the file's fault."""


def require_degree(text: Text, line: int, lmax: float, fields: int = 1) -> None:
    try:
        require_memory(_BYTES * fields * min(lmax + 1, 1e12) ** 2 / 2, f"degree {lmax:.0f}")
    except MemoryError as error:
        raise DegreeError(str(text.fault(line, str(error)))) from None


@dataclass(frozen=True)
class Terms:
    """The degree and order of each row, and its place among the coefficients up to `lmax`."""

    rows: Rows
    l: IntArray
    m: IntArray
    lmax: int
    places: IntArray

    @classmethod
    def of(cls, rows: Rows, stated: int | None = None, *, signed: bool = False) -> Self:
        """Check the first two columns, also against the highest degree that a header has `stated`.

        If the orders are `signed`, a negative one marks a row of S.
        """
        degree, order = rows[0], abs(rows[1]) if signed else rows[1]
        for name, values in (("degree", degree), ("order", order)):
            faulty = (values < 0) | (values != np.floor(values))
            rows.refuse(faulty, f"the {name} must be a whole number, and not negative")
        rows.refuse(order > degree, "the order m is above the degree l, which comes first")
        if stated is not None:
            rows.refuse(degree > stated, f"the degree is above the header's highest, {stated}")
            if degree.max() < stated:
                raise rows.text.fault(
                    int(rows.line[-1]),
                    f"the rows end here, at degree {degree.max():.0f}, but the header gives degree "
                    f"{stated}; the file is cut off, or its header is wrong",
                )
        require_degree(rows.text, int(rows.line[degree.argmax()]), degree.max())
        l, m, lmax = degree.astype(np.int64), order.astype(np.int64), int(degree.max())
        return cls(rows, l, m, lmax, index(l, m, lmax))

    @property
    def size(self) -> int:
        return count(self.lmax, self.lmax)

    def where(self, chosen: Array) -> "Terms":
        if chosen.all():
            return self
        l, m, places = self.l[chosen], self.m[chosen], self.places[chosen]
        return Terms(self.rows.where(chosen), l, m, self.lmax, places)

    def marks(self) -> Array:
        """Mark the coefficients that have a row."""
        marks = np.zeros(self.size, bool)
        marks[self.places] = True
        return marks

    def refuse_repeats(self, *others: Array) -> None:
        """Refuse two rows with the same degree and order, and the same values in `others`."""
        if np.count_nonzero(self.marks()) == len(self.rows):
            return
        order = np.lexsort([*others, self.places])
        same = np.all([np.diff(key[order]) == 0 for key in (self.places, *others)], axis=0)
        if same.any():
            earlier, later = order[:-1][same], order[1:][same]
            first = int(self.rows.line[earlier[later.argmin()]])
            raise self.rows.text.fault(int(self.rows.line[later.min()]), f"it repeats line {first}")

    def check_end(self, mmax: int | None = None) -> None:
        """Notice a file that was cut between two rows, after it had reached its highest degree.

        Rows may be missing, so that shows only where the ones before the cut leave none out.
        """
        l, m, lmax = int(self.l[-1]), int(self.m[-1]), self.lmax
        if (l, m) == (lmax, lmax if mmax is None else mmax) or len(self.rows) < _LEAST_PATTERN:
            return
        marks, (degrees, orders) = self.marks(), degrees_and_orders(lmax, lmax)
        usual = (degrees >= max(self.l.min(), 2)) & (orders <= self.m.max())
        by_degree = (degrees < l) | ((degrees == l) & (orders <= m))
        by_order = np.arange(self.size) <= self.places[-1]
        if not any(np.array_equal(marks[usual], rule[usual]) for rule in (by_degree, by_order)):
            return
        stop = f"the rows stop at degree {l} and order {m}, but the header gives degree {lmax}"
        if mmax is not None or not marks[usual].all():
            raise self.rows.text.fault(int(self.rows.line[-1]), f"{stop}; the file is cut off")
        if m:
            warn(f"{self.rows.text.path}: {stop}; higher orders are zero, unless it is cut off")

    def summed(self, values: FloatArray) -> FloatArray:
        """Return the sum of the rows' `values` for each coefficient."""
        return np.asarray(np.bincount(self.places, values, self.size), np.float64)


def factors(l: IntArray, m: IntArray, norm: str, csphase: bool = False) -> FloatArray:
    """Return C − iS over the package's coefficient. It is zero where that underflows."""
    if norm != "unnorm":
        return convention_factors("shtools", l, m, norm, csphase)
    # (l + m)! / (l − m)! in two halves, each of which overflows only when its root would.
    with np.errstate(over="ignore"):
        size = np.sqrt(poch(l - m + 1, m)) * np.sqrt(poch(l + 1, m))
    ratio: FloatArray = np.sqrt((2 * l + 1) * np.where(m > 0, 2, 1)) / size
    return factors(l, m, "4pi", csphase) * ratio


def series_dataset(
    text: Text,
    lmax: int,
    series: Mapping[str, tuple[FloatArray, FloatArray, dict[str, Any]]],
    norm: str,
    csphase: bool = False,
    sigmas: Sequence[FloatArray] = (),
) -> xr.Dataset:
    """Label the C, S and attributes of each series, which are in the package's layout.

    An axis before that is the time. `sigmas` stay in the file's normalisation.
    """
    coords = coefficient_coords(lmax)
    scale = factors(coords["l"].values, coords["m"].values, norm, csphase)
    variables = {}
    for name, (c, s, attrs) in series.items():
        values = np.zeros(c.shape, np.complex128)
        with np.errstate(all="ignore"):
            np.divide(c, scale, out=values.real, where=c != 0)
            np.divide(s, -scale, out=values.imag, where=s != 0)
        values.imag[..., : lmax + 1] = 0  # The S of order 0 multiplies sin 0.
        if not np.isfinite(values).all():
            raise ValueError(f"{text.path} has coefficients that overflow; is norm {norm!r} right?")
        variables[name] = xr.Variable(("time", COEFFICIENT)[-c.ndim :], values, attrs)
    for name, sigma in zip(SIGMAS, sigmas, strict=False):
        what = f"{'formal' if 'formal' in name else 'standard'} error of {name[-1].upper()}"
        variables[name] = xr.Variable(COEFFICIENT, sigma, {"long_name": what, "norm": norm})
    return xr.Dataset(variables, coords)


def own_convention(text: Text, own: str, norm: str | None, csphase: bool | None) -> None:
    """Refuse options that contradict the convention that a file states."""
    if norm not in (None, own) or csphase:
        raise ValueError(
            f"{text.path} says that its norm is {own!r}, with no Condon-Shortley phase; "
            "leave out norm and csphase"
        )


def comment(lines: Sequence[str]) -> dict[str, str]:
    """Return free text as an attribute. Bytes that were not UTF-8 are taken for Latin-1."""
    mended = (
        "".join(chr(ord(c) - 0xDC00) if "\udc80" <= c <= "\udcff" else c for c in line)
        for line in lines
    )
    text = "\n".join(printable(line.strip().removeprefix("#")) for line in mended).strip()
    return {"comment": text} if text else {}
