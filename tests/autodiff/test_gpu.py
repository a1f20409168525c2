"""Both frameworks on a real accelerator, against float64 plans. They skip without one."""

import numpy as np
import pytest
from support.autodiff import LAYOUTS, TABLE_ERRORS, as_tuple, assert_same, cases_on

from sphtrans import SHT, Grid

every_layout = pytest.mark.parametrize(
    "layout", [*LAYOUTS, (Grid.regular(180, 360), 178, 178)], ids=repr
)


@pytest.fixture
def torch():
    torch = pytest.importorskip("torch", reason="needs the extra sphtrans[torch]")
    if not torch.cuda.is_available():
        pytest.skip("PyTorch has no GPU")
    before = torch.backends.cuda.matmul.fp32_precision
    yield torch
    torch.backends.cuda.matmul.fp32_precision = before


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax", reason="needs the extra sphtrans[jax]")
    if jax.default_backend() == "cpu":
        pytest.skip("JAX has no accelerator")
    return jax


@every_layout
@pytest.mark.parametrize(
    ("dtype", "precision"), [("float32", "ieee"), ("float32", "tf32"), ("float64", "ieee")]
)
def test_pytorch(torch, layout, dtype, precision):
    import sphtrans.torch as st

    torch.backends.cuda.matmul.fp32_precision = precision
    for name, plan, inputs, directions, expected in cases_on(*layout, dtype):
        tensors = [torch.tensor(x, device="cuda", requires_grad=True) for x in inputs]
        with torch.autocast("cuda"):
            results = as_tuple(getattr(st, name)(plan, *tensors))
            directions = [torch.tensor(y, device="cuda") for y in directions]
            found = *results, *torch.autograd.grad(results, tensors, directions)
        assert all(y.is_cuda for y in found)
        assert_same(found, expected, TABLE_ERRORS[np.finfo(dtype).bits])


def test_compiled_modules_never_wait_for_the_host(torch):
    import sphtrans.torch as st

    torch.backends.cuda.matmul.fp32_precision = "tf32"
    model = torch.nn.Sequential(st.RealSHT(73, 144, 72), st.InverseRealSHT(73, 144, 72))
    field = 280 + torch.randn(4, 73, 144, generator=torch.manual_seed(0))
    compiled, on_gpu = torch.compile(model, fullgraph=True), field.cuda()
    compiled(on_gpu)  # which uploads the tables
    torch.cuda.set_sync_debug_mode("error")
    try:
        result = compiled(on_gpu)
    finally:
        torch.cuda.set_sync_debug_mode("default")
    assert_same(result, model(field.double()).float(), tol=1e-6)


def test_pytorchs_tables_are_freed(torch):
    import sphtrans.torch as st

    sht, field = SHT(255, dtype="float32"), torch.ones(256, 512, device="cuda")
    st.forward(sht, field)
    held = torch.cuda.memory_allocated()
    del sht
    assert held - torch.cuda.memory_allocated() > 15e6


@every_layout
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_jax(jax, layout, dtype):
    import sphtrans.jax as sj

    if dtype == "float64" and jax.default_backend() == "tpu":
        pytest.skip("a TPU has no float64")
    for name, plan, inputs, directions, expected in cases_on(*layout, dtype):

        def both(inputs, directions, name=name, plan=plan):
            results, back = jax.vjp(lambda *x: as_tuple(getattr(sj, name)(plan, *x)), *inputs)
            return *results, *(x.conj() for x in back(tuple(y.conj() for y in directions)))

        with jax.enable_x64(dtype == "float64"):
            for found in (both(inputs, directions), jax.jit(both)(inputs, directions)):
                assert {d.platform for y in found for d in y.devices()} == {jax.default_backend()}
                assert_same(found, expected, TABLE_ERRORS[np.finfo(dtype).bits])
