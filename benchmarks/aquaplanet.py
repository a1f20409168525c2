"""The speed of the spun-up aquaplanet on one core (Linux), in days of a dry baroclinic wave.

    git worktree add ../old ca0293b && python -m venv old && old/bin/pip install ../old
    python -m benchmarks.aquaplanet --other old/bin/python

A wave-day is what the other version takes for a day of the wave at T42 with 24 layers in float64.
Beside ca0293b, Isca needs 40 of them for a day at T42. The two take turns, and figures are medians
of the ratios within rounds. The weather is that of a run at T21, carried to each truncation.
"""

import argparse
import os
import sys

import numpy as np

import sphtrans as sph
from benchmarks.steps import Worker, timed
from benchmarks.timing import print_table
from sphtrans import models

SPIN_UP = 60 * models.DAY
ROWS = ["native:float64", "jax:float32"]


def weather(path):
    """Return the grid, the fields and the sea's temperature after the spin-up, or in a restart."""
    model, state = models.cases.aquaplanet(21, threads=1)
    if path:
        run = models.Restart.read(path)
    else:
        run = models.Simulation(model, state)
        run.run(SPIN_UP)
    return model.grid, model.fields(run.state), run.surface["surface_temperature"]


def row(lmax, backend, dtype, start, wave, rounds):
    grid, fields, sea = start
    model, _ = models.cases.aquaplanet(lmax, backend=backend, dtype=dtype, threads=1)
    dry = (fields[name] for name in ("u", "v", "temperature", "surface_pressure"))
    water = {"specific_humidity": fields["specific_humidity"]}
    state = model.initial_state(*dry, grid=grid, tracers=water)
    sea = sph.inverse(sph.forward(sea, grid, 21), model.grid)
    simulation = models.Simulation(model, state, surface={"surface_temperature": sea})
    for _ in range(3):  # the first steps compile, and are of another scheme
        simulation.step()
    turns = [(timed(simulation.step), wave.time("step")) for _ in range(rounds)]
    step = np.median([ours for ours, _ in turns])
    days = np.median([ours / its for ours, its in turns]) * wave.dt / simulation.dt
    years = simulation.dt / step / 365.25
    figures = f"{simulation.dt:g}", f"{step * 1e3:.1f}", f"{years:.0f}", f"{days:.2f}"
    return [f"T{lmax}", backend, dtype, *figures]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", default=ROWS, help=f"by default {' '.join(ROWS)}")
    parser.add_argument("--other", metavar="PYTHON", default=sys.executable, help="runs the wave")
    parser.add_argument("--lmax", type=int, nargs="+", default=[21, 42, 85])
    parser.add_argument("--start", metavar="NPZ", help="a restart at T21, in place of 60 days' run")
    parser.add_argument("--rounds", type=int, default=7)
    args = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    start, wave = weather(args.start), Worker(args.other, "baroclinic_wave", 42, "float64", 1, None)
    header = "truncation, backend, dtype, dt in s, ms a step, simulated years a day, wave-days"
    tasks = [(lmax, *each.split(":")) for lmax in args.lmax for each in args.rows]
    print_table(header.split(", "), (row(*task, start, wave, args.rounds) for task in tasks))
    wave.process.communicate()


if __name__ == "__main__":
    main()
