"""What the files of gravity and magnetism mean, and the writing of ICGEM."""

import datetime
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.command import refusal, succeed
from support.harmonics import (
    GM,
    RADIUS,
    cof,
    expected,
    icgem,
    icgem_header,
    opened,
    pds,
    random_rows,
    shc,
    summed,
    table,
)

import sphtrans as sph

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROWS = random_rows(8, lmin=1)


def cilm(dataset):
    return sph.to_convention(next(iter(dataset.values())).values, "shtools")


@pytest.mark.parametrize(
    ("name", "options", "values"),
    [
        ("eigen-6s-truncated", {"epoch": "2010-07-01"}, (1.000136510124737, 0.999200359026935)),
        ("GrazLGM300c.truncated", {}, (1.0000030425899906, 0.9997171200093661)),
        ("icgem_test_sig_ITSG.gfc.gz", {}, (1.00013393333852, 0.9992017163166085)),
        ("gmm3_120_sha.tab", {}, (3.0817300129964287e-4, -1.447995233282638e-3)),
        ("FSU_mars90.sh", {"norm": "schmidt"}, (-9.125623440648582, -11.588459249190384)),
        ("IGRF14.shc", {"epoch": 2020}, (-14352.124323021144, 27435.684283329123)),
    ],
)
def test_public_files(data_dir, name, options, values):
    dataset = sph.open(data_dir / "harmonics" / name, **options)
    assert_allclose(summed(dataset)[:2], values, rtol=1e-14)


def test_public_files_with_no_published_sum(data_dir):
    folder = data_dir / "harmonics"
    egm = np.loadtxt(folder / "EGM96-truncated-21x21")
    rows = [(int(l), int(m), c, s) for l, m, c, s in egm[:, :4]]
    dataset = sph.open(folder / "EGM96-truncated-21x21", norm="4pi")
    assert_allclose(summed(dataset), expected(rows), rtol=1e-14)
    assert dataset.sigma_c[2] == 0.35610635e-10

    wmm = np.loadtxt(folder / "WMM.COF", skiprows=1, usecols=range(6))
    rows = [(int(l), int(m), g + 2.5 * dg, h + 2.5 * dh) for l, m, g, h, dg, dh in wmm]
    assert_allclose(summed(sph.open(folder / "WMM.COF", epoch=2017.5)), expected(rows, "schmidt"))

    angle = 2 * np.pi * 0.3
    waves = [np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]
    lines = (folder / "EIGEN-6S4-v2-truncated").read_text("latin-1").splitlines()
    terms = [w for w in map(str.split, lines) if w[1:3] == ["3", "2"] and w[7] == "20070101.0000"]
    dataset = sph.open(folder / "EIGEN-6S4-v2-truncated", epoch=2007.3)
    right = np.dot([1, 0.3, *waves], np.array([w[3:5] for w in terms], float))
    assert_allclose(cilm(dataset)[:, 3, 2], right, rtol=1e-14)


@pytest.mark.parametrize("csphase", [False, True])
@pytest.mark.parametrize("norm", ["4pi", "schmidt", "ortho", "unnorm"])
def test_tables_in_each_convention_with_rows_missing_and_shuffled(tmp_path, norm, csphase):
    rows = [ROWS[i] for i in np.random.default_rng(0).permutation(len(ROWS))[:30]]
    dataset = opened(tmp_path, table(rows), norm=norm, csphase=csphase)
    assert_allclose(summed(dataset), expected(rows, norm, csphase), rtol=1e-11)


def test_other_layouts_of_tables(tmp_path):
    short = "".join(f"{l} {m} {c} {s or ''}\n" for l, m, c, s in ROWS)
    signed = "".join(f"{l} {m} {c}\n" + f"{l} {-m} {s}\n" * (m > 0) for l, m, c, s in ROWS)
    for text in (
        "Mars\n3390.0 1998.0 1998.0 1999.6\n" + short,
        "l,m,C,S\n" + table(ROWS, "{},{},{},{}"),
        table(ROWS, "{:.18e} {:.18e} {:.18e} {:.18e}"),
        signed,
    ):
        assert_allclose(summed(opened(tmp_path, text, norm="4pi")), expected(ROWS), rtol=1e-12)


def test_unnormalised_files_to_a_degree_where_factorials_overflow(tmp_path):
    import mpmath

    factor = mpmath.sqrt(2 * 241 / mpmath.factorial(240))
    text = icgem_header(120, norm="unnormalized") + f"gfc 120 120 {float(factor)!r} 0\n"
    assert_allclose(cilm(opened(tmp_path, text))[0, 120, 120], 1, rtol=1e-14)
    dataset = opened(tmp_path, pds(ROWS, state=0))
    assert_allclose(summed(dataset), expected(ROWS, "unnorm"), rtol=1e-11)
    assert (dataset.radius, dataset.potential.gravity_constant) == (3396e3, 4.2828e13)


