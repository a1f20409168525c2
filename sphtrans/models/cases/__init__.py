"""The standard test cases. Each returns a model and its initial state.

They are cases 2, 5 and 6 of Williamson, Drake, Hack, Jakob and Swarztrauber (1992), the
Rossby-Haurwitz wave, the jet of Galewsky, Scott and Polvani (2004), the baroclinic wave of
Jablonowski and Williamson (2006), the climate of Held and Suarez (1994), and the moist aquaplanet
of Frierson, Held and Zurita-Gotor (2006). Each passes its ``**options`` on to the model: grid,
planet, diffusion, forcing, dtype, threads, comm and so on. Only the climates have diffusion without
being asked. Each starts in balance on the planet that it is given, and its flow leans with that
planet's axis.
"""

from ._aquaplanet import aquaplanet
from ._atmosphere import (
    HELD_SUAREZ_DIFFUSION as HELD_SUAREZ_DIFFUSION,
    baroclinic_wave,
    held_suarez,
    held_suarez_forcing,
)
from ._one_layer import galewsky, rossby_haurwitz, williamson2, williamson5, williamson6

__all__ = [
    "aquaplanet",
    "baroclinic_wave",
    "galewsky",
    "held_suarez",
    "held_suarez_forcing",
    "rossby_haurwitz",
    "williamson2",
    "williamson5",
    "williamson6",
]
