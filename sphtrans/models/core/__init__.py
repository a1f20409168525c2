"""What every part of the models shares: planet, layers, grids, variables and checks."""

from ._checks import (
    finite as finite,
    non_negative as non_negative,
    positive as positive,
    whole as whole,
)
from ._grids import (
    alias_free_grid as alias_free_grid,
    model_grid as model_grid,
    radians as radians,
)
from ._layers import Layers as Layers
from ._noise import Noise as Noise, require_noise as require_noise
from ._parts import Parts as Parts, members as members, scalar_rows as scalar_rows
from ._planet import DAY as DAY, EARTH as EARTH, HOUR as HOUR, Planet as Planet
from ._shares import (
    Points as Points,
    are_shares as are_shares,
    own_coefficients as own_coefficients,
    own_field as own_field,
    own_points as own_points,
    ranks_for as ranks_for,
    takes_comm as takes_comm,
    whole_count as whole_count,
)
from ._users import (
    all_finite as all_finite,
    blamed as blamed,
    fits as fits,
    is_jax as is_jax,
    is_traced as is_traced,
    namespace_of as namespace_of,
    real_result as real_result,
)
from ._variables import Variable as Variable, as_tracers as as_tracers, is_taken as is_taken
