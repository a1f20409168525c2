"""Every text format, as people save it, damage it and cut it off."""

import gzip
import random
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.command import refusal
from support.harmonics import cof, expected, icgem, opened, pds, random_rows, shc, summed, table

from sphtrans.io.text import Text, _text, read_rows

ROWS = random_rows(8, lmin=1)
FILES = {
    "icgem": (icgem(ROWS), {}, "4pi"),
    "table": (table(ROWS), {"norm": "4pi"}, "4pi"),
    "pds": (pds(ROWS), {}, "4pi"),
    "shc": (shc(ROWS), {"epoch": 2000}, "schmidt"),
    "noaa": (cof(ROWS), {"epoch": 2020}, "schmidt"),
    "geomag": (cof(ROWS, "geomag"), {"epoch": 2020}, "schmidt"),
}
each_format = pytest.mark.parametrize(("text", "options", "norm"), FILES.values(), ids=FILES)


def separated(text, separator, cell="{}"):
    cells = (re.findall(r"[^\s,]+", line) for line in text.splitlines())
    return "".join(separator.join(map(cell.format, line)) + "\n" for line in cells)


SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "unended": str.rstrip,
    "upper": str.upper,
    "lower": str.lower,
    "bom": lambda text: "\ufeff" + text,
    "utf-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "title": lambda text: "Modèle de 2020, version 3\n".encode("latin-1") + text.encode(),
    "comments": lambda text: text.replace("\n", "\n# 1 1 2.0 3.0\n"),
    "tabs": lambda text: separated(text, "\t"),
    "commas": lambda text: separated(text, ",").replace("\n", ",,\n,,,\n"),
    "semicolons": lambda text: separated(text, ";"),
    "decimal commas": lambda text: separated(text, ";").replace(".", ","),
    "decimal commas and tabs": lambda text: separated(text, "\t").replace(".", ","),
    "quotes": lambda text: separated(text, ",", '"{}"'),
    "fortran": lambda text: re.sub(r"(?<=\d)[eE](?=[-+])", "D", text),
    "typeset": lambda text: re.sub(r" -(?=\d)", "\xa0−", text),
    "dos": lambda text: text + "\x1a",
}


@pytest.mark.filterwarnings("error")
@each_format
def test_other_ways_to_save_give_the_same_series(tmp_path, text, options, norm):
    plain = opened(tmp_path, text, **options)
    assert_allclose(summed(plain), expected(ROWS, norm), rtol=1e-11)
    for name, change in SAVED.items():
        dataset = opened(tmp_path, change(text), **options)
        assert dataset.equals(plain), name
        assert dataset.attrs.get("radius") == plain.attrs.get("radius"), name


def damaged(line):
    yield "repeats line", f"{line}\n{line}"
    yield "cut off", line[: re.search(r"\.\d", line).end()]
    yield "not a finite number", line.replace(".", ".x", 1)
    yield "not a finite number", re.sub(r"-?\d\.[^\s,]+", "nan", line, count=1)
    yield "not a finite number", re.sub(r"-?\d\.[^\s,]+", "1e999", line, count=1)
    yield "not a finite number", line.replace(".", ".\0", 1)
    yield "order m is above", re.sub(r"5([ ,]+)3", r"5\g<1>6", line, count=1)
    yield "whole number", line.replace("5", "5.5", 1)
    yield "memory|highest", line.replace("5", "5000000000", 1)
    yield "more|not a finite", f"{line} {line}".replace("WMM-2020", "")


@each_format
def test_a_damaged_row_is_named(tmp_path, text, options, norm):
    lines = text.splitlines()
    place = next(i for i, line in enumerate(lines) if re.match(r"(gfc)? *5[ ,]+3\b", line))
    for cause, line in damaged(lines[place]):
        content = "\n".join([*lines[:place], line, *lines[place + 1 :], ""])
        number = place + 1 + line.count("\n")
        with pytest.raises(ValueError, match=rf"line {number}: .*({cause})"):
            opened(tmp_path, content, **options)


@each_format
def test_a_file_that_is_cut_anywhere_never_gives_a_wrong_coefficient(tmp_path, text, options, norm):
    whole = opened(tmp_path, text, **options)
    end = len(text.rstrip("9\n") if "9" * 48 in text else text)
    for size in [*range(end - 100, end), *range(7, end, 151)]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                dataset = opened(tmp_path, text[:size], **options)
            except ValueError:
                continue
        known = whole.isel(coefficient=whole.l <= dataset.l.max())
        for name, array in dataset.items():
            assert ((array == known[name].values) | (array == 0)).all(), size
        # Only a plain table has nothing to say how long it is.
        assert dataset.equals(whole) or caught or "norm" in options, size