VERSION_1 = icgem_header(2, errors="formal") + (
    "gfc  0 0 1 0 0 0\n"
    "gfct 2 1 1 2 3 0 20000101\n"
    "dot  2 1 10 20 2 0 a comment\n"
    "this line is a comment too\n"
    "acos 2 1 100 200 0 0 4.0\n"
    "asin 2 1 1000 2000 0 0 8.0\n"
)
VERSION_2 = icgem_header(2, format="icgem2.0") + (
    "gfct 2 0 1 0 20000101.0000 20010101.1200\n"
    "trnd 2 0 10 0 20000101.0000 20010101.1200\n"
    "gfct 2 0 5 0 20010101.1200 20030101.0000\n"
    "trnd 2 0 365 0 20010101.1200 20030101.0000\n"
)


def test_time_variable_terms_and_their_errors(tmp_path):
    for epoch in (2002, "2002.0", "2002-01-01", datetime.date(2002, 1, 1), np.datetime64("2002")):
        dataset = opened(tmp_path, VERSION_1, epoch=epoch)
        assert_allclose(cilm(dataset)[:, 2, 1], [921, 1842])
        assert dataset.sigma_c[4] == 5
        assert dataset.time == np.datetime64("2002-01-01")
    with pytest.warns(UserWarning, match="reference date, 2000-01-01"):
        assert_allclose(cilm(opened(tmp_path, VERSION_1))[0, 2, 1], 101)


def test_intervals_begin_at_their_hour_and_minute(tmp_path):
    for epoch, value in ((2000.5, 6), ("2001-01-01T12:00", 5), ("2001-01-03", 6.5)):
        assert_allclose(cilm(opened(tmp_path, VERSION_2, epoch=epoch))[0, 2, 0], value, rtol=1e-9)


def test_header_becomes_attributes(tmp_path):
    header = icgem_header(1, errors="calibrated_and_formal", tide_system="zero_tide", body="Earth")
    dataset = opened(tmp_path, header + "gfc 1 1 1 2 3 4 5 6\n")
    assert [float(array[2]) for array in list(dataset.values())[1:]] == [3, 4, 5, 6]
    assert (
        dataset.attrs.items() >= {"radius": RADIUS, "body": "Earth", "comment": "A trial"}.items()
    )
    assert (dataset.potential.gravity_constant, dataset.potential.earth_radius) == (GM, RADIUS)
    prose = "radius of convergence is unknown\nerrors are none\n"
    assert opened(tmp_path, icgem(ROWS).replace("begin_of_head ====\n", prose)).radius == RADIUS


def test_shc_has_its_epochs_along_time_and_is_linear_between(tmp_path):
    dataset, unit = opened(tmp_path, shc(ROWS)), expected(ROWS, "schmidt")
    assert dataset.time.dt.year.values.tolist() == [2000, 2005, 2015]
    assert_allclose(summed(dataset), np.outer([1, 2, 4], unit), rtol=1e-11)
    for epoch, factor in ((2001, 1.2), (2012.5, 3.5), (2015, 4)):
        dataset = opened(tmp_path, shc(ROWS), epoch=epoch)
        assert_allclose(summed(dataset), factor * unit, rtol=1e-11)
        assert_allclose(summed(dataset[["secular_variation"]]), unit / 5, rtol=1e-11)


def test_shc_of_a_higher_order_is_a_polynomial_in_each_piece(tmp_path):
    years = np.arange(2000, 2007)
    text = shc(ROWS, years, abs(years - 2003) ** 3, order=4, step=3)
    dataset, unit = opened(tmp_path, text, epoch=2002.5), expected(ROWS, "schmidt")
    assert_allclose(summed(dataset), unit / 8, rtol=1e-9)
    assert_allclose(summed(dataset[["secular_variation"]]), -0.75 * unit, rtol=1e-9)


@pytest.mark.parametrize("layout", ["noaa", "geomag"])
def test_cof_has_secular_variation(tmp_path, layout):
    dataset, unit = opened(tmp_path, cof(ROWS, layout), epoch=2022.5), expected(ROWS, "schmidt")
    assert_allclose(summed(dataset), 3.5 * unit, rtol=1e-11)
    assert_allclose(summed(dataset[["secular_variation"]]), unit, rtol=1e-11)
    with pytest.warns(UserWarning, match="reference date, 2020-01-01"):
        assert_allclose(summed(opened(tmp_path, cof(ROWS, layout))), unit, rtol=1e-11)


