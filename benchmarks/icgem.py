"""The time and memory that it takes to open an ICGEM file of degree 2190, beside pyshtools.

Each reader runs in a process of its own, in turn. It opens a tiny file first, so that the time
leaves out the imports. The peak of memory includes them.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .timing import print_table

STYLES = {
    "as EGM2008": "gfc %5d %5d %23.15e %23.15e %17.10e %17.10e\n",
    "ragged, with D": "gfc %d %d %.12E %.12E %.4E %.4E\n",
}
READERS = {
    "sphtrans": ("import sphtrans as sph", "sph.open(path).load()"),
    "pyshtools": ("from pyshtools.shio import read_icgem_gfc", "read_icgem_gfc(path, 'formal')"),
}
PROGRAM = """
import re, sys, time
{}
for path in sys.argv[1:]:
    start = time.perf_counter()
    {}
seconds = time.perf_counter() - start
print(seconds, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write(path: Path, lmax: int, style: str) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(
            "product_type gravity_field\nearth_gravity_constant 3.986004415e14\nradius 6378136.3\n"
            f"max_degree {lmax}\nerrors formal\nnorm fully_normalized\nend_of_head\n"
        )
        for l in range(lmax + 1):
            values = rng.normal(size=(l + 1, 4)) * 1e-5 / max(l, 1) ** 2  # Kaula's rule
            values[:, 2:] = abs(values[:, 2:]) / 10
            values[0, 1::2] = 0
            rows = "".join(style % (l, m, *row) for m, row in enumerate(values.tolist()))
            file.write(rows.replace("E", "D"))


def measure(reader: str, path: Path) -> tuple[float, float]:
    """Return the seconds, and the peak of memory in MB."""
    write(tiny := path.with_name("tiny.gfc"), 2, STYLES["as EGM2008"])
    command = [sys.executable, "-P", "-c", PROGRAM.format(*READERS[reader]), str(tiny), str(path)]
    seconds, kilobytes = subprocess.check_output(command, text=True).split()
    return float(seconds), int(kilobytes) * 1024 / 1e6


def row(name: str, lmax: int, rounds: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.gfc"
        write(path, lmax, STYLES[name])
        size = path.stat().st_size / 1e6
        runs = np.array([[measure(reader, path) for reader in READERS] for _ in range(rounds)])
    (ours, memory), (theirs, their_memory) = np.median(runs, axis=0)
    ratio = statistics.median(runs[:, 1, 0] / runs[:, 0, 0])
    cells = f"{size:.0f} {ours:.2f} {theirs:.2f} {ratio:.1f} {memory:.0f} {their_memory:.0f}"
    return [name, *cells.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, default=2190)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    header = ["rows", "file, MB", "s", "pyshtools, s", "speed-up", "peak, MB", "pyshtools, MB"]
    print_table(header, (row(name, args.lmax, args.rounds) for name in STYLES))


if __name__ == "__main__":
    main()
