"""The operations on one scalar field, or on its coefficients."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias, Unpack

import xarray as xr

from ..._support import Array, whole_number
from ...cf import Attrs, by_the_compass, derived_quantity, same_quantity
from ...coefficients import band_filter
from ..engine import Input, Operation, Options, operation
from ..spaces import Call, GridLike, Scattered, Space, Spectral, Transforms, transforms_of
from ..vectors import SCALED_KEY, SCALED_VALUE, is_scaled
from ._analysis import Degrees, ScalarAnalysis, eigenvalues, gradient_of

Change: TypeAlias = Callable[[Array], Array]


def forward(array: xr.DataArray, lmax: int | None = None, **options: Unpack[Options]) -> Operation:
    source = Input.of(array, options)
    degrees = Degrees.choose(lmax, [source.transforms], unaliased=False)
    return same_scalar(source, degrees, Spectral.new(degrees.lmax))


def inverse(
    array: xr.DataArray, grid: GridLike | None = None, **options: Unpack[Options]
) -> Operation:
    Spectral.of(array)
    source = Input.of(array, options)
    degrees = Degrees.choose(None, [source.transforms])
    return same_scalar(source, degrees, source.output_grid(grid, degrees.lmax))


def band_pass(
    array: xr.DataArray, lmax: int | None = None, lmin: int = 0, **options: Unpack[Options]
) -> Operation:
    source = Input.of(array, options)
    degrees = Degrees.choose(lmax, [source.transforms])
    return same_scalar(source, degrees, source.space, band(lmin, degrees.lmax))


def band(lmin: int, lmax: int) -> Change:
    if whole_number(lmin, "lmin") > lmax:
        raise ValueError(f"lmin {lmin} is above lmax {lmax}, so nothing would be left")
    return partial(band_filter, lmin=lmin, lmax=lmax)


def regrid(
    array: xr.DataArray, grid: GridLike, lmax: int | None = None, **options: Unpack[Options]
) -> Operation:
    source = Input.of(array, options)
    target = source.output_grid(grid, source.transforms.lmax)
    return same_scalar(
        source, Degrees.choose(lmax, [source.transforms], transforms_of(target)), target
    )


def laplacian(
    array: xr.DataArray,
    lmax: int | None = None,
    radius: float | None = None,
    **options: Unpack[Options],
) -> Operation:
    source = Input.of(array, options)
    analysis = ScalarAnalysis(source.transforms, Degrees.choose(lmax, [source.transforms]))
    target = Spectral.new(analysis.degrees.lmax) if source.spectral else source.space
    function = _Scalar(analysis, partial(_laplacian, source.radius(radius)), transforms_of(target))
    attrs = derived_quantity(array.attrs, array.name, "Laplacian of {}", "{} m-2")
    return operation(function, [source], target, {name_of(array): attrs}, analysis.degrees.lmax)


def gradient(
    array: xr.DataArray,
    lmax: int | None = None,
    radius: float | None = None,
    grid: GridLike | None = None,
    **options: Unpack[Options],
) -> Operation:
    source = Input.of(array, options)
    analysis = ScalarAnalysis(source.transforms, Degrees.choose(lmax, [source.transforms]))
    target = source.output_grid(grid, analysis.degrees.lmax)
    outputs: dict[Hashable, Attrs] = {
        f"{name_of(array)}_{way}": derived_quantity(
            array.attrs, array.name, f"{way} derivative of {{}}", "{} m-1"
        )
        for way in ("eastward", "northward")
    }
    function = partial(_gradient, analysis, transforms_of(target), source.radius(radius))
    return operation(function, [source], target, outputs, analysis.degrees.lmax)


@dataclass(frozen=True)
class _Scalar:
    """Analysis, then a change to the coefficients if any, then synthesis."""

    analysis: ScalarAnalysis
    change: Change | None
    target: Transforms

    def __call__(self, values: Array, call: Call) -> list[Array]:
        coeffs = self.analysis(values, call)
        return [self.target.synthesize(self.change(coeffs) if self.change else coeffs, call)]


def same_scalar(
    source: Input, degrees: Degrees, target: Space, change: Change | None = None
) -> Operation:
    attrs = labels_in(target, source, scaled=is_scaled(source.array))
    function = _Scalar(ScalarAnalysis(source.transforms, degrees), change, transforms_of(target))
    return operation(function, [source], target, {name_of(source.array): attrs}, degrees.lmax)


def labels_in(target: Space, source: Input, *, scaled: bool) -> Attrs:
    """Describe `source`'s quantity in `target`, where it is `scaled` by cos(lat) or not."""
    spectral = isinstance(target, Spectral)
    attrs = same_quantity(source.array.attrs, same_grid=target is source.space, spectral=spectral)
    attrs.pop(SCALED_KEY, None)
    if isinstance(target, Scattered) and not isinstance(source.space, Scattered):
        attrs = by_the_compass(attrs)
    if "long_name" in attrs:
        attrs["long_name"] = str(attrs["long_name"]).removesuffix(f" times {SCALED_VALUE}")
    if scaled:
        attrs[SCALED_KEY] = SCALED_VALUE
    if scaled and not spectral:  # Other programs would take it for the wind.
        attrs.pop("standard_name", None)
        attrs["long_name"] = f"{attrs.get('long_name', source.array.name)} times {SCALED_VALUE}"
    return attrs


def _laplacian(radius: float, coeffs: Array) -> Array:
    return coeffs * (eigenvalues(coeffs) / radius**2)


def _gradient(
    analysis: ScalarAnalysis, target: Transforms, radius: float, values: Array, call: Call
) -> tuple[Array, Array]:
    return gradient_of(analysis(values, call) / radius, target, call)


def name_of(array: xr.DataArray) -> Hashable:
    return "field" if array.name is None else array.name
