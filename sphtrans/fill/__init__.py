"""Filling the gaps of fields smoothly, on plain arrays."""

from ._smooth import (
    Angles as Angles,
    nearest_points as nearest_points,
    smoothly_filled as smoothly_filled,
    smoothly_filled_vector as smoothly_filled_vector,
)
