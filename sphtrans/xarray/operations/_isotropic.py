"""Operations that multiply each degree by a factor: smooth filters, and undoing derivatives."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TypeAlias, Unpack

import numpy as np
import xarray as xr

from ..._support import Array
from ...cf import RATE, SPEED, Attrs, context, derived_quantity, size_in, times
from ...coefficients import degrees_and_orders
from ..engine import Input, Operation, Options, operation
from ..spaces import Call, GridLike, Spectral, Transforms, Two, transforms_of
from ..vectors import Pair, role_of, units_of
from ._analysis import Degrees, ScalarAnalysis, VectorAnalysis, eigenvalues
from ._scalar import Change, name_of, same_scalar
from ._vector import same_vector

# One of the filters of `sphtrans.coefficients`, with all given but the coefficients and `mmax`.
Filter: TypeAlias = Callable[..., Array]


def smooth(
    array: xr.DataArray, how: Filter, lmax: int | None = None, **options: Unpack[Options]
) -> Operation:
    source = Input.of(array, options)
    degrees = Degrees.choose(lmax, [source.transforms])
    return same_scalar(source, degrees, source.space, _as_factors(how, degrees.lmax))


def smooth_vector(pair: Pair, how: Filter, lmax: int | None = None) -> list[Operation]:
    analysis = VectorAnalysis.of(pair, lmax)
    targets = [side.space for side in pair.sides]
    return same_vector(pair, analysis, targets, _as_factors(how, analysis.degrees.lmax))


def _as_factors(how: Filter, lmax: int) -> Change:
    """Find the filter's factors now, so that its errors come early and workers need no kernel."""
    return partial(_scaled, how(np.ones(lmax + 1), mmax=0).real)


def _scaled(factors: Array, coeffs: Array) -> Array:
    lmax = len(factors) - 1
    scaled: Array = coeffs * factors[degrees_and_orders(lmax, lmax)[0]]
    return scaled


def inverse_laplacian(
    array: xr.DataArray,
    lmax: int | None = None,
    radius: float | None = None,
    **options: Unpack[Options],
) -> Operation:
    source = Input.of(array, options)
    degrees = Degrees.choose(lmax, [source.transforms])
    l = np.arange(1.0, degrees.lmax + 1)
    change = partial(_scaled, np.append(0, -(source.radius(radius) ** 2) / (l * (l + 1))))
    target = Spectral.new(degrees.lmax) if source.spectral else source.space
    attrs = derived_quantity(array.attrs, array.name, "inverse Laplacian of {}", "{} m2")
    return replace(same_scalar(source, degrees, target, change), outputs={name_of(array): attrs})


def wind_of_streamfunction(
    streamfunction: xr.DataArray,
    lmax: int | None = None,
    *,
    radius: float | None = None,
    grid: GridLike | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the wind k × ∇ψ of a streamfunction ψ: u = −∂ψ/∂y and v = ∂ψ/∂x.

    Parameters
    ----------
    streamfunction
        On a grid, or its coefficients; in m² s⁻¹ unless its units say otherwise.
    lmax, radius, grid, **options
        As for `winds`.

    Returns
    -------
    xarray.Dataset
        `u` and `v`, in m s⁻¹. If ψ is not an area per time, they are in its units per metre.
    """
    return streamfunction_operation(streamfunction, lmax, radius, grid, **options).run()


def streamfunction_operation(
    array: xr.DataArray,
    lmax: int | None = None,
    radius: float | None = None,
    grid: GridLike | None = None,
    **options: Unpack[Options],
) -> Operation:
    source, units = Input.of(array, options), units_of(array) or "m2 s-1"
    if role_of(array) == "velocity potential" or size_in(units, RATE) or size_in(units, SPEED):
        raise ValueError(
            f"{name_of(array)} is labelled as {role_of(array) or 'a velocity'} ({units}), not as a "
            "streamfunction; use `winds` or `gradient`, or correct its labels"
        )
    size = size_in(units, "m2 s-1")
    outputs: dict[Hashable, Attrs] = {}
    for name, way in (("u", "eastward"), ("v", "northward")):
        labels = {"long_name": f"{way} component of the flow", "units": times(units, metres=-1)}
        if size:
            labels = {"standard_name": f"{way}_wind", "long_name": f"{way} wind", "units": SPEED}
        outputs[name] = context(array.attrs) | labels
    analysis = ScalarAnalysis(source.transforms, Degrees.choose(lmax, [source.transforms]))
    target = source.output_grid(grid, analysis.degrees.lmax)
    factor = (size or 1) / source.radius(radius)
    function = partial(_rotational_wind, analysis, transforms_of(target), factor)
    return operation(function, [source], target, outputs, analysis.degrees.lmax)


def _rotational_wind(
    analysis: ScalarAnalysis, target: Transforms, factor: float, values: Array, call: Call
) -> Two:
    psi = analysis(values, call) * factor
    return target.synthesize_vector(psi * eigenvalues(psi), np.zeros_like(psi), call)
