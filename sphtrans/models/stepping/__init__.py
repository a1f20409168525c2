"""Steps in time, the waves that they treat implicitly, and diffusion."""

from ._carry import Carry as Carry
from ._column_waves import ColumnWaves as ColumnWaves
from ._diffusion import Diffusion as Diffusion
from ._steppers import (
    Multistep as Multistep,
    Past as Past,
    Tendency as Tendency,
    Waves as Waves,
    rk4 as rk4,
    semi_implicit as semi_implicit,
)
