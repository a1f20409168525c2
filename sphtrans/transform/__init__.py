"""The transform: the stages between a truncation and a grid, for arrays as users hold them."""

from .._support import as_array as as_array
from ._arrays import (
    CoefficientSpace as CoefficientSpace,
    FieldSpace as FieldSpace,
    Space as Space,
    chunks as chunks,
    common_shape as common_shape,
)
from ._batches import Step as Step, in_chunks as in_chunks
from ._least_squares import ConvergenceWarning, needs_iteration as needs_iteration
from ._one_call import forward, inverse
from ._operator import LinearMap as LinearMap, Operator as Operator
from ._planner import Part as Part, Planner as Planner, check_size as check_size
from ._ranks import ALONE as ALONE, Ranks as Ranks, collective as collective
from ._sht import SHT, checked_limits as checked_limits
from ._transforms import (
    Transforms as Transforms,
    can_analyze as can_analyze,
    require_analysis as require_analysis,
)

__all__ = ["SHT", "ConvergenceWarning", "forward", "inverse"]
