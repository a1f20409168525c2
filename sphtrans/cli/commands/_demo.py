"""The `demo` command: a round trip by both methods, on a field that it makes itself."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ... import _native
from ..._support import Array
from ...coefficients import random_coefficients
from ...transform import SHT
from .._options import add_command, at_least

Result = TypeVar("Result")

# Large enough that the low orders' divide-and-conquer trees have merges.
_DEFAULT_LMAX = 767


def register(subparsers: Any) -> None:
    summary = "run a round trip by both methods, and print the plans, times and errors"
    parser = add_command(subparsers, "demo", summary, "sphtrans demo --lmax 1023", writes=False)
    parser.add_argument(
        "--lmax",
        type=at_least(0),
        default=_DEFAULT_LMAX,
        metavar="N",
        help="highest degree (default: %(default)s)",
    )
    parser.set_defaults(handler=_run)


def _run(args: argparse.Namespace) -> None:
    print(f"Random coefficients to a Gauss grid and back, with {_native.INSTRUCTION_SET} kernels")
    SHT(0).inverse([0j])  # loads pyFFTW, which is no part of a transform's time
    fields = []
    for method in ("dc", "direct"):
        sht, planning = _timed(partial(SHT, args.lmax, method=method, threads=args.threads))
        coeffs = random_coefficients(2 * np.arange(args.lmax + 1.0) + 1, seed=0)
        field, inverse = _timed(partial(sht.inverse, coeffs))
        recovered, forward = _timed(partial(sht.forward, field))
        print(f"\n{sht!r}")
        print(f"  plan     {planning * 1e3:9.1f} ms, {sht.nbytes / 1e6:.1f} MB")
        print(f"  inverse  {inverse * 1e3:9.1f} ms")
        print(f"  forward  {forward * 1e3:9.1f} ms")
        _report("  round-trip error", recovered, coeffs, 2 * sht.tol)
        fields.append(field)
    print()
    _report("Difference between the two methods' fields:", fields[0], fields[1], 2 * sht.tol)


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def _report(what: str, found: Array, expected: Array, limit: float) -> None:
    """Print a relative 2-norm error, and fail if it is more than two transforms may make."""
    error = np.linalg.norm(found - expected) / np.linalg.norm(expected)
    print(f"{what} {error:.1e} (relative)", flush=True)
    if not error <= limit:
        raise RuntimeError(f"an error of {error:.1e} is above the promised {limit:.1e}")
