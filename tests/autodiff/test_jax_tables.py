"""The body that JAX runs on accelerators: forced onto the CPU, or only lowered for them."""

import gc
import os
import re
import subprocess
import sys
import weakref
from functools import partial

import numpy as np
import pytest
from support.autodiff import (
    LAYOUTS,
    TABLE_ERRORS,
    arguments,
    as_tuple,
    assert_same,
    cases_on,
    live_tables,
    plan_for,
)

from sphtrans import SHT, Grid, models

jax = pytest.importorskip("jax", reason="needs the extra sphtrans[jax]")

import jax.numpy as jnp  # noqa: E402

import sphtrans.jax as sj  # noqa: E402


@pytest.fixture(autouse=True)
def _forced(monkeypatch):
    monkeypatch.setenv("SPHTRANS_TABLES", "1")


# The layouts share their code with PyTorch, whose tests need no compiler and have them all.
@pytest.mark.parametrize(
    ("layout", "name", "dtype", "split"),
    [
        (0, "winds", "float32", False),
        (1, "forward", "float64", True),
        (6, "forward", "float32", False),
        (8, "gradient", "float64", True),
        (10, "forward", "float32", True),
    ],
)
@pytest.mark.filterwarnings("error")
def test_values_and_gradients(layout, name, dtype, split, monkeypatch):
    monkeypatch.setattr("sphtrans.jax._primitive._is_split", lambda _: split)
    ((_, plan, inputs, directions, expected),) = cases_on(*LAYOUTS[layout], dtype, [name])

    def both(inputs, directions):
        results, back = jax.vjp(lambda *x: as_tuple(getattr(sj, name)(plan, *x)), *inputs)
        return *results, *map(jnp.conj, back(tuple(map(jnp.conj, directions))))

    with jax.enable_x64(True), jax.numpy_rank_promotion("raise"):
        found = jax.jit(both)(inputs, directions)
        assert_same(found, expected, TABLE_ERRORS[np.finfo(dtype).bits])


def test_a_spoiled_field_is_all_nan_and_alone():
    sht, maps = SHT(2, Grid.healpix(2), dtype="float32"), np.ones((4, 48), np.float32)
    maps[0, 0], maps[2, 5] = np.inf, -1.6375e30
    coeffs = jax.jit(partial(sj.forward, sht, iterate=False))(maps)
    assert np.isnan(coeffs).mean(1).tolist() == [1, 0, 1, 0]


def loss(sphere, field):
    east, north = sj.gradient(sphere, sj.forward(sphere.sht, field))
    return sj.power_spectrum(sj.vort_div(sphere, east, north)[1]).sum()


@pytest.mark.parametrize("grid", ["regular", "reduced"])
def test_an_export_for_accelerators_needs_no_host(grid, monkeypatch):
    monkeypatch.delenv("SPHTRANS_TABLES")
    sphere = plan_for("winds", grid, "float32")
    slope = jax.jit(jax.grad(partial(loss, sphere)))
    field = jax.ShapeDtypeStruct((2, *sphere.sht.grid.shape), np.float32)
    with jax.default_matmul_precision("bfloat16"):
        text = jax.export.export(slope, platforms=["cuda", "tpu"])(field).mlir_module()
    assert "custom_call" not in text
    products = re.findall(r"stablehlo\.dot_general.*", text)
    assert products
    assert all("precision = [HIGHEST, HIGHEST]" in product for product in products)
    with pytest.raises(NotImplementedError, match="SPHTRANS_TABLES=1"):
        jax.export.export(slope)(field)


def test_an_export_of_any_batch_runs():
    sht = plan_for("forward", "regular", "float32")
    fields = jax.ShapeDtypeStruct(jax.export.symbolic_shape("batch, 5, 8"), np.float32)
    exported = jax.export.export(jax.jit(lambda x: sj.inverse(sht, sj.forward(sht, x))))(fields)
    (field,) = arguments("forward", sht, (3,))
    assert_same(exported.call(field), sht.inverse(sht.forward(field)), tol=1e-6)


@pytest.mark.parametrize("switch", ["0", "1"])
def test_no_cache_keeps_a_plan_or_its_tables(switch, monkeypatch):
    monkeypatch.setenv("SPHTRANS_TABLES", switch)
    before, sht, field = live_tables(), SHT(8, dtype="float32"), jnp.ones((9, 18))
    jitted = jax.jit(partial(sj.forward, sht))
    results = sj.forward(sht, field), jitted(field)
    assert not results[0].committed
    assert len(live_tables() - before) == int(switch)
    plan = weakref.ref(sht)
    del sht, jitted
    gc.collect()
    assert plan() is None
    assert live_tables() <= before
    assert not [x for x in jax.live_arrays() if x.shape == (9, 2, 5, 5)]


