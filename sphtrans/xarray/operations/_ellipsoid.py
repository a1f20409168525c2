"""A rotating level ellipsoid and its normal gravity, in closed form."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import hyp2f1

from ..._support import FloatArray, as_real

_NAMED = {
    "WGS84": (6378137.0, 1 / 298.257223563, 3.986004418e14, 7.292115e-5),
    "GRS80": (6378137.0, 1 / 298.257222101, 3.986005e14, 7.292115e-5),
}


@dataclass(frozen=True)
class Ellipsoid:
    """The equatorial radius in m, the flattening, GM in m3 s-2, and the rotation in 1/s."""

    a: float
    f: float
    gm: float
    omega: float

    @classmethod
    def of(cls, given: str | tuple[float, float, float, float]) -> Self:
        numbers = _NAMED.get(given.upper(), ()) if isinstance(given, str) else given
        if np.shape(numbers) != (4,):
            raise ValueError(
                f"ellipsoid must be {', '.join(map(repr, _NAMED))}, None, or (radius, flattening, "
                f"GM, rotation), not {given!r}"
            )
        a, f, gm, omega = (as_real(number, "each number of the ellipsoid") for number in numbers)
        if not (a > 0 and gm > 0 and 0 <= f < 0.25):
            raise ValueError(
                "the ellipsoid's radius and GM must be positive, and its flattening from 0 to 0.25"
            )
        return cls(a, f, gm, omega)

    @property
    def e2(self) -> float:
        """The square of the eccentricity."""
        return self.f * (2 - self.f)

    @property
    def _m(self) -> float:
        return self.omega**2 * self.a**3 * (1 - self.f) / self.gm

    @property
    def _q(self) -> tuple[float, float]:
        """q0 and q0′ over their leading terms, which keeps their digits as the flattening goes."""
        x = -self.e2 / (1 - self.e2)
        return float(hyp2f1(1.5, 2, 3.5, x)), float(hyp2f1(1, 1.5, 3.5, x))

    def zonal(self, lmax: int) -> FloatArray:
        """Return the 4π-normalised C[l, 0] of the attraction, for its own GM and radius."""
        e2, n = self.e2, np.arange(1, lmax // 2 + 1)
        j2 = e2 / 3 - self._m * (1 - e2) / (3 * self._q[0])
        j = 3 * (-e2) ** (n - 1) * (e2 * (1 - n) + 5 * n * j2) / ((2 * n + 1) * (2 * n + 3))
        c = np.zeros(lmax + 1)
        c[0], c[2::2] = 1, -j / np.sqrt(4 * n + 1)
        return c

    def gravity(self, lat: FloatArray) -> FloatArray:
        """Return normal gravity on the ellipsoid, at geodetic latitudes in radians."""
        a, b, m, ratio = self.a, self.a * (1 - self.f), self._m, self._q[1] / self._q[0]
        equator, pole = (
            self.gm / (a * b) * (1 - m - m * ratio / 2),
            self.gm / a**2 * (1 + m * ratio),
        )
        cos2, sin2 = np.cos(lat) ** 2, np.sin(lat) ** 2
        gravity: FloatArray = (a * equator * cos2 + b * pole * sin2) / np.sqrt(
            a**2 * cos2 + b**2 * sin2
        )
        return gravity

    def geocentric(self, lat: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the radius and the geocentric latitude of the surface at geodetic latitudes."""
        normal = self.a / np.sqrt(1 - self.e2 * np.sin(lat) ** 2)
        x, z = normal * np.cos(lat), normal * (1 - self.e2) * np.sin(lat)
        return np.hypot(x, z), np.clip(np.arctan2(z, x), -math.pi / 2, math.pi / 2)
