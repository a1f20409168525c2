"""Reading and writing coordinates: latitude, longitude, grid mappings, and clashes of names."""

from ._combine import combine as combine, unused_name as unused_name
from ._coordinates import (
    COEFFICIENT as COEFFICIENT,
    DEGREE_ATTRS as DEGREE_ATTRS,
    ORDER_ATTRS as ORDER_ATTRS,
    POINT as POINT,
    as_text as as_text,
    coefficient_coords as coefficient_coords,
    grid_coords as grid_coords,
    horizontal_coords as horizontal_coords,
    identical as identical,
    label as label,
    place_text as place_text,
    ticks as ticks,
)
from ._detect import (
    Labelled as Labelled,
    attach_horizontal as attach_horizontal,
    has_horizontal as has_horizontal,
    horizontal_dims as horizontal_dims,
    promote_coordinates as promote_coordinates,
)
from ._meshes import on_mesh as on_mesh
from ._planet import planet_of as planet_of, with_planet as with_planet
