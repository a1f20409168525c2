"""The shallow-water equations in vorticity-divergence form."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...grids import Grid
from ...transform import collective
from ..backends import fill
from ..core import takes_comm, warn_of_misreading
from ._model import Model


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
    attributes: Mapping[str, Mapping[str, str]] = {
        "mass": {"long_name": "global mean depth", "units": "m"},
        "energy": {"long_name": "global mean energy per area and density", "units": "m3 s-2"},
        "potential_enstrophy": {"long_name": "global mean potential enstrophy", "units": "m-1 s-2"},
    }

    @takes_comm
    def __init__(self, lmax: int, *, topography: ArrayLike | None = None, **options: Any) -> None:
        super().__init__(lmax, **options)
        self.topography = self._topography(topography)

    @collective
    def dynamics(self, state: Array) -> Array:
        """Return ∂(ζ, δ, h)/∂t."""
        state = np.ascontiguousarray(state, self.coriolis.dtype)
        vorticity, divergence, height = _split(state)
        coeffs = self._workspace.coefficients("both ways", 5, *vorticity.shape)
        fill(
            (coeffs[0], [(1, vorticity)]),
            (coeffs[1], [(1, divergence)]),
            (coeffs[2], [(1, vorticity), (1, self.coriolis)]),
            (coeffs[3], [(1, height), (-1, np.asarray(self.topography, state.dtype))]),
        )
        fields = self._workspace.fields("products", 6, *state.shape[:-2])
        self.sphere.synthesize(coeffs[:4], fields[2:])

        # Each product takes the place of a field that is no longer needed.
        rows = fields.reshape(6, -1)
        u, v, absolute_vorticity, depth = rows[2:]
        fill(
            (rows[0], [(1, absolute_vorticity, u)]),
            (rows[1], [(1, absolute_vorticity, v)]),
            (rows[4], [(0.5, u, u), (0.5, v, v)]),
            (rows[2], [(1, depth, u)]),
            (rows[3], [(1, depth, v)]),
        )
        curl_flux, div_flux, _, div_mass_flux, energy = self.sphere.analyze(
            fields[:5], coeffs, vectors=2, iterate=False
        )

        tendency, stiffness, g = np.empty_like(state), self._stiffness, self.planet.gravity
        vorticity_rate, divergence_rate, height_rate = _split(tendency)
        fill(
            (vorticity_rate, [(-1, div_flux)]),
            (divergence_rate, [(1, curl_flux), (1, energy, stiffness), (g, height, stiffness)]),
            (height_rate, [(-1, div_mass_flux)]),
        )
        self._drop_imaginary(divergence_rate)
        return tendency

    @collective
    def initial_state(self, u: ArrayLike, v: ArrayLike, height: ArrayLike, *, grid: Grid) -> Array:
        """Return the state that has these winds and this free surface.

        Parameters
        ----------
        u, v : array_like, shape (..., *grid.shape)
            Eastward and northward wind in m/s. A leading axis makes an ensemble.
        height : float or array_like, shape (..., *grid.shape)
            The height of the free surface in m. A number gives a level one; see `balance`.
        grid : Grid
            The grid that they are on: any global one, finer or coarser than the model's.
        """
        warn_of_misreading(u=u, v=v, height=height)
        vorticity, divergence = self._vort_div(u, v, grid)
        return _join(*np.broadcast_arrays(vorticity, divergence, self._coefficients(height, grid)))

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
        mean_depth = self._mean_of_coefficients(state[..., 2, :] - self.topography)[..., None]
        return GravityWaves(self.planet.gravity * self._stiffness, mean_depth)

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
        return super().fields(state) | {"height": self.sht.inverse(_split(state)[2])}

    @collective
    def diagnostics(self, state: Array) -> dict[str, Array]:
        """Return the global means of mass, energy and potential_enstrophy.

        With the depth d = h − b, they are d, d |v|²/2 + g (h² − b²)/2 and (ζ + f)²/(2d).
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
        return _join(np.zeros_like(vorticity), self.stiffness * height, -self.depth * divergence)

    def solve(self, right: Array, tau: float | Array) -> Array:
        """Return y such that y − tau L y = right: a Helmholtz equation for δ, and then h."""
        vorticity, divergence, height = _split(right)
        helmholtz = 1 + tau**2 * self.depth * self.stiffness
        divergence = (divergence + tau * self.stiffness * height) / helmholtz
        return _join(vorticity, divergence, height - tau * self.depth * divergence)


def _split(state: Array) -> tuple[Array, Array, Array]:
    if state.shape[-2:-1] != (3,):
        raise ValueError(f"a shallow-water state has shape (..., 3, count), not {state.shape}")
    return state[..., 0, :], state[..., 1, :], state[..., 2, :]


def _join(*variables: Array) -> Array:
    return np.stack(variables, axis=-2)
