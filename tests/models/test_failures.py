"""Histories after an interrupt or a full disk, in both formats, and blow-ups of any variable."""

import itertools
import json
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import sphtrans as sph
from sphtrans import models
from sphtrans.models import DAY, HOUR, BlowUpError, Simulation, Variable, cases


def load(path, **options):
    return xr.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4", **options)


def assert_whole_records(path, whole, **options):
    found = load(path, **options)
    xr.testing.assert_identical(found, whole.isel(time=slice(found.time.size)))
    return found.time.size


@pytest.mark.parametrize(
    "options",
    [
        {"grid": "octahedral"},
        {"dtype": np.float32, "time_mean": True, "fields": ["u*v", "orography"], "pressure": [5e4]},
        {"zonal_mean": True},
    ],
)
def test_a_zarr_store_holds_what_the_netcdf_file_does(tmp_path, options):
    options = dict(options)
    of_model = {name: options.pop(name) for name in ("grid", "dtype") if name in options}
    model, state = cases.baroclinic_wave(4, 2, **of_model)
    for name in ("out.nc", "out.zarr"):
        files = {"output": tmp_path / name, "restart": tmp_path / f"{name}.npz"}
        Simulation(model, [state, state], **files, **options).run(0)
        run = Simulation(model, [state, state], **files, **options, resume=True)
        run.run(HOUR)
    expected = load(tmp_path / "out.nc")
    assert expected.time.size == 2
    xr.testing.assert_identical(run.history.dataset().load(), expected)
    xr.testing.assert_identical(load(tmp_path / name, consolidated=False), expected)
    with sph.open(tmp_path / "out.zarr") as store, sph.open(tmp_path / "out.nc") as file:
        xr.testing.assert_identical(store, file)


def test_a_netcdf_file_with_the_name_of_a_store_still_resumes(tmp_path):
    case, restart, path = cases.williamson5(4), tmp_path / "run.npz", tmp_path / "out.zarr"
    Simulation(*case, output=tmp_path / "out.nc", restart=restart).run(HOUR)
    (tmp_path / "out.nc").rename(path)
    run = Simulation(*case, output=path, restart=restart, resume=True)
    run.run(2 * HOUR)
    assert path.is_file()
    assert run.history.dataset().time.size == 3


def interrupted(call, lines):
    """Raise KeyboardInterrupt before so many'th line that `call` runs of the code for runs."""

    def trace(frame, event, _):
        if "models/run/" not in frame.f_code.co_filename or "_claims" in frame.f_code.co_filename:
            return None
        if event == "line" and next(counter) == lines:
            raise KeyboardInterrupt
        return trace

    counter, before = itertools.count(), sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    assert next(counter) <= lines, "the interrupt was swallowed"
    return False


@pytest.mark.parametrize(("name", "stride"), [("out.nc", 37), ("out.zarr", 191)])
def test_an_interrupt_at_any_line_leaves_whole_records_and_a_run_that_goes_on(
    tmp_path, name, stride
):
    case = cases.rossby_haurwitz(5)
    options = {"dt": HOUR, "time_mean": True, "fields": ["u"], "force": True}
    files = {"output": tmp_path / name, "restart": tmp_path / "run.npz"}
    whole = Simulation(*case, **options)
    whole.run(HOUR)
    whole, counts = whole.history.dataset(), set()
    for lines in itertools.count(0, stride):
        run = Simulation(*case, **options, **files)
        run.run(0)
        if not interrupted(lambda run=run: run.run(HOUR), lines):
            break
        counts.add(assert_whole_records(files["output"], whole))
        if lines // stride % 2:
            run = Simulation(*case, **options | {"force": False}, **files, resume=True)
        run.run(HOUR)
        assert assert_whole_records(files["output"], whole) == 2
    assert counts == {1, 2}


