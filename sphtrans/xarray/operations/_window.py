"""The spectrum of a field that is seen through a window w, corrected to the whole globe's.

The field's mean under the window is taken out, and is degree 0. If the rest is isotropic, with the
spectrum S, the expected spectrum of w times it is M S, where M depends on the window alone. M is
singular, since a region cannot tell neighbouring degrees apart. So S is fitted by least squares
with a penalty on the curvature of l² S, which makes each degree a mean over a band about it.

All sums are plain quadratures over the points, and M is that of those sums. So it holds on any
grid, and nothing is aliased but what the grid itself cannot carry.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..._support import Array, FloatArray, cached, resolve_threads
from ...cells import Cells
from ...cf import find_horizontal, find_missing, has_angles
from ...coefficients import as_reals, degrees_and_orders, positive_number, power_spectrum
from ...grids import Grid
from ...sphere import shared_plan
from ..engine import Input, Kernel, MissingValuesError, Operation, Results
from ..spaces import Call, Gridded, Located

# The mean under the window is ignored for degrees of whose power it takes less than this share.
_NEGLIGIBLE = 1e-5
# Of the power seen at most degrees, the share that may have leaked from degrees under half as high.
_MOST_LEAKED = 0.9
_LEAKS = (
    "in the windowed spectrum of {inputs}, power that leaks from large scales swamps the high "
    "degrees, and they cannot be trusted; use a window that falls to zero more smoothly"
)
_SAME_DEGREES = 1e-3


class _Sums:
    """Σ value conj(Y) over a grid's points, and its transpose, up to any degree."""

    def __init__(self, grid: Grid | Cells, lmax: int, threads: int | None) -> None:
        if isinstance(grid, Grid):
            plan = shared_plan(lmax, grid, threads)
            self.values: Any = plan.inverse
            self.adjoint: Any = plan.inverse_adjoint
        else:
            from ...points import quickest_sum  # Files on rings start sooner without it.

            sums = quickest_sum(grid.points, lmax, lmax, 1, 1e-10, resolve_threads(threads))
            self.values, self.adjoint = sums.values, sums.adjoint


class _Correction(NamedTuple):
    inverse: FloatArray  # From the spectrum that is seen to the estimate, both from degree 1.
    leakage: FloatArray  # The part of M that takes a degree to those over twice as high.


@cached
def _correction(grid: Grid | Cells, weights: bytes, lmax: int, band: float) -> _Correction:
    coupling = _coupling(grid, np.frombuffer(weights).reshape(grid.shape), lmax)[1:, 1:]
    l = np.arange(1.0, lmax + 1)
    expected = coupling @ l**-2
    relative = coupling * l**-2 / expected[:, None]
    curvature = np.diff(np.eye(lmax), 2, axis=0)
    # This penalty halves the same wiggles of S as a running mean over `band` degrees does.
    normal = relative.T @ relative + (band / 4) ** 4 * curvature.T @ curvature
    inverse = l[:, None] ** -2 * np.linalg.lstsq(normal, relative.T)[0] / expected
    return _Correction(inverse, np.where(2 * l < l[:, None], coupling, 0))


def _coupling(grid: Grid | Cells, weights: FloatArray, lmax: int) -> FloatArray:
    """Return M: the power expected at each degree (row) from unit power at each (column)."""
    from scipy.special import roots_legendre

    # A product's correlation is that of the field times that of the window.
    window_power = power_spectrum(_Sums(grid, 2 * lmax, 1).adjoint(weights[None]))[0]
    cosines, quadrature = roots_legendre(2 * lmax + 1)
    legendre = np.polynomial.legendre.legvander(cosines, 2 * lmax)
    correlation, legendre = legendre @ window_power, legendre[:, : lmax + 1]
    l = np.arange(lmax + 1)
    coupling: FloatArray = (l[:, None] + 0.5) * ((legendre.T * quadrature * correlation) @ legendre)

    # Taking out the mean μ turns w f into w f − μ w, which adds the variance of μ w and takes
    # away twice its covariance with w f.
    sums, area = _Sums(grid, lmax, 1), weights.sum()
    window, degrees = sums.adjoint(weights[None]), degrees_and_orders(lmax, lmax)[0]
    share = 4 * np.pi / (2 * l + 1) / area
    variance = share * 4 * np.pi * window_power[: lmax + 1] / area
    for degree in np.flatnonzero(variance > _NEGLIGIBLE):
        covariance = sums.values(window * (degrees == degree) * share[degree])
        crossed = power_spectrum(sums.adjoint(weights * covariance), window)[0]
        coupling[:, degree] += variance[degree] * window_power[: lmax + 1] - 2 * crossed
    return coupling


