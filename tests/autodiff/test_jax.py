import gc
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from support.autodiff import GRIDS, NAMES, arguments, assert_same, plan_for

from sphtrans import SHT, Grid

jax = pytest.importorskip("jax", reason="needs the extra sphtrans[jax]")

import jax.numpy as jnp  # noqa: E402
from jax.test_util import check_grads  # noqa: E402

import sphtrans.jax as sj  # noqa: E402

every_function = pytest.mark.parametrize("name", NAMES)
every_case = pytest.mark.parametrize(
    ("name", "grid", "dtype"),
    [(n, g, d) for n in NAMES for g in GRIDS for d in ("float64", "float32")],
)


@pytest.fixture(autouse=True)
def _double_precision():
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", before)


def case(name, grid="gauss", dtype="float64", batch=()):
    plan = plan_for(name, grid, dtype)
    return partial(getattr(sj, name), plan), arguments(name, plan, batch)


@every_case
def test_values_are_the_plans(name, grid, dtype):
    function, inputs = case(name, grid, dtype, batch=(2,))
    expected = getattr(plan_for(name, grid, dtype), name)(*inputs)
    assert_same(function(*inputs), expected, tol=0)
    assert_same(jax.jit(function)(*inputs), expected, tol=0)


@every_case
def test_second_order_derivatives(name, grid, dtype):
    function, inputs = case(name, grid, dtype, batch=(2,))
    tol = 1e-10 if dtype == "float64" else 1e-4
    check_grads(function, inputs, order=2, eps=1.0, atol=tol, rtol=tol)  # exact, being linear


def advection(sphere, vort):
    u, v = sj.winds(sphere, vort, jnp.zeros_like(vort))
    field = sj.inverse(sphere.sht, vort)
    east, north = sj.gradient(sphere, vort)
    return sj.forward(sphere.sht, u * east + v * north) + sj.vort_div(sphere, u * field, v)[1]


@pytest.mark.parametrize("grid", GRIDS)
def test_checkpointed_scan(grid):
    sphere = plan_for("winds", grid)
    (start,) = arguments("gradient", sphere)

    @jax.checkpoint
    def step(vort, _):
        return vort - 0.1 * advection(sphere, vort), None

    run = jax.jit(lambda vort: jax.lax.scan(step, vort, length=2)[0])
    assert_same(run(start), step(step(start, None)[0], None)[0])
    check_grads(run, [start], order=1, atol=1e-6, rtol=1e-6)


@every_function
def test_vmap(name):
    function, inputs = case(name, "regular", batch=(3,))
    last = [np.moveaxis(x, 0, -1) for x in inputs]
    assert_same(jax.jit(jax.vmap(function, -1))(*last), function(*inputs))


def test_one_of_two_arguments_is_mapped_or_transposed():
    function, (u, v) = case("vort_div", batch=(3, 2))
    assert_same(jax.vmap(function, (0, None))(u, v[0, 0]), function(u, v[0, 0]))
    of_u = jax.linear_transpose(lambda u: function(u, 0 * v)[0], u)
    cotangent = function(u, v)[1]
    assert_same(of_u(cotangent), jax.vjp(function, u, v)[1]((cotangent, 0 * cotangent))[0])


def test_second_order_derivatives_of_a_jitted_scan():
    sht = plan_for("forward")

    def step(field, _):
        return sj.inverse(sht, sj.forward(sht, field**2)), None

    run = jax.jit(lambda field: jax.lax.scan(step, field, length=2)[0])
    check_grads(run, arguments("forward", sht), order=2)


def test_hessian_of_the_power_is_the_weighted_projection():
    sht = plan_for("forward")

    def power(field):
        coeffs = sj.forward(sht, field)
        return (np.where(sht.m > 0, 2, 1) * (coeffs * coeffs.conj()).real).sum() / 2

    expected = sht.grid.weights * sht.inverse(sht.forward(np.eye(28).reshape(4, 7, 4, 7)))
    assert_same(jax.jit(jax.hessian(power))(np.zeros((4, 7))), expected)


def test_one_pass_of_the_quadrature():
    function, (u, v) = case("vort_div", "reduced")
    expected = plan_for("vort_div", "reduced").vort_div(u, v, iterate=False)
    assert_same(function(u, v, iterate=False), expected, tol=0)
    check_grads(partial(function, iterate=False), (u, v), order=1)


@pytest.mark.parametrize("in_place", [True, False])
def test_non_finite_values_pass_through_both_callbacks(in_place, monkeypatch):
    monkeypatch.delenv("SPHTRANS_TABLES", raising=False)
    if not in_place:
        monkeypatch.setattr("sphtrans.jax._callback.buffer_callback", None)
    function, (u, v) = case("vort_div", batch=(3,))
    expected = plan_for("vort_div").vort_div(u[::2], v[::2])
    v[1, 2, 3] = np.inf
    jitted = jax.jit(function)
    assert ("buffer" in jitted.lower(u, v).as_text()) == in_place
    results = np.array(jitted(u, v))
    assert np.isnan(results[:, 1]).all()
    assert_same(tuple(results[:, ::2]), expected)
    slope = jax.jit(jax.grad(lambda u: (function(u, v)[0].real ** 2).sum()))(u)
    assert np.isnan(slope).any(axis=(1, 2)).tolist() == [False, True, False]


