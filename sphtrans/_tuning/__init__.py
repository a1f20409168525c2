"""The numbers by which planning chooses: one profile for each instruction set."""

from ._profile import COSTS, PROFILE, Profile, derived

__all__ = ["COSTS", "PROFILE", "Profile", "derived"]
