"""The baroclinic wave beside dinosaur.

    python -m venv peer && peer/bin/pip install dinosaur==1.5.1
    python -m benchmarks.atmosphere --dinosaur peer/bin/python

The comparison is at T42 with 24 layers, in float64, with both programs held to one core (Linux).
Our time is the whole nine-day command, start-up and history file included, over nine. Dinosaur's
is its best day after compiling, with the better of its two transforms.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import sphtrans as sph
from benchmarks.timing import print_table

DAYS = 9
COMMAND = f"run baroclinic-wave --lmax 42 --levels 24 --hours {24 * DAYS} --hyperdiffusion 14.03"
PEER_DAYS = 3  # by then the wave stands clear of the gravity waves, which steppers damp differently
PEER_TRANSFORMS = ("RealSphericalHarmonics", "FastSphericalHarmonics")


def on_one_core(*command):
    core = max(os.sched_getaffinity(0))
    return subprocess.run(
        command,
        check=True,
        text=True,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
    ).stdout


def ours():
    """Return the seconds a day by the clock and of CPU, and each day's extremes of pressure."""
    with tempfile.TemporaryDirectory() as folder:
        output, before = f"{folder}/wave.nc", os.times()
        on_one_core(sys.executable, "-m", "sphtrans", *COMMAND.split(), "-o", output)
        _, _, user, system, wall = np.subtract(os.times(), before) / DAYS
        with sph.open(output) as history:
            pressure = history.surface_pressure.to_numpy() / 100
    return wall, user + system, [(day.min(), day.max()) for day in pressure]


def dinosaur(python, transform):
    script = Path(__file__).with_name("dinosaur_wave.py")
    lines = on_one_core(python, "-I", script, str(PEER_DAYS), transform).splitlines()
    return [json.loads(line) for line in lines]


def compare(python):
    wall, cpu, extremes = ours()
    rows = [["sphtrans, whole command", f"{wall:.2f}", f"{cpu:.2f}", ""]]
    for transform in PEER_TRANSFORMS if python else ():
        days = dinosaur(python, transform)
        last = days[-1]["least"], days[-1]["greatest"]
        if not np.abs(np.subtract(last, extremes[PEER_DAYS])).max() < 0.1:
            raise SystemExit(f"the two waves differ: {last} and {extremes[PEER_DAYS]} hPa")
        its_wall, its_cpu = (min(day[clock] for day in days) for clock in ("wall", "cpu"))
        ratios = f"{its_wall / wall:.1f} ({its_cpu / cpu:.1f} in CPU time)"
        rows.append([f"dinosaur, {transform}", f"{its_wall:.2f}", f"{its_cpu:.2f}", ratios])
    print_table(["program", "s a simulated day", "of CPU", "sphtrans's speed-up"], rows)


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dinosaur", metavar="PYTHON", help="an interpreter that has dinosaur")
    compare(parser.parse_args(argv).dinosaur)


if __name__ == "__main__":
    main()
