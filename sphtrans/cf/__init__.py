"""What labels mean, by the CF conventions: units, attributes and axes. It needs no xarray."""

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
from ._planet import EARTH_RADIUS as EARTH_RADIUS, EARTH_ROTATION as EARTH_ROTATION
from ._units import (
    RATE as RATE,
    SPEED as SPEED,
    convert as convert,
    powers as powers,
    size_in as size_in,
    times as times,
)
