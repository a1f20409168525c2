"""Physics that acts on columns of air."""

from ._function import (
    Physics as Physics,
    physics_tendencies as physics_tendencies,
    tracer_names as tracer_names,
)
