"""What runs the equations: NumPy, JAX, or compiled passes in place of the grid's terms."""

from ...sphere import Sphere
from ._loops import (
    largest as largest,
    largest_by_row as largest_by_row,
    sum_of_products as sum_of_products,
)
from ._native import Force as Force, NativeBackend as NativeBackend
from ._numpy import Arrays as Arrays, Backend as Backend, Fields as Fields, Pair as Pair

BACKENDS = ("native", "numpy", "jax")


def make_backend(name: str, sphere: Sphere) -> Backend:
    """Return one of `BACKENDS`."""
    if name == "jax":
        from ._jax import JaxBackend

        return JaxBackend(sphere)
    return NativeBackend(sphere) if name == "native" else Backend(sphere)
