"""The body that PyTorch runs on accelerators, forced onto the CPU."""

import copy
import io
import warnings
from collections import Counter
from functools import partial

import numpy as np
import pytest
from support.autodiff import (
    GRIDS,
    LAYOUTS,
    NAMES,
    TABLE_ERRORS,
    arguments,
    as_tuple,
    assert_same,
    cases_on,
    live_tables,
    plan_for,
)

from sphtrans import SHT, Grid, Sphere, random_coefficients

torch = pytest.importorskip("torch", reason="needs the extra sphtrans[torch]")

from torch._subclasses import FakeTensorMode  # noqa: E402
from torch.fx.experimental.proxy_tensor import make_fx  # noqa: E402
from torch.utils._python_dispatch import TorchDispatchMode  # noqa: E402

import sphtrans.torch as st  # noqa: E402
from sphtrans.torch import _device  # noqa: E402
from sphtrans.torch._keys import plan_key  # noqa: E402
from sphtrans.torch._operator import _compute  # noqa: E402


@pytest.fixture(autouse=True)
def _forced(monkeypatch):
    monkeypatch.setenv("SPHTRANS_TABLES", "1")


@pytest.mark.parametrize(("grid", "lmax", "mmax"), LAYOUTS, ids=repr)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.filterwarnings("error")  # as going through the host would give
def test_values_and_gradients_on_every_layout(grid, lmax, mmax, dtype):
    for name, plan, inputs, directions, expected in cases_on(grid, lmax, mmax, dtype):
        tensors = [torch.tensor(x, requires_grad=True) for x in inputs]
        results = as_tuple(getattr(st, name)(plan, *tensors))
        slopes = torch.autograd.grad(results, tensors, list(map(torch.tensor, directions)))
        assert_same((*results, *slopes), expected, TABLE_ERRORS[np.finfo(dtype).bits])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("grid", [Grid.regular(41), Grid.healpix(4)], ids=repr)
def test_a_spoiled_field_is_all_nan_and_alone(name, grid):
    sht = SHT(grid.lmax, grid)
    plan = sht if name in ("forward", "inverse") else Sphere(sht)
    inputs = list(map(torch.tensor, arguments(name, plan, (4,))))
    clean = as_tuple(getattr(st, name)(plan, *inputs))
    inputs[0][0].view(-1)[0], inputs[-1][2].view(-1)[-1] = torch.inf, torch.nan
    for result, expected in zip(as_tuple(getattr(st, name)(plan, *inputs)), clean, strict=True):
        assert result[::2].isnan().all()
        assert torch.equal(result[1::2], expected[1::2])


@pytest.mark.parametrize("switch", ["0", "1"])
def test_healpixs_mark_acts_as_nan(switch, monkeypatch):
    monkeypatch.setenv("SPHTRANS_TABLES", switch)
    sphere, maps = Sphere(SHT(2, Grid.healpix(2))), torch.ones(2, 48)
    maps[0, 7] = -1.6375e30
    for coeffs in (st.forward(sphere.sht, maps), *st.vort_div(sphere, maps[1], maps)):
        assert coeffs.isnan().float().mean(1).tolist() == [1, 0]


@pytest.fixture
def matmul():
    settings = torch.backends.cuda.matmul
    before = settings.fp32_precision
    yield settings
    settings.fp32_precision = before


@pytest.fixture
def _tf32_products(monkeypatch):
    """Round the factors of float32 products to 10 bits, as a GPU may."""
    product = torch.bmm

    def rounded(x):
        if x.dtype != torch.float32:
            return x
        return ((x.view(torch.int32) + 0x1000) & ~0x1FFF).view(torch.float32)

    monkeypatch.setattr(torch, "bmm", lambda a, b, **out: product(rounded(a), rounded(b), **out))


@pytest.mark.usefixtures("_tf32_products")
@pytest.mark.parametrize("compiled", [False, True])
def test_tf32_and_autocast_spoil_nothing(compiled, matmul):
    sht = SHT(47, Grid.regular(49), dtype="float32")
    kelvin = sht.inverse(random_coefficients(100 / np.arange(1, 49) ** 3, seed=0)) + 280
    field = torch.tensor(kelvin, requires_grad=True)

    def smooth(x):
        return st.inverse(sht, st.forward(sht, x))

    run = torch.compile(smooth, fullgraph=True, backend="aot_eager") if compiled else smooth
    expected = kelvin, sht.forward_adjoint(sht.inverse_adjoint(kelvin))

    def both():
        with torch.autocast("cpu", torch.bfloat16):
            result = run(field)
            return result, *torch.autograd.grad(result, field, field)

    with pytest.raises(AssertionError):  # nothing says yet that products are rounded
        assert_same(both(), expected, tol=1e-5)
    matmul.fp32_precision = "tf32"
    assert_same(both(), expected, tol=1e-6)
    assert matmul.fp32_precision == "tf32"


class Census(TorchDispatchMode):
    """Counts the operations that do work, and the multiplications in products."""

    def __init__(self):
        super().__init__()
        self.operations, self.products = Counter(), 0

    def __torch_dispatch__(self, function, types, arguments=(), options=None):
        self.operations[function] += not function.is_view
        if function.overloadpacket is torch.ops.aten.bmm:
            self.products += arguments[0].numel() * arguments[1].shape[2]
        return function(*arguments, **(options or {}))


