"""The standard test cases. Each returns a model and its initial state.

They are cases 2, 5 and 6 of Williamson, Drake, Hack, Jakob and Swarztrauber (1992), the
Rossby-Haurwitz wave, the jet of Galewsky, Scott and Polvani (2004), the baroclinic wave of
Jablonowski and Williamson (2006), and the climate of Held and Suarez (1994). Each passes its
``**options`` on to the model: grid, planet, diffusion, forcing, dtype, threads, comm and so
on. Only the climate has diffusion without being asked. Each starts in balance on the planet that
it is given, and its flow leans with that planet's axis.
"""

from ._atmosphere import (
    HELD_SUAREZ_DIFFUSION as HELD_SUAREZ_DIFFUSION,
    baroclinic_wave,
    held_suarez,
    held_suarez_forcing,
)
from ._one_layer import galewsky, rossby_haurwitz, williamson2, williamson5, williamson6

__all__ = [
    "baroclinic_wave",
    "galewsky",
    "held_suarez",
    "held_suarez_forcing",
    "rossby_haurwitz",
    "williamson2",
    "williamson5",
    "williamson6",
]
