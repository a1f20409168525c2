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
    degrees as degrees,
    find_horizontal as find_horizontal,
    has_angles as has_angles,
    has_horizontal as has_horizontal,
    horizontal_dims as horizontal_dims,
    promote_coordinates as promote_coordinates,
)
from ._mapping import (
    healpix_pixels as healpix_pixels,
    is_healpix as is_healpix,
    mapping_coords as mapping_coords,
    prime_meridian as prime_meridian,
    stated_radius as stated_radius,
    with_radius as with_radius,
)
