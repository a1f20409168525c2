"""The `DistributedSHT` plan."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._support import Array, FloatArray, NonFiniteError
from ..coefficients import count, index
from ..grids import Grid, nested_to_ring
from ..transform import SHT, CoefficientSpace, FieldSpace, Space, Step, checked_limits, collective
from ._decomposition import Decomposition
from ._planner import DistributedPlanner
from ._ranks import MpiRanks, ranks_of
from ._spaces import Spread


class DistributedSHT(SHT):
    """A plan like `SHT`, with each field and its coefficients spread over MPI ranks.

    The transforms take and return this rank's share: fields of shape (..., *field_shape), at `lat`
    and `lon`, and coefficients of shape (..., l.size), at `l` and `m`. A share may be empty. Every
    rank makes each call, with the same batch shape, and an error on one is raised on all.

    Parameters
    ----------
    lmax, grid, mmax, dtype, tol, method
        As for `SHT`, and the same on every rank. `grid` is the whole grid.
    comm
        An mpi4py communicator; by default the world.
    threads
        For this rank. By default SPHTRANS_NUM_THREADS, OMP_NUM_THREADS, or the usable cores divided
        by the ranks that share them.
    batch_ranks
        Teams of so many ranks work on the same orders and rings, each member on other fields of a
        batch. It must divide the number of ranks. By default it is 1 up to 32 ranks, and beyond
        that leaves about 32 teams.
    """

    _planner: DistributedPlanner
    _ranks: MpiRanks

    def __init__(
        self,
        lmax: int,
        grid: Grid | None = None,
        *,
        comm: Any = None,
        mmax: int | None = None,
        dtype: DTypeLike = np.float64,
        tol: float | None = None,
        method: str = "auto",
        threads: int | None = None,
        batch_ranks: int | None = None,
    ) -> None:
        ranks = ranks_of(comm)
        with ranks.together("DistributedSHT"):
            limits = checked_limits(lmax, mmax, grid, dtype, ranks.size)
            planner = DistributedPlanner(ranks, batch_ranks, *limits, dtype, tol, method, threads)
            self._start(planner, {"method": method})

    @property
    def comm(self) -> Any:
        """The communicator."""
        return self._ranks.comm

    @property
    def field_shape(self) -> tuple[int, ...]:
        """The shape of this rank's share of a field: (rings, nlon), or (points,)."""
        return self._fields.shape

    @property
    def lat(self) -> FloatArray:
        """The latitudes of this rank's points in degrees, shape (rings, 1) or (points,)."""
        return self._planner.coordinates[0]

    @property
    def lon(self) -> FloatArray:
        """The longitudes of this rank's points in degrees, shape (1, nlon) or (points,)."""
        return self._planner.coordinates[1]

    @property
    def weights(self) -> FloatArray:
        """The quadrature weights of this rank's points, shape `field_shape`."""
        return self._planner.weights

    def index(self, l: ArrayLike, m: ArrayLike) -> Any:
        """Return where a[l, m] lies in this rank's share, or refuse one that another rank has."""
        wanted, own = np.asarray(super().index(l, m)), index(self.l, self.m, self.lmax)
        if not np.isin(wanted, own).all():
            raise ValueError(
                f"rank {self._ranks.rank} does not hold (l, m) = ({l!s}, {m!s}); to pick a "
                "coefficient on whichever rank has it, use the mask (sht.l == l) & (sht.m == m)"
            )
        places = np.searchsorted(own, wanted)
        return places if places.ndim else int(places)

    forward = collective(SHT.forward)
    inverse = collective(SHT.inverse)
    forward_adjoint = collective(SHT.forward_adjoint)
    inverse_adjoint = collective(SHT.inverse_adjoint)
    forward_spin = collective(SHT.forward_spin)
    inverse_spin = collective(SHT.inverse_spin)
    forward_spin_adjoint = collective(SHT.forward_spin_adjoint)
    inverse_spin_adjoint = collective(SHT.inverse_spin_adjoint)

    @collective
    def scatter_field(self, field: ArrayLike | None) -> Array:
        """Return this rank's share of rank 0's `field`, of shape (..., *grid.shape).

        The other ranks' argument is ignored. Values keep their dtype.
        """
        return self._spread_fields.scatter(field, self._to_ring_order)

    @collective
    def gather_field(self, local: ArrayLike) -> Array | None:
        """Return the whole field, of shape (..., *grid.shape), on rank 0, and None elsewhere."""
        return self._spread_fields.gather(local, self._to_grid_order)

    @collective
    def scatter_coeffs(self, coeffs: ArrayLike | None) -> Array:
        """Return this rank's share of rank 0's `coeffs`, of shape (..., count), likewise."""
        return self._spread_coefficients.scatter(coeffs, np.asarray)

    @collective
    def gather_coeffs(self, local: ArrayLike) -> Array | None:
        """Return all the coefficients, of shape (..., count), on rank 0, and None elsewhere."""
        return self._spread_coefficients.gather(local, np.asarray)

    @collective
    def _deal_fields(self, local: Array, first: int) -> Array | None:
        """Return field i of a batch whole on rank `first` + i. There is at most one a rank."""
        return self._spread_fields.deal(local, first, self._to_grid_order)

    @cached_property
    def _spread_fields(self) -> Spread:
        whole = FieldSpace.on(self.grid, self.dtype)
        return Spread(self._ranks, whole, self._fields, self._planner.shares.points)

    @cached_property
    def _spread_coefficients(self) -> Spread:
        local, limits = self._coefficients, (self.lmax, self.mmax)
        whole = CoefficientSpace(count(*limits), local.dtype, *limits)
        return Spread(self._ranks, whole, local, self._planner.shares.coefficients)

    def _on_grid(self, grid: Grid) -> "DistributedSHT":
        """Return a plan in float64 on another grid, with the same shares of coefficients."""
        members = self._planner.shares.members
        options: dict[str, Any] = {"mmax": self.mmax, "threads": self.threads}
        return DistributedSHT(self.lmax, grid, comm=self.comm, batch_ranks=members, **options)

    def _shares_on(self, grid: Grid) -> Decomposition:
        own = self._planner.shares
        if grid == self.grid:
            return own
        return Decomposition(self.lmax, self.mmax, grid, self._ranks.size, own.members)

    def _to_ring_order(self, rows: Array) -> Array:
        if not self.grid._layout.nested:
            return rows
        ordered = np.empty_like(rows)
        ordered[:, nested_to_ring(self.grid._nside)] = rows
        return ordered

    def _to_grid_order(self, rows: Array) -> Array:
        nested = self.grid._layout.nested
        return rows.take(nested_to_ring(self.grid._nside), axis=1) if nested else rows

    def _apply(
        self, step: Step, source: Space, target: Space, values: ArrayLike, out: Array | None
    ) -> Array:
        """Run the batch in one step. How it is cut must not depend on one rank's arrays."""
        array, batch = source.check(values)
        if out is not None:
            target.check_out(out, batch)
        self._ranks.agree(batch=batch)
        direct = out is not None and target.fits(out) and not np.may_share_memory(out, array)
        result = np.asarray(out) if direct else target.new(batch)
        try:
            step([source.convert(array)], [target.rows(result)])
        except NonFiniteError as error:
            source.refuse_non_finite(array, batch, error.field)
        if out is not None and not direct:
            out[...] = result
        return result if out is None else out

    @cached_property
    def _spin_spaces(self) -> tuple[Space, Space]:
        return self._planner.coefficients.with_spin(), self._planner.fields.with_spin()

    def _complex_pair(self, real: object) -> NoReturn:
        raise TypeError(
            "a plan on MPI ranks takes real fields only; "
            "transform the real and imaginary parts as a batch of two"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return self._ranks.__reduce__()

    def __repr__(self) -> str:
        return (
            f"<DistributedSHT lmax={self.lmax}, mmax={self.mmax}, {self.grid!r}, {self.dtype}, "
            f"tol={self.tol:.2g}, threads={self.threads}: rank {self._ranks.rank} of "
            f"{self._ranks.size}, with {self._coefficients.size} coefficients and "
            f"{self._fields.size} points>"
        )