def test_outside_jit_the_tables_are_arguments(monkeypatch):
    from sphtrans.jax import _primitive

    compiled, texts = _primitive._compiled, []
    monkeypatch.setattr(
        _primitive,
        "_compiled",
        lambda *x, **k: texts.append(compiled.lower(*x, **k).as_text()) or x,
    )
    sj.inverse(SHT(40, dtype="float32"), np.ones(861))
    assert len(texts[0]) < 20_000  # as constants, they would take 300,000 characters


SHARDED = """
import os, re, sys, jax, numpy as np, sphtrans as sph, sphtrans.jax as sj
from jax.sharding import AxisType, NamedSharding, PartitionSpec as P

sht = sph.SHT(3, dtype="float32")
field = np.random.default_rng(0).random((2, 4, 4, 8), "float32")
expected = 2 * field * sht.forward_adjoint(sht.forward(field**2)) * 2 / (4 * np.pi)
slope = jax.grad(lambda x: sj.power_spectrum(sj.forward(sht, x**2)).sum())

for switch in "01":
    os.environ["SPHTRANS_TABLES"] = switch
    for kind, spec in [(AxisType.Auto, P(None, ("b", "a"))), (AxisType.Explicit, P("a", "b"))]:
        mesh = jax.make_mesh((2, 2), ("a", "b"), axis_types=(kind, kind))
        with jax.set_mesh(mesh):
            x = jax.device_put(field, NamedSharding(mesh, spec))
            program = jax.jit(lambda x: slope(x)).lower(x).compile()
            assert not re.findall("all-gather|all-to-all|collective-permute", program.as_text())
            assert program(x).sharding.is_equivalent_to(x.sharding, 4)
            np.testing.assert_allclose(program(x), expected, atol=1e-6)
    with jax.set_mesh(mesh):
        assert sj.forward(sht, x).addressable_shards[0].data.shape == (1, 2, 10)
        x = jax.device_put(field, NamedSharding(mesh, P("a", None, None, "b")))
        np.testing.assert_allclose(jax.jit(lambda x: slope(x))(x), expected, atol=1e-6)

# Only a program with no callback goes into the persistent cache.
from jax.experimental.compilation_cache import compilation_cache
compilation_cache.set_cache_dir(sys.argv[1])
compilation_cache.reset_cache()
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
events = []
jax.monitoring.register_event_listener(lambda name, **_: events.append(name))
for _ in range(2):
    jax.clear_caches()
    sht = sph.SHT(3, dtype="float32")
    jax.jit(lambda x: sj.forward(sht, x))(field)
assert events.count("/jax/compilation_cache/cache_hits") == 1, events
"""


def test_four_devices_and_the_persistent_cache(tmp_path):
    flags = f"{os.environ.get('XLA_FLAGS', '')} --xla_force_host_platform_device_count=4"
    environment = os.environ | {"XLA_FLAGS": flags, "JAX_PLATFORMS": "cpu"}
    subprocess.run([sys.executable, "-P", "-c", SHARDED, tmp_path], env=environment, check=True)


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit], ids=["eager", "jit"])
def test_tables_that_cannot_fit_are_refused_with_their_size(wrap, monkeypatch):
    monkeypatch.setattr("sphtrans.jax._device.Device.capacity", lambda self: 1e6)
    with pytest.raises(MemoryError, match="need up to 2 MB, but cpu:0 has 1 MB"):
        wrap(partial(sj.forward, SHT(127, dtype="float32")))(np.ones((128, 256)))


@pytest.mark.parametrize("switch", ["0", "1"])
def test_a_run_has_no_callback_unless_it_is_on_the_cpus_kernels(switch, monkeypatch):
    monkeypatch.setenv("SPHTRANS_TABLES", switch)
    model, state = models.cases.held_suarez(3, 2, dtype="float32")

    def warmth(state):
        return sj.integrate(model, state, 600.0, 5).fields["temperature"].sum()

    assert ("callback" in jax.jit(jax.grad(warmth)).lower(state).as_text()) == (switch == "0")


def test_noise_warns_that_it_needs_the_host():
    model = models.Barotropic(3, dtype="float32", noise=models.Noise(np.array([0, 0, 1e-20, 0])))
    rest = np.zeros((1, 10), np.complex64)
    with pytest.warns(UserWarning, match="noise is drawn by NumPy"):
        jax.eval_shape(lambda state: sj.integrate(model, state, 600.0, 1).state, rest)
