"""`sphtrans run`, as a user types it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from sphtrans import models
from sphtrans.cli import main

FIELDS = ("vorticity", "divergence", "height", "u", "v")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(words):
    try:
        return main(["run", "--threads", "1", *words.split()])
    except SystemExit as stop:
        return stop.code


def load(path):
    return xr.load_dataset(path, decode_times=False)


def test_output_holds_the_models_fields_to_the_final_time():
    assert run("galewsky --lmax 21 --hours 7.5 --dt 700 --viscosity 3e5 -o out.nc") == 0
    model, state = models.cases.galewsky(21, diffusion=models.Diffusion(viscosity=3e5))
    simulation = models.Simulation(model, state, 700)
    simulation.run(27000, every=21600)

    history = load("out.nc")
    assert_array_equal(history.time, [0, 21600, 27000])
    assert_allclose(np.sin(np.radians(history.lat)), -np.polynomial.legendre.leggauss(32)[0])
    assert_allclose(history.lon, np.arange(64) * 360 / 64)
    for name in FIELDS:
        assert history[name].dims == ("time", "lat", "lon")
        assert history[name].earth_radius == 6.37122e6
        assert_array_equal(history[name][-1], model.fields(simulation.state)[name])


@pytest.mark.parametrize(
    "case", ["williamson2", "williamson5", "williamson6", "rossby-haurwitz", "galewsky"]
)
def test_every_case_runs_with_its_defaults(case, capsys):
    assert run(f"{case} --hours 1") == 0
    history = load(f"{case}.nc")
    assert history.u.shape == ((2, 128, 256) if case == "galewsky" else (2, 64, 128))
    assert history.viscosity == (1e5 if case == "galewsky" else 0)
    assert history.energy[1] == pytest.approx(float(history.energy[0]), rel=1e-5)
    assert capsys.readouterr().err == ""


def test_options_reach_the_model():
    options = "--angle 90 --grid octahedral --dtype float32 --stepper semi-implicit"
    assert run(f"williamson2 --lmax 5 --every 24 --hyperdiffusion 2 {options}") == 0
    history = load("williamson2.nc")
    assert history.height.dims == ("time", "point")
    assert history.height.dtype == np.float32
    assert_array_equal(history.time, np.arange(6) * 86400)
    assert (history.stepper, history.hyperdiffusion_time) == ("semi-implicit", 7200)
    assert_allclose(history.v[0], -38.61068 * np.sin(np.radians(history.lon)), atol=1e-3)


def test_picture_and_animation():
    assert run("williamson6 --lmax 10 --hours 12 --plot last.png --animate all.gif") == 0
    with Image.open("last.png") as picture, Image.open("all.gif") as animation:
        assert (picture.format, animation.format, animation.n_frames) == ("PNG", "GIF", 3)
        assert len(picture.getcolors(2**24)) > 100


def test_the_wave_has_layers_and_a_map_of_surface_pressure():
    assert run("baroclinic-wave --lmax 10 --levels 5 --hours 30 --plot p.png --animate p.gif") == 0
    history = load("baroclinic-wave.nc")
    diffusion = models.Diffusion(hyperdiffusion_time=history.hyperdiffusion_time)
    simulation = models.Simulation(*models.cases.baroclinic_wave(10, 5, diffusion=diffusion))
    simulation.run(30 * 3600)
    assert_array_equal(history.time, [0, 24 * 3600, 30 * 3600])
    assert_array_equal(history.u[-1], simulation.model.fields(simulation.state)["u"])
    with Image.open("p.png") as picture, Image.open("p.gif") as animation:
        assert (len(picture.getcolors(2**24)) > 100, animation.n_frames) == (True, 3)


@pytest.mark.parametrize(
    ("options", "dims"),
    [("--time-mean --zonal-mean", ("lat",)), ("--grid octahedral --levels 1", ("point",))],
)
def test_held_suarez_draws_its_zonal_wind(options, dims, capsys):
    assert run(f"held-suarez --lmax 5 --hours 48 --every 12 --seed 3 --plot u.png {options}") == 0
    history = load("held-suarez.nc")
    assert history.u.dims == ("time", "level", *dims)
    assert (history.hyperdiffusion_order, history.fix_mass) == (8, "yes")
    with Image.open("u.png") as picture:
        assert len(picture.getcolors(2**24)) > 100
    assert capsys.readouterr().err == ""


def test_progress_bar_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert run("williamson2 --lmax 5 --hours 2") == 0
    assert "/120" in capsys.readouterr().err


def test_a_run_killed_from_outside_goes_on_bit_for_bit():
    def restart_hours():
        return models.Restart.read("killed.npz").time / 3600

    words, files = "williamson5 --lmax 10 --every 1 --dt 900", "-o killed.nc --restart killed.npz"
    command = [sys.executable, "-m", "sphtrans", "run", *f"{words} {files} --hours 5000".split()]
    with subprocess.Popen(command) as process:
        try:
            while not (Path("killed.npz").exists() and restart_hours() > 2):
                assert process.poll() is None
                time.sleep(0.002)
        finally:
            process.kill()
    assert process.returncode != 0

    words += f" --hours {restart_hours() + 5}"
    assert run(f"{words} {files} --resume") == 0
    assert run(f"{words} -o whole.nc") == 0
    assert Path("killed.nc").read_bytes() == Path("whole.nc").read_bytes()


def test_a_blow_up_is_one_line_and_keeps_the_history(capsys):
    assert run("galewsky --lmax 21 --dt 3600 --every 1 -o out.nc") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert all(words in line for words in ("blew up at", "Courant number", "try dt", "out.nc"))
    assert load("out.nc").sizes["time"] > 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--dt 0", "dt must be positive"),
        ("--dt nan", "dt must be finite"),
        ("--dt 1e-9", "steps"),
        ("--hours -1", "--hours must be a positive"),
        ("--every 0", "--every must be a positive"),
        ("--viscosity -1", "viscosity must not be negative"),
        ("--lmax 0", "lmax must be at least 1"),
        ("--lmax 1000000", "lmax"),
        ("--angle 10", "applies to williamson2"),
        ("--levels 10", "applies to baroclinic-wave and held-suarez"),
        ("--zonal-mean --plot jet.png", "is a map"),
        ("--resume", "--resume needs --restart"),
        ("--resume --restart gone.npz", "gone.npz"),
        ("--plot jet.xyz", "jet.xyz"),
        ("--plot nowhere/jet.png", "no directory"),
        ("--animate jet.mp4", "must end in .gif"),
        ("-o same.png --plot same.png", "different files"),
    ],
)
def test_silly_options_are_refused_before_anything_is_written(options, words, capsys):
    assert run(f"galewsky --lmax 5 {options}") != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert os.listdir() == []


def test_replacing_the_output_needs_force(capsys):
    Path("out.nc").write_text("mine")
    assert run("williamson2 --lmax 5 --hours 1 -o out.nc") == 1
    assert "--force" in capsys.readouterr().err
    assert Path("out.nc").read_text() == "mine"
    assert run("williamson2 --lmax 5 --hours 1 -o out.nc --force") == 0
    assert load("out.nc").sizes["time"] == 2


def test_chosen_fields_on_pressure_levels_in_a_store_with_a_picture():
    words = "held-suarez --lmax 5 --levels 4 --hours 2 --every 1 --fields u,omega v*temperature"
    words += " --pressure 850 500,250 --backend numpy --restart r.npz --restart-every 5"
    assert run(f"{words} -o out.zarr --plot wind.png") == 0
    history = xr.load_dataset("out.zarr", engine="zarr")
    diagnostics = {"mass", "energy", "angular_momentum", "relative_angular_momentum"}
    assert set(history) == {"u", "omega", "v_times_temperature", *diagnostics}
    assert_array_equal(history.pressure, [85000, 50000, 25000])
    assert models.Restart.read("r.npz").time == 7200
    assert Path("wind.png").exists()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--pressure 85000", "hPa to --pressure"),
        ("--pressure low", "--pressure takes levels in hPa"),
        ("--fields v --plot wind.png", "--fields must name it"),
        ("--restart-every 6", "--restart-every needs --restart"),
    ],
)
def test_a_bad_choice_of_output_is_refused_before_anything_is_written(words, said, capsys):
    assert run(f"held-suarez --lmax 4 --levels 2 --hours 1 {words}") == 1
    assert said in capsys.readouterr().err
    assert not os.listdir()
