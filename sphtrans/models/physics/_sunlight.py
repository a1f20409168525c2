"""The sunlight at the top of the atmosphere: steady, or with seasons."""

import math
from dataclasses import dataclass
from datetime import datetime

from ..._support import Array, warn
from ..core import DAY, Variable, finite, non_negative, positive
from ._air import Air
from ._moist_air import check_fields
from ._process import Process

_INSOLATION = Variable("insolation", units="W m-2")

# From Danby's first guess, this many of Newton's steps solve Kepler's equation to rounding.
_MOST_ECCENTRIC, _KEPLER_STEPS = 0.9, 7


def sine_of_latitude(air: Air) -> Array:
    """Return the sine of the latitude about the planet's axis, which may lean from the grid's."""
    xp, tilt = air.xp, math.radians(air.planet.tilt)
    lat = xp.radians(air.lat)
    # XLA takes a sine for cheap, and would work it out again in every layer. It keeps a quotient.
    half = xp.tan(lat / 2)
    sine: Array = 2 * half / (1 + half * half)
    if tilt:
        sine = sine * math.cos(tilt) - xp.cos(lat) * xp.cos(xp.radians(air.lon)) * math.sin(tilt)
    return sine


@dataclass(frozen=True)
class SteadySun(Process):
    """Sunlight with no seasons and no night (Frierson, Held and Zurita-Gotor 2006, JAS 63, 2548)::

        insolation = (S₀/4) (1 + (Δ/4) (1 − 3 sin²φ))

    Parameters
    ----------
    solar_constant : float
        S₀ in W/m².
    contrast : float
        Δ, from −4 to 2, where the equator or the poles go dark.
    """

    solar_constant: float = 1360.0
    contrast: float = 1.4

    outputs = (_INSOLATION,)

    def __post_init__(self) -> None:
        check_fields(self, solar_constant=non_negative, contrast=finite)
        if not -4 <= self.contrast <= 2:
            raise ValueError(f"contrast must be from -4 to 2, not {self.contrast:g}")

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the insolation."""
        shape = 1 + self.contrast / 4 * (1 - 3 * sine_of_latitude(air) ** 2)
        return {"insolation": self.solar_constant / 4 * shape}


@dataclass(frozen=True)
class SeasonalSun(Process):
    """The daily mean of the sunlight on a planet in a Kepler orbit.

    With the sun's longitude λ from the March equinox, its declination δ and the hour angle h of
    sunset::

        sin δ = sin(obliquity) sin λ,   cos h = −tan φ tan δ
        insolation = (S₀/π) (a/r)² (h sin φ sin δ + cos φ cos δ sin h)

    Parameters
    ----------
    obliquity : float
        In degrees, from 0 to 180.
    eccentricity : float
        From 0 to 0.9.
    perihelion : float
        λ in degrees when the sun is nearest. The default is the Earth's, in early January.
    solar_constant : float
        S₀ in W/m², at the distance a of the orbit's semi-major axis.
    year, equinox : float
        The orbit's period, and the time of the March equinox since the run began, in s.
        The defaults suit a run that begins on 1 January.
    """

    obliquity: float = 23.44
    eccentricity: float = 0.0
    perihelion: float = 282.9
    solar_constant: float = 1360.0
    year: float = 365.2422 * DAY
    equinox: float = 79.3 * DAY

    outputs = (_INSOLATION,)

    def __post_init__(self) -> None:
        check_fields(self, obliquity=non_negative, eccentricity=non_negative, perihelion=finite)
        check_fields(self, solar_constant=non_negative, year=positive, equinox=finite)
        for name, most in ("obliquity", 180), ("eccentricity", _MOST_ECCENTRIC):
            if getattr(self, name) > most:
                raise ValueError(f"{name} must be from 0 to {most}, not {getattr(self, name):g}")

    def _check_start(self, start: datetime) -> None:
        late = (start - datetime(start.year, 1, 1)).total_seconds()
        if late >= DAY and (self.year, self.equinox) == (SeasonalSun.year, SeasonalSun.equinox):
            warn(
                f"the run starts on {start:%d %B}, but its seasons start on 1 January; for that "
                f"date use physics.SeasonalSun(equinox={(self.equinox - late) / DAY:.1f} * DAY)"
            )

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the insolation."""
        xp, sine = air.xp, sine_of_latitude(air)
        declination, nearness = (xp.asarray(x, sine.dtype) for x in self._sun(air))
        # At hour angle t the sun's height has the sine mean + swing cos t, and cos h = −mean/swing.
        mean = sine * declination
        excess = 1 - sine**2 - declination**2  # swing² − mean², or (swing sin h)²
        sets = excess > 1e-12
        arc = xp.sqrt(xp.where(sets, excess, 1))
        daylight = xp.where(sets, (xp.arctan2(arc, -mean) * mean + arc) / math.pi, mean)
        return {"insolation": self.solar_constant * nearness * xp.maximum(daylight, 0)}

    def _sun(self, air: Air) -> tuple[Array, Array]:
        """Return sin δ and (a/r)²."""
        xp, e, perihelion = air.xp, self.eccentricity, air.xp.radians(self.perihelion)
        sin, cos, minor = xp.sin(perihelion), xp.cos(perihelion), xp.sqrt(1 - e**2)
        # The eccentric anomaly E and the mean anomaly E − e sin E count from the perihelion.
        at_equinox = xp.arctan2(-minor * sin, e + cos)
        turns = (air.time - self.equinox) / self.year % 1
        mean = at_equinox - e * xp.sin(at_equinox) + 2 * math.pi * turns
        anomaly = mean + 0.85 * e * xp.sign(xp.sin(mean))
        for _ in range(_KEPLER_STEPS):
            anomaly -= (anomaly - e * xp.sin(anomaly) - mean) / (1 - e * xp.cos(anomaly))
        distance = 1 - e * xp.cos(anomaly)
        longitude = (minor * xp.sin(anomaly) * cos + (xp.cos(anomaly) - e) * sin) / distance
        return xp.sin(xp.radians(self.obliquity)) * longitude, 1 / distance**2
