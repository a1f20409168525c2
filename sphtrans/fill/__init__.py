"""Filling the gaps of fields smoothly, on plain arrays."""

from ._nearest import Angles as Angles, nearest_points as nearest_points
from ._smooth import (
    smoothly_filled as smoothly_filled,
    smoothly_filled_vector as smoothly_filled_vector,
)
