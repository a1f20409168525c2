"""Profiles: derived, read from a file, and fitted."""

import os
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from sphtrans import _native
from sphtrans._tuning import COSTS, _profile, derived

HEAD = f'instruction_set = "{_native.INSTRUCTION_SET}"\n'


def written(tmp_path, text):
    (tmp_path / "profile.toml").write_text(text, "utf-8")
    return tmp_path / "profile.toml"


def test_wider_vectors_make_only_scalar_work_and_memory_dearer():
    narrow, usual, wide = (asdict(derived(lanes)) for lanes in (2, 4, 8))
    assert all(0 < narrow[name] <= usual[name] <= wide[name] for name in COSTS)
    assert wide["table_read"] == 2 * usual["table_read"]
    assert wide["made_step"] == usual["made_step"]


def test_sizes_follow_the_caches():
    small, large = (asdict(derived(4, 2**19 * n, 2**24 * n)) for n in (1, 2))
    assert all(large[name] == (1 if name in COSTS else 2) * small[name] for name in small)


@pytest.mark.parametrize(
    "path", sorted(Path(_profile.__file__).parent.glob("*.toml")), ids=lambda p: p.stem
)
def test_a_fitted_profile_is_near_the_derived_one(path):
    fitted = _profile.read(path, path.stem)
    expected = derived({"avx2": 4, "avx512": 8}[path.stem])
    assert all(1 / 3 < getattr(fitted, name) / getattr(expected, name) < 3 for name in COSTS)


def test_a_file_replaces_only_what_it_names(tmp_path):
    path = written(tmp_path, f"\ufeff# mine\r\n{HEAD}chirp = 7\ntable_bytes = 1_000\n")
    assert _profile.read(path) == replace(derived(), chirp=7, table_bytes=1000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chirp = 1", "instruction_set = None, but the kernels in use"),
        ('instruction_set = "vax"', "'vax', but the kernels in use"),
        (HEAD + "chrip = 1", "'chrip', which is no entry"),
        (HEAD + "chirp = ", "cannot be read"),
        *((f"{HEAD}chirp = {x}", "positive number") for x in (0, -1, "nan", "inf", "true", '"1"')),
        (HEAD + "table_bytes = 1e6", "positive whole number"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"profile.toml.*{message}"):
        _profile.read(written(tmp_path, text))


def test_a_missing_file_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("SPHTRANS_PROFILE", str(tmp_path / "absent.toml"))
    with pytest.raises(ValueError, match=r"absent\.toml cannot be read"):
        _profile._in_use()


def test_the_variable_changes_the_plan_and_not_the_result(tmp_path):
    sizes = "".join(f"{name} = 1\n" for name in asdict(derived()) if name not in COSTS)
    path = written(tmp_path, f"{HEAD}{sizes}made_step = 1e4\n")
    program = """
import numpy as np, sphtrans as sph
sht, coeffs = sph.SHT(63), sph.random_coefficients(np.ones(64), seed=0, batch=3)
exact = sph.evaluate(coeffs, sht.grid.lat, sht.grid.lon, 1e-14)
assert np.abs(sht.inverse(coeffs) - exact).max() < 1e-12
print(sht)
"""
    environment = os.environ | {"SPHTRANS_PROFILE": str(path)}
    printed = subprocess.check_output([sys.executable, "-P", "-c", program], env=environment)
    assert b"dc for m = 0..63" in printed
