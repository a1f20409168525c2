"""What every layer shares: checks of arguments, double-double numbers, memory and threads."""

from ._arguments import as_finite_reals, as_real, as_vectors, count_masked, read_only, whole_number
from ._arrays import as_array, in_field, unravel
from ._cache import cached, cached_latest
from ._double_double import DoubleDouble, sine_of_degrees
from ._errors import NonFiniteError
from ._memory import aligned_zeros, memory_limit, require_memory
from ._optional import require
from ._text import printable, spreadsheet_text
from ._threads import resolve_threads, run_tasks
from ._typing import Array, FloatArray, IntArray
from ._warnings import warn

__all__ = [
    "Array",
    "DoubleDouble",
    "FloatArray",
    "IntArray",
    "NonFiniteError",
    "aligned_zeros",
    "as_array",
    "as_finite_reals",
    "as_real",
    "as_vectors",
    "cached",
    "cached_latest",
    "count_masked",
    "in_field",
    "memory_limit",
    "printable",
    "read_only",
    "require",
    "require_memory",
    "resolve_threads",
    "run_tasks",
    "sine_of_degrees",
    "spreadsheet_text",
    "unravel",
    "warn",
    "whole_number",
]
