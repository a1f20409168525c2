"""Power, cross and kinetic-energy spectra."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..._support import Array
from ...cf import SPEED, Attrs, context, derived_quantity, times
from ...coefficients import power_spectrum
from ..engine import Input, Operation, Options, operation, require_aligned
from ..labels import ORDER_ATTRS
from ..spaces import Space, degree_space
from ..vectors import Pair, names_of, units_of
from ._analysis import Degrees, ScalarAnalysis, VectorAnalysis, eigenvalues
from ._scalar import name_of
from ._window import through_window

By: TypeAlias = Literal["l", "m"]
Wind: TypeAlias = tuple[xr.DataArray, xr.DataArray]


def spectrum(
    array: xr.DataArray,
    lmax: int | None = None,
    other: xr.DataArray | xr.Dataset | None = None,
    by: By = "l",
    window: ArrayLike | xr.DataArray | None = None,
    band: float | None = None,
    **options: Unpack[Options],
) -> Operation:
    sides = [Input.of(array, options)]
    attrs = derived_quantity(array.attrs, array.name, "power spectrum of {}", "{}2")
    if other is not None:
        other = counterpart(array, other)
        sides = _crossed(sides[0], Input.of(other, options))
        attrs = _cross_labels(array, other)
    degrees = Degrees.choose(lmax, [side.transforms for side in sides])
    analyses = [ScalarAnalysis(side.transforms, _unaliased(degrees, side)) for side in sides]
    function, target = partial(_power, analyses, by=by), _space(by, degrees.lmax)
    plain = operation(function, sides, target, {name_of(array): attrs}, degrees.lmax)
    if window is None:
        if band is not None:
            raise ValueError("band is for a spectrum with a window")
        return plain
    if by != "l":
        raise ValueError("a window mixes the orders, so its spectrum can only be by degree")
    return through_window(plain, sides, window, 4 if band is None else band)


def _space(by: By, lmax: int) -> Space:
    if by not in ("l", "m"):
        raise ValueError(f"by must be 'l' (degree) or 'm' (order), not {by!r}")
    orders = Space({"m": lmax + 1}, {"m": xr.Variable("m", np.arange(lmax + 1), ORDER_ATTRS)})
    return degree_space(lmax) if by == "l" else orders


def _unaliased(degrees: Degrees, side: Input) -> Degrees:
    """Let an input that is fitted resolve all that it holds, though the other holds less."""
    own = Degrees.choose(degrees.lmax, [side.transforms])
    return degrees if degrees.watched and side.transforms.exact else own


def counterpart(array: xr.DataArray, other: xr.DataArray | xr.Dataset) -> xr.DataArray:
    """Return `other`, or its variable that has the name of `array`."""
    if not isinstance(other, xr.Dataset):
        return other
    if array.name not in other.data_vars:
        listed = ", ".join(map(str, other.data_vars))
        raise ValueError(f"other has no variable {array.name!r}; its variables are {listed}")
    return other[array.name]


def _crossed(first: Input, second: Input) -> list[Input]:
    """Check two inputs, and drop the single levels and times that hold for only one of them."""
    a, b = first.array, second.array
    require_aligned(first, second, names_of(a, b), loosely=True)
    own = [
        name
        for name, coord in a.coords.variables.items()
        if not coord.ndim and name in b.coords and not coord.equals(b.coords.variables[name])
    ]
    return [replace(first, array=a.drop_vars(own)), second]


def _cross_labels(first: xr.DataArray, second: xr.DataArray) -> Attrs:
    shared = context(second.attrs)
    attrs = {k: v for k, v in context(first.attrs).items() if str(shared.get(k)) == str(v)}
    names = (array.attrs.get("long_name", array.name or "a field") for array in (first, second))
    attrs["long_name"] = "cross spectrum of {} and {}".format(*names)
    units = [text if text.isalpha() else f"({text})" for text in map(units_of, (first, second))]
    if units_of(first) and units_of(second):
        attrs["units"] = f"{units[0]}2" if units[0] == units[1] else " ".join(units)
    return attrs


def _power(analyses: list[ScalarAnalysis], *arguments: Any, by: By = "l") -> list[Array]:
    *inputs, call = arguments
    coeffs = (analysis(values, call) for analysis, values in zip(analyses, inputs, strict=True))
    return [power_spectrum(*coeffs, by=by)]


def kinetic_energy_spectrum(
    first: xr.DataArray,
    second: xr.DataArray,
    lmax: int | None = None,
    *,
    radius: float | None = None,
    other: Wind | None = None,
    by: By = "l",
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return each degree's share of the global mean of (u² + v²) / 2.

    That is R² / (2 l (l + 1)) times the power of the vorticity, and of the divergence.

    Parameters
    ----------
    first, second
        u and v, or vorticity and divergence, as for `winds`.
    lmax
        The highest degree. By default, the highest that the input holds.
    radius
        In metres, as for `winds`. It matters only for vorticity and divergence.
    other
        A second wind (u′, v′), as a pair like the first and on any grid. The result is then their
        cross spectrum, which sums to the mean of (u u′ + v v′) / 2.
    by
        "m" gives each order's share, along `m`.
    **options
        `lat`, `lon`, `fill` and `threads`, as for the `.sph` accessor.

    Returns
    -------
    xarray.Dataset
        `total`, and its parts `rotational` and `divergent`, along `l`, in m² s⁻².
    """
    return kinetic_energy_operation(first, second, lmax, radius, other, by, **options).run()


