"""The Stokes parameters Q and U, which are one field of spin 2."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, Unpack

import numpy as np
import xarray as xr

from ..._support import Array, warn
from ...cf import POLARIZATION, STOKES, Attrs, derived_quantity
from ...coefficients import power_spectrum
from ..engine import Input, Operation, Options, operation, require_aligned
from ..spaces import Call, GridLike, Space, Transforms, degree_space, is_spectral, transforms_of
from ..vectors import find_stokes, names_of, units_of
from ._analysis import Degrees
from ._isotropic import Filter, _as_factors
from ._move_pole import marked, turning
from ._scalar import Change, band, labels_in, name_of

# What takes U to HEALPix's convention.
_SIGNS = {"COSMO": 1.0, "IAU": -1.0}


def polarization_spectrum(
    q: xr.DataArray, u: xr.DataArray, lmax: int | None = None, **options: Unpack[Options]
) -> xr.Dataset:
    """Return each degree's share of the global mean of Q² + U², in its E and B modes.

    That is (2l + 1) / 4π times the C_l of cosmology.

    Parameters
    ----------
    q, u
        The Stokes parameters, on one global grid. U has HEALPix's sign, unless its attribute
        `polarization_convention` is "IAU", as `sphtrans.open` sets it from POLCCONV.
    lmax
        The highest degree. By default, the highest that the grid carries.
    **options
        `lat`, `lon`, `fill` and `threads`, as for the `.sph` accessor.

    Returns
    -------
    xarray.Dataset
        `e` and `b` along `l`, in the square of the maps' units. Degrees 0 and 1 are zero.
    """
    return spectrum(Stokes.of(q, u, options), lmax).run()


def polarized(
    fields: Sequence[xr.DataArray], method: str, args: tuple[Any, ...], options: Options
) -> dict[int, list[Operation]]:
    """Return the operations for each Q and its U by their places, and warn of those left alone."""
    pairs, planned = find_stokes(fields), dict[int, list[Operation]]()
    apply = _METHODS.get(method)
    # Only the plain spectrum is of E and B: not one against another field, by order or in a window.
    plain = method == "spectrum" and all(
        a is None or (isinstance(a, str) and a == "l") for a in args[1:]
    )
    for q, u in pairs:
        if (apply or plain) and not is_spectral(fields[q]):
            pair = Stokes.of(fields[q], fields[u], options)
            taken = len(pairs) > 1 or any(field.name in ("e", "b") for field in fields)
            ending = f"_{fields[q].name}" if taken else ""
            made = apply(pair, *args) if apply else spectrum(pair, args[0], ending)
            planned[max(q, u)], planned[min(q, u)] = [], [made]
    alone = [
        str(field.name)
        for place, field in enumerate(fields)
        if place not in planned and (STOKES in field.attrs or any(place in pair for pair in pairs))
    ]
    if alone and method != "inverse":
        warn(
            f"{', '.join(alone)}: taken as a scalar, but Q and U are one field of spin 2; given "
            "together they are filtered and regridded as that, and their spectrum is of E and B"
        )
    return planned


@dataclass(frozen=True)
class Stokes:
    """Q and U, checked to belong together. `sign` takes U to HEALPix's convention."""

    sides: tuple[Input, Input]
    sign: float

    @classmethod
    def of(cls, q: xr.DataArray, u: xr.DataArray, options: Options) -> Self:
        sides, names = (Input.of(q, options), Input.of(u, options)), names_of(q, u)
        for array, part in ((q, "Q"), (u, "U")):
            if (label := str(array.attrs.get(STOKES, part))) != part:
                raise ValueError(
                    f"{array.name} is labelled as {label}, but stands in the place of {part}"
                )
        if sides[0].spectral or sides[1].spectral:
            raise ValueError(f"{names} must be maps, not the coefficients of two scalars")
        require_aligned(*sides, names)
        if sides[0].transforms != sides[1].transforms:
            raise ValueError(f"{names} are on different grids; regrid them to one")
        if units_of(q) and units_of(u) and units_of(q) != units_of(u):
            raise ValueError(f"{names} differ in their units: {units_of(q)}, {units_of(u)}")
        convention = str(u.attrs.get(POLARIZATION, q.attrs.get(POLARIZATION, "COSMO"))).upper()
        if convention not in _SIGNS:
            raise ValueError(
                f"the {POLARIZATION} of {names} must be COSMO or IAU, not {convention}"
            )
        return cls(sides, _SIGNS[convention])

    def analysis(self, lmax: int | None, target: Transforms | None = None) -> "_Analysis":
        source = self.sides[0].transforms
        return _Analysis(source, Degrees.choose(lmax, [source], target), self.sign)


