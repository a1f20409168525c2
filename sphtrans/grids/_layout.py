"""The order in which a user's array holds a grid's points."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """How a field departs from rings that run north to south, each eastward from Greenwich.

    Attributes
    ----------
    south_first
        The rings run south to north.
    south_pole
        A Driscoll-Healy grid has the south pole in place of the north pole.
    origin
        Longitude of the first column, in degrees.
    westward
        Longitudes fall along a row.
    repeated
        The last column repeats the first.
    jumps
        Pairs (column, turns): from that column on, longitudes are written 360° × turns higher.
    nested
        HEALPix pixels are in the nested scheme.
    """

    south_first: bool = False
    south_pole: bool = False
    origin: float = 0.0
    westward: bool = False
    repeated: bool = False
    jumps: tuple[tuple[int, int], ...] = ()
    nested: bool = False

    def remarks(self) -> list[str]:
        """Return a phrase for each departure from the usual layout."""
        phrases = {
            "south first": self.south_first,
            "south pole only": self.south_pole,
            f"longitudes from {self.origin:.10g}": self.origin != 0,
            "running west": self.westward,
            "wrapping": bool(self.jumps),
            "last column repeated": self.repeated,
        }
        return [phrase for phrase, applies in phrases.items() if applies]