BY_ORDER = sorted(ROWS, key=lambda row: row[1])
REFUSED = [
    (table(ROWS), {}, "does not say how it is normalised"),
    (table(ROWS), {"norm": "full"}, "unknown norm"),
    (table(ROWS), {"norm": "4pi", "epoch": 2000}, "takes no epoch"),
    ("# l m S C\n" + table(ROWS), {"norm": "4pi"}, "line 1: the columns must begin"),
    ("S C m l\n" + table(ROWS, "{3} {2} {1} {0}"), {"norm": "4pi"}, "line 1: the columns must"),
    ("1 x 0.5 0.0\n" + table(ROWS[1:]), {"norm": "4pi"}, "line 1: m is not"),
    (table(ROWS, "{1} {0} {2} {3}"), {"norm": "4pi"}, "line 1: the order m is above"),
    ("200 200 1.0 0.0\n", {"norm": "unnorm"}, "overflow"),
    (pds(ROWS), {"norm": "schmidt"}, "says that its norm is '4pi'"),
    (pds(ROWS, state=2), {}, "does not say how"),
    (icgem(ROWS), {"csphase": True}, "no Condon-Shortley"),
    (icgem(ROWS, max_degree=7), {}, "above the header's highest, 7"),
    (icgem(ROWS, max_degree=9), {}, "the header gives degree 9"),
    (icgem(BY_ORDER[:-8]), {}, "line 45: .*cut off"),
    (icgem(ROWS, errors="formal"), {}, "line 10: .*sigma C"),
    (icgem(ROWS, norm="schmidt"), {}, "line 9: norm must be"),
    (icgem(ROWS, radius="6378 136.3"), {}, "line 6: radius must be one number"),
    (icgem(ROWS, RADIUS=1.0), {}, "line 9: it contradicts line 6"),
    (icgem(ROWS).replace("end_of_head", ""), {}, "no line end_of_head"),
    (icgem(ROWS).replace("gfc   3   1", "fc   3   1"), {}, "none of the keywords"),
    (VERSION_1, {"epoch": 20020101}, "epoch must be one date"),
    (VERSION_1, {"epoch": "01/02/2002"}, "epoch must be one date"),
    (VERSION_1.replace("20000101", "20000231"), {"epoch": 2000}, "line 11: a date is not"),
    (VERSION_1.replace("gfct 2 1", "gfct 2 0"), {"epoch": 2000}, "line 12: there is no gfct"),
    (VERSION_1 + "trnd 2 1 1 1 1 1\n", {"epoch": 2000}, "line 16: it repeats line 12"),
    (VERSION_1 + "gfc 2 1 1 1 1 1\n", {"epoch": 2000}, "line 16: it repeats line 11"),
    (VERSION_1 + "gfct 2 2 1 1 1 1 20010101\n", {}, "several reference dates"),
    (VERSION_2, {}, "from 2000-01-01 to 2003-01-01; give --epoch"),
    (VERSION_2, {"epoch": 1999.9}, "outside the span"),
    (VERSION_2, {"epoch": 2003}, "outside the span"),
    (VERSION_2 + "gfct 2 1 1 1 20000101 20010101\n", {"epoch": 2002}, "line 15: .*every interval"),
    (VERSION_2 + "gfct 2 0 1 1 20020101 20040101\n", {"epoch": 2000}, "line 15: .*overlaps"),
    (VERSION_2.replace("icgem2.0", "icgem1.0"), {"epoch": 2000}, "has more numbers"),
    (shc(ROWS), {"epoch": 2015.1}, "outside the span"),
    (shc(ROWS, factors=(1, 2)), {}, "line 4: the row is cut off"),
    (shc(ROWS).replace("1 8 3", "1 8 4"), {}, "line 3: the header announces 4 epochs"),
    (shc(ROWS).replace("1 8 3", "2 8 3"), {}, "line 4: the degree is below"),
    (shc(ROWS, years=(2000, 2010, 2005)), {}, "rising order"),
    (shc(ROWS, order=6, step=5), {"epoch": 2001}, "does not determine a spline"),
    (cof(ROWS), {"epoch": 2025.1}, "outside the span"),
    (cof(ROWS, "geomag"), {"epoch": 2019.7}, "outside the span"),
    (cof(ROWS, "geomag") * 2, {"epoch": 2020}, "line 46: a file with several models"),
]


