"""What a run on MPI ranks asks of each rank: its memory from start to resume, and its reductions.

    mpiexec -n 4 python -m benchmarks.mpi_run [--lmax 85] [--levels 32]
    python -m benchmarks.mpi_run --table

The first measures. A run starts from a lazily opened file, writes time means and restarts, and is
resumed. A peak is that of Python's and NumPy's allocations, by `tracemalloc`; the last column has
the process's resident memory too. It fails if rank 0 passes 1.25 times the fullest other rank, or a
step makes more than 8 global reductions.

The second needs no MPI and measures nothing: it counts, from the real decomposition.
"""

import argparse
import gc
import resource
import sys
import tempfile
import tracemalloc
from pathlib import Path
from unittest import mock

import xarray as xr

from benchmarks.mpi import LAYERS, loads
from benchmarks.timing import print_table
from sphtrans import Grid, models
from sphtrans.mpi import library, ranks_of
from sphtrans.mpi._line import Line

MOST_RATIO, MOST_REDUCTIONS = 1.25, 8
DT = 600.0


def from_start_to_resume(folder, history, lmax, levels, comm):
    """Return this rank's peak in each phase, in MB, and the most reductions of a step."""
    peaks = {}

    def note(phase):
        peaks[phase] = tracemalloc.get_traced_memory()[1] / 1e6
        gc.collect()
        tracemalloc.reset_peak()

    tracemalloc.start()
    options = {"diffusion": models.Diffusion(1e5), "fix_mass": True, "comm": comm, "threads": 1}
    with xr.open_dataset(folder / "start.nc") as file:
        data = file.isel(time=0)
        model = models.PrimitiveEquations(lmax, levels, topography=data.orography, **options)
        given = data.u, data.v, data.temperature, data.surface_pressure
        state = model.initial_state(*given, grid=model.grid)
    files = {"output": folder / history, "restart": folder / f"{history}.npz", "time_mean": True}
    run = models.Simulation(model, state, DT, **files)
    note("start")
    run.run(0)
    note("first record")
    run.step()
    reductions = []
    for _ in range(2):
        with mock.patch.object(Line, "reduced", counted(Line.reduced, calls := [])):
            run.step()
        reductions.append(len(calls))
    note("steps")
    run.run(run.time)
    note("record and restart")
    del run
    models.Simulation(model, state, DT, **files, resume=True)
    note("resume")
    tracemalloc.stop()
    return peaks, max(reductions)


def counted(function, calls):
    def call(*arguments):
        calls.append(None)
        return function(*arguments)

    return call


def measure(lmax, levels):
    comm = library().COMM_WORLD
    ranks, rows, passed = ranks_of(comm), [], True
    with tempfile.TemporaryDirectory(dir=".") as own:
        folder = Path(ranks.from_first(lambda: own))
        case = models.cases.baroclinic_wave(lmax, levels, comm=comm, threads=1)
        for name in ("start.nc", "start.zarr"):  # so that no import counts in a peak
            models.Simulation(*case, DT, output=folder / name).run(0)
        xr.open_dataset(folder / "start.nc").close()
        del case
        for history in ("out.nc", "out.zarr"):
            peaks, reductions = from_start_to_resume(folder, history, lmax, levels, comm)
            peaks["all"] = max(peaks.values())
            unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
            peaks["resident"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
            first, *others = ranks.from_each(peaks)
            pairs = {key: (first[key], max(each[key] for each in others)) for key in peaks}
            ratio = max(ours / theirs for ours, theirs in (pairs["all"], pairs["resident"]))
            passed &= ratio <= MOST_RATIO and reductions <= MOST_REDUCTIONS
            cells = [f"{ours:.0f}, {theirs:.0f}" for ours, theirs in pairs.values()]
            rows.append([Path(history).suffix, *cells, f"{ratio:.2f}", reductions])
        ranks.agree()
    if comm.rank == 0:
        print(f"T{lmax}, {levels} layers, {comm.size} ranks: MB on rank 0, on the fullest other\n")
        print_table(["history", *peaks, "ratio", "reductions"], rows)
    return passed


def table():
    """Count what the fullest rank holds of a dry run in float64, and what each phase adds."""
    header = ["run", "ranks", "a step", "the start", "NetCDF, rank 0", "Zarr, rank 0"]
    header += ["Zarr, others", "a restart, rank 0", "one whole record"]
    rows = []
    for lmax, counts in ((1279, (256, 1024)), (3999, (1024, 4096))):
        grid = Grid.octahedral(lmax + 1)
        layer, coefficients = 8 * grid.shape[0], 8 * (lmax + 1) * (lmax + 2)
        for ranks in counts:
            shares, _, each = loads(lmax, grid, ranks)
            teams = range(shares.teams)
            field = 8 * max(shares.point_cuts(team)[1] for team in teams)
            state = 16 * max(shares.coefficient_cuts(team)[1] for team in teams) * (3 * LAYERS + 1)
            # As the model's own guard counts: 13 fields a layer and 16 states, beside a transform.
            step = 13 * LAYERS * field + 16 * state + each[:, 2].max()
            # Its rings of u, v and T with their state, the indices of a layer, and a transform.
            start = 3 * LAYERS * field + state + layer + each[:, 2].max()
            # A layer that arrives, the one before, and the copy for the file. Rank 0 also has the
            # latitudes, the longitudes and the orography.
            passing = [6 * layer, 6 * layer, 3 * layer, 3 * coefficients]
            sizes = [step, start, *(step + more for more in passing), (5 * LAYERS + 1) * layer]
            rows.append([f"T{lmax}", ranks, *(f"{size / 1e9:,.2f}" for size in sizes)])
    print(f"{LAYERS} layers on the cubic octahedral grid, GB on one rank; computed\n")
    print_table(header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lmax", type=int, default=85)
    parser.add_argument("--levels", type=int, default=32)
    parser.add_argument("--table", action="store_true")
    options = parser.parse_args()
    if options.table:
        table()
    elif library().COMM_WORLD.size < 2:
        parser.error("start it with mpiexec, on two ranks or more")
    elif not measure(options.lmax, options.levels):
        sys.exit(1)


if __name__ == "__main__":
    main()
