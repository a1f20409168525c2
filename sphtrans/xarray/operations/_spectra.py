"""Power, cross and kinetic-energy spectra."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from ..._support import Array
from ...cf import SPEED, Attrs, context, derived_quantity, times
from ...coefficients import power_spectrum
from ..engine import Input, Operation, Options, operation, require_aligned
from ..spaces import Call, degree_space
from ..vectors import Pair, names_of, units_of
from ._analysis import Degrees, ScalarAnalysis, VectorAnalysis
from ._scalar import name_of


def spectrum(
    array: xr.DataArray,
    lmax: int | None = None,
    other: xr.DataArray | xr.Dataset | None = None,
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
    target = degree_space(degrees.lmax)
    return operation(
        partial(_power, analyses), sides, target, {name_of(array): attrs}, degrees.lmax
    )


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


def _power(analyses: list[ScalarAnalysis], *arguments: Any) -> list[Array]:
    *inputs, call = arguments
    return [power_spectrum(*(a(values, call) for a, values in zip(analyses, inputs, strict=True)))]


def kinetic_energy_spectrum(
    first: xr.DataArray,
    second: xr.DataArray,
    lmax: int | None = None,
    *,
    radius: float | None = None,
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
    **options
        `lat`, `lon`, `fill` and `threads`, as for the `.sph` accessor.

    Returns
    -------
    xarray.Dataset
        `total`, and its parts `rotational` and `divergent`, along `l`, in m² s⁻².
    """
    return kinetic_energy_operation(first, second, lmax, radius, **options).run()


def kinetic_energy_operation(
    first: xr.DataArray,
    second: xr.DataArray,
    lmax: int | None = None,
    radius: float | None = None,
    **options: Unpack[Options],
) -> Operation:
    pair = Pair.of(first, second, options)
    pair.warn_of_doubts()
    analysis = VectorAnalysis.of(pair, lmax, pair.first.radius(radius))
    what = "kinetic energy" if pair.units == SPEED else f"half the square of {pair.subject}"
    units = {"units": times(pair.units, power=2)} if pair.units else {}
    outputs: dict[Hashable, Attrs] = {
        part: context(first.attrs) | {"long_name": f"{part} spectrum of {what}"} | units
        for part in ("total", "rotational", "divergent")
    }
    function, target = partial(_energy, analysis), degree_space(analysis.degrees.lmax)
    return operation(
        function, pair.sides, target, outputs, analysis.degrees.lmax, vector=pair.is_true_vector
    )


def _energy(analysis: VectorAnalysis, first: Array, second: Array, call: Call) -> list[Array]:
    l = np.arange(analysis.degrees.lmax + 1)
    weights = (l > 0) / np.maximum(2 * l * (l + 1), 1)
    rotational, divergent = (weights * power_spectrum(c) for c in analysis(first, second, call))
    return [rotational + divergent, rotational, divergent]
