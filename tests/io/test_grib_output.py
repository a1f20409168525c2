"""GRIB 2 as `save` and the commands write it, read by ecCodes itself."""

import os

import eccodes
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.command import refusal, succeed
from support.files import coefficients, regular_message, waves, wind

import sphtrans as sph
from sphtrans.xarray import label, winds

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NOON = np.datetime64("2020-03-08T12:00")


def messages(path, *keys):
    """Return these keys of each message."""
    found = []
    with open(path, "rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            assert eccodes.codes_get(handle, "edition") == 2
            eccodes.codes_set(handle, "missingValue", 9e33)
            arrays = (eccodes.codes_get_array(handle, key) for key in keys)
            found.append(tuple(a[0] if len(a) == 1 else a for a in arrays))
            eccodes.codes_release(handle)
    return found


def temperature(grid="F4"):
    grid = sph.Grid.from_name(grid) if isinstance(grid, str) else grid
    level = xr.Variable((), 850, {"units": "hPa"})
    field = label(waves(grid.lat, grid.lon, range(4)), grid).assign_coords(time=NOON, level=level)
    return field.rename("t").assign_attrs(units="K")


def written(folder, data, *keys):
    sph.save(data, folder / "out.grib2", force=True)
    return messages(folder / "out.grib2", *keys)


def from_messages(folder, *encoded):
    (folder / "in.grib").write_bytes(b"".join(encoded))
    return sph.open(folder / "in.grib")


GRIDS = {
    "regular_gg": temperature(),
    "regular_gg, turned": temperature()
    .isel(lat=slice(None, None, -1))
    .roll(lon=8, roll_coords=True),
    "regular_ll": temperature("30.0").transpose(),
    "regular_ll, westward": temperature("30.0").isel(lon=slice(None, None, -1)),
    "regular_ll, a region": temperature("10.0").sel(lat=slice(60, 10), lon=slice(100, 140)),
    "reduced_gg, octahedral": temperature("O4"),
    "reduced_gg": temperature(sph.Grid.reduced_gauss([8, 12, 15, 15, 12, 8])),
    "healpix": temperature("H2"),
    "healpix, nested": temperature(sph.Grid.healpix(2, nest=True)),
}


@pytest.mark.parametrize(("kind", "field"), GRIDS.items(), ids=GRIDS)
def test_eccodes_finds_each_value_at_its_place(tmp_path, kind, field):
    keys = "gridType", "latitudes", "longitudes", "values", "shortName", "level", "validityTime"
    ((grid, lat, lon, values, *labels),) = written(tmp_path, field, *keys)
    assert [grid, *labels] == [kind.partition(",")[0], "t", 850, 1200]
    assert_allclose(values, waves(lat, lon, range(4)), atol=1e-6)
    assert_array_equal(np.sort(values), np.sort(field, axis=None))


@pytest.mark.parametrize(("bits", "error"), [(None, 1e-14), (16, 1e-3)])
def test_spectral_fields_are_in_ecmwfs_convention(tmp_path, bits, error):
    spectral = temperature("F16").sph.forward(25).copy(data=coefficients(25))
    spectral = spectral.assign_attrs({"GRIB_bitsPerValue": bits} if bits else {})
    ((kind, degree, values),) = written(tmp_path, spectral[::-1], "gridType", "J", "values")
    right = ((-1.0) ** spectral.m.values * spectral.values / np.sqrt(4 * np.pi)).view(float)
    assert (kind, degree) == ("sh", 25)
    assert_allclose(values, right, atol=error * abs(right).max())
    assert_allclose(sph.open(tmp_path / "out.grib2").t, spectral, atol=error * abs(right).max() * 4)


def test_missing_points_precision_and_packing(tmp_path):
    field = temperature().where(lambda t: t.lon > 0)
    for data, size in (
        (field, 8),
        (field.astype("f4"), 4),
        (field.assign_attrs(GRIB_bitsPerValue=16), 2),
    ):
        ((values, length),) = written(tmp_path, data.chunk(), "values", "section7Length")
        assert length == 5 + size * field.count()
        assert_allclose(values, data.fillna(9e33).values.ravel(), atol=1e-3 * (size == 2))
    written(tmp_path, field * np.nan)
    assert sph.open(tmp_path / "out.grib2").t.isnull().all()


def test_cf_labels_become_parameter_level_time_and_member(tmp_path):
    field = temperature().drop_vars(["time", "level"]).rename("ua")
    field.attrs = {"standard_name": "eastward_wind", "units": "km/h", "earth_radius": 3389500.5}
    times = NOON + np.array([0, 90], "timedelta64[m]")
    field = field.expand_dims(t=times, plev=np.array([85000, 0.7], "f4"), number=[3])
    field.plev.attrs["units"] = "Pa"
    keys = "paramId", "validityTime", "scaledValueOfFirstFixedSurface", "perturbationNumber"
    found = written(tmp_path, field, *keys)
    assert found == [(131, clock, level, 3) for clock in (1200, 1330) for level in (85000, 7)]
    back = sph.open(tmp_path / "out.grib2").u
    assert back.level.values.tolist() == [850, 0.007]
    assert back.earth_radius == 3389500.5
    assert_allclose(back[1, 1], temperature() / 3.6, rtol=1e-15)


def test_labels_as_cfgrib_gives_them(tmp_path):
    field = temperature().drop_vars("level").rename("t2m").assign_attrs(GRIB_paramId=167)
    field = field.expand_dims(step=np.array([0, 36], "timedelta64[h]").astype("m8[s]"))
    field = field.assign_coords(valid_time=field.time + field.step)
    field.time.attrs["standard_name"] = "forecast_reference_time"
    found = written(tmp_path, field, "shortName", "level", "dataDate", "step", "validityDate")
    assert found == [("2t", 2, 20200308, 0, 20200308), ("2t", 2, 20200308, 36, 20200310)]


def total(first, last):
    keys = {"shortName": "tp", "typeOfLevel": "surface", "stepRange": f"{first}-{last}"}
    return regular_message(**keys)


def template(number, **keys):
    return regular_message(productDefinitionTemplateNumber=number, **keys)


def hybrid(level, table, **keys):
    return regular_message(typeOfLevel="hybrid", level=level, PVPresent=1, pv=table, **keys)


FILES = {
    "sums": lambda: [total(0, 6), total(6, 12), total(0, 12)],
    "overlapping forecasts": lambda: [
        regular_message(dataTime=clock, step=step) for clock in (0, 1200) for step in (0, 12)
    ],
    "single levels and times": lambda: [
        regular_message(level=500, step=3),
        regular_message(shortName="2t"),
        regular_message(shortName="msl"),
    ],
    "members": lambda: [
        template(1, perturbationNumber=n, typeOfEnsembleForecast=3) for n in (0, 1)
    ],
    "statistics": lambda: [
        template(2, derivedForecast=4),
        template(6, percentileValue=90),
        template(5, probabilityType=0, scaleFactorOfLowerLimit=1, scaledValueOfLowerLimit=-25),
    ],
    "unknown parameter": lambda: [regular_message(centre=7, parameterNumber=250, level=300)],
    "hybrid": lambda: [
        *(hybrid(level, np.arange(6.0)) for level in (1, 2)),
        hybrid(1, np.arange(6.0), shortName="lnsp"),
    ],
}


@pytest.mark.parametrize("make", FILES.values(), ids=FILES)
def test_what_was_read_keeps_its_meaning(tmp_path, make):
    dataset = from_messages(tmp_path, *make())
    keys = "paramId", "typeOfLevel", "level", "dataDate", "dataTime", "stepRange", "stepType", "NV"
    keys += ("productDefinitionTemplateNumber", "centre")
    assert sorted(written(tmp_path, dataset, *keys)) == sorted(
        messages(tmp_path / "in.grib", *keys)
    )
    xr.testing.assert_identical(sph.open(tmp_path / "out.grib2"), dataset)


def test_each_table_of_hybrid_levels_has_its_own_variable_and_axis(tmp_path):
    tables = np.arange(6.0), np.arange(6.0) * 2
    dataset = from_messages(tmp_path, *(hybrid(n, table) for table in tables for n in (1, 2)))
    assert list(dataset) == ["t_pv1", "t_pv2"]
    assert_array_equal([dataset.level.GRIB_pv, dataset.level_2.GRIB_pv], tables)
    assert_array_equal(written(tmp_path, dataset.t_pv2.sph.filter(3), "pv"), [[tables[1]]] * 2)


def test_a_selected_level_does_not_move_other_variables_to_it(tmp_path):
    levels = (regular_message(level=level) for level in (500, 850))
    others = regular_message(shortName="2t"), regular_message(shortName="z", typeOfLevel="surface")
    dataset = from_messages(tmp_path, *levels, *others).sel(level=500)
    found = written(tmp_path, dataset, "typeOfLevel", "level")
    assert found == [("isobaricInhPa", 500), ("heightAboveGround", 2), ("surface", 0)]


def test_levels_of_edition_1_change_their_units(tmp_path):
    dataset = from_messages(tmp_path, regular_message(edition=1, typeOfLevel="sigma", level=9950))
    keys = "scaledValueOfFirstFixedSurface", "scaleFactorOfFirstFixedSurface"
    assert written(tmp_path, dataset, *keys) == [(995, 3)]


def test_another_parameter_can_be_named(tmp_path):
    field = from_messages(tmp_path, regular_message()).t.assign_attrs(GRIB_paramId=3)
    assert written(tmp_path, field, "shortName") == [("pt",)]


@pytest.mark.parametrize(("shape", "factor"), [(3, 3), (7, 0)])
def test_an_ellipsoid_is_read_and_written_as_its_mean_radius(tmp_path, shape, factor):
    keys = {"shapeOfTheEarth": shape}
    for axis, metres in (("Major", 3396200), ("Minor", 3376100)):
        keys |= {f"scaleFactorOfEarth{axis}Axis": factor, f"scaledValueOfEarth{axis}Axis": metres}
    dataset = from_messages(tmp_path, regular_message(**keys))
    assert dataset.t.earth_radius == 3389500
    assert written(tmp_path, dataset, "radius") == [(3389500,)]


def test_winds_keep_their_level_and_period(tmp_path):
    keys = {"level": 300, "productDefinitionTemplateNumber": 8, "typeOfStatisticalProcessing": 0}
    keys |= {"stepRange": "6-12"}
    pair = from_messages(
        tmp_path,
        *(regular_message(wind()[name], shortName=name, **keys) for name in "uv"),
    )
    derived = winds(*pair.values(), lmax=4)
    found = written(tmp_path, derived, "parameterNumber", "level", "stepType", "stepRange")
    assert {each[1:] for each in found} == {(300, "avg", "6-12")}
    numbers = dict(zip(derived, (each[0] for each in found), strict=True))
    right = {"vorticity": 12, "divergence": 13, "streamfunction": 4, "velocity_potential": 5}
    assert numbers.items() >= right.items()


FIELD = temperature()
REFUSED = {
    "knows no parameter": FIELD.rename("nonesuch"),
    "is in K m-2": FIELD.sph.laplacian(),
    "is in degC": FIELD.assign_attrs(units="degC"),
    "dimension model is not known": FIELD.expand_dims(model=2),
    "3.5 is no date": FIELD.assign_coords(time=3.5),
    "Gregorian": FIELD.assign_coords(time=xr.date_range("2000", periods=1, calendar="360_day")[0]),
    "numbered from 0 to 254": FIELD.expand_dims(member=[1, 300]),
    "kind of level": FIELD.drop_vars("level").expand_dims(level=[1, 2]),
    "infinite": FIELD.where(FIELD.lon > 0, np.inf),
    "coefficients are missing": FIELD.sph.forward().where(lambda c: c.l > 0),
    "times cos": FIELD.sph.forward().rename("u").assign_attrs(units="m/s"),
    "even number": temperature(sph.Grid.gauss(7)),
    "evenly spaced": FIELD.isel(lat=[0, 1, 3]),
    "not geographic": FIELD.sph.move_pole(30, 0),
    "cannot hold power": FIELD.to_dataset().assign(power=FIELD.sph.spectrum()),
    "level and time of t": xr.Dataset(
        {"t": FIELD, "b": (FIELD + 1).assign_attrs(GRIB_paramId=130)}
    ),
    "tileIndex=1": FIELD.assign_attrs(GRIB_product="tileIndex=1"),
}


@pytest.mark.parametrize(("cause", "data"), REFUSED.items(), ids=REFUSED)
def test_what_grib_cannot_hold_is_refused_and_leaves_no_file(tmp_path, capfd, cause, data):
    with pytest.raises(ValueError, match=cause):
        sph.save(data, tmp_path / "out.grib2")
    assert os.listdir(tmp_path) == []
    assert capfd.readouterr().err == ""


def test_labels_that_are_left_out_or_made_up_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="left out: expver"):
        written(tmp_path, FIELD.assign_coords(expver="0001"))
    sigma = {"standard_name": "atmosphere_sigma_coordinate", "formula_terms": "ptop: top"}
    layer = FIELD.assign_coords(level=((), 0.875, sigma)).to_dataset().assign(top=0.0)
    with pytest.warns(UserWarning, match="left out: top"):
        found = written(tmp_path, layer, "typeOfLevel", "scaledValueOfFirstFixedSurface")
    assert found == [("sigma", 875)]
    with pytest.warns(UserWarning, match="has no time"):
        assert written(tmp_path, FIELD.drop_vars("time"), "year") == [(1,)]