def kinetic_energy_operation(
    first: xr.DataArray,
    second: xr.DataArray,
    lmax: int | None = None,
    radius: float | None = None,
    other: Wind | None = None,
    by: By = "l",
    **options: Unpack[Options],
) -> Operation:
    pairs = [Pair.of(first, second, options)]
    pair, sides, attrs = pairs[0], list(pairs[0].sides), context(first.attrs)
    what = "kinetic energy" if pair.units == SPEED else f"half the square of {pair.subject}"
    if other is not None:
        if not (isinstance(other, tuple | list) and len(other) == 2):
            raise TypeError(f"other must be a pair such as (u, v), not a {type(other).__name__}")
        pairs.append(Pair.of(other[0], other[1], options))
        sides = [_crossed(side, pairs[1].first)[0] for side in sides] + list(pairs[1].sides)
        attrs, what = _cross_labels(first, other[0]), "half the product of two vectors"
        attrs.pop("units", None)
    if pair.units and pairs[-1].units:
        attrs["units"] = times(pair.units, power=2)
        if pairs[-1].units != pair.units:
            attrs["units"] = times(f"({pair.units}) ({pairs[-1].units})")
    if lmax is None and other is not None:
        lmax = min(side.transforms.lmax for side in sides)
    analyses = [VectorAnalysis.of(each, lmax, each.first.radius(radius)) for each in pairs]
    for each in pairs:
        each.warn_of_doubts()
    outputs: dict[Hashable, Attrs] = {
        part: attrs | {"long_name": f"{part} spectrum of {what}"}
        for part in ("total", "rotational", "divergent")
    }
    lmax, vector = analyses[0].degrees.lmax, other is None and pair.is_true_vector
    function = partial(_energy, analyses[0], others=analyses[1:], by=by)
    return operation(function, sides, _space(by, lmax), outputs, lmax, vector=vector)


def _energy(
    own: VectorAnalysis, *arguments: Any, others: Sequence[VectorAnalysis] = (), by: By = "l"
) -> list[Array]:
    *inputs, call = arguments
    winds = [
        analysis(first, second, call)
        for analysis, first, second in zip([own, *others], inputs[::2], inputs[1::2], strict=True)
    ]
    factors = eigenvalues(winds[0][0])
    factors[0] = np.inf
    rotational, divergent = (
        power_spectrum(ours, theirs / (-2 * factors), by=by)
        for ours, theirs in zip(winds[0], winds[-1], strict=True)
    )
    return [rotational + divergent, rotational, divergent]
