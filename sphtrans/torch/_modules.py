"""Modules with the arguments and layouts of torch-harmonics 0.9."""

import warnings
from typing import Any, ClassVar

import torch
from torch import Tensor

from .._support import whole_number
from ._dense import NORMS
from ._keys import dense_key, shared_map
from ._operator import transform
from ._rings import GRIDS


class _Module(torch.nn.Module):
    """What the four modules share: their parameters, and the keys of their maps."""

    _vector: ClassVar[bool]

    def __init__(
        self,
        nlat: int,
        nlon: int,
        lmax: int | None = None,
        mmax: int | None = None,
        grid: str = "equiangular",
        norm: str = "ortho",
        csphase: bool = True,
    ) -> None:
        super().__init__()
        if grid not in GRIDS:
            raise ValueError(f"grid must be one of {GRIDS}, not {grid!r}")
        if norm not in NORMS:
            raise ValueError(f"norm must be one of {NORMS}, not {norm!r}")
        self.nlat = whole_number(nlat, "nlat", 1 if grid == "legendre-gauss" else 2)
        self.nlon = whole_number(nlon, "nlon", 1)
        self.grid, self.norm, self.csphase = grid, norm, bool(csphase)
        degrees = {"legendre-gauss": self.nlat, "lobatto": self.nlat - 1}
        self.lmax = self.mmax = min(
            whole_number(lmax or degrees.get(grid, (self.nlat + 1) // 2), "lmax", 1),
            whole_number(mmax or self.nlon // 2 + 1, "mmax", 1),
        )
        self._choose("inverse")

    def _choose(self, kind: str) -> None:
        self._single, self._double = (
            dense_key(
                kind=kind,
                vector=self._vector,
                nlat=self.nlat,
                nlon=self.nlon,
                size=self.lmax,
                grid=self.grid,
                norm=self.norm,
                csphase=self.csphase,
                dtype=dtype,
            )
            for dtype in ("float32", "float64")
        )
        self._hold_maps()

    def _hold_maps(self) -> None:
        """Plans and tables last as long as a module that has their map."""
        self._maps = shared_map(self._single), shared_map(self._double)

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = super().__getstate__()  # type: ignore[no-untyped-call]
        del state["_maps"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)  # type: ignore[no-untyped-call]
        self._hold_maps()

    def forward(self, x: Tensor) -> Tensor:
        """Return the transform: in double precision if `x` is, and else in single."""
        double = isinstance(x, Tensor) and x.dtype in (torch.float64, torch.complex128)
        return transform(self._double if double else self._single, x)[0]

    def extra_repr(self) -> str:
        names = ("nlat", "nlon", "lmax", "mmax", "grid", "norm", "csphase")
        return ", ".join(f"{name}={getattr(self, name)!r}" for name in names)


class _Analysis(_Module):
    """A module that goes from values to coefficients."""

    def __init__(
        self,
        nlat: int,
        nlon: int,
        lmax: int | None = None,
        mmax: int | None = None,
        grid: str = "equiangular",
        norm: str = "ortho",
        csphase: bool = True,
        *,
        exact: bool = True,
    ) -> None:
        super().__init__(nlat, nlon, lmax, mmax, grid, norm, csphase)
        limit = min(self.nlat - (grid == "equiangular"), (self.nlon + 1) // 2)
        if exact and grid == "equiangular" and self.lmax > limit:
            warnings.warn(
                f"a grid of {nlat} × {nlon} determines coefficients up to lmax={limit}, so "
                f"lmax={self.lmax} uses torch-harmonics' quadrature, which is inexact; "
                "lower lmax, or pass exact=False to accept that",
                stacklevel=2,
            )
        has_plan = grid in ("equiangular", "legendre-gauss") and self.lmax <= limit
        self.exact = bool(exact)
        self._choose("exact" if exact and has_plan else "quadrature")

    def extra_repr(self) -> str:
        return f"{super().extra_repr()}, exact={self.exact}"


class RealSHT(_Analysis):
    """Real fields (..., nlat, nlon), north first, to complex coefficients (..., lmax, mmax).

    A module has no buffers, and follows its input's device. On a CPU it uses
    `torch.get_num_threads()` threads.

    Parameters
    ----------
    nlat, nlon
        The grid's size.
    lmax, mmax
        The numbers of degrees and orders: **exclusive**, unlike those of `SHT`. Both become the
        smaller. By default `mmax` is nlon // 2 + 1, and `lmax` is nlat on Gauss grids, nlat − 1
        on Lobatto grids and (nlat + 1) // 2 on the others.
    grid
        "equiangular" (with both poles), "legendre-gauss", "lobatto" or "equiangular-trapezoidal".
    norm
        "ortho" gives the coefficients of `SHT`. "unnorm" and "four-pi" are √(4π) times those,
        and "schmidt" √(4π / (2l + 1)) times.
    csphase
        Whether the harmonics have the Condon-Shortley phase.
    exact
        On equiangular grids, True is exact for fields up to degree nlat − 2. False gives
        torch-harmonics' own quadrature, which is exact to half that degree: use it with weights
        that were trained there. On other grids the two agree.
    """

    _vector = False


class InverseRealSHT(_Module):
    """Coefficients (..., lmax, mmax) to real fields (..., nlat, nlon). See `RealSHT`."""

    _vector = False


class RealVectorSHT(_Analysis):
    """Vectors (..., 2, nlat, nlon) to coefficients (..., 2, lmax, mmax). See `RealSHT`.

    The components are southward and eastward, (−v, u). The coefficients are −divergence and
    vorticity on the unit sphere, each divided by l (l + 1).
    """

    _vector = True


class InverseRealVectorSHT(_Module):
    """Coefficients (..., 2, lmax, mmax) to vectors (..., 2, nlat, nlon). See `RealVectorSHT`."""

    _vector = True
