"""The transforms as linear maps with transposes, which PyTorch and JAX differentiate.

On a CPU a map runs its plan. On other devices it runs a `Body`, made of the framework's operations.
"""

from ._body import Body, Operations, State
from ._harmonics import Blocks
from ._keys import plan_key, plan_map, plan_sides
from ._maps import LinearMap, PlanMap, Side, Store, require_broadcast, warn_of_host
from ._spectral import Spectral, sphere_numbers
from ._tables import Recipe, tables_are_forced

__all__ = [
    "Blocks",
    "Body",
    "LinearMap",
    "Operations",
    "PlanMap",
    "Recipe",
    "Side",
    "Spectral",
    "State",
    "Store",
    "plan_key",
    "plan_map",
    "plan_sides",
    "require_broadcast",
    "sphere_numbers",
    "tables_are_forced",
    "warn_of_host",
]
