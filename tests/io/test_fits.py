"""HEALPix maps in FITS, against astropy's tables and healpy."""

import gzip
import os
import random
import warnings

import numpy as np
import pytest
import xarray as xr
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from support.command import succeed
from support.files import waves

import sphtrans as sph
from sphtrans.xarray import label
from sphtrans.xarray.operations import on_earth

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RAMP = np.arange(48.0)


def table(columns, **keywords):
    unit = fits.BinTableHDU(np.rec.fromarrays(list(columns.values()), names=list(columns)))
    keywords = {"PIXTYPE": "HEALPIX", "ORDERING": "RING", "NSIDE": 2} | keywords
    unit.header.update({key: value for key, value in keywords.items() if value is not None})
    return unit


def opened(folder, *tables, **options):
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(folder / "map", overwrite=True)
    return sph.open(folder / "map", **options)


@pytest.mark.parametrize("nest", [False, True])
def test_pixels_lie_where_their_ordering_says(tmp_path, nest):
    grid = sph.Grid.healpix(4, nest)
    values = waves(grid.lat, grid.lon, range(4))
    keywords = {"ORDERING": "NESTED" if nest else "RING", "COORDSYS": "GALACTIC", "TUNIT1": "uK"}
    field = opened(tmp_path, table({"T": values}, NSIDE=4, **keywords))["T"].sph.regrid("F4", 3)
    assert_allclose(field, waves(field.lat.values[:, None], field.lon.values, range(4)), atol=1e-9)
    assert (field.units, field.sky_frame) == ("uK", "galactic")
    assert not on_earth(field)


def test_each_mark_of_a_missing_pixel(tmp_path):
    columns = {
        "A": RAMP.astype("f4"),
        "B": RAMP.copy(),
        "C": RAMP.astype("i4"),
        "D": RAMP.astype("i2"),
    }
    columns["A"][1], columns["B"][1:3] = -1.6375e30, (np.float32(-1.6375e30), -99)
    dataset = opened(tmp_path, table(columns, BAD_DATA=-99.0, TNULL3=7))
    assert [np.flatnonzero(a.isnull()).tolist() for a in dataset.values()] == [[1], [1, 2], [7], []]
    assert [a.dtype for a in dataset.values()] == ["f4", "f8", "f8", "i2"]


def test_partial_maps(tmp_path):
    listed = table({"PIXEL": np.array([40, 3]), "T": np.array([1, 2])}, INDXSCHM="EXPLICIT")
    stretch = table({"T": RAMP[5:8]}, FIRSTPIX=5, LASTPIX=7)
    for unit, right in ((listed, {3: 2, 40: 1}), (stretch, {5: 5, 6: 6, 7: 7})):
        (values,) = opened(tmp_path, unit).values()
        assert values.size == 48
        assert {i: v for i, v in enumerate(values.values) if not np.isnan(v)} == right


def test_further_tables_are_groups(tmp_path):
    tables = table({"A": RAMP}), table({"B": RAMP}, EXTNAME="NOISE")
    with pytest.warns(UserWarning, match=r"2 \(NOISE\)"):
        assert list(opened(tmp_path, *tables)) == ["A"]
    assert list(opened(tmp_path, *tables, group="noise")) == ["B"]


REFUSED = {
    "means 192 pixels": table({"T": RAMP}, NSIDE=4),
    "must be RING or NESTED": table({"T": RAMP}, ORDERING=None),
    "no power of 2": table({"T": np.zeros(108)}, NSIDE=3, ORDERING="NESTED"),
    "pixel 3 twice": table({"PIXEL": np.array([3, 3]), "T": RAMP[:2]}),
    "from 0 to 47": table({"PIXEL": np.array([48]), "T": RAMP[:1]}),
    "sign of U": table({"Q": RAMP, "U": RAMP}, POLCCONV="OTHER"),
    "no HEALPix map": fits.ImageHDU(np.zeros((2, 2))),
}


@pytest.mark.parametrize(("cause", "unit"), REFUSED.items(), ids=REFUSED)
def test_headers_that_contradict_the_table(tmp_path, cause, unit):
    with pytest.raises(ValueError, match=cause):
        opened(tmp_path, unit)


def test_an_nside_beyond_memory_is_refused(tmp_path):
    with pytest.raises(MemoryError, match="nside 268435456"):
        opened(tmp_path, table({"PIXEL": np.array([1]), "T": RAMP[:1]}, NSIDE=2**28))


