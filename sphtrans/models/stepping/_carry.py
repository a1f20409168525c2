"""What a run carries from one step to the next."""

from collections.abc import Mapping
from typing import NamedTuple

from ..._support import Array
from ._steppers import Past


class Carry(NamedTuple):
    """All that a step needs, and so all that a restart holds. No step changes one in place.

    Attributes
    ----------
    state
        The coefficients.
    past
        The steps that "multistep" remembers, latest first.
    surface, outputs
        The processes' variables, and what they reported in the last step. Each is a real field on
        the grid, after the state's member axis and, if it is layered, a level axis.
    memory
        Other arrays. Complex ones are coefficients, and real ones are the same on all ranks.
    """

    state: Array
    past: tuple[Past, ...] = ()
    surface: Mapping[str, Array] = {}
    outputs: Mapping[str, Array] = {}
    memory: Mapping[str, Array] = {}
