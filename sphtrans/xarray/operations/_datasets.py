"""One method applied to many variables, of which some may be the components of vectors."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import xarray as xr

from ..._support import warn
from ..engine import Operation, Options, Stacked
from ..spaces import is_spectral
from ..vectors import (
    COMPONENTS,
    channel_labels,
    channels,
    find_pairs,
    is_scaled,
    role_of,
    without_stale_labels,
)
from . import _isotropic, _move_pole, _scalar, _spectra, _vector
from ._polarization import polarized

_TOGETHER = (
    "give it with its partner, at the same levels and times, in one Dataset or command, or use "
    "`winds`"
)
_DERIVATIVES = "`winds` gives the vorticity and divergence, which are scalars"


class _Method(NamedTuple):
    scalar: Callable[..., Operation]
    vector: Callable[..., list[Operation]] | None
    way_out: str  # For a component that is taken as a scalar.


_METHODS = {
    "forward": _Method(_scalar.forward, None, _DERIVATIVES),
    "inverse": _Method(_scalar.inverse, _vector.inverse, _TOGETHER),
    "filter": _Method(_scalar.band_pass, _vector.band_pass, _TOGETHER),
    "smooth": _Method(_isotropic.smooth, _isotropic.smooth_vector, _TOGETHER),
    "regrid": _Method(_scalar.regrid, _vector.regrid, _TOGETHER),
    "move_pole": _Method(_move_pole.scalar, _move_pole.vector, _TOGETHER),
    "spectrum": _Method(
        _spectra.spectrum,
        None,
        "for winds use --kinetic-energy (kinetic_energy_spectrum in Python)",
    ),
    "laplacian": _Method(_scalar.laplacian, None, _DERIVATIVES),
    "inverse_laplacian": _Method(_isotropic.inverse_laplacian, None, _DERIVATIVES),
    "gradient": _Method(_scalar.gradient, None, _DERIVATIVES),
}


def operations_on(
    fields: Sequence[xr.DataArray], method: str, *args: Any, **options: Unpack[Options]
) -> list[Operation]:
    """Return the operations that apply the accessor's `method` to `fields`, in their order."""
    operations, lone = _planned(fields, method, args, options)
    _warn_of_components(lone, method, args, _METHODS[method].way_out)
    warned: set[str] = set()
    return [replace(each, warned=warned) for each in operations]


def _planned(
    fields: Sequence[xr.DataArray], method: str, args: tuple[Any, ...], options: Options
) -> tuple[list[Operation], list[xr.DataArray]]:
    """Return the operations, and the fields or channels that they take as scalars."""
    scalar, vector, _ = _METHODS[method]
    planned = polarized(fields, method, args, options)
    if vector is not None:
        for places, pair in find_pairs(fields, options).items():
            planned[max(places)], planned[min(places)] = [], vector(pair, *args)
    lone = []
    for i, field in enumerate(fields):
        if i in planned:
            continue
        whole, parts = scalar(field, *args, **options), channels(field)
        if vector is not None and find_pairs(parts, options):
            (dim,) = field[channel_labels(field)].dims
            split = partial(_of_channels, method, args, options)
            whole = Stacked(
                whole.kernel,
                whole.inputs,
                whole.sources,
                whole.target,
                whole.outputs,
                dim=dim,
                parts=split,
            )
            lone += _planned(parts, method, args, options)[1]
        else:
            lone += [field, *parts]
        planned[i] = [whole]
    return [each for i in sorted(planned) for each in planned[i]], lone


def _of_channels(
    method: str, args: tuple[Any, ...], options: Options, array: xr.DataArray
) -> tuple[list[Hashable], list[Operation]]:
    parts = channels(array)
    return [part.name for part in parts], _planned(parts, method, args, options)[0]


def _warn_of_components(
    fields: list[xr.DataArray], method: str, args: tuple[Any, ...], way_out: str
) -> None:
    plain, scaled = [], []
    fields = without_stale_labels(fields, sure=False)
    for field in fields:
        # Summing a scalar expansion, or only copying it, keeps it what it was.
        kept = method == "inverse" or (method == "forward" and args[0] is None)
        if is_scaled(field) and not (kept and method == "forward"):
            scaled.append(str(field.name))
        elif role_of(field) in COMPONENTS and not (kept and is_spectral(field)):
            plain.append(str(field.name or "the field"))
    for names, fault in (
        (plain, "a component of a wind or other vector is not a scalar at the poles"),
        (scaled, "it holds the component times cos(latitude), and so does the result"),
    ):
        if names:
            message = f"{', '.join(names)}: taken as a scalar, but {fault}; {way_out}"
            warn(message)
