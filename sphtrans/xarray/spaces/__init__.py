"""Where a variable's values lie (on rings, on cells, or as coefficients), and their transforms."""

from ._companions import (
    fields_of as fields_of,
    with_companions as with_companions,
    with_mesh as with_mesh,
    without_loose_ends as without_loose_ends,
)
from ._dispatch import (
    GridLike as GridLike,
    field_like as field_like,
    space_of as space_of,
    target_of as target_of,
    transforms_of as transforms_of,
    with_areas as with_areas,
)
from ._scattered import Located as Located, Scattered as Scattered
from ._spaces import (
    Gridded as Gridded,
    Space as Space,
    Spectral as Spectral,
    degree_space as degree_space,
    is_field as is_field,
    is_spectral as is_spectral,
)
from ._transforms import Call as Call, Transforms as Transforms, Two as Two, cut as cut