def test_damaged_files_open_or_are_refused(tmp_path):
    opened(tmp_path, table({"Q": RAMP, "U": RAMP}, COORDSYS="G"))
    whole, rng, path = (tmp_path / "map").read_bytes(), random.Random(0), tmp_path / "damaged"
    for content in (
        whole[:100],
        whole[:2880],
        whole[:4000],
        whole[:6000],
        gzip.compress(whole)[:-60],
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated or damaged"):
            sph.open(path)
    for _ in range(200):
        content = bytearray(whole)
        place = 80 * rng.choice([*range(5), *range(36, 54)]) + rng.randrange(31)
        content[place] = rng.choice(b"019 -'=XDA.\0\xff")
        path.write_bytes(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                message = f"{path} {sph.open(path).load()}"
            except (ValueError, MemoryError) as error:
                message = str(error)
        assert str(path) in message


def sky(nest=False):
    grid = sph.Grid.healpix(16, nest)
    values = np.random.default_rng(0).normal(size=(3, *grid.shape))
    values[0, 5] = np.nan
    attrs = {"units": "µK", "sky_frame": "ecliptic", "polarization_convention": "IAU"}
    names = "I_STOKES", "Q_STOKES", "U_STOKES"
    return xr.Dataset(
        {n: label(v, grid).assign_attrs(attrs) for n, v in zip(names, values, strict=True)}
    )


@pytest.mark.parametrize(("name", "nest"), [("out.fits", False), ("out.fits.gz", True)])
def test_healpy_reads_what_is_written(tmp_path, name, nest):
    healpy = pytest.importorskip("healpy")
    dataset = sky(nest).assign_attrs(
        FWHM=0.5, NSIDE=1, END="x", history="é\nNSIDE   = 1", T="a'b" * 40
    )
    sph.save(dataset, tmp_path / name)
    maps, header = healpy.read_map(tmp_path / name, field=None, nest=nest, h=True)
    assert_array_equal(maps, dataset.to_array().fillna(healpy.UNSEEN))
    right = {"NSIDE": 16, "COORDSYS": "E", "POLCCONV": "IAU", "TTYPE3": "U_STOKES", "TUNIT1": "uK"}
    assert dict(header).items() >= (right | {"FWHM": 0.5, "T": "a'b" * 40}).items()


@pytest.mark.parametrize("partial", [False, True])
def test_what_healpy_writes_is_read(tmp_path, partial):
    healpy = pytest.importorskip("healpy")
    maps = sky().to_array().values
    maps[:, 5] = np.nan
    stored = np.where(np.isnan(maps), healpy.UNSEEN, maps)
    healpy.write_map(
        tmp_path / "map", stored, nest=True, partial=partial, coord="C", dtype=np.float64
    )
    dataset = sph.open(tmp_path / "map")
    assert_array_equal(dataset.to_array(), maps)
    assert [a.attrs.get("stokes") for a in dataset.values()] == [None, "Q", "U"]
    assert (dataset.TEMPERATURE.sky_frame, dataset.crs.healpix_order) == ("equatorial", "nest")


def test_types_and_labels_pass_through_netcdf_and_back(tmp_path):
    columns = {"Q": RAMP.astype("f4"), "U": RAMP, "HITS": RAMP.astype("i4"), "MASK": RAMP > 9}
    dataset = opened(
        tmp_path, table(columns, ORDERING="NESTED", POLCCONV="IAU", COORDSYS="G", DONE=True)
    )
    sph.save(dataset, tmp_path / "a.nc")
    sph.save(sph.open(tmp_path / "a.nc"), tmp_path / "b.fits")
    back = sph.open(tmp_path / "b.fits")
    xr.testing.assert_identical(back, dataset)
    assert back.dtypes == dataset.dtypes


def test_what_fits_cannot_hold_is_refused_and_leaves_no_file(tmp_path):
    good = sky().fillna(0).Q_STOKES.rename("T")
    for data, cause in (
        (good.sph.regrid("F4", 3), "regrid it"),
        (good.sph.forward(3), "regrid it"),
        (good.expand_dims(time=2), "has 2 along time"),
        (good.rename("é"), "ASCII"),
        (xr.Dataset({"T": good, "t": good}), "by their case"),
        (xr.Dataset({"T": good, "n": 3}), "cannot hold n"),
        (xr.Dataset({"T": good, "S": good.assign_attrs(sky_frame="galactic")}), "one sky_frame"),
    ):
        with pytest.raises(ValueError, match=cause):
            sph.save(data, tmp_path / "out.fits")
    assert os.listdir(tmp_path) == []


def test_commands_read_and_write_fits(tmp_path):
    grid = sph.Grid.healpix(4)
    opened(
        tmp_path,
        table({"T": waves(grid.lat, grid.lon, range(4))}, NSIDE=4, COORDSYS="G", TUNIT1="=A1"),
    )
    succeed("regrid", tmp_path / "map", "--grid", "H2", "--lmax", 3, "-o", tmp_path / "out.fits")
    values, header = fits.getdata(tmp_path / "out.fits", header=True)
    grid = sph.Grid.healpix(2)
    assert_allclose(values["T"], waves(grid.lat, grid.lon, range(4)), atol=1e-9)
    assert (header["NSIDE"], header["COORDSYS"], header["TUNIT1"]) == (2, "G", "=A1")
    assert succeed("spectrum", tmp_path / "map").splitlines()[1].startswith("T,(=A1)2,")


def test_public_maps(data_dir):
    stem = data_dir / "harmonics" / "wmap_band_iqumap_r9_7yr_W_v4_udgraded32"
    assert sph.open(f"{stem}_masked.fits").I_STOKES.isnull().sum() == 4686
    assert sph.open(f"{stem}_smoothed10deg_fortran.fits")["U-POLARISATION"].stokes == "U"
    dataset = sph.open(f"{stem}.fits")
    maps, sht = dataset.to_array().values.astype(float), sph.SHT(32, dataset.I_STOKES.sph.grid)
    fitted = sph.power_spectrum([sht.forward(maps[0]), *sht.forward_spin(maps[1:], 2)])
    right = np.array([1.23323e-3, 8.5005e-7, 8.6209e-8]) * 21 / (4 * np.pi)
    assert_allclose(fitted[:, 10], right, rtol=1e-5)
    # The accessor fits all the degrees that the grid carries, so that fewer alias.
    power = dataset.sph.spectrum(32)
    assert list(power) == ["I_STOKES", "e", "b"]
    assert_allclose(power.sel(l=10).to_array(), right, rtol=1e-3)
