"""The `Grid`, and the ways to ask for one: by size, by truncation, by name or by coordinates."""

from __future__ import annotations

import re
from dataclasses import dataclass

from numpy.typing import ArrayLike

from .._support import whole_number
from ..cf import angles_of
from ._counts import MAX_RING_POINTS, MAX_RINGS, octahedral_lengths
from ._geometry import Geometry
from ._latitudes import Family
from ._recognize import recognize

_POINTS_PER_WAVE = {"linear": 2, "quadratic": 3, "cubic": 4}


@dataclass(frozen=True, repr=False)
class Grid(Geometry):
    """A global grid of points on rings of latitude. Make one with the class methods.

    Grids are immutable and hashable, and are equal when their coordinates are.

    Attributes
    ----------
    family : str
        "gauss", "regular", "centered", "driscoll_healy", "reduced_gauss", "octahedral" or
        "healpix".
    nlat : int
        The number of rings.

    Examples
    --------
    >>> grid = Grid.regular(73)
    >>> grid.shape, grid.lmax
    ((73, 144), 71)
    """

    @classmethod
    def _rectangular(cls, family: Family, nlat: int, nlon: int | None, least: int) -> Grid:
        nlat = whole_number(nlat, "nlat", least, MAX_RINGS)
        if nlon is None:
            nlon = 2 * (nlat - 1 if family == "regular" else nlat)
        return cls(family, nlat, whole_number(nlon, "nlon", 1, MAX_RING_POINTS))

    @classmethod
    def gauss(cls, nlat: int, nlon: int | None = None) -> Grid:
        """Return `nlat` Gauss latitudes by `nlon` longitudes (default 2 nlat)."""
        return cls._rectangular("gauss", nlat, nlon, least=1)

    @classmethod
    def regular(cls, nlat: int, nlon: int | None = None, poles: bool = True) -> Grid:
        """Return `nlat` evenly spaced latitudes by `nlon` longitudes (default: square cells).

        The latitudes run from 90° to −90°, or with `poles=False` stop half a step short of both.
        """
        if poles:
            return cls._rectangular("regular", nlat, nlon, least=2)
        return cls._rectangular("centered", nlat, nlon, least=1)

    @classmethod
    def driscoll_healy(cls, nlat: int, nlon: int | None = None) -> Grid:
        """Return the latitudes 90° − 180° j / nlat, j < nlat, by `nlon` longitudes (2 nlat)."""
        return cls._rectangular("driscoll_healy", nlat, nlon, least=2)

    @classmethod
    def octahedral(cls, n: int) -> Grid:
        """Return ECMWF's grid O`n`: 2 n Gauss latitudes, with 20, 24, … points from each pole."""
        return cls.reduced_gauss(octahedral_lengths(whole_number(n, "n", 1, MAX_RINGS // 2)))

    @classmethod
    def for_truncation(cls, lmax: int, kind: str = "linear") -> Grid:
        """Return the usual Gauss grid for a triangular truncation, in a size that suits the FFT.

        Parameters
        ----------
        lmax
            The truncation: 42 for T42.
        kind
            "linear" resolves the fields, "quadratic" also keeps products of two fields free of
            aliasing, and "cubic" products of three.
        """
        from scipy.fft import next_fast_len  # Slow to import, and seldom needed.

        if not isinstance(kind, str) or kind not in _POINTS_PER_WAVE:
            raise ValueError(f"kind must be 'linear', 'quadratic' or 'cubic', not {kind!r}")
        least_nlon = _POINTS_PER_WAVE[kind] * whole_number(lmax, "lmax", 0, MAX_RINGS) + 1
        return cls.gauss(2 * next_fast_len(-(-least_nlon // 4), real=True))

    @classmethod
    def from_name(cls, name: str) -> Grid:
        """Return a grid by its usual name.

        "F48" is the full Gauss grid and "O96" the octahedral grid with that many rings in a
        hemisphere, "H32" is HEALPix in the ring scheme, and a number such as "1.0" is the regular
        grid with poles and that spacing in degrees.
        """
        text = str(name).strip().upper()
        if match := re.fullmatch(r"([FOH])(\d+)", text):
            n = whole_number(int(match[2]), f"the number in the grid name {name!r}", 1)
            if match[1] == "F":
                return cls.gauss(2 * n)
            return cls.octahedral(n) if match[1] == "O" else cls.healpix(n)
        if re.fullmatch(r"N\d+", text):
            raise ValueError(
                f"the ring lengths of {name!r} come from a table, not a formula; "
                "pass them (the GRIB key pl) to Grid.reduced_gauss"
            )
        if not re.fullmatch(r"\d+\.?\d*|\.\d+", text):
            raise ValueError(
                f"unknown grid name {name!r}; names look like 'F48' (Gauss), 'O96' (octahedral), "
                "'H32' (HEALPix) or '1.0' (regular, in degrees)"
            )
        steps = 180 / float(text) if float(text) else 0
        if round(steps) < 1 or abs(steps - round(steps)) > 1e-5 * steps:
            raise ValueError(f"a spacing of {text}° does not divide the 180° from pole to pole")
        return cls.regular(round(steps) + 1)

    @classmethod
    def from_coords(cls, lat: ArrayLike, lon: ArrayLike) -> Grid:
        """Recognise a grid from its coordinates, keeping their order and origin.

        Parameters
        ----------
        lat, lon
            Degrees: shapes (nlat,) and (nlon,), or one of each for every point. They may be
            rounded as files round them; the grid has the exact values. End rows that lie at the
            centres of half cells, as in finite-volume models, are read as the poles.

        Raises
        ------
        ValueError
            If the coordinates are regional or irregular. The message says what was found.
        """
        north, east = angles_of(lat, lon)
        found = recognize(north, east)
        return cls(found.family, found.nlat, found._points, found._layout)
