"""A surface that stores heat."""

from dataclasses import dataclass
from typing import Any

from ..._support import Array
from ..core import Variable
from ._air import Air
from ._moist_air import STEFAN_BOLTZMANN, check_order
from ._process import Process


@dataclass(frozen=True)
class SlabOcean(Process):
    """A well-mixed slab under each column (Frierson, Held and Zurita-Gotor 2006, JAS 63, 2548)::

        C ∂Tₛ/∂t = surface_radiation + ocean_heat_flux − H − L E

    The step is implicit, so that it is stable for the small C of land. This process takes the
    first two terms, with the slab's own emission at its new temperature::

        (C + 4 σB Tₛ³ dt) δTₛ = (surface_radiation + ocean_heat_flux) dt

    It passes that bracket on as `surface_inertia`, with which `BoundaryLayer` solves for H, E and
    their share of δTₛ together. Without this process the surface's temperature stays as given.
    The maps of C and of the ocean's heat flux belong to `Surface`.
    """

    outputs = (Variable("surface_inertia", units="J m-2 K-1"),)

    def check(self, model: Any) -> None:
        """Refuse a list in which radiation comes after the slab."""
        check_order(self, model, ["surface_radiation"])

    def __call__(self, air: Air, dt: float) -> dict[str, Array]:
        """Return the warming and the inertia."""
        ground = air.surface_temperature
        inertia = air.heat_capacity + 4 * STEFAN_BOLTZMANN * dt * ground * ground * ground
        return {"surface_temperature": slab_heating(air) / inertia, "surface_inertia": inertia}


def slab_heating(air: Air) -> Array:
    """Return what heats the slab in W/m², but for the turbulent fluxes."""
    heating: Array = getattr(air, "surface_radiation", 0.0) + air.ocean_heat_flux
    return heating