@dataclass(frozen=True, eq=False)
class _Estimate:
    grid: Grid | Cells
    weights: FloatArray  # The window times each point's area.
    resolved: int
    lmax: int
    band: float

    def __call__(self, *arguments: Any) -> list[Array]:
        *inputs, call = arguments
        sums, axes = _Sums(self.grid, self.resolved, call.threads), self.weights.ndim
        means = [np.tensordot(f, self.weights, axes) / self.weights.sum() for f in inputs]
        parts = [
            sums.adjoint(self.weights * (f - mean.reshape(-1, *[1] * axes)))
            for f, mean in zip(inputs, means, strict=True)
        ]
        power = power_spectrum(*parts)
        if self.resolved:
            power[:, 1:] = self._corrected(power[:, 1:], call, signed=len(inputs) > 1)
        power[:, 0] = means[0] * means[-1]
        return [power[:, : self.lmax + 1]]

    def _corrected(self, seen: Array, call: Call, *, signed: bool) -> Array:
        correction = _correction(self.grid, self.weights.tobytes(), self.resolved, self.band)
        estimate: Array = seen @ correction.inverse.T
        leaked = correction.leakage @ estimate.sum(axis=0) > _MOST_LEAKED * seen.sum(axis=0)
        if not signed and 2 * leaked[: self.lmax].sum() > self.lmax:
            call.notes.append(_LEAKS)
        return estimate


@dataclass(frozen=True)
class _Unfilled(Kernel):
    """A kernel whose fill, of zeros, is only for the points outside its window."""

    def __call__(self, inputs: Sequence[Array]) -> Results:
        assert isinstance(self.function, _Estimate)
        inside = self.function.weights > 0
        for values, source in zip(inputs, self.sources, strict=True):
            missing = find_missing(source.unpack(values)).reshape(-1, inside.size)
            if gaps := missing[~missing.all(axis=1)][:, inside.ravel()].sum(axis=1).max(initial=0):
                raise MissingValuesError(
                    f"a field has {gaps} missing or infinite values inside the window; make the "
                    "window zero there, or fill them with --fill (fill='smooth' in Python)"
                )
        return super().__call__(inputs)


def through_window(
    plain: Operation, sides: Sequence[Input], window: ArrayLike | xr.DataArray, band: float
) -> Operation:
    """Return the operation for a `plain` spectrum of these inputs, as seen through `window`."""
    space, band = sides[0].space, positive_number(band, "band")
    grids = [getattr(side.space, "grid", None) for side in sides]
    if not isinstance(space, Located) or grids[0] != grids[-1]:
        raise ValueError("a window needs fields on one grid; use inverse or regrid first")
    weights = space.unpack(_weights(window, sides[0].array, space)) * space.grid.weights
    lmax = plain.kernel.lmax
    function = _Estimate(space.grid, weights, max(lmax, space.grid.lmax), lmax, band)
    kernel = replace(plain.kernel, function=function)
    if kernel.fill is None:
        settings = {field.name: getattr(kernel, field.name) for field in fields(kernel)}
        kernel = replace(_Unfilled(**settings), fill=0.0)
    comment = (
        "an estimate for the whole globe from a window; degree 0 is from the mean under the "
        f"window, and each other degree is an average over a band of about {band:g} degrees"
    )
    outputs = {
        name: attrs | {"long_name": f"windowed {attrs['long_name']}", "comment": comment}
        for name, attrs in plain.outputs.items()
    }
    return replace(plain, kernel=kernel, outputs=outputs)


def _weights(window: ArrayLike | xr.DataArray, array: xr.DataArray, space: Located) -> FloatArray:
    """Return the window at each point of `array`, along the dimensions of its space, at most 1."""
    dims = [dim for dim in array.dims if dim in space.sizes]
    shape = tuple(array.sizes[dim] for dim in dims)
    if isinstance(window, xr.DataArray):
        variable = _aligned(window, array, space)
    elif np.ndim(window) == len(dims) and all(
        n in (1, size) for n, size in zip(np.shape(window), shape, strict=True)
    ):
        variable = xr.Variable(dims, np.broadcast_to(as_reals(window, "the window"), shape))
    else:
        raise ValueError(f"the window has shape {np.shape(window)}, but a field has {shape}")
    spread = variable.set_dims(space.sizes)  # type: ignore[no-untyped-call]
    weights = as_reals(spread.values, "the window")
    if weights.min() < 0:
        raise ValueError(f"the window must not be negative, but falls to {weights.min():g}")
    if (inside := np.count_nonzero(space.unpack(weights))) < 2:
        fault = "has only one point" if inside else "is empty: all its weights are zero"
        raise ValueError(f"the window {fault}")
    scaled: FloatArray = weights / weights.max()
    return scaled


def _aligned(window: xr.DataArray, array: xr.DataArray, space: Located) -> xr.Variable:
    """Return a labelled window in the order of the points of `array`, or refuse other points."""
    window = window.squeeze(
        [d for d in window.dims if d not in space.sizes and window[d].size == 1]
    )
    if isinstance(space, Gridded) and window.ndim == 2 and has_angles(window, None, None):
        names = zip(find_horizontal(window), (space.lat, space.lon), strict=True)
        window = window.rename({old: new for old, new in names if old != new})
    for dim, size in window.sizes.items():
        if dim not in space.sizes:
            raise ValueError(
                f"the window may vary only along {' and '.join(map(str, space.sizes))}, not {dim}"
            )
        fits = size == array.sizes[dim]
        if fits and dim in window.indexes and dim in array.indexes:
            try:
                near: dict[str, Any] = {"method": "nearest", "tolerance": _SAME_DEGREES}
                if not window.indexes[dim].equals(array.indexes[dim]):
                    window = window.sortby(dim).sel({dim: array[dim].values}, **near)
            except KeyError:
                fits = False
        if not fits:
            raise ValueError(f"the window and the field differ in their coordinate {dim}")
    return window.variable
