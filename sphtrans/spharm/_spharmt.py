"""`Spharmt`, and regridding between two of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._interop import Fill, fill_passing_non_finite
from .._support import Array
from ._arguments import (
    as_ntrunc,
    as_size,
    batch_first,
    batch_last,
    check_labels,
    ntrunc_of,
    unmasked,
)
from ._truncation import Truncation, truncation

Pair = tuple[Array, Array]
_READ_ONLY = ("nlon", "nlat", "rsphere", "gridtype", "legfunc")


class Spharmt:
    """Transforms on one grid. The parameters become read-only attributes.

    Fields have shape (nlat, nlon) or (nlat, nlon, nt), and coefficients (count,) or (count, nt).
    Results are float32 or complex64. Every `ntrunc` is from 0 to nlat − 1, which is the default.
    A field that holds NaN or infinity gives NaN, and leaves the rest of its batch alone.

    Parameters
    ----------
    nlon
        At least 4 longitudes, east from Greenwich.
    nlat
        At least 3 latitudes, from north to south.
    rsphere
        The radius, in m.
    gridtype
        "regular", with both poles whether `nlat` is odd or even, or "gaussian".
    legfunc
        "stored" or "computed". It has no effect here.
    """

    def __init__(
        self,
        nlon: int,
        nlat: int,
        rsphere: float = 6.3712e6,
        gridtype: str = "regular",
        legfunc: str = "stored",
    ) -> None:
        if not 0 < rsphere < np.inf:
            raise ValueError(f"rsphere must be positive and finite, not {rsphere}")
        if gridtype not in ("regular", "gaussian"):
            raise ValueError(f"gridtype must be 'regular' or 'gaussian', not {gridtype!r}")
        if legfunc not in ("stored", "computed"):
            raise ValueError(f"legfunc must be 'stored' or 'computed', not {legfunc!r}")
        self.nlon = as_size(nlon, "nlon", 4)
        self.nlat = as_size(nlat, "nlat", 3)
        self.rsphere, self.gridtype, self.legfunc = rsphere, gridtype, legfunc

    def __setattr__(self, key: str, val: Any) -> None:
        self._refuse_change(key)
        super().__setattr__(key, val)

    def __delattr__(self, key: str) -> None:
        self._refuse_change(key)
        super().__delattr__(key)

    def __repr__(self) -> str:
        return f"Spharmt({', '.join(f'{key}={getattr(self, key)!r}' for key in _READ_ONLY)})"

    def grdtospec(self, datagrid: ArrayLike, ntrunc: int | None = None) -> Array:
        """Return the coefficients of a field."""
        plans = self._truncation(ntrunc)
        return self._analyze(plans.forward, plans, datagrid=datagrid)[0]

    def spectogrd(self, dataspec: ArrayLike) -> Array:
        """Return the field that has these coefficients."""
        plans, specs = self._specs(dataspec=dataspec)
        return self._synthesize(plans.inverse, specs, 1)[0]

    def getvrtdivspec(self, ugrid: ArrayLike, vgrid: ArrayLike, ntrunc: int | None = None) -> Pair:
        """Return the coefficients of vorticity and divergence, in 1/s for a wind in m/s."""
        plans = self._truncation(ntrunc)
        vrtspec, divspec = self._analyze(plans.vort_div, plans, ugrid=ugrid, vgrid=vgrid)
        return vrtspec, divspec

    def getuv(self, vrtspec: ArrayLike, divspec: ArrayLike) -> Pair:
        """Return the eastward and northward wind, from coefficients of vorticity and divergence."""
        plans, specs = self._specs(vrtspec=vrtspec, divspec=divspec)
        ugrid, vgrid = self._synthesize(plans.winds, specs, 2)
        return ugrid, vgrid

    def getpsichi(self, ugrid: ArrayLike, vgrid: ArrayLike, ntrunc: int | None = None) -> Pair:
        """Return a wind's streamfunction and velocity potential on the grid, in m²/s."""
        vrtspec, divspec = self.getvrtdivspec(ugrid, vgrid, ntrunc)
        l = np.arange(1.0, self.nlat)
        inverse_laplacian = np.append(0, -(float(self.rsphere) ** 2) / (l * (l + 1)))
        return (
            self.spectogrd(_scaled(vrtspec, inverse_laplacian)),
            self.spectogrd(_scaled(divspec, inverse_laplacian)),
        )

    def getgrad(self, chispec: ArrayLike) -> Pair:
        """Return the eastward and northward gradient, per m, from a field's coefficients."""
        plans, specs = self._specs(chispec=chispec)
        uchi, vchi = self._synthesize(plans.gradient, specs, 2)
        return uchi, vchi

    def specsmooth(self, datagrid: ArrayLike, smooth: ArrayLike) -> Array:
        """Return a field with each degree multiplied by its factor in `smooth`, shape (nlat,)."""
        return regrid(self, self, datagrid, smooth=unmasked(smooth, "smooth"))

    def _refuse_change(self, key: str) -> None:
        if key in _READ_ONLY and key in vars(self):
            raise AttributeError(f"{key} is read-only; make another Spharmt")

    def _truncation(self, ntrunc: int | None) -> Truncation:
        ntrunc = self.nlat - 1 if ntrunc is None else as_ntrunc(ntrunc, self.nlat - 1)
        return truncation(self.gridtype, self.nlat, self.nlon, float(self.rsphere), ntrunc)

    def _specs(self, **named: ArrayLike) -> tuple[Truncation, list[Array]]:
        specs = batch_first(named, 1, np.complex64)
        return self._truncation(ntrunc_of(specs[0].shape[-1], next(iter(named)))), specs

    def _analyze(self, fill: Fill, plans: Truncation, **named: ArrayLike) -> list[Array]:
        check_labels(named)
        grids = batch_first(named, 2, np.float32)
        if grids[0].shape[-2:] != (self.nlat, self.nlon):
            raise ValueError(
                f"{' and '.join(named)} must have shape ({self.nlat}, {self.nlon}) or "
                f"({self.nlat}, {self.nlon}, nt), not {batch_last(grids[0], 2).shape}"
            )
        batch = grids[0].shape[:-2]
        specs = [np.empty((*batch, plans.count), np.complex64) for _ in grids]
        fill_passing_non_finite(fill, grids, specs, batch)
        return [batch_last(spec, 1) for spec in specs]

    def _synthesize(self, fill: Fill, specs: list[Array], results: int) -> list[Array]:
        batch = specs[0].shape[:-1]
        grids = [np.empty((*batch, self.nlat, self.nlon), np.float32) for _ in range(results)]
        fill_passing_non_finite(fill, specs, grids, batch)
        return [batch_last(grid, 2) for grid in grids]


