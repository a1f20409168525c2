"""What coefficients cannot do by themselves: keep mass exactly, and keep a tracer from ringing.

Masses are global means of (pₛ/p₀) ∫₀¹ x dσ, of shape (..., tracer, 1).
"""

from collections.abc import Sequence

import numpy as np

from ..._support import Array
from ..backends import Backend
from ..core import Layers


def air_and_gain(on: Backend, before: Array, after: Array) -> list[Array]:
    """Return this rank's part of the air's mass, and of its gain, from the coefficients of q.

    The gain is found from the change of q, so that float32 does not lose it.
    """
    q, change = on.inverse(on.xp.stack([before, after - before]))
    pressure = on.xp.exp(q)
    return [on.own_mean(pressure), on.own_mean(pressure * on.xp.expm1(change))]


def column_sums(on: Backend, layers: Layers, tracers: Sequence[Array]) -> Array:
    """Return ∫₀¹ x dσ for each of some fields, or of their coefficients, as rows."""
    sums: Array = on.xp.concatenate([on.mix(layers.thickness[None], x) for x in tracers], axis=-2)
    return sums


def shortfall(on: Backend, mass: Array, wanted: Array) -> Array:
    """Return the part of itself that a tracer must gain to have the `wanted` mass.

    It is zero where so little is left that the ratio means nothing.
    """
    sound = abs(wanted - mass) < mass / 2
    part: Array = on.xp.where(sound, (wanted - mass) / on.xp.where(sound, mass, 1), 0)
    return part.astype(on.dtype)


def mended(on: Backend, layers: Layers, tracers: Sequence[Array], pressure: Array) -> list[Array]:
    """Return tracers on the grid with no negative values, and the same global masses.

    A column pays for its own holes if it can. What it cannot pay is taken from the whole globe,
    by one factor. `pressure` is pₛ/p₀.
    """
    xp = on.xp

    def clipped(values: Array) -> Array:
        # Unlike `maximum`, this leaves a tracer that is zero its whole derivative.
        result: Array = np.maximum(values, 0) if xp is np else xp.where(values < 0, 0, values)
        return result

    def ratio(part: Array, whole: Array) -> Array:
        # Where the whole is smaller, the derivative of the ratio would overflow.
        some = whole > (0 if xp is np else np.finfo(on.dtype).tiny ** 0.4)
        result: Array = xp.where(some, part / xp.where(some, whole, 1), part >= whole)
        return result.astype(on.dtype)

    above_zero = [clipped(x) for x in tracers]
    net, gross = column_sums(on, layers, tracers), column_sums(on, layers, above_zero)
    mass, shown = on.totals([on.own_mean(pressure * x) for x in (net, clipped(net))])
    factors = ratio(clipped(net), gross) * ratio(clipped(mass), shown)
    return [x * factors[..., i, None, :] for i, x in enumerate(above_zero)]
