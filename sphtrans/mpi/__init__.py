"""Transforms whose fields and coefficients are spread over MPI ranks. See docs/mpi.md."""

from ._balance import warn_of_a_bad_deal as warn_of_a_bad_deal
from ._decomposition import Decomposition as Decomposition
from ._library import abort_at_exit as abort_at_exit, library as library
from ._planner import estimated_mmax as estimated_mmax
from ._ranks import ranks_of as ranks_of
from ._sht import DistributedSHT

__all__ = ["DistributedSHT"]