def regrid(
    grdin: Spharmt,
    grdout: Spharmt,
    datagrid: ArrayLike,
    ntrunc: int | None = None,
    smooth: ArrayLike | None = None,
) -> Array:
    """Return a field of `grdin` on `grdout`, by spectral interpolation.

    Parameters
    ----------
    grdin, grdout : Spharmt
    datagrid : array_like, shape (grdin.nlat, grdin.nlon) or (grdin.nlat, grdin.nlon, nt)
    ntrunc : int, optional
        By default the highest that both grids allow.
    smooth : array_like, shape (grdout.nlat,), optional
        A factor for each degree.

    Returns
    -------
    ndarray, float32, shape (grdout.nlat, grdout.nlon) or (grdout.nlat, grdout.nlon, nt)
    """
    factors = None if smooth is None else unmasked(smooth, "smooth")
    if factors is not None and factors.shape != (grdout.nlat,):
        raise ValueError(
            f"smooth must have a factor for each degree, shape ({grdout.nlat},), "
            f"not {factors.shape}"
        )
    most = min(grdin.nlat, grdout.nlat) - 1
    spec = grdin.grdtospec(datagrid, most if ntrunc is None else as_ntrunc(ntrunc, most))
    return grdout.spectogrd(spec if factors is None else _scaled(spec, factors))


def _scaled(spec: Array, by_degree: Array) -> Array:
    """Return `spec`, of shape (count,) or (count, nt), with each degree multiplied by a factor."""
    size = ntrunc_of(len(spec), "dataspec") + 1
    factors = np.concatenate([by_degree[m:size] for m in range(size)], dtype=np.float32)
    scaled: Array = (spec.T * factors).T
    return scaled
