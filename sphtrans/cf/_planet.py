"""The planet that is assumed where nothing states another, and the attributes that do."""

EARTH_RADIUS = 6.371229e6  # in m, as in ECMWF's models
EARTH_ROTATION = 7.292e-5  # in 1/s

# In m; in 1/s; and the degrees by which the axis of rotation leans towards longitude 180°.
RADIUS, ROTATION, TILT = "earth_radius", "planet_rotation", "planet_tilt"
