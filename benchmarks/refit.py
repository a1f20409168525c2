"""Fit a profile to this machine, in about a minute on one core. Keep the machine idle meanwhile.

python -m benchmarks.refit profile.toml; export SPHTRANS_PROFILE=$PWD/profile.toml

Each method's cost is linear in the profile's costs. So every way of running some stages is timed,
in units of the peak rate of multiply-adds, and the costs are fitted to those times.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

import sphtrans as sph
from sphtrans import _native
from sphtrans._support import aligned_zeros
from sphtrans._tuning import COSTS, PROFILE, derived
from sphtrans.fourier import FourierPlan
from sphtrans.fourier._lanes import routes
from sphtrans.legendre import LegendrePlan, resolve_tol
from sphtrans.legendre._schedule import schedule
from sphtrans.stages import ModeLayout

from .timing import print_table

# lmax, nlat, fields and bytes of a number.
LEGENDRE = [
    *[(42, 64, 1, 8), (85, 128, 1, 8), (127, 128, 1, 8), (170, 256, 1, 8), (255, 256, 1, 8)],
    *[(42, 64, 8, 8), (85, 128, 8, 8), (170, 256, 4, 8)],
    *[(42, 64, 16, 4), (85, 128, 16, 4), (255, 256, 8, 4)],
    *[(511, 512, 1, 8), (511, 1024, 4, 8), (1023, 1024, 1, 8), (1023, 1024, 8, 4)],
    *[(1279, 2560, 1, 8), (2047, 2048, 1, 8)],
]
# Lengths of rings, or the name of a grid.
FOURIER = [50, 96, 112, 128, 162, 172, 202, 250, 256, 360, 500, 512, "O48", "O96", "H32"]
# A cost moves from the derived one by a factor e only if that gains this much relative error.
PULL = 0.1
ROUNDS = 5


class Sample(NamedTuple):
    case: str  # the samples of one case are the ways to choose from
    call: Callable[[], None]
    counts: list[float]  # of the work that each of COSTS is for


def counts_of(cost):
    """Return the factors of a function that is linear in a profile's costs."""
    nothing = replace(PROFILE, **dict.fromkeys(COSTS, 0.0))
    return [cost(replace(nothing, **{name: 1.0})) for name in COSTS]


def there_and_back(stage, fields, dtype):
    inner, outer = (aligned_zeros((fields, n), dtype) for n in (stage.inner_size, stage.outer_size))
    inner[...] = np.random.default_rng(0).standard_normal(inner.shape, dtype)
    back = aligned_zeros(inner.shape, dtype)

    def call():
        stage.run(True, [inner], [outer], 1)
        stage.run(False, [outer], [back], 1)

    return call


class OneWay(NamedTuple):
    """A method that offers only its largest groups of up to `size` orders."""

    method: object
    size: int

    def ways(self, base, orders, fields):
        ways = list(self.method.ways(base, orders, fields))
        return [way for way in ways if way[0].orders <= self.size][-1:] or ways[:1]


