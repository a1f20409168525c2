"""The maps that both frameworks share. These need neither of them."""

import subprocess
import sys

import numpy as np
import pytest
from support.autodiff import NAMES, arguments, assert_same, plan_for

from sphtrans import SHT, Grid, Sphere
from sphtrans._autodiff import PlanMap, plan_key, plan_map
from sphtrans._interop import fill_passing_non_finite

GRIDS = [Grid.regular(12, 21, poles=False), Grid.regular(12), Grid.healpix(5), Grid.octahedral(10)]


def dot(first, second):
    return sum(np.vdot(a, b).real for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("grid", GRIDS, ids=repr)
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("mmax", "iterate"), [(9, True), (4, False)])
def test_transpose_is_for_the_plain_inner_product(grid, name, mmax, iterate):
    sht = SHT(9, grid, mmax=mmax)
    plan = sht if name in ("forward", "inverse") else Sphere(sht, 1.37)
    linear, x = PlanMap(plan, name, iterate), arguments(name, plan, (2,))
    image = linear.apply(x, transposed=False)
    y = [np.random.default_rng(1).normal(size=a.view(float).shape).view(a.dtype) for a in image]
    assert dot(x, linear.apply(y, transposed=True)) == pytest.approx(dot(image, y), rel=1e-11)


@pytest.mark.parametrize("grid", ["gauss", "regular", "reduced"])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("transposed", [False, True])
def test_non_finite_values_stay_in_their_field(grid, name, transposed):
    plan = plan_for(name, grid)
    linear, x = PlanMap(plan, name), arguments(name, plan, (2, 2))
    x = linear.apply(x, False) if transposed else x
    clean = linear.apply(x, transposed)
    x[0][0, 1].flat[2], x[-1][1, 0].flat[5] = np.nan, -np.inf
    for result, expected in zip(linear.apply(x, transposed), clean, strict=True):
        assert np.isnan(result[[0, 1], [1, 0]]).all()
        assert_same(result[[0, 1], [0, 1]], expected[[0, 1], [0, 1]])


def test_only_results_that_overflow_are_infinite():
    sht = plan_for("forward", dtype="float32")
    field = np.ones((2, *sht.grid.shape), np.float32) * np.float32([[[3e38]], [[1]]])
    (coeffs,) = PlanMap(sht, "forward").apply([field], transposed=False)
    assert coeffs[:, 0].real.tolist() == [np.inf, pytest.approx(np.sqrt(4 * np.pi))]
    assert np.isfinite(coeffs[:, 1:]).all()


def test_other_errors_are_not_turned_into_nan():
    def fail(inputs, outputs):
        raise ValueError("not about the values")

    with pytest.raises(ValueError, match="not about the values"):
        fill_passing_non_finite(fail, [np.ones((2, 3))], [np.empty((2, 3))], (2,))


def test_a_missing_framework_names_its_extra():
    script = """
import sys
sys.modules.update(torch=None, jax=None)
import sphtrans
assert not {"sphtrans.spharm", "sphtrans.torch", "sphtrans.jax"} & set(sys.modules)
for name in ("torch", "jax"):
    try:
        __import__(f"sphtrans.{name}")
    except ImportError as error:
        print(str(error).split()[-1])
"""
    run = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)
    assert run.stdout.split() == ["'sphtrans[torch]'", "'sphtrans[jax]'"], run.stderr


class Scaled(SHT):
    factor = 1

    def inverse(self, coeffs, out=None):
        return super().inverse(self.factor * coeffs, out)


def test_keys_tell_apart_what_a_pickle_does_not():
    assert plan_key(SHT(2), "inverse") == plan_key(SHT(2), "inverse")
    once, twice = Scaled(2), Scaled(2)
    twice.factor = 2
    keys = [plan_key(plan, "inverse") for plan in (once, twice)]
    del once, twice
    first, second = (plan_map(key).apply([np.ones(6, complex)], False)[0] for key in keys)
    assert_same(second, 2 * first)