FILLING = """
import gc, json, os, resource
from sphtrans.models import Simulation, cases
case, said = cases.rossby_haurwitz(7), []
def run(path):
    Simulation(*case, 3600, output=path, zonal_mean=True).run(8 * 3600, every=3600)
run("whole.nc")
size, most = os.path.getsize("whole.nc"), resource.getrlimit(resource.RLIMIT_FSIZE)[1]
for limit in range(100, size, size // 13):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, most))
    try:
        run(f"cut{limit}.nc")
    except OSError as error:
        said.append(str(error))
    gc.collect()
print(json.dumps(said))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_gives_an_error_and_leaves_whole_records(tmp_path):
    output = subprocess.check_output([sys.executable, "-c", FILLING], cwd=tmp_path)
    said = json.loads(output)
    assert len(said) >= 13
    assert all("cannot write" in words and "cut" in words for words in said)
    whole = load(tmp_path / "whole.nc")
    assert len({assert_whole_records(path, whole) for path in tmp_path.glob("cut*")}) > 4
    assert not list(tmp_path.glob(".*"))


def test_a_store_whose_disk_fills_as_a_record_is_declared_stays_whole(tmp_path, monkeypatch):
    def filling(path, text):
        if next(room) == 3:
            raise OSError(28, "No space left on device")
        write(path, text)

    run = Simulation(*cases.rossby_haurwitz(5), output=tmp_path / "out.zarr")
    run.run(0)
    before, room, write = load(run.history.path), itertools.count(), type(tmp_path).write_text
    monkeypatch.setattr(type(tmp_path), "write_text", filling)
    with pytest.raises(OSError, match=r"cannot write .*out.zarr \(No space"):
        run.run(HOUR)
    for consolidated in (True, False):
        xr.testing.assert_identical(load(run.history.path, consolidated=consolidated), before)


def relaxing(time_scale):
    def source(time, fields):
        return {"dust": (fields["sigma"] > 0.6) * (1 - fields["dust"]) / time_scale}

    return cases.baroclinic_wave(5, 2, tracers=["dust"], physics=source)


def test_a_tracer_that_blows_up_is_named_and_the_wind_is_not_blamed():
    run = Simulation(*relaxing(1500), 1200)
    with pytest.raises(
        BlowUpError, match=r"the tracer 'dust' began to .* try dt = 600 s"
    ) as caught:
        run.run(5 * DAY, every=6 * HOUR)
    assert "Courant" not in str(caught.value)
    assert abs(run.history.dataset().dust).max() < 1000
    Simulation(*relaxing(1500), 600).run(caught.value.time)


def test_a_tracer_that_grows_without_swinging_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="the tracer 'dust' grew 1e"):
        Simulation(*relaxing(100), 400, stepper="rk4").run(8000)


@pytest.mark.filterwarnings("error")
def test_a_tracer_that_grows_from_nothing_through_many_decades_is_no_blow_up():
    def eruption(time, fields):
        return {"dust": np.exp(-(((time - 12 * HOUR) / HOUR) ** 2)) * np.sin(fields["lon"])}

    Simulation(*cases.baroclinic_wave(5, 2, tracers=["dust"], physics=eruption), 900).run(DAY)


def test_a_variable_on_the_ground_that_blows_up_is_named():
    @dataclass(frozen=True)
    class Skin(models.Process):
        variables = (Variable("skin", units="K", initial=1.0),)

        def __call__(self, air, dt):
            return {"skin": -air.skin / 400}

    with pytest.raises(BlowUpError, match="the variable 'skin' began to change its sign"):
        Simulation(*cases.baroclinic_wave(4, 2, processes=[Skin()]), 1200).run(DAY)


@pytest.mark.filterwarnings("error")
def test_a_model_without_wind_has_no_courant_number():
    class Conduction(models.Model):
        def dynamics(self, state):
            return -state / (50 * DAY)

        def flow(self, state):
            return 0 * state, 0 * state

    run = Simulation(Conduction(3), np.ones(10), DAY)
    run.run(3 * DAY)
    assert run.courant() == 0
    assert Simulation(models.Barotropic(3), np.zeros(10), DAY).courant() == pytest.approx(
        12.6, abs=0.01
    )


def test_the_courant_number_counts_the_layers_that_the_air_crosses():
    """Air converges on the north pole in the lower half, and diverges from it in the upper."""
    model = models.PrimitiveEquations(5, 100, planet=models.Planet(rotation=0))
    lat, a = np.radians(model.grid.lat) + 0 * model.grid.lon, model.planet.radius
    v = np.sign(model.sigma - 0.5)[:, None, None] * np.cos(lat)
    run = Simulation(model, model.initial_state(0, v, 270, 1e5, grid=model.grid), 600)
    sigma_dot = 0.495 * 2 * abs(np.sin(lat)) / a  # in the middle of the layers next to σ = 0.5
    expected = 600 * (np.cos(lat) * np.sqrt(30) / a + sigma_dot / 0.01).max()
    assert run.courant() == pytest.approx(expected, rel=1e-9)
    assert expected > 10 * 600 * np.sqrt(30) / a