def legendre_samples(lmax, nlat, fields, itemsize):
    dtype, orders = np.dtype(f"f{itemsize}"), np.arange(1, lmax + 1)
    if lmax > 255:
        orders = np.concatenate([orders[:32], orders[lmax // 64 * 32 :][:32]])
    sine, tol = sph.Grid.gauss(nlat)._rings.sine, resolve_tol(None, lmax, dtype)
    plan = LegendrePlan(lmax, lmax, sine, dtype, tol, "auto", 1)

    def cost(profile):
        plan._problem.profile = profile
        return fields * sum(group.cost for _, group in schedule(plan.methods, orders, fields))

    least = cost(PROFILE)
    for method in list(plan.methods):
        for size in [way[0].orders for way in method.ways(1, _native.TREE_ORDERS, fields)]:
            plan.methods = [OneWay(method, size)]
            if cost(PROFILE) < 1.6 * least:
                stage = plan.stage(orders, fields, plan.layout(orders, fields))
                case = f"Legendre {lmax} on {nlat}, {fields} {dtype}"
                yield Sample(case, there_and_back(stage, fields, dtype), counts_of(cost))


def fourier_samples(rings):
    grid = sph.Grid.gauss(64, rings) if isinstance(rings, int) else sph.Grid.from_name(rings)
    dtype, points, fields = np.dtype(np.float64), grid._rings.points, _native.LANES
    layout = ModeLayout.whole(dtype, len(points), int(points.max()) // 4)
    plan = FourierPlan(layout.orders - 1, grid._rings, dtype)
    for route in routes(points, layout, fields, PROFILE):

        def cost(profile, kind=route.kind):
            (same,) = (way for way in routes(points, layout, fields, profile) if way.kind == kind)
            return _native.LANES * fields * same.cost

        # A convolution's length depends on the costs, so these counts are a derivative.
        steps = (replace(PROFILE, **{name: getattr(PROFILE, name) + 1e-6}) for name in COSTS)
        counts = [1e6 * (cost(profile) - cost(PROFILE)) for profile in steps]
        stage = plan.stage_by(route, layout, np.ones(len(points)))
        yield Sample(f"Fourier {rings}", there_and_back(stage, fields, dtype), counts)


def seconds(call):
    """Return the least CPU time of a few calls."""
    times = []
    while len(times) < 2 or sum(times) < 0.003:
        start = time.thread_time()
        call()
        times.append(time.thread_time() - start)
    return min(times)


def measure(samples):
    """Return the time of one direction of each sample, in multiply-adds, less that of a call."""
    count = 10**7
    peak = partial(_native.multiply_adds, count, 0.5)
    least = sph.SHT(0, threads=1)._scalar.plain.pipeline(1).stages[-1]
    calls = [there_and_back(least, 1, np.float64), *(sample.call for sample in samples)]
    rounds = [[seconds(call) / seconds(peak) for call in calls] for _ in range(ROUNDS)]
    times = np.median(rounds, axis=0) * count / 2
    return times[1:] - times[0]


def fit(counts, times, start):
    """Return the costs near `start` for which counts @ costs is most like `times`, relatively."""

    def misfit(logs):
        return np.concatenate([np.log(counts @ (start * np.exp(logs)) / times), PULL * logs])

    return start * np.exp(least_squares(misfit, np.zeros(len(start))).x)


def caches():
    """Return the sizes of this machine's caches, where Linux tells them."""
    sizes = {
        int((folder / "level").read_text()): 1024 * int((folder / "size").read_text().strip("K\n"))
        for folder in Path("/sys/devices/system/cpu/cpu0/cache").glob("index*")
        if (folder / "size").exists()
    }
    # One core does not get all of a server's last level.
    return {"second_level": sizes[2], "last_level": min(sizes[3], 2**25)} if 3 in sizes else {}


def report(cases, times, predicted):
    """Print how well each profile predicts, and the time of its choices over the best ones'."""
    rows = []
    for name, costs in predicted.items():
        ways = [cases == case for case in np.unique(cases)]
        lost = [times[way][costs[way].argmin()] / times[way].min() for way in ways]
        error = np.sqrt(np.mean(np.log(costs / times) ** 2))
        rows.append([name, f"{error:.0%}", f"{np.mean(lost):.2f}", f"{max(lost):.2f}"])
    print_table(["profile", "error", "chosen / best, mean", "worst"], rows)


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.refit", description=__doc__)
    parser.add_argument("output", type=Path, help="the TOML file to write")
    output = parser.parse_args(argv).output
    cases, counts, times = [], [], []
    for make in [partial(legendre_samples, *case) for case in LEGENDRE] + [
        partial(fourier_samples, rings) for rings in FOURIER
    ]:
        samples = list(make())
        cases += [sample.case for sample in samples]
        counts += [sample.counts for sample in samples]
        times += list(measure(samples))
    counts, times = np.array(counts), np.array(times)
    values = asdict(derived(**caches()))
    start, in_use = (np.array([p[name] for name in COSTS]) for p in (values, asdict(PROFILE)))
    costs = fit(counts, times, start)
    predicted = {"derived": counts @ start, "in use": counts @ in_use, "fitted": counts @ costs}
    report(np.array(cases), times, predicted)
    values |= {name: float(f"{cost:.3g}") for name, cost in zip(COSTS, costs, strict=True)}
    lines = [f'instruction_set = "{_native.INSTRUCTION_SET}"']
    output.write_text("\n".join([*lines, *(f"{k} = {v}" for k, v in values.items()), ""]))


if __name__ == "__main__":
    main()
