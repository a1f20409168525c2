"""Which algorithm an order gets, and how carefully it is planned. No choice reads a clock."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..dc._proxies import rank_for
from ..dc._tree import TreeShape

METHODS = ("auto", "dc", "direct")
LEAST_TOL, LARGEST_TOL = 1e-14, 1e-3
_LEAST_FLOAT32_TOL = 1e-6


def resolve_tol(tol: float | None, lmax: int, dtype: np.dtype[Any]) -> float:
    """Return the bound on one transform's relative error."""
    single = dtype == np.float32
    if tol is None:
        return 1e-5 if single else 5e-16 * max(lmax, 20)
    if isinstance(tol, bool) or not isinstance(tol, numbers.Real):
        raise TypeError(f"tol must be a number or None, not {tol!r}")
    if not LEAST_TOL <= tol <= LARGEST_TOL:
        raise ValueError(f"tol must be from {LEAST_TOL:g} to {LARGEST_TOL:g}, not {tol!r}")
    if single and tol < _LEAST_FLOAT32_TOL:
        raise ValueError(
            f"float32 cannot meet tol={tol:g}; ask for {_LEAST_FLOAT32_TOL:g} or more, or use float64"
        )
    return float(tol)


def negligible_value(tol: float) -> float:
    """Return the size below which a function, of order 1 elsewhere, is skipped."""
    return tol / 50


def direct_error(lmax: int) -> float:
    """Return a bound on the direct method's relative error in any one order."""
    return 3e-16 * max(lmax, 20)


@dataclass(frozen=True)
class TreePolicy:
    """How the trees of a plan are built."""

    shape: TreeShape
    polished_rows: int
    tree_per_parity: bool


def tree_policy(lmax: int, tol: float) -> TreePolicy:
    """Return the fastest trees that keep `tol`."""
    if tol >= direct_error(lmax):
        return TreePolicy(TreeShape(320, rank_for(tol * 4), tol * 1e-5), 0, False)
    return TreePolicy(TreeShape(48, 16, 0.0), lmax, True)


def dc_cost(rows: int, rings: int, policy: TreePolicy) -> float:
    levels = max(0, math.ceil(math.log2(rows / policy.shape.leaf_rows)))
    return rows * (rows / 2**levels * 6 + 1100 * levels) + 1100 * (rows + rings) / 2


def direct_cost(steps: int, fields: int, dtype: np.dtype[Any]) -> float:
    return steps * (6.0 if not uses_batch(fields, dtype) else dtype.itemsize / 2 + 5.5 / fields)


def uses_batch(fields: int, dtype: np.dtype[Any]) -> bool:
    return fields >= (2 if dtype == np.float32 else 4)


def plan_bytes(lmax: int, mmax: int, pairs: int, method: str, tol: float) -> float:
    rows = (mmax + 1) * (lmax - mmax / 2 + 2) / 2
    if method == "dc":
        return 330 * rows
    return 24 * rows + 16 * (mmax + 1) * pairs