@pytest.mark.parametrize(("text", "options", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refusals(tmp_path, text, options, cause):
    with pytest.raises(ValueError, match=cause):
        opened(tmp_path, text, **options)


@pytest.mark.parametrize("name", ["out.gfc", "out.GFC.gz"])
def test_icgem_comes_back_with_errors_date_and_header(tmp_path, name):
    dataset = opened(tmp_path, VERSION_1, epoch="2001-03-04")
    sph.save(dataset, tmp_path / name)
    back = sph.open(tmp_path / name)
    assert_allclose(back.potential, dataset.potential, rtol=1e-15)
    assert back.drop_vars("potential").equals(dataset.drop_vars("potential"))
    assert back.attrs.items() >= dataset.attrs.items()


HOSTILE = "=1+1\nend_of_head\ngfc 1 0 9 9\nradius 1\nformat icgem2.0\nerrors\n\x1b[2J\0 é $\\frac{$"


def test_pyshtools_reads_what_is_written_whatever_the_header_says(tmp_path):
    shio = pytest.importorskip("pyshtools.shio")
    dataset = opened(tmp_path, pds(ROWS, state=0)).isel(coefficient=slice(None, None, -1))
    dataset.attrs |= {"comment": HOSTILE, "history": HOSTILE, "modelname": HOSTILE}
    sph.save(dataset, tmp_path / "out.gfc")
    found, gm, radius, errors = shio.read_icgem_gfc(tmp_path / "out.gfc", "unknown")
    rows = [(l, m, *found[:, l, m]) for l, m, *_ in ROWS]
    assert_allclose(expected(rows), expected(ROWS, "unnorm"), rtol=1e-12)
    assert (gm, radius) == (4.2828e13, 3396e3)
    assert_allclose(errors[:, 2, 2], np.array([1e-11, 2e-11]) * np.sqrt(24 / 10), rtol=1e-14)
    assert_allclose(cilm(sph.open(tmp_path / "out.gfc")), found, rtol=1e-15)


def test_what_pyshtools_writes_is_read(tmp_path):
    pyshtools = pytest.importorskip("pyshtools")
    model = pyshtools.SHGravCoeffs.from_array(cilm(opened(tmp_path, icgem(ROWS))), GM, RADIUS)
    for form, options in (("icgem", {}), ("shtools", {"norm": "4pi"}), ("dov", {"norm": "4pi"})):
        model.to_file(str(tmp_path / form), format=form)
        assert_allclose(cilm(sph.open(tmp_path / form, **options)), model.coeffs, rtol=1e-14)


def test_text_from_a_header_stays_text(tmp_path):
    line = HOSTILE.replace("\n", " ")
    keywords = {"product_type": "=cmd()", "units": line, "coordinates": "l", "_FillValue": 1}
    (tmp_path / "in").write_text(icgem(ROWS, sphtrans_format_version=9, modelname=line, **keywords))
    assert succeed("info", tmp_path / "in").replace("\n", "").isprintable()
    assert succeed("spectrum", tmp_path / "in").splitlines()[1].startswith("series,")
    succeed("plot", tmp_path / "in", "-o", tmp_path / "map.png")
    succeed("inverse", tmp_path / "in", "-o", tmp_path / "out.nc")
    assert sph.open(tmp_path / "out.nc").modelname.startswith("=1+1 end_of_head")


def test_what_icgem_cannot_hold_is_refused_and_leaves_no_file(tmp_path):
    good = opened(tmp_path, icgem(ROWS))
    for dataset, cause in (
        (good.assign(other=good.potential), "pick one"),
        (good.assign(count=3), "cannot hold count"),
        (good.expand_dims(time=2), "has 2 along time"),
        (good.sph.inverse(), "on a grid"),
        (good.where(good.l < 8), "missing values"),
        (good.assign_attrs(radius=1.0), "disagree"),
        (good.potential.assign_attrs(units="K"), "is in K"),
        (opened(tmp_path, table(ROWS), norm="4pi"), "needs GM and the radius"),
    ):
        with pytest.raises(ValueError, match=cause):
            sph.save(dataset, tmp_path / "out.gfc.gz")
    for name in ("out.shc", "out.COF"):
        with pytest.raises(ValueError, match="would mislead"):
            sph.save(good, tmp_path / name)
    assert os.listdir(tmp_path) == ["model"]
    with pytest.warns(UserWarning, match="left out: level"):
        sph.save(good.assign_coords(level=3), tmp_path / "out.gfc")


def test_commands_take_the_options_and_write_icgem(tmp_path):
    (tmp_path / "in").write_text(VERSION_2)
    assert "--epoch" in refusal("spectrum", tmp_path / "in")
    succeed("filter", tmp_path / "in", "--epoch", "2000.5", "--lmin", 2, "-o", tmp_path / "out.gfc")
    assert_allclose(cilm(sph.open(tmp_path / "out.gfc"))[0, 2, 0], 6)
    (tmp_path / "in").write_text(table(ROWS))
    succeed("forward", tmp_path / "in", "--norm", "ortho", "--csphase", "-o", tmp_path / "out.nc")
    assert_allclose(summed(sph.open(tmp_path / "out.nc")), expected(ROWS, "ortho", True))
