"""Linear theory: a model's tendency near a state, its steady responses and its modes."""

from ._linearize import Linearization as Linearization, linearize as linearize
