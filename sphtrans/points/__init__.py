"""Series at any points, and series fitted to values at any points."""

from ._coverage import Hole as Hole, even_weights as even_weights, widest_hole as widest_hole
from ._evaluate import evaluate, evaluate_winds
from ._fit import fit, fit_winds
from ._normal import UndeterminedError as UndeterminedError
from ._points import Points as Points
from ._solver import Fit as Fit
from ._sums import quickest_sum as quickest_sum
from ._winds import vorticity_scale as vorticity_scale

__all__ = ["evaluate", "evaluate_winds", "fit", "fit_winds"]
