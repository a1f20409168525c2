"""How a wind's own advection moves energy and enstrophy between degrees."""

from collections.abc import Hashable
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from ..._support import Array
from ...cf import SPEED, Attrs, context
from ...coefficients import power_spectrum
from ...grids import Grid
from ...sphere import shared_sphere
from ..engine import Operation, Options, operation
from ..spaces import Call, degree_space
from ..vectors import Pair
from ._analysis import VectorAnalysis

_OUTPUTS = {
    "energy_transfer": ("transfer of kinetic energy into each degree", "m2 s-3"),
    "enstrophy_transfer": ("transfer of enstrophy into each degree", "s-3"),
    "energy_flux": ("flux of kinetic energy to higher degrees", "m2 s-3"),
    "enstrophy_flux": ("flux of enstrophy to higher degrees", "s-3"),
}


def spectral_flux(
    u: xr.DataArray,
    v: xr.DataArray,
    lmax: int | None = None,
    *,
    radius: float | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the transfers and fluxes of energy and enstrophy between degrees.

    A transfer is the rate at which ∂ζ/∂t = −v·∇ζ changes a degree's share of the global mean of
    |v|²/2 or ζ²/2, where v is the rotational wind. The wind is truncated first and the product is
    not aliased, so the transfers sum to zero. A flux is minus the sum of the transfers up to and
    including a degree: positive if it goes to smaller scales.

    Parameters
    ----------
    u, v
        The wind, or its vorticity and divergence, as for `winds`.
    lmax, radius, **options
        As for `winds`.

    Returns
    -------
    xarray.Dataset
        Along `l`: `energy_transfer` and `energy_flux` in m² s⁻³, and `enstrophy_transfer` and
        `enstrophy_flux` in s⁻³.
    """
    return flux_operation(u, v, lmax, radius, **options).run()


def flux_operation(
    first: xr.DataArray,
    second: xr.DataArray,
    lmax: int | None = None,
    radius: float | None = None,
    **options: Unpack[Options],
) -> Operation:
    pair = Pair.of(first, second, options)
    pair.warn_of_doubts()
    if pair.units != SPEED:
        units = pair.units or "no units"
        raise ValueError(f"a spectral flux needs a velocity, but {pair.subject} has {units}")
    radius = pair.first.radius(radius)
    analysis = VectorAnalysis.of(pair, lmax, radius)
    outputs: dict[Hashable, Attrs] = {
        name: context(first.attrs) | {"long_name": long_name, "units": units}
        for name, (long_name, units) in _OUTPUTS.items()
    }
    function, lmax = partial(_transfers, analysis, radius), analysis.degrees.lmax
    target = degree_space(lmax)
    return operation(function, pair.sides, target, outputs, lmax, vector=pair.is_true_vector)


def _transfers(
    analysis: VectorAnalysis, radius: float, first: Array, second: Array, call: Call
) -> list[Array]:
    lmax = analysis.degrees.lmax
    sphere = shared_sphere(lmax, Grid.for_truncation(lmax, "quadratic"), call.threads)
    vort, _ = analysis(first, second, call)  # On the unit sphere, so R times the true one.
    vort = vort * (sphere.sht.l > 0)
    fields = sphere.synthesize([vort, np.zeros_like(vort), vort])
    _, advection = sphere.analyze(fields[:2] * fields[2])
    enstrophy = -power_spectrum(vort, advection) / radius**3
    l = np.arange(lmax + 1)
    energy = enstrophy * radius**2 / np.maximum(l * (l + 1), 1)
    return [energy, enstrophy, -energy.cumsum(axis=1), -enstrophy.cumsum(axis=1)]
