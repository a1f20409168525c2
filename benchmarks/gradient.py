"""The gradient through 36 steps of the baroclinic wave, beside dinosaur's; and that of a month.

    python -m venv peer && peer/bin/pip install dinosaur==1.5.1
    python -m benchmarks.gradient --dinosaur peer/bin/python
    python -m benchmarks.gradient --month

The wave is at T42 with 24 layers, in float64. Both programs are held to one core (Linux), and take
turns after compiling. The result is the standard deviation of the surface pressure, and the
gradient is with respect to the first state. The month is 30 days of Held-Suarez at T21, 20 layers.
"""

import argparse
import json
import os
import resource
import subprocess
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import print_table


def compiled_gradient(model, state, dt, steps):
    """Return a function that times one gradient, the seconds to compile it, and its scratch."""
    import jax

    from sphtrans.jax import integrate

    jax.config.update("jax_enable_x64", True)

    def loss(state):
        return integrate(model, state, dt, steps).fields["surface_pressure"].std() / 100

    start = time.process_time()
    gradient = jax.jit(jax.value_and_grad(loss)).lower(state).compile()
    compiling = time.process_time() - start

    def timed():
        start = time.perf_counter(), time.process_time()
        _, slope = jax.block_until_ready(gradient(state))
        if not np.isfinite(slope).all():
            raise SystemExit("the gradient is not finite")
        seconds = {"wall": time.perf_counter() - start[0], "cpu": time.process_time() - start[1]}
        return seconds

    return timed, compiling, gradient.memory_analysis().temp_size_in_bytes


def wave(python, transform, rounds):
    from sphtrans import models

    diffusion = models.Diffusion(hyperdiffusion_time=14.03 * models.HOUR)
    model, state = models.cases.baroclinic_wave(42, 24, diffusion=diffusion, threads=1)
    ours, compiling, _ = compiled_gradient(model, state, 1200, 36)
    turns = {"sphtrans": ours}
    if python:
        command = [
            python,
            "-I",
            Path(__file__).with_name("dinosaur_wave.py"),
            "gradient",
            transform,
        ]
        peer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        peer.stdout.readline()

        def theirs():
            print(file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())

        turns["dinosaur"] = theirs
    found = [{name: turn() for name, turn in turns.items()} for _ in range(rounds)]
    print(f"sphtrans compiled in {compiling:.0f} s of CPU")
    rows = []
    for name in turns:
        times = np.array([[each[name]["wall"], each[name]["cpu"]] for each in found])
        own = np.array([[each["sphtrans"]["wall"], each["sphtrans"]["cpu"]] for each in found])
        figures = [*np.median(times, axis=0), *np.median(times / own, axis=0)]
        rows.append([name, *(f"{x:.2f}" for x in figures)])
    print_table(["program", "s", "of CPU", "over sphtrans", "in CPU time"], rows)


def month():
    from sphtrans import models

    model, state = models.cases.held_suarez(21, 20, threads=1)
    timed, compiling, scratch = compiled_gradient(model, state, 1800, 1440)
    seconds, peak = timed()["cpu"], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    header = [
        "s of CPU to compile",
        "for the gradient",
        "its scratch, MB",
        "the process's peak, MB",
    ]
    print_table(header, [[f"{x:.0f}" for x in (compiling, seconds, scratch / 2**20, peak)]])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dinosaur", metavar="PYTHON", help="an interpreter that has dinosaur")
    parser.add_argument("--transform", default="FastSphericalHarmonics", help="dinosaur's")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--month", action="store_true", help="run the month in place of the wave")
    args = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # before JAX counts the cores
    month() if args.month else wave(args.dinosaur, args.transform, args.rounds)


if __name__ == "__main__":
    main()
