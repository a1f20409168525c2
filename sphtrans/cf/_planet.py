"""The planet that is assumed where nothing states another."""

EARTH_RADIUS = 6.371229e6  # in m, as in ECMWF's models
EARTH_ROTATION = 7.292e-5  # in 1/s
