"""What only a process of its own can show: signals, limits, terminals and absent extras."""

import contextlib
import os
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from support import files
from support.command import run, succeed

from sphtrans import SHT
from sphtrans.xarray.values import _blocks

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")

EXTRAS = ["xarray", "netCDF4", "eccodes", "dask", "distributed", "matplotlib", "tqdm"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files.series(times=40)[0].to_netcdf("in.nc")
    (tmp_path / "out.nc").write_text("precious")
    return tmp_path


def command(arguments, before="", **settings):
    """Run ``python -m sphtrans`` after the statements `before`."""
    code = f"import runpy, sys\n{before}\nrunpy.run_module('sphtrans', run_name='__main__')"
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    return subprocess.run([sys.executable, "-c", code, *arguments.split()], timeout=120, **settings)


def without(modules):
    return f"sys.modules.update(dict.fromkeys({modules}))"


def test_the_demo_needs_no_extra():
    done = command("demo --lmax 8", without(EXTRAS))
    assert (done.returncode, done.stderr) == (0, "")
    assert "round-trip error" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "module", "extra"),
    [
        ("info in.nc", "xarray", "all"),
        ("info in.nc", "netCDF4", "netcdf"),
        ("info in.grib", "eccodes", "grib"),
        ("plot in.nc -o map.png", "matplotlib", "plot"),
    ],
)
def test_a_missing_extra_is_named(folder, arguments, module, extra):
    (folder / "in.grib").write_bytes(files.regular_message())
    done = command(arguments, without([module, "dask"]))
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert f"pip install 'sphtrans[{extra}]'" in line


def test_eccodes_does_not_add_lines_to_an_error(folder):
    damaged = bytearray(files.regular_message())
    damaged[49:51] = b"\x77\x77"  # The number of the grid's template.
    (folder / "in.grib").write_bytes(damaged)
    done = command("info in.grib", without(["dask"]))
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "damaged or unsupported" in line


@pytest.mark.parametrize("room", [2_000, 100_000])
def test_a_full_disk_harms_nothing(folder, room):
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    done = command("filter in.nc --lmax 3 -o out.nc --force", f"{without(['dask'])}; {limit}")
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "cannot write out.nc" in line
    assert (folder / "out.nc").read_text() == "precious"
    assert sorted(os.listdir()) == ["in.nc", "out.nc"]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_kill_while_writing_harms_nothing(folder, name):
    number = int(getattr(signal, name))
    stop = f"import os, sphtrans; sphtrans.SHT.inverse = lambda *_: os.kill(os.getpid(), {number})"
    done = command("filter in.nc --lmax 3 -o out.nc --force", f"{without(['dask'])}; {stop}")
    assert (folder / "out.nc").read_text() == "precious"
    if name == "SIGTERM":
        assert (done.returncode, done.stderr) == (143, "sphtrans: interrupted\n")
        assert sorted(os.listdir()) == ["in.nc", "out.nc"]
    else:
        assert done.returncode == -number
        assert sorted(n for n in os.listdir() if not n.startswith(".")) == ["in.nc", "out.nc"]


def test_a_signal_that_a_library_swallows_still_stops_the_command(folder, monkeypatch):
    def swallow(self, coeffs):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        return 0 * files.field().values

    monkeypatch.setattr(SHT, "inverse", swallow)
    assert run("filter", "in.nc", "--lmax", 3, "-o", "out.nc", "--force")[0] == 143
    assert (folder / "out.nc").read_text() == "precious"


def test_a_terminal_gets_a_progress_bar():
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command("spectrum in.nc", without(["dask"]), stderr=terminal, check=True)
    assert b"0/80" in os.read(screen, 1000)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        ("--help", ["scipy", "xarray", "sphtrans.transform"]),
        ("filter in.nc --lmax 3 -o new.nc", ["dask", "matplotlib", "eccodes", "sphtrans.models"]),
    ],
)
def test_a_command_loads_only_what_it_uses(arguments, unused):
    report = "import atexit; atexit.register(lambda: print(*filter(sys.modules.get, sys.modules)))"
    done = command(arguments, report)
    loaded = done.stdout.splitlines()[-1].split()
    assert (done.returncode, "sphtrans.cli" in loaded) == (0, True)
    assert set(loaded) & set(unused) == set()


@pytest.mark.parametrize(
    "arguments",
    [
        "filter --lmax 20 -o out.nc",
        "winds --fields speed,vorticity -o out.nc",
        "spectrum --kinetic-energy --lmax 20 -o out.csv",
    ],
)
def test_a_longer_wind_with_gaps_needs_no_more_memory(folder, monkeypatch, arguments):
    wind = files.wind(np.linspace(90, -90, 61), np.arange(120) * 3.0)[["u", "v"]]
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 4 * wind.u.size)
    peaks = []
    for times in (4, 4, 24):  # The first run fills the caches.
        series = wind.expand_dims(time=times).copy(deep=True)
        for time in range(times):
            series.u[time, 10 + time, :3] = np.nan
        series.to_netcdf(f"{len(peaks)}.nc")
        tracemalloc.start()
        succeed(*arguments.split(), f"{len(peaks)}.nc", "--fill", "smooth", "--force")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 8 * wind.u.nbytes


@pytest.mark.parametrize("kind", ["nc", "grib"])
def test_a_longer_file_needs_no_more_memory(folder, monkeypatch, kind):
    grid = {"lat": np.linspace(90, -90, 91), "lon": np.arange(180) * 2.0}
    field = files.field(**grid)
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 4 * field.size)
    peaks = []
    for times in (8, 8, 80):  # The first run fills the caches.
        path = folder / f"{len(peaks)}.{kind}"
        if kind == "nc":
            field.expand_dims(time=times).to_netcdf(path)
        else:
            steps = (files.regular_message(field.values, step=s, **grid) for s in range(times))
            path.write_bytes(b"".join(steps))
        tracemalloc.start()
        succeed("filter", path, "--lmax", 20, "-o", "out.nc", "--force")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 2 * field.nbytes


def test_ctrl_c_while_the_commands_load_is_one_line():
    hook = (
        "import signal\n"
        "class Stop:\n"
        "    def find_spec(name, *_):\n"
        "        if name == 'sphtrans.cli.files._sources': signal.raise_signal(signal.SIGINT)\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.meta_path.insert(0, Stop)"
    )
    done = command("info in.nc", hook)
    assert (done.returncode, done.stderr) == (130, "sphtrans: interrupted\n")
