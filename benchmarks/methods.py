"""Both methods and `auto` beside ducc0: time of an inverse plus a forward, and cost of the plans.

python -m benchmarks.methods [--lmax 63 255 ...] [--oversample 2] [--tol 1e-6]
"""

import argparse
import time

import numpy as np

import sphtrans as sph

from .peers import Ducc
from .timing import print_table, race
from .transforms import Case, checked_round_trips, plan_for

METHODS = ("direct", "dc", "auto")


def measure(case, tol, seconds):
    sph.inverse(np.zeros(1, complex), sph.Grid.gauss(case.nlat, 1))  # finds the nodes, untimed
    plans, planning = {}, {}
    for method in METHODS:
        start = time.perf_counter()
        plans[method] = plan_for(case, method, tol)
        planning[method] = time.perf_counter() - start
    peer = Ducc(case.lmax, case.nlat, case.threads)
    times = race(checked_round_trips(case, {**plans, "ducc0": peer}, tol or 0), seconds)
    one_transform, one_array = times["direct"] / 2, 16 * len(plans["dc"].l)
    return [
        case.lmax,
        case.nlat,
        *(f"{1e3 * best:.4g}" for best in times.values()),
        f"{times['direct'] / times['dc']:.2f}",
        f"{times['auto'] / min(times['direct'], times['dc']):.2f}",
        f"{1e3 * planning['direct']:.0f}",
        f"{planning['dc'] / one_transform:.1f}",
        f"{plans['dc'].nbytes / one_array:.1f}",
    ]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, nargs="+", default=[63, 255, 1023, 2047, 3071, 4095])
    parser.add_argument("--oversample", type=int, default=1, help="nlat over lmax + 1")
    parser.add_argument("--tol", type=float)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=3.0, help="least time for each row")
    args = parser.parse_args(argv)
    header = ["lmax", "nlat", *(f"{name}, ms" for name in (*METHODS, "ducc0"))]
    header += ["direct / dc", "auto / best", "direct plan, ms"]
    header += ["dc plan, direct transforms", "dc plan, coefficient arrays"]
    cases = (Case(n, (n + 1) * args.oversample, threads=args.threads) for n in args.lmax)
    print_table(header, (measure(case, args.tol, args.seconds) for case in cases))


if __name__ == "__main__":
    main()
