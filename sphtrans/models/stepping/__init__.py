"""Steps in time, the waves that they treat implicitly, diffusion, and the fixers of mass."""

from ._carry import Carry as Carry
from ._column_waves import ColumnWaves as ColumnWaves, VerticalModes as VerticalModes
from ._diffusion import Diffusion as Diffusion
from ._fixers import (
    air_and_gain as air_and_gain,
    column_sums as column_sums,
    mended as mended,
    shortfall as shortfall,
)
from ._noise import Stream as Stream, gain as gain
from ._steppers import (
    Past as Past,
    Tendency as Tendency,
    Waves as Waves,
    mean_rate as mean_rate,
    multistep as multistep,
    rk4 as rk4,
    semi_implicit as semi_implicit,
    semi_implicit_loop as semi_implicit_loop,
)
