"""From some levels to others, column by column. Arrays are (..., level, point)."""

from typing import NamedTuple

import numpy as np

from ..._support import Array

# d ln T / d ln p at the Earth's usual 6.5 K/km, for temperatures below the lowest level.
_LAPSE = 0.19


class Profiles(NamedTuple):
    """Values, and ln p at their levels, from the top.

    Beyond the levels the nearest value holds. With `lapse`, it rises below them as T does.
    """

    values: Array
    log_pressure: Array
    lapse: bool = False

    def at(self, log_pressure: Array) -> Array:
        """Return the values at other pressures, linearly in ln p."""
        values, known = np.broadcast_arrays(self.values, self.log_pressure)
        members = np.broadcast_shapes(values.shape[:-2], log_pressure.shape[:-2])
        values, known, wanted = (
            np.broadcast_to(each, (*members, *each.shape[-2:]))
            for each in (values, known, log_pressure)
        )
        count = known.shape[-2]
        upper = np.zeros(wanted.shape, np.int16)
        for level in range(1, count - 1):
            upper += known[..., level, None, :] <= wanted
        lower = np.minimum(upper + 1, count - 1)
        top, bottom, above, below = (
            np.take_along_axis(each, end, axis=-2)
            for each in (known, values)
            for end in (upper, lower)
        )
        weight = np.clip((wanted - top) / (bottom - top), 0, 1) if count > 1 else 0
        result: Array = above + weight * (below - above)
        if self.lapse:
            result *= np.exp(_LAPSE * np.maximum(wanted - known[..., -1:, :], 0))
        return result


def moved_to_ground(log_pressure: Array, fall: Array, temperature: Profiles) -> Array:
    """Return ln pₛ on ground that is lower by `fall`, a geopotential over R: Δln p = fall / T."""
    moved = log_pressure
    for _ in range(3):  # T is taken half way, which depends a little on the answer
        moved = log_pressure + fall / temperature.at((log_pressure + moved) / 2)
    return moved
