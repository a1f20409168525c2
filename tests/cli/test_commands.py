import csv
import io

import netCDF4
import numpy as np
import pytest
import xarray as xr
from PIL import Image
from support import files
from support.command import refusal, run, succeed
from support.files import assert_close, waves_like
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

import sphtrans as sph
from sphtrans.xarray.values import _blocks

COMMANDS = ["info", "forward", "inverse", "filter", "regrid", "spectrum", "winds", "plot", "demo"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work in a folder with in.nc, in blocks of a few fields."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 1300)
    dataset = files.series()[0].transpose("time", "lon", "level", "lat").to_dataset()
    dataset["orog"] = files.field()
    dataset["gw"] = "lat", np.ones(13)
    dataset["time_bnds"] = dataset.time + xr.DataArray(np.array([0, 1], "m8[D]"), dims="nv")
    dataset.time.attrs["bounds"] = "time_bnds"
    dataset.time.encoding["units"] = "hours since 1900-01-01"
    dataset.assign_coords(height=2.0).assign_attrs(history="made").to_netcdf("in.nc")
    return tmp_path


def load(path):
    with sph.open(path) as dataset:
        return dataset.load()


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_threads(command):
    text = succeed(command, "--help")
    assert f"example:\n  sphtrans {command}" in text
    assert "--threads" in text


def test_info():
    text = succeed("info", "in.nc")
    assert "t(time=3, lon=24, level=2, lat=13) Temperature [K]" in text
    assert "Grid.regular(13, 24); highest lmax 11" in text
    assert "not on a grid: gw, time_bnds" in text


def test_forward_then_inverse():
    factors = files.series()[1]
    succeed("forward", "in.nc", "-o", "c.nc", "--lmax", 7, "--threads", 1)
    coeffs = load("c.nc")
    assert list(coeffs) == ["time_bnds", "t", "orog"]
    assert_close(coeffs.t / factors, np.tile(files.coefficients(7), (3, 2, 1)))
    assert np.array_equal(coeffs.t, load("in.nc").t.sph.forward(7))
    for grid, shape in (([], (8, 16)), (["--grid", "H2"], (48,)), (["--grid", "30"], (7, 12))):
        succeed("inverse", "c.nc", "-o", "out.nc", "--force", *grid)
        out = load("out.nc")
        assert out.orog.shape == shape
        assert_close(out.t / factors, waves_like(out.t))


def test_filter_keeps_layout_coordinates_and_bounds():
    succeed("filter", "in.nc", "-o", "out.nc", "--lmin", 2, "--lmax", 5, "--var", "t")
    source, out = load("in.nc"), load("out.nc")
    assert out.t.coords.identical(source.t.coords)
    assert (out.t.dims, out.t.attrs) == (source.t.dims, source.t.attrs)
    assert out.time_bnds.identical(source.time_bnds)
    assert out.time.encoding["units"] == "hours since 1900-01-01"
    assert out.history.splitlines() == [
        "sphtrans filter in.nc -o out.nc --lmin 2 --lmax 5 --var t",
        "made",
    ]
    assert_close(out.t / files.series()[1], waves_like(out.t, range(2, 6)))


def test_a_file_can_replace_itself():
    succeed("regrid", "in.nc", "-o", "in.nc", "--force", "--grid", "O8", "--var", "orog,t")
    out = load("in.nc")
    assert out.orog.sph.grid == sph.Grid.octahedral(8)
    assert_close(out.orog, waves_like(out.orog))


def test_packing_is_not_inherited():
    step = (files.field() > 8.5) * 1.0
    packing = {"dtype": "int16", "scale_factor": 1 / 32767, "_FillValue": -32768}
    step.to_netcdf("step.nc", encoding={"t": packing})
    succeed("filter", "step.nc", "-o", "out.nc", "--lmax", 6)
    with netCDF4.Dataset("out.nc") as file:
        assert file["t"][:].max() > 1.05  # The ringing would have overflowed.
        assert_close(file["t"][:], step.sph.filter(6))


def test_variables_on_different_grids_and_levels(folder):
    fine = {"lat": np.linspace(90, -90, 19), "lon": np.arange(36) * 10.0}
    messages = [files.regular_message(level=level) for level in (850, 500)]
    messages += [files.regular_message(shortName="z", level=level, **fine) for level in (1, 2, 3)]
    messages += [files.spectral_message(files.coefficients(8) + 1e-8, 8, shortName="vo")]
    (folder / "in.grib").write_bytes(b"".join(messages))
    succeed("forward", "in.grib", "-o", "c.nc")
    succeed("inverse", "c.nc", "-o", "out.nc", "--grid", "F4")
    out = load("out.nc")
    assert [array.shape for array in out.values()] == [(2, 8, 16), (3, 8, 16), (8, 16)]
    for array in out.values():
        assert_close(array, waves_like(array), 1e-5)
    status, _, err = run("inverse", "in.grib", "-o", "vo.nc")
    assert (status, err) == (0, "sphtrans: warning: skipped t, z: on a grid already\n")


def test_spectrum_table_and_plot():
    succeed("spectrum", "in.nc", "-o", "s.csv", "--plot", "s.png")
    with open("s.csv") as file:
        text = file.read()
    assert text == succeed("spectrum", "in.nc")
    rows = [r for r in table(text) if (r["time"], r["level"]) == ("2001-01-03", "850")]
    assert [row["degree"] for row in rows] == [str(l) for l in range(12)]
    assert_close([float(row["power"]) for row in rows], 25 * files.powers(11))
    assert len(table(text)) == 7 * 12
    with Image.open("s.png") as picture:
        assert picture.format == "PNG"


def test_selecting():
    rows = table(
        succeed("spectrum", "in.nc", "--var=t", "--sel=time=2001-01-02", "--isel=level=-1")
    )
    assert_close([float(row["power"]) for row in rows], 16 * files.powers(11))


def test_chunks_that_span_many_times_are_each_read_once(monkeypatch):
    series, factors = files.series(times=20)
    series.to_netcdf("tall.nc", encoding={"t": {"zlib": True, "chunksizes": (15, 1, 7, 24)}})
    reads = []
    getitem = NetCDF4ArrayWrapper.__getitem__

    def counted(self, key):
        reads.append(self.variable_name)
        return getitem(self, key)

    monkeypatch.setattr(NetCDF4ArrayWrapper, "__getitem__", counted)
    monkeypatch.setattr(_blocks, "CHUNK_CACHE_BYTES", 10_000)
    succeed("filter", "tall.nc", "-o", "out.nc", "--lmax", 2)
    assert reads.count("t") == 2 * 2 * 2
    assert_close(load("out.nc").t / factors, waves_like(series, range(3)))


@pytest.mark.filterwarnings("ignore:variable .* has multiple fill values")
def test_hybrid_levels_keep_their_terms_whatever_marks_missing_values():
    dataset = files.series()[0].to_dataset().assign(a=("level", [0.1, 0.2]), p0=1e5)
    dataset["ps"] = dataset.t.isel(level=0, drop=True)
    dataset["date"] = "time", np.array([b"ab", b"cd", b"ef"])
    dataset["zonal_mean"] = dataset.t.mean("lon")
    dataset.level.attrs["formula_terms"] = "a: a p0: p0 ps: ps"
    dataset.to_netcdf("model.nc")
    with netCDF4.Dataset("model.nc", "a") as file:
        file["lat"].missing_value = -999.0
        file["level"].missing_value = [-999.0, -888.0]
    for command in (["filter", "--lmax", 3], ["forward"], ["regrid", "--grid", "H2"]):
        succeed(*command, "model.nc", "-o", "out.nc", "--force")
        out = load("out.nc")
        assert set(out) == {"t", "ps", "a", "p0"}
        assert out.a.equals(dataset.a)


def test_a_model_calendar_is_kept():
    time = xr.date_range("0001-02-29", periods=3, calendar="360_day", use_cftime=True)
    files.series()[0].assign_coords(time=time).to_netcdf("model.nc")
    succeed("filter", "model.nc", "-o", "out.nc", "--lmax", 3)
    assert load("out.nc").indexes["time"].equals(time)
    rows = table(succeed("spectrum", "out.nc", "--sel=time=0001-02-30", "--sel=level=850"))
    assert_close(float(rows[0]["power"]), 9 * files.powers(6)[0])


def test_damaged_values_are_refused_with_the_files_name(folder):
    files.series(times=50)[0].to_netcdf("bad.nc", encoding={"t": {"zlib": True}})
    content = bytearray((folder / "bad.nc").read_bytes())
    content[-5000:-4000] = bytes(1000)
    (folder / "bad.nc").write_bytes(content)
    assert "bad.nc is damaged" in refusal("forward", "bad.nc", "-o", "out.nc")


def test_text_from_a_file_stays_text():
    field = files.field(name="t").expand_dims(case=["@SUM(A1)", 'a,"b"\nc'], depth=[-5])
    field.assign_attrs(units="=1+1", long_name="$\\frac{$ \x1b[2J").to_netcdf("odd.nc")
    rows = table(succeed("spectrum", "odd.nc"))
    assert {row["case"] for row in rows} == {"'@SUM(A1)", 'a,"b" c'}
    assert {(row["units"], row["depth"]) for row in rows} == {("(=1+1)2", "-5")}
    assert "\x1b" not in succeed("info", "odd.nc")
    succeed("plot", "odd.nc", "-o", "map.png")
    succeed("spectrum", "odd.nc", "--plot", "spectrum.png")


def test_winds_from_one_file_or_two():
    known = files.wind()
    known[["u", "v"]].assign(t=files.field()).to_netcdf("uv.nc")
    known.u.rename("a").to_netcdf("a.nc")
    known.v.rename("b").to_netcdf("b.nc")
    known.v.to_netcdf("v.nc")
    for arguments in (["uv.nc"], ["a.nc", "b.nc"], ["v.nc", "a.nc"], ["uv.nc", "--var", "v,u"]):
        succeed("winds", *arguments, "-o", "out.nc", "--force")
        for name, array in load("out.nc").items():
            assert_close(array, known[name])
    known.v.to_netcdf("v2.nc")
    assert "both v" in refusal("winds", "v.nc", "v2.nc", "-o", "wrong.nc")


def test_missing_values_are_counted_over_the_whole_file_or_filled():
    series, _ = files.series()
    series[0, 1, 2, 3] = series[2, 1, :2] = np.nan
    series.to_netcdf("holes.nc", encoding={"t": {"_FillValue": -999.0}})
    line = refusal("forward", "holes.nc", "-o", "out.nc")
    assert "t has 49 missing" in line
    assert "time=2001-01-01, level=500, lat=60, lon=45; to fill them use --fill" in line
    for arguments, fill in (([], "mean"), (["-1.8"], -1.8)):
        succeed("forward", "holes.nc", "-o", "out.nc", "--force", "--fill", *arguments)
        assert_close(load("out.nc").t, series.sph.forward(fill=fill))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("forward in.nc --var q", "no variable 'q'; the variables are t, orog, gw, time_bnds"),
        ("forward in.nc --var gw", "gw: found no longitude"),
        ("forward in.nc --lmax 12", "at most lmax 11"),
        ("forward in.nc --lmax -1", "whole number"),
        ("forward in.nc --threads 0", "at least 1"),
        ("forward in.nc --sel level=7", "its values are 850, 500"),
        ("forward in.nc --isel step=0", "no dimension 'step'"),
        ("forward in.nc --lat phi", "no coordinate 'phi'"),
        ("forward absent.nc", "absent.nc: No such file"),
        ("forward .", "Is a directory"),
        ("forward regional.nc", "not global"),
        ("inverse in.nc", "takes spectral coefficients"),
        ("filter in.nc", "needs --lmax"),
        ("regrid in.nc --grid 0.7", "does not divide"),
        ("regrid in.nc --grid H30000", "memory"),
        ("winds in.nc", "neither u and v"),
        ("spectrum in.nc --plot s.doc", ".png"),
        ("plot regional.nc", "not global"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(folder, command, cause):
    files.field()[:6].to_netcdf("regional.nc")
    assert cause in refusal(*command.split(), "-o", "out")
    assert sorted(path.name for path in folder.iterdir()) == ["in.nc", "regional.nc"]


@pytest.mark.parametrize("command", ["forward -o", "spectrum -o", "spectrum --plot", "plot -o"])
def test_replacing_needs_force(folder, command):
    name, flag = command.split()
    (folder / "out").write_text("precious")
    assert "--force" in refusal(name, "in.nc", "--var", "orog", flag, "out")
    assert (folder / "out").read_text() == "precious"


def test_demo_reports_both_methods():
    text = succeed("demo", "--lmax", 20)
    errors = [float(line.split()[-2]) for line in text.splitlines() if "(relative)" in line]
    assert len(errors) == 3
    assert 0 < max(errors) < 2e-14
    assert "dc" in text
    assert "direct" in text


def test_a_name_that_promises_another_format_is_refused(folder):
    assert "would mislead" in refusal("filter", "in.nc", "--lmax", 3, "-o", "out.png")
    assert not (folder / "out.grib2").exists()


def test_a_dash_prints_the_table(folder):
    assert succeed("spectrum", "in.nc", "-o", "-") == succeed("spectrum", "in.nc")
    assert not (folder / "-").exists()


def test_one_latitude_is_not_a_grid():
    assert "lat has a single value" in refusal("spectrum", "in.nc", "--isel", "lat=3")


@pytest.mark.parametrize("command", ["spectrum", "plot -o out.png", "forward -o out.nc"])
def test_a_file_without_records_is_refused(command):
    files.field().expand_dims(time=0).to_netcdf("none.nc")
    assert "time has length 0" in refusal(*command.split(), "none.nc")


def test_times_counted_from_year_one_keep_their_numbers():
    hours = [17067072.0, 17067078.0]  # 1948, in CF's default calendar.
    time = ("time", hours, {"units": "hours since 1-1-1 00:00:0.0"})
    files.field().expand_dims(time=2).assign_coords(time=time).to_netcdf("old.nc")
    succeed("filter", "old.nc", "--lmax", 3, "-o", "out.nc")
    with netCDF4.Dataset("out.nc") as file:
        assert (file["time"][:].tolist(), file["time"].calendar) == (hours, "standard")


def test_padding_coefficients_past_all_memory_is_refused():
    succeed("forward", "in.nc", "-o", "small.nc")
    assert "lmax 9999999" in refusal("forward", "small.nc", "--lmax", 9999999, "-o", "out.nc")
