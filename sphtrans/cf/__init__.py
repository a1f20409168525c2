"""What labels mean, by the CF conventions: units, attributes and axes. It needs no xarray."""

from ._arrays import (
    DEGREE_NAME as DEGREE_NAME,
    ORDER_NAME as ORDER_NAME,
    SAME_ANGLE as SAME_ANGLE,
    UNLABELLED as UNLABELLED,
    along as along,
    angles_of as angles_of,
    apart as apart,
    at_points as at_points,
    degree_and_order as degree_and_order,
    has_true_angles as has_true_angles,
    horizontal_names as horizontal_names,
    in_step as in_step,
    is_labelled as is_labelled,
)
from ._attributes import (
    MOVED_POLE as MOVED_POLE,
    POLARIZATION as POLARIZATION,
    SKY_FRAME as SKY_FRAME,
    STOKES as STOKES,
    Attrs as Attrs,
    by_the_compass as by_the_compass,
    context as context,
    derived_quantity as derived_quantity,
    same_quantity as same_quantity,
)
from ._axes import (
    LATITUDE as LATITUDE,
    LONGITUDE as LONGITUDE,
    both_in_degrees as both_in_degrees,
    count_cells as count_cells,
    degrees as degrees,
    find_horizontal as find_horizontal,
    has_angles as has_angles,
    is_count as is_count,
    scores_of as scores_of,
)
from ._mapping import (
    LabelledArray as LabelledArray,
    mapping_coords as mapping_coords,
    mappings as mappings,
    named_mappings as named_mappings,
    number_in as number_in,
    prime_meridian as prime_meridian,
    stated_radius as stated_radius,
    with_radius as with_radius,
)
from ._marks import (
    HEALPIX_UNSEEN as HEALPIX_UNSEEN,
    NEVER_WRITTEN as NEVER_WRITTEN,
    find_missing as find_missing,
    is_mark as is_mark,
    refuse_marks as refuse_marks,
)
from ._planet import (
    EARTH_RADIUS as EARTH_RADIUS,
    EARTH_ROTATION as EARTH_ROTATION,
    RADIUS as RADIUS,
    ROTATION as ROTATION,
    TILT as TILT,
)
from ._units import (
    RATE as RATE,
    SPEED as SPEED,
    convert as convert,
    powers as powers,
    size_in as size_in,
    times as times,
)