@each_format
def test_fuzzed_files_open_or_are_refused(tmp_path, text, options, norm):
    rng, refused = random.Random(0), 0
    pieces = [
        b"",
        b" ",
        b"\n",
        b"-",
        b".",
        b",",
        b";",
        b'"',
        b"#",
        b"\0",
        b"\xff",
        b"e",
        b"0",
        b"1",
    ]
    pieces += [b"9" * 12, b"e308", b"e-400", b"inf", b"gfct", b"trnd", b"\x0c", "²".encode()]
    for trial in range(150):
        content = bytearray(text.encode())
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(250 if trial % 2 else len(content))
            content[start : start + rng.choice([0, 1, 1, 5, 60])] = rng.choice(pieces)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            try:
                dataset = opened(tmp_path, bytes(content), **options)
            except ValueError as error:
                refused += 1
                message = str(error)
            else:
                message = str(tmp_path)
                assert np.isfinite(next(iter(dataset.values()))).all()
        assert str(tmp_path) in message
        assert message.isprintable()
    assert 30 < refused < 150


def test_a_damaged_gzip_file_is_refused(tmp_path):
    packed = gzip.compress(icgem(ROWS).encode())
    for content in (packed[:-20], packed[:-8] + bytes(8)):
        with pytest.raises(ValueError, match="truncated or damaged"):
            opened(tmp_path, content)


def test_any_row_that_has_lost_its_exponent_is_named(tmp_path):
    rows = [row for row in ROWS[:14] if row[1]]
    for place in range(len(rows)):
        lines = table(rows).splitlines()
        lines[place] = lines[place][:-4]
        with pytest.raises(ValueError, match=f"line {place + 1}: the row seems cut off"):
            opened(tmp_path, "\n".join(lines) + "\n", norm="4pi")
    assert opened(tmp_path, table(rows) + "5 0 1.5 0", norm="4pi").l.max() == 5


def test_an_empty_cell_does_not_move_the_others(tmp_path):
    with pytest.raises(ValueError, match="line 2: C is not a finite number"):
        opened(tmp_path, "1,0,0.5,0\n2,0,,0.25\n2,1,0.5,0.25\n", norm="4pi")


def test_a_degree_beyond_memory_is_refused_from_the_header(tmp_path):
    (tmp_path / "big").write_text(icgem(ROWS, max_degree=10**7))
    assert re.search("line 7: degree 10000000 needs .* GB", refusal("info", tmp_path / "big"))
    with pytest.raises(MemoryError):
        opened(tmp_path, shc(ROWS).replace("1 8 3", "1 99999999 3"))


def test_columns_have_the_bits_that_float_gives(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "_BLOCK", 40_000)
    rng = np.random.default_rng(0)
    wide = rng.normal(size=1500) * 10.0 ** rng.integers(-320, 300, 1500)
    usual = rng.normal(size=1500) * 10.0 ** rng.integers(-18, 9, 1500)
    styles = ["%.18e", "%+.16E", "%.12e", "%.0e", "%.25e", "%r"]
    words = [[style % x for x in values.tolist()] for style in styles for values in (wide, usual)]
    words += [[style % x for x in usual] for style in ("%.9f", "%.17f", "%d", "%#.0f", "%g")]
    words += [[re.sub(r"^(-?)0\.", r"\1.", f"{x:.5f}") for x in rng.normal(size=1500)]]
    words += [[f"{2**53 + i}e0" for i in range(1500)], ["0"] * 1500]
    (tmp_path / "numbers").write_text("\n".join(map(" ".join, zip(*words, strict=True))))
    rows = read_rows(Text(tmp_path / "numbers"), 1, len(words))
    assert rows.line.tolist() == list(range(1, 1501))
    for found, column in zip(rows.columns, words, strict=True):
        assert found.tobytes() == np.array([*map(float, column)]).tobytes()


def test_a_number_on_the_wrong_line_is_seen(tmp_path):
    with pytest.raises(ValueError, match="line 3: the row has more"):
        opened(tmp_path, "1 0 1.0 0.0\n1 1 1.0\n2 0 1.0 0.0 1.0\n", norm="4pi")


def test_a_wrong_character_at_any_place_of_a_number_is_seen(tmp_path):
    good = "-1.2345e-07"
    bad = [good[:i] + c + good[i + 1 :] for i in range(len(good)) for c in "/:xF*"]
    bad += ["--1.2345e-07", "1-1.2345e-07", "-", ".", "e-07", "1_0.2345e-07", "1" * 70]
    lines = [f"{word} 0\n" for word in [*bad, *[good] * 200, "1.5-100"]]
    (tmp_path / "numbers").write_text("".join(lines))
    values = read_rows(Text(tmp_path / "numbers"), 1, 1)[0]
    assert np.isnan(values[: len(bad)]).all()
    assert values[len(bad) :].tolist() == [-1.2345e-07] * 200 + [1.5e-100]