def test_commands_write_grib(tmp_path, monkeypatch):
    source, out = tmp_path / "in.nc", tmp_path / "out.grb"
    members = FIELD * xr.DataArray([1, 2, 3], {"member": [1, 2, 3]})
    sph.save(members.rename("t"), source)
    monkeypatch.setattr("sphtrans.xarray.values._blocks.BLOCK_VALUES", 1200)  # Two fields.
    succeed("regrid", source, "--grid", "O8", "-o", out)
    found = messages(out, "number", "latitudes", "longitudes", "values")
    assert [each[0] for each in found] == [1, 2, 3]
    for member, lat, lon, values in found:
        assert_allclose(values, member * waves(lat, lon, range(4)), atol=1e-9)
    sph.save(FIELD.sph.forward(6), source, force=True)
    succeed("inverse", source, "-o", out, "--force")
    assert messages(out, "gridType", "N") == [("regular_gg", 4)]
    for name in ("out.grib1", "out.grib2.gz"):
        assert "would mislead" in refusal("forward", source, "-o", tmp_path / name)


@pytest.mark.parametrize("name", ["gfs_2p5deg.grib2", "sh_u_v_T20.grib", "O80_uv_20200308.grib"])
def test_public_files_come_back(data_dir, tmp_path, name):
    dataset = sph.open(data_dir / "grib" / name)
    kinds = {(a.GRIB_typeOfLevel, a.GRIB_stepType, a.name[0] == "u"): a for a in dataset.values()}
    for array in kinds.values():
        sph.save(array, tmp_path / "out.grib2", force=True)
        (back,) = sph.open(tmp_path / "out.grib2").values()
        assert_allclose(back, array, rtol=1e-15)
        for key in ("units", "GRIB_paramId", "GRIB_typeOfLevel", "GRIB_stepType", "GRIB_period"):
            assert back.attrs.get(key) == array.attrs.get(key)
        for ours, theirs in zip(back.dims, array.dims, strict=True):
            assert_array_equal(back[ours], array[theirs])
        if "scalar_level" in array.attrs:
            assert back.level == float(array.scalar_level.split()[0])
