"""Error one way against 30-digit sums on a spread of orders, and what a tight `tol` costs.

python -m benchmarks.accuracy [--lmax 255 1023 4095] [--plot docs/images/error.png]
"""

import argparse

import numpy as np

from tests.support.extended import Sample

from .figures import against_lmax
from .peers import random_coefficients
from .timing import print_table, race
from .transforms import Case, peers_for, plan_for, round_trip


def measure(lmax):
    """Return each contender's errors, inverse and forward, and its time for both."""
    case = Case(lmax, lmax + 1)
    sample = Sample(lmax, [0, *(lmax * eighth // 8 for eighth in (1, 2, 4, 6))])
    plans = {
        "default": plan_for(case),
        "tol=1e-14": plan_for(case, tol=1e-14),
        "tol=1e-6": plan_for(case, tol=1e-6),
        **peers_for(case),
    }
    errors, calls, coeffs = {}, {}, random_coefficients(lmax, 1, np.float64)
    for name, plan in plans.items():
        calls[name], fields, back = round_trip(plan, coeffs, sample.field.shape)
        plan.forward(sample.field[None].copy(), out=back)
        plan.inverse(sample.coeffs[None], out=fields)
        errors[name] = sample.field_error(fields[0]), sample.coefficient_error(back[0])
    return errors, race(calls)


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, nargs="+", default=[255, 1023, 4095])
    parser.add_argument("--plot", help="a picture to write")
    args = parser.parse_args(argv)
    results = {lmax: measure(lmax) for lmax in args.lmax}
    print_table(
        ["lmax", "plan", "inverse error", "forward error", "time over ducc0's"],
        [
            [lmax, name, f"{inverse:.1e}", f"{forward:.1e}", f"{times[name] / times['ducc0']:.2f}"]
            for lmax, (errors, times) in results.items()
            for name, (inverse, forward) in errors.items()
        ],
    )
    if args.plot:
        names = [name for name in results[args.lmax[0]][0] if name != "tol=1e-6"]
        curves = {name: {n: max(results[n][0][name]) for n in args.lmax} for name in names}
        against_lmax(args.plot, curves, "relative error, the worse direction", log=True)


if __name__ == "__main__":
    main()
