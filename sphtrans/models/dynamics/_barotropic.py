"""The barotropic vorticity equation."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...grids import Grid
from ...transform import collective
from ..core import namespace_of
from ..initial import one_layer
from ._angular_momentum import angular_attributes, angular_momentum
from ._model import Model
from ._tendency import barotropic


class Barotropic(Model):
    """Non-divergent flow, which carries its absolute vorticity along::

        ∂ζ/∂t = −∇·((ζ + f) v),    v = k × ∇ψ,    ∇²ψ = ζ

    The state is the coefficients of the relative vorticity ζ, of shape (..., count).
    The parameters are those of `Model`.
    """

    attributes: Mapping[str, Mapping[str, str]] = {
        "energy": {"long_name": "global mean kinetic energy", "units": "m2 s-2"},
        "potential_enstrophy": {"long_name": "global mean absolute enstrophy", "units": "s-2"},
        **angular_attributes("per mass", "m2 s-1"),
    }

    @collective
    def dynamics(self, state: Array) -> Array:
        """Return ∂ζ/∂t."""
        return barotropic(self._on(state), state, self.coriolis)

    @collective
    def initial_state(self, u: ArrayLike, v: ArrayLike, *, grid: Grid) -> Array:
        """Return the state that has the rotational part of these winds.

        Parameters
        ----------
        u, v : array_like, shape (..., *grid.shape)
            Eastward and northward wind in m/s. A leading axis makes an ensemble.
        grid : Grid
            The grid that they are on: any global one, finer or coarser than the model's.
        """
        return one_layer(self, grid, u, v)[0]

    def flow(self, state: Array) -> tuple[Array, Array]:
        """Return the coefficients of the vorticity, and of the divergence, which is zero."""
        return state, namespace_of(state).zeros_like(state)

    @collective
    def fields(self, state: Array) -> dict[str, Array]:
        """Return vorticity, divergence, u, v and streamfunction on the model's grid."""
        on = self._on(state)
        per_vorticity = -1 / np.where(self.sht.l == 0, np.inf, on.stiffness)
        streamfunction = on.gridded(on.inverse(per_vorticity * state))
        return super().fields(state) | {"streamfunction": streamfunction}

    @collective
    def diagnostics(self, state: Array) -> dict[str, Array]:
        """Return the global means of |v|²/2, (ζ + f)²/2 and angular momentum."""
        u, v, absolute_vorticity = self.sphere.synthesize(
            [*self.flow(state), state + self.coriolis]
        )
        return {
            "energy": self._mean((u**2 + v**2) / 2),
            "potential_enstrophy": self._mean(absolute_vorticity**2 / 2),
            **angular_momentum(self, u, v, 1.0),
        }
