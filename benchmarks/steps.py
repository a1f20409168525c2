"""A step of each model, beside its own transforms and beside another version of sphtrans.

    git worktree add ../old ca0293b && python -m venv old && old/bin/pip install ../old
    python -m benchmarks.steps --other old/bin/python

Each version runs in a process of its own, with the same time step, and they take turns. Figures
are medians of the ratios within rounds. The transforms of the atmosphere are one `synthesize` of
seven fields a layer and one `analyze` of four. Memory is each process's peak.
"""

import argparse
import json
import resource
import subprocess
import sys
import time

import numpy as np

ROWS = {
    "wave": [("baroclinic_wave", t, d, 1) for t in (42, 85, 170) for d in ("float64", "float32")],
    "held-suarez": [("held_suarez", t, "float64", 1) for t in (42, 85)],
    "shallow-water": [("williamson5", t, "float64", 1) for t in (42, 85, 341)],
    "threads": [("baroclinic_wave", 85, "float64", 2)],
}
TURN_SECONDS = 0.06


def timed(call):
    """Return the median time of the calls in one turn, after one that fills the caches."""
    call()
    times, end = [], time.perf_counter() + TURN_SECONDS
    while (start := time.perf_counter()) < end:
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def serve(case, lmax, dtype, threads, dt):
    """Answer each line of the input with a measurement."""
    from sphtrans import models

    model, state = getattr(models.cases, case)(lmax, dtype=dtype, threads=threads)
    simulation, kept = models.Simulation(model, state, dt), []
    for _ in range(3):  # the first steps are of another scheme
        simulation.step()

    def transforms():
        if not kept:
            coeffs = np.stack([model.split(state)["temperature"]] * 7)
            kept.extend([coeffs, model.sphere.synthesize(coeffs, vectors=2), coeffs[:4].copy()])
        model.sphere.synthesize(kept[0], kept[1], vectors=2)
        model.sphere.analyze(kept[1][:4], kept[2], iterate=False)

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([simulation.dt, peak]), flush=True)
    for line in sys.stdin:
        print(timed(simulation.step if line.strip() == "step" else transforms), flush=True)


class Worker:
    def __init__(self, python, *task):
        command = [python, "-P", __file__, "--serve", json.dumps(task)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen(command, **pipes)
        self.dt, self.megabytes = json.loads(self.process.stdout.readline())

    def time(self, what):
        print(what, file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())


def row(case, lmax, dtype, threads, other, rounds):
    ours = Worker(sys.executable, case, lmax, dtype, threads, None)
    turns = {"ours": (ours, "step")}
    if other:
        turns["other"] = Worker(other, case, lmax, dtype, threads, ours.dt), "step"
    if case != "williamson5":
        turns["transforms"] = ours, "transforms"
    if threads > 1:
        turns["alone"] = Worker(sys.executable, case, lmax, dtype, 1, ours.dt), "step"
    times = [{name: w.time(what) for name, (w, what) in turns.items()} for _ in range(rounds)]
    for worker in {worker for worker, _ in turns.values()}:
        worker.process.communicate()

    def ratio(above, below):
        known = above in turns and below in turns
        return f"{np.median([each[above] / each[below] for each in times]):.2f}" if known else ""

    step = np.median([each["ours"] for each in times])
    memory = ", ".join(f"{turns[k][0].megabytes:.0f}" for k in ("ours", "other") if k in turns)
    ratios = ratio("ours", "transforms"), ratio("other", "ours"), ratio("alone", "ours")
    years = f"{ours.dt / step / 365.25:.0f}"
    return [case, f"T{lmax}", dtype, threads, f"{step * 1e3:.2f}", years, *ratios, memory]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"some of {', '.join(ROWS)}; by default all")
    parser.add_argument("--other", metavar="PYTHON", help="an interpreter with another sphtrans")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--most", type=int, default=341, help="the highest truncation")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        return serve(*json.loads(args.serve))
    from benchmarks.timing import print_table

    header = "case, truncation, dtype, threads, ms a step, simulated years a day, over its "
    header += "transforms, speed-up over the other, over one thread, peak MB (ours; the other's)"
    tasks = [task for name in args.rows or ROWS for task in ROWS[name] if task[1] <= args.most]
    return print_table(header.split(", "), (row(*t, args.other, args.rounds) for t in tasks))


if __name__ == "__main__":
    main()
