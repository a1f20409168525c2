"""A field, or a vector, as seen from a grid whose north pole is somewhere else."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import xarray as xr

from ..._support import Array, as_real
from ...cf import MOVED_POLE
from ...fill import Angles
from ..engine import Input, Operation, Options
from ..spaces import Space, Spectral
from ..vectors import Pair
from ._analysis import Degrees, VectorAnalysis
from ._scalar import Change, same_scalar
from ._vector import same_vector


def scalar(
    array: xr.DataArray, lat: float, lon: float, lmax: int | None, /, **options: Unpack[Options]
) -> Operation:
    source = Input.of(array, options)
    degrees = Degrees.choose(lmax, [source.transforms])
    change = turning(lat, lon, options.get("threads"))
    return marked(same_scalar(source, degrees, _target(source, degrees), change), lat, lon)


def vector(pair: Pair, lat: float, lon: float, lmax: int | None) -> list[Operation]:
    analysis = VectorAnalysis.of(pair, lmax)
    change = turning(lat, lon, pair.first.options.get("threads"))
    targets = [_target(side, analysis.degrees) for side in pair.sides]
    return [marked(each, lat, lon) for each in same_vector(pair, analysis, targets, change)]


def turning(lat: float, lon: float, threads: int | None) -> Change:
    return partial(_turn, _angles(lat, lon), threads)


def _angles(lat: float, lon: float) -> Angles:
    """Return the Euler angles that bring the point to the pole, and the pole to longitude 0."""
    lat, lon = as_real(lat, "the pole's latitude"), as_real(lon, "the pole's longitude")
    if abs(lat) > 90:
        raise ValueError(f"the pole's latitude must be from -90 to 90, not {lat:g}; it comes first")
    return -lon, lat - 90, 180


def _turn(angles: Angles, threads: int | None, coeffs: Array) -> Array:
    from ...rotation import rotate

    return rotate(coeffs, *angles, threads=threads)


def _target(source: Input, degrees: Degrees) -> Space:
    """A rotation fills every order, so a subset of coefficients would not hold the result."""
    return Spectral.new(degrees.lmax) if source.spectral else source.space


def marked(operation: Operation, lat: float, lon: float) -> Operation:
    """Record the move in the attributes, and let the gaps of the field move too."""
    outputs = {}
    for name, attrs in operation.outputs.items():
        moves = filter(None, [attrs.get(MOVED_POLE), f"lat={lat:.10g} lon={lon:.10g}"])
        outputs[name] = attrs | {MOVED_POLE: ", then ".join(map(str, moves))}
    kernel = replace(operation.kernel, turn=_angles(lat, lon))
    return replace(operation, kernel=kernel, outputs=outputs)
