"""The shallow-water equations in vorticity-divergence form."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...grids import Grid
from ...transform import collective
from ..backends import NativeBackend
from ..core import namespace_of, takes_comm
from ..initial import one_layer
from ._angular_momentum import angular_attributes, angular_momentum
from ._model import Model
from ._tendency import shallow_water


class ShallowWater(Model):
    """A layer of fluid with a free surface at height h, over topography b::

        ∂ζ/∂t = −∇·((ζ + f) v)
        ∂δ/∂t = k·∇×((ζ + f) v) − ∇²(|v|²/2 + g h)
        ∂h/∂t = −∇·((h − b) v)

    The state is the coefficients of the relative vorticity ζ, the divergence δ and h, of shape
    (..., 3, count). Diffusion acts on h, not on the depth h − b, so a lake at rest stays so.

    Parameters
    ----------
    lmax : int
    topography : array_like, optional
        The coefficients of b in m, to any degree: ``sphtrans.forward(field, grid)``.
    **options
        Those of `Model`.
    """

    variables = (3,)
    _settable = (*Model._settable, "topography")
    attributes: Mapping[str, Mapping[str, str]] = {
        "mass": {"long_name": "global mean depth", "units": "m"},
        "energy": {"long_name": "global mean energy per area and density", "units": "m3 s-2"},
        "potential_enstrophy": {"long_name": "global mean potential enstrophy", "units": "m-1 s-2"},
        **angular_attributes("per area and density", "m3 s-1"),
    }

    @takes_comm
    def __init__(self, lmax: int, *, topography: ArrayLike | None = None, **options: Any) -> None:
        super().__init__(lmax, **options)
        self.topography: Array = topography  # type: ignore[assignment]

    @collective
    def dynamics(self, state: Array) -> Array:
        """Return ∂(ζ, δ, h)/∂t."""
        if state.shape[-2:] != self.state_shape:
            raise ValueError(f"a shallow-water state has shape (..., 3, count), not {state.shape}")
        on = self._on(state)
        equations = on.shallow_water if type(on) is NativeBackend else partial(shallow_water, on)
        coriolis, ground = on.contiguous(self.coriolis), on.contiguous(self.topography)
        rates: Array = equations(on.contiguous(state), coriolis, ground, self.planet.gravity)
        return rates

    @collective
    def initial_state(self, u: ArrayLike, v: ArrayLike, height: ArrayLike, *, grid: Grid) -> Array:
        """Return the state that has these winds and this free surface.

        Parameters
        ----------
        u, v : float or array_like, shape (..., *grid.shape)
            Eastward and northward wind in m/s. A leading axis makes an ensemble.
        height : float or array_like, shape (..., *grid.shape)
            The height of the free surface in m. A number gives a level one; see `balance`.
        grid : Grid
            The grid that they are on: any global one, finer or coarser than the model's.
        """
        return _join(*one_layer(self, grid, u, v, height=height))

    @collective
    def balance(self, state: Array) -> Array:
        """Return a state with the same vorticity and mass that sets off few gravity waves.

        Its divergence is zero, and its height is such that ∂δ/∂t is too (nonlinear balance).
        """
        vorticity, divergence, height = _split(state)
        divergence = np.zeros_like(divergence)
        _, imbalance, _ = _split(self.dynamics(_join(vorticity, divergence, height)))
        correction = self.sphere.inverse_laplacian(imbalance) / self.planet.gravity
        return _join(vorticity, divergence, height + correction)

    def flow(self, state: Array) -> tuple[Array, Array]:
        """Return the coefficients of the vorticity and of the divergence."""
        return _split(state)[:2]

    def waves(self, state: Array) -> "GravityWaves":
        """Return the gravity waves on each member's mean depth."""
        on = self._on(state)
        mean_depth = on.mean_of_coefficients(state[..., 2, :] - self.topography)
        return GravityWaves(self.planet.gravity * on.stiffness, mean_depth)

    @collective
    def wave_speed(self, state: Array) -> float:
        """Return the greatest √(g depth) in m/s; ValueError if the layer is dry anywhere."""
        depth = self.sht.inverse(_split(state)[2] - self.topography)
        if (least := -self._greatest(-depth)) <= 0:
            raise ValueError(
                f"the depth (height minus topography) must be positive everywhere, but falls to "
                f"{least:.4g} m"
            )
        return float(np.sqrt(self.planet.gravity * self._greatest(depth)))

    @collective
    def fields(self, state: Array) -> dict[str, Array]:
        """Return vorticity, divergence, u, v and height on the model's grid."""
        on = self._on(state)
        return super().fields(state) | {"height": on.gridded(on.inverse(_split(state)[2]))}

    @collective
    def diagnostics(self, state: Array) -> dict[str, Array]:
        """Return the global means of mass, energy, potential_enstrophy and angular momentum.

        With the depth d = h − b, the first three are d, d |v|²/2 + g (h² − b²)/2 and (ζ + f)²/(2d).
        """
        vorticity, divergence, height = _split(state)
        u, v, absolute_vorticity, depth, h = self.sphere.synthesize(
            [vorticity, divergence, vorticity + self.coriolis, height - self.topography, height]
        )
        energy = depth * ((u**2 + v**2) / 2 + self.planet.gravity * (h - depth / 2))
        return {
            "mass": self._mean(depth),
            "energy": self._mean(energy),
            "potential_enstrophy": self._mean(absolute_vorticity**2 / (2 * depth)),
            **angular_momentum(self, u, v, depth),
        }

    def settings(self) -> dict[str, Any]:
        """Return what a run must keep when it is restarted, the topography included."""
        return super().settings() | {"topography": self.topography}


@dataclass(frozen=True, eq=False)
class GravityWaves:
    """The equations ∂δ/∂t = −g∇²h and ∂h/∂t = −H δ, for `semi_implicit`."""

    stiffness: Array  # −g∇², for each coefficient
    depth: Array  # H, for each member

    def tendency(self, state: Array) -> Array:
        """Return L state."""
        vorticity, divergence, height = _split(state)
        return _join(0 * vorticity, self.stiffness * height, -self.depth * divergence)

    def solve(self, right: Array, tau: float | Array) -> Array:
        """Return y such that y − tau L y = right: a Helmholtz equation for δ, and then h."""
        vorticity, divergence, height = _split(right)
        if np.ndim(tau) > 1:  # The vorticity has its own damping.
            tau = _split(namespace_of(tau).asarray(tau))[1]
        helmholtz = 1 + tau**2 * self.depth * self.stiffness
        divergence = (divergence + tau * self.stiffness * height) / helmholtz
        return _join(vorticity, divergence, height - tau * self.depth * divergence)


def _split(state: Array) -> tuple[Array, Array, Array]:
    if state.shape[-2:-1] != (3,):
        raise ValueError(f"a shallow-water state has shape (..., 3, count), not {state.shape}")
    return state[..., 0, :], state[..., 1, :], state[..., 2, :]


def _join(*variables: Array) -> Array:
    joined: Array = namespace_of(*variables).stack(variables, axis=-2)
    return joined