@pytest.mark.parametrize("dtype", [jnp.float16, jnp.bfloat16, jnp.float64])
def test_other_dtypes_are_cast(dtype):
    sht = plan_for("inverse", dtype="float32")
    real_coeffs = jnp.arange(10, dtype=dtype)
    assert_same(sj.inverse(sht, real_coeffs), sht.inverse(np.arange(10)), tol=0)
    assert jax.grad(lambda a: sj.inverse(sht, a).sum())(real_coeffs).dtype == dtype


@every_function
def test_a_double_plan_without_x64_gives_single_precision(name):
    function, inputs = case(name)
    jax.config.update("jax_enable_x64", False)
    expected = getattr(plan_for(name, dtype="float32"), name)(*inputs)
    assert_same(function(*inputs), expected, tol=1e-5)
    assert_same(jax.jit(function)(*inputs), expected, tol=1e-5)


SHARDED = """
import jax, numpy as np, sphtrans as sph, sphtrans.jax as sj
from jax.sharding import AxisType, NamedSharding, PartitionSpec as P

sphere = sph.Sphere(sph.SHT(3, dtype="float32"), 1.0)
u = np.random.default_rng(0).random((4, 4, 8), "float32")
def local(u, v):
    return sj.vort_div(sphere, u, v)[0].real ** 2
def slopes(function, u, v):
    return jax.jit(jax.grad(lambda u, v: function(u, v).sum(), (0, 1)))(u, v)

expected = slopes(local, u, u[0])
mesh = jax.make_mesh((2,), ("batch",), axis_types=(AxisType.Explicit,))
mapped = jax.shard_map(local, mesh=mesh, in_specs=(P("batch"), P()), out_specs=P("batch"))
with jax.set_mesh(mesh):
    for function in (local, mapped):
        found = slopes(function, jax.device_put(u, NamedSharding(mesh, P("batch"))), u[0])
        for ours, theirs in zip(found, expected):
            np.testing.assert_allclose(ours, theirs, atol=1e-5)
"""


def test_a_batch_sharded_over_two_devices():
    flags = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2", "JAX_PLATFORMS": "cpu"}
    subprocess.run([sys.executable, "-P", "-c", SHARDED], env=os.environ | flags, check=True)


def test_without_jit():
    function, inputs = case("winds")
    with jax.disable_jit():
        assert_same(function(*inputs), plan_for("winds").winds(*inputs), tol=0)


def test_an_empty_batch():
    function, inputs = case("gradient", batch=(0,))
    assert jax.jit(function)(*inputs)[0].shape == (0, 4, 7)


def test_errors_are_raised_while_tracing():
    def trace(plan, shape, dtype=float):
        jax.eval_shape(partial(sj.forward, plan), jnp.ones(shape, dtype))

    with pytest.raises(ValueError, match=r"last axes must be \(4, 7\)"):
        trace(plan_for("forward"), (7, 4))
    with pytest.raises(ValueError, match="real fields"):
        trace(plan_for("forward"), (4, 7), complex)
    with pytest.raises(ValueError, match="past the limit"):
        trace(SHT(5, GRIDS["gauss"]), (4, 7))
    with pytest.raises(TypeError, match=r"sphtrans\.SHT, not Sphere"):
        trace(plan_for("winds"), (4, 7))
    with pytest.raises(ValueError, match="masked"):
        sj.forward(plan_for("forward"), np.ma.masked_equal(np.eye(4, 7), 1))


def test_masks_are_found_inside_lists():
    with pytest.raises(ValueError, match="field has masked"):
        sj.forward(plan_for("forward"), [np.ma.masked_equal(np.eye(4, 7), 1)])


@pytest.mark.parametrize("x64", [False, True])
@pytest.mark.parametrize("dtype", [">f4", "longdouble", "int64", "uint64"])
@pytest.mark.parametrize("wrap", [np.asarray, np.ma.asarray, list])
def test_numpy_arrays_of_any_dtype_keep_their_values(x64, dtype, wrap):
    jax.config.update("jax_enable_x64", x64)
    coeffs = sj.forward(plan_for("forward"), wrap(np.full((4, 7), 2**40, dtype)))
    assert complex(coeffs[0]) == pytest.approx(2**40 * np.sqrt(4 * np.pi), rel=1e-6)


def test_batches_that_do_not_broadcast_are_named():
    with pytest.raises(ValueError, match=r"u has shape \(2, 4, 7\) and v \(3, 4, 7\)"):
        sj.vort_div(plan_for("vort_div"), jnp.ones((2, 4, 7)), jnp.ones((3, 4, 7)))


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit], ids=["eager", "jit"])
def test_debug_nans_names_the_transform(wrap):
    function, (field,) = case("forward")
    field[0, 0] = np.inf
    with jax.debug_nans(True), pytest.raises(FloatingPointError, match="sphtrans_transform"):
        wrap(function)(field)


def test_a_compiled_function_outlives_its_plan():
    jitted = jax.jit(lambda field: sj.forward(SHT(4, Grid.gauss(5, 11)), field)[0].real)
    jitted(np.ones((5, 11)))
    gc.collect()
    assert jitted(np.ones((5, 11))) == pytest.approx(np.sqrt(4 * np.pi))


def test_a_dataarray_is_read_by_its_labels():
    xr = pytest.importorskip("xarray")
    sht = plan_for("forward")
    (field,) = arguments("forward", sht)
    labelled = xr.DataArray(field, {"lat": sht.grid.lat[:, 0], "lon": sht.grid.lon[0]})
    assert_same(sj.forward(sht, labelled.T), sht.forward(field), tol=0)