@dataclass(frozen=True)
class _Analysis:
    """Q and U to the coefficients of E and B."""

    source: Transforms
    degrees: Degrees
    sign: float

    def __call__(self, q: Array, u: Array, call: Call) -> list[Array]:
        maps = np.stack([q, self.sign * u], axis=1)
        if self.degrees.resolved < 2:  # Spin 2 begins at degree 2.
            return [0 * self.source.analyze(q, self.degrees.lmax, call)] * 2
        modes = self.source.analyze_spin(maps, 2, self.degrees.resolved, call)
        return self.degrees.cut([modes[:, 0], modes[:, 1]], call)


def spectrum(pair: Stokes, lmax: int | None = None, ending: str = "") -> Operation:
    analysis, q = pair.analysis(lmax), pair.sides[0].array
    attrs = {key: value for key, value in q.attrs.items() if key != "long_name"}
    outputs: dict[Hashable, Attrs] = {
        f"{mode}{ending}": derived_quantity(
            attrs, mode.upper(), "power spectrum of the {} mode", "{}2"
        )
        for mode in "eb"
    }
    lmax = analysis.degrees.lmax
    return operation(partial(_power, analysis), pair.sides, degree_space(lmax), outputs, lmax)


def _power(analysis: _Analysis, q: Array, u: Array, call: Call) -> list[Array]:
    return [power_spectrum(mode) for mode in analysis(q, u, call)]


def band_pass(pair: Stokes, lmax: int | None = None, lmin: int = 0) -> Operation:
    analysis = pair.analysis(lmax)
    return _same_maps(pair, analysis, pair.sides[0].space, band(lmin, analysis.degrees.lmax))


def smooth(pair: Stokes, how: Filter, lmax: int | None = None) -> Operation:
    analysis = pair.analysis(lmax)
    return _same_maps(pair, analysis, pair.sides[0].space, _as_factors(how, analysis.degrees.lmax))


def regrid(pair: Stokes, grid: GridLike, lmax: int | None = None) -> Operation:
    target = pair.sides[0].output_grid(grid, pair.sides[0].transforms.lmax)
    return _same_maps(pair, pair.analysis(lmax, transforms_of(target)), target)


def move_pole(pair: Stokes, lat: float, lon: float, lmax: int | None) -> Operation:
    first = pair.sides[0]
    turn = turning(lat, lon, first.options.get("threads"))
    return marked(_same_maps(pair, pair.analysis(lmax), first.space, turn), lat, lon)


def _same_maps(
    pair: Stokes, analysis: _Analysis, target: Space, change: Change | None = None
) -> Operation:
    outputs = {
        name_of(side.array): labels_in(
            target, replace(side, space=pair.sides[0].space), scaled=False
        )
        for side in pair.sides
    }
    function = partial(_maps, analysis, change, transforms_of(target))
    return operation(function, pair.sides, target, outputs, analysis.degrees.lmax)


def _maps(
    analysis: _Analysis, change: Change | None, target: Transforms, *arguments: Any
) -> list[Array]:
    modes, call = np.stack(analysis(*arguments), axis=1), arguments[-1]
    if analysis.degrees.lmax < 2:
        return [target.synthesize(0 * modes[:, 0], call)] * 2
    maps = target.synthesize_spin(change(modes) if change else modes, 2, call)
    return [maps[:, 0], analysis.sign * maps[:, 1]]


_METHODS: dict[str, Callable[..., Operation]] = {
    "filter": band_pass,
    "smooth": smooth,
    "regrid": regrid,
    "move_pole": move_pole,
}
