"""Viscosity and hyperdiffusion, which make each coefficient decay at its own rate."""

from dataclasses import dataclass

import numpy as np

from ..._support import Array
from ...sphere import Sphere
from ..core import non_negative, positive, whole


@dataclass(frozen=True)
class Diffusion:
    """The damping ∂x/∂t = ν∇²x − K(−∇²)^(order/2) x. By default there is none.

    Parameters
    ----------
    viscosity : float
        ν, in m²/s.
    hyperdiffusion_time : float, optional
        The time in s in which hyperdiffusion damps degree lmax by a factor e. This sets K.
    order : int
        The even order of the hyperdiffusion: 4 for ∇⁴, 8 for ∇⁸.
    spare_rotation : bool
        On the vorticity, use ∇² + 2/a² in place of ∇², as true viscosity does. Solid rotation is
        then not damped, so diffusion keeps the wind's angular momentum.
    """

    viscosity: float = 0.0
    hyperdiffusion_time: float | None = None
    order: int = 4
    spare_rotation: bool = False

    def __post_init__(self) -> None:
        non_negative(self.viscosity, "viscosity")
        if self.hyperdiffusion_time is not None:
            positive(self.hyperdiffusion_time, "hyperdiffusion_time")
        if whole(self.order, "the order of hyperdiffusion", least=2) % 2:
            raise ValueError(f"the order of hyperdiffusion must be even, not {self.order}")
        if not isinstance(self.spare_rotation, bool | np.bool_):
            raise TypeError(f"spare_rotation must be True or False, not {self.spare_rotation!r}")

    def rates(self, sphere: Sphere) -> Array:
        """Return each coefficient's rate of decay in 1/s, as the steppers' `damping` takes it.

        With `spare_rotation` these are the rates for a vorticity.
        """
        return self._rates(sphere, self.spare_rotation)

    def _rates(self, sphere: Sphere, spared: bool) -> Array:
        shift, lmax = 2 * spared, sphere.sht.lmax
        squared_wavenumber = np.maximum(-sphere.eigenvalues - shift / sphere.radius**2, 0)
        rates = self.viscosity * squared_wavenumber
        if self.hyperdiffusion_time is not None and lmax > spared:
            relative = squared_wavenumber / ((lmax * (lmax + 1) - shift) / sphere.radius**2)
            rates = rates + relative ** (self.order // 2) / self.hyperdiffusion_time
        return rates.astype(sphere.sht.dtype)