@pytest.mark.parametrize("precision", ["ieee", "tf32"])
@pytest.mark.parametrize("transposed", [False, True])
def test_operations_are_few(transposed, precision, matmul):
    matmul.fp32_precision = precision
    module = st.RealSHT(128, 256, grid="legendre-gauss")  # with the most blocks
    x = torch.ones(1, 128, 128, dtype=torch.complex64) if transposed else torch.ones(1, 128, 256)
    with Census() as census:
        _compute(module._single, transposed, x)
    assert census.operations.total() <= 30
    assert 0 < census.products < 2 * 128**3 / 3.6  # torch-harmonics has 2 × 128³


@pytest.mark.parametrize(
    ("name", "grid"), [*((n, "regular") for n in NAMES), ("forward", "reduced")]
)
def test_the_graph_replays_on_fake_cuda_tensors(name, grid):
    """A tensor that the body made on the CPU, or left there, would meet one on the GPU."""
    plan = plan_for(name, grid, "float32")
    inputs = list(map(torch.tensor, arguments(name, plan, (2,))))
    graph = make_fx(partial(_compute, plan_key(plan, name), False))(*inputs)
    assert "sphtrans" not in graph.code
    with FakeTensorMode():

        def on_gpu(x):
            return torch.empty_strided(x.shape, x.stride(), dtype=x.dtype, device="cuda")

        for node in graph.graph.find_nodes(op="get_attr"):
            setattr(graph, node.target, on_gpu(getattr(graph, node.target)))
        results = as_tuple(graph(*map(on_gpu, inputs)))
    assert {y.device.type for y in results} == {"cuda"}


def test_no_table_is_built_on_the_cpu_unless_forced(monkeypatch):
    monkeypatch.setenv("SPHTRANS_TABLES", "0")
    before, sht, module = live_tables(), SHT(6), st.RealSHT(7, 14)
    st.forward(sht, torch.ones(7, 14)), module(torch.ones(7, 14))
    assert live_tables() <= before


def test_tables_are_shared_and_freed_with_their_plans():
    before = live_tables()
    first, second = SHT(10, Grid.gauss(11)), SHT(10, Grid.gauss(11))
    st.inverse(first, st.forward(first, torch.ones(11, 22)))
    (table,) = live_tables() - before  # on a Gauss grid, one serves both ways
    st.forward(second, torch.ones(11, 22))
    del second
    assert live_tables() - before == {table}
    del first
    assert live_tables() <= before


def test_a_modules_tables_are_freed_with_it_and_never_saved():
    before, module = live_tables(), st.RealVectorSHT(33, 64)
    module.bfloat16()(torch.ones(2, 33, 64))
    twin, saved = copy.deepcopy(module), io.BytesIO()
    torch.save(module, saved)
    assert saved.tell() < 3000
    del module
    assert len(live_tables() - before) == 1
    del twin
    assert live_tables() <= before


def test_tables_that_cannot_fit_are_refused_with_their_size(monkeypatch):
    module, field = st.RealSHT(721, 1440, 720), torch.ones(721, 1440)
    monkeypatch.setattr(_device._Device, "capacity", lambda self: 1e8)
    with pytest.raises(MemoryError, match=r"need up to 4\d\d MB, but cpu has 100 MB"):
        module(field)
    monkeypatch.setattr("sphtrans._support._memory.memory_limit", lambda: 2e8)
    with pytest.raises(MemoryError, match=r"lmax 719 on 721 rings needs about 0\.4 GB"):
        module(field)


def test_a_device_that_runs_out_of_memory_names_the_size(monkeypatch):
    def full(array):
        raise torch.OutOfMemoryError

    module = st.RealSHT(15, 28)
    with monkeypatch.context() as patch:
        patch.setattr(torch, "from_numpy", full)
        with pytest.raises(MemoryError, match="MB, which cpu does not have free"):
            module(torch.ones(15, 28))
    assert module(torch.ones(15, 28))[0, 0].real == pytest.approx(np.sqrt(4 * np.pi))


def test_a_subclass_goes_through_the_host_and_warns_once():
    class Doubling(SHT):
        def inverse(self, coeffs, out=None):
            return super().inverse(2 * coeffs, out)

    sht, coeffs = Doubling(2), torch.ones(6)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = [st.inverse(sht, coeffs) for _ in range(2)]
    assert ["runs on the CPU" in str(each.message) for each in caught] == [True]
    assert_same(results[1], 2 * SHT(2).inverse(np.ones(6)))


def test_a_fit_of_too_many_steps_goes_through_the_host(monkeypatch):
    monkeypatch.setattr("sphtrans._autodiff._chebyshev._MOST_CONDITION", 1)
    sht = SHT(3, GRIDS["reduced"], tol=1e-13)
    (field,) = arguments("forward", sht)
    with pytest.warns(UserWarning, match="iterate=False"):
        assert np.array_equal(st.forward(sht, torch.tensor(field)), sht.forward(field))
