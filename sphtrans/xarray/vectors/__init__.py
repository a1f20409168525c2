"""Which variables are the two halves of a vector, by their labels."""

from ._channels import channel_labels as channel_labels, channels as channels
from ._pairing import (
    choose_wind_pair as choose_wind_pair,
    find_pairs as find_pairs,
    find_wind_pair as find_wind_pair,
)
from ._pairs import Pair as Pair, names_of as names_of
from ._roles import (
    COMPONENTS as COMPONENTS,
    SCALED_KEY as SCALED_KEY,
    SCALED_VALUE as SCALED_VALUE,
    is_plain_component as is_plain_component,
    is_scaled as is_scaled,
    role_of as role_of,
    standard_name as standard_name,
    units_of as units_of,
)
from ._stale import without_stale_labels as without_stale_labels
from ._stokes import find_stokes as find_stokes, stokes_names as stokes_names
