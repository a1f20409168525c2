"""What every part of the models shares: planet, layers, grids, variables and checks."""

from ._checks import (
    finite as finite,
    non_negative as non_negative,
    positive as positive,
    whole as whole,
)
from ._grids import (
    Workspace as Workspace,
    alias_free_grid as alias_free_grid,
    check_grid as check_grid,
    model_grid as model_grid,
    radians as radians,
    ring_latitudes as ring_latitudes,
    zonal_means as zonal_means,
)
from ._labels import (
    check_layers as check_layers,
    check_levels as check_levels,
    misreading as misreading,
    warn_of_misreading as warn_of_misreading,
)
from ._layers import Layers as Layers
from ._planet import DAY as DAY, EARTH as EARTH, HOUR as HOUR, Planet as Planet
from ._shares import (
    Points as Points,
    are_shares as are_shares,
    fitted as fitted,
    gathered as gathered,
    own_coefficients as own_coefficients,
    own_field as own_field,
    own_points as own_points,
    plan_like as plan_like,
    ranks_for as ranks_for,
    scattered as scattered,
    takes_comm as takes_comm,
    whole_count as whole_count,
)
