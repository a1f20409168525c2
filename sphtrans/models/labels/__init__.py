"""Arrays on their way into a model. The labels of a DataArray are obeyed or refused."""

from ._coefficients import plain_coefficients as plain_coefficients
from ._fields import Field as Field, check_members as check_members, plain_field as plain_field
from ._levels import (
    Levels as Levels,
    check_order as check_order,
    hybrid_levels as hybrid_levels,
    is_count as is_count,
    layer_order as layer_order,
    levels_of as levels_of,
    pressure_levels as pressure_levels,
)
