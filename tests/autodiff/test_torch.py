import gc
import weakref
from functools import partial

import numpy as np
import pytest
from support.autodiff import GRIDS, NAMES, arguments, as_tuple, assert_same, plan_for

from sphtrans import SHT, Grid, Sphere

torch = pytest.importorskip("torch", reason="needs the extra sphtrans[torch]")

import sphtrans.torch as st  # noqa: E402
from sphtrans.torch._keys import plan_key  # noqa: E402
from sphtrans.torch._operator import OPERATORS  # noqa: E402

every_function = pytest.mark.parametrize("name", NAMES)
every_grid = pytest.mark.parametrize("grid", GRIDS)


def case(name, grid="gauss", dtype="float64", batch=()):
    plan = plan_for(name, grid, dtype)
    inputs = tuple(torch.tensor(x, requires_grad=True) for x in arguments(name, plan, batch))
    return partial(getattr(st, name), plan), inputs


def energy(function):
    """Return a real function that is not quadratic, and that tells real from imaginary parts."""

    def total(*inputs):
        results = as_tuple(function(*inputs))
        parts = [torch.view_as_real(y) if y.is_complex() else y for y in results]
        return sum(((y + 0.3 * i) ** 3).sum() for i, y in enumerate(parts, 1))

    return total


@every_grid
@every_function
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_values_are_the_plans(name, grid, dtype):
    function, inputs = case(name, grid, dtype, batch=(2, 3))
    method = getattr(plan_for(name, grid, dtype), name)
    assert_same(function(*inputs), method(*(x.detach().numpy() for x in inputs)), tol=0)


@every_grid
@every_function
def test_gradcheck(name, grid):
    function, inputs = case(name, grid)
    torch.manual_seed(0)
    options = {"fast_mode": True, "atol": 1e-7, "rtol": 1e-6, "check_batched_grad": True}
    assert torch.autograd.gradcheck(
        function, inputs, check_forward_ad=True, check_batched_forward_grad=True, **options
    )
    assert torch.autograd.gradgradcheck(function, inputs, check_fwd_over_rev=True, **options)


@every_grid
@every_function
def test_single_precision_derivatives_match_double(name, grid):
    def derivatives(dtype):
        function, inputs = case(name, grid, dtype, batch=(2,))
        first = torch.func.grad(energy(function), tuple(range(len(inputs))))
        return [x for group in torch.func.jvp(first, inputs, inputs) for x in group]

    for single, double in zip(derivatives("float32"), derivatives("float64"), strict=True):
        assert_same(single, double.to(single.dtype), tol=2e-5)
        assert single.real.dtype == torch.float32


def test_one_pass_of_the_quadrature():
    sht = plan_for("forward", "reduced")
    _, (field,) = case("forward", "reduced")
    one_pass = partial(st.forward, sht, iterate=False)
    assert_same(one_pass(field), sht.forward(field.detach().numpy(), iterate=False), tol=0)
    assert (one_pass(field) - st.forward(sht, field)).abs().max() > 1e-4
    assert torch.autograd.gradcheck(one_pass, (field,))


@pytest.mark.parametrize(
    ("name", "grid", "dtype"),
    [
        ("forward", "reduced", "float32"),
        ("inverse", "gauss", "float64"),
        ("vort_div", "regular", "float64"),
        ("winds", "reduced", "float64"),
        ("gradient", "regular", "float32"),
    ],
)
def test_opcheck(name, grid, dtype):
    function, inputs = case(name, grid, dtype, batch=(2,))
    operator = OPERATORS[len(inputs), len(as_tuple(function(*inputs)))]
    key = plan_key(plan_for(name, grid, dtype), name)
    assert set(torch.library.opcheck(operator, (key, False, *inputs)).values()) == {"SUCCESS"}


@every_function
def test_func(name):
    function, inputs = case(name, "regular", batch=(3,))
    _, tangents = case(name, "regular", batch=(3,))
    tangents = tuple(t.flip(0) for t in tangents)
    assert_same(torch.func.jvp(function, inputs, tangents)[1], function(*tangents))

    last = [x.movedim(0, -1) for x in inputs]
    assert_same(torch.func.vmap(function, -1)(*last), function(*inputs))
    each = torch.func.vmap(torch.func.grad(energy(function)))(*inputs)
    assert_same(each, torch.autograd.grad(energy(function)(*inputs), inputs[0]))


def test_vmap_over_one_of_two_arguments():
    function, (u, v) = case("vort_div", batch=(3, 2))
    assert_same(torch.func.vmap(function, (0, None))(u, v[0, 0]), function(u, v[0, 0]))


def test_hessian_of_the_power_is_the_weighted_projection():
    sht = plan_for("forward")
    weight = torch.tensor(np.where(sht.m > 0, 2.0, 1.0))[:, None]

    def power(field):
        return (weight * torch.view_as_real(st.forward(sht, field)) ** 2).sum() / 2

    hessian = torch.func.hessian(power)(torch.zeros(sht.grid.shape, dtype=torch.float64))
    points = np.eye(28).reshape(4, 7, 4, 7)
    assert_same(hessian, sht.grid.weights * sht.inverse(sht.forward(points)))


def linear_chain(sphere, u, v):
    """This gives Inductor no C++ to generate, which would take a minute to compile."""
    east, north = st.gradient(sphere, st.forward(sphere.sht, u))
    return *st.winds(sphere, *st.vort_div(sphere, east, north)), st.forward(sphere.sht, v)


def advection(sphere, u, v):
    vort, div = st.vort_div(sphere, u, v)
    east, north = st.gradient(sphere, vort)
    tendency = st.forward(sphere.sht, u * east + v * north)
    return (st.inverse(sphere.sht, tendency.conj()) * sum(st.winds(sphere, tendency, div)),)


@pytest.mark.parametrize(
    ("function", "grid", "dtype", "options"),
    [
        (linear_chain, "regular", "float32", {"options": {"cpp.vec_isa_ok": False}}),
        (advection, "reduced", "float64", {"backend": "aot_eager", "dynamic": True}),
    ],
    ids=["inductor", "dynamic shapes"],
)
@pytest.mark.filterwarnings("ignore:Torchinductor does not support code generation for complex")
def test_compiled_values_and_gradients(function, grid, dtype, options):
    compiled = torch.compile(function, fullgraph=True, **options)
    sphere, tol = plan_for("winds", grid, dtype), 50 * np.finfo(dtype).eps
    _, inputs = case("vort_div", grid, dtype, batch=(3,))
    ours, eager = compiled(sphere, *inputs), function(sphere, *inputs)
    assert_same(ours, eager, tol)
    direction = [y.detach() for y in eager]
    assert_same(*(torch.autograd.grad(y, inputs, direction) for y in (ours, eager)), tol)


def test_compiled_func_transforms():
    function, (field,) = case("forward", batch=(2,))

    def derivatives(x):
        total = energy(function)
        return torch.func.jvp(total, (x,), (x * x,))[1], torch.vmap(torch.func.grad(total))(x)

    compiled = torch.compile(derivatives, fullgraph=True, backend="aot_eager")
    assert_same(compiled(field.detach()), derivatives(field.detach()))


def test_a_graph_break_in_a_loop():
    """Dynamo gives up such a function, and compiles each that it calls."""
    sht = SHT(4)
    field = torch.rand(sht.grid.shape, dtype=torch.float64, generator=torch.manual_seed(0))

    def steps(x):
        for _ in range(2):
            torch._dynamo.graph_break()
            x = st.inverse(sht, st.forward(sht, x * x))
        return x

    def slope(function):
        with torch.autograd.forward_ad.dual_level():
            result = function(torch.autograd.forward_ad.make_dual(field, field))
            return torch.autograd.forward_ad.unpack_dual(result).tangent

    torch.compiler.reset()
    compiled = torch.compile(steps, backend="eager")
    assert_same((compiled(field), slope(compiled)), (steps(field), 4 * steps(field)))
    torch.compiler.reset()


def test_a_compiled_function_tells_plans_apart():
    torch.compiler.reset()
    compiled = torch.compile(st.gradient, fullgraph=True, backend="eager")
    _, (coeffs,) = case("gradient")
    for radius in (1.0, 2.0, 3.0):  # each may reuse the address of the one before
        sphere = Sphere(plan_for("forward"), radius)
        assert_same(compiled(sphere, coeffs), sphere.gradient(coeffs.detach().numpy()))
        del sphere
        gc.collect()


def test_a_graph_outlives_its_plan_and_does_not_keep_it():
    sht = SHT(5, Grid.gauss(7))
    field = torch.ones(sht.grid.shape, dtype=torch.float64, requires_grad=True)
    mean, weights, reference = st.forward(sht, field)[0].real, sht.grid.weights, weakref.ref(sht)
    del sht
    gc.collect()
    assert reference() is None
    assert_same(torch.autograd.grad(mean, field), weights / np.sqrt(4 * np.pi))


def test_non_finite_gradients_pass_through():
    function, (field,) = case("forward", batch=(3,))
    scale = torch.tensor([1, torch.inf, 1])[:, None]
    (function(field).real * scale).sum().backward()
    assert field.grad.isfinite().flatten(1).all(1).tolist() == [True, False, True]
    assert function(field.grad).isnan().any(1).tolist() == [False, True, False]


@every_function
def test_contiguous_tensors_are_not_copied(name, monkeypatch):
    monkeypatch.delenv("SPHTRANS_TABLES", raising=False)
    function, inputs = case(name, batch=(2,))
    owner, seen = type(plan_for(name)), []
    method = getattr(owner, name)

    def spy(self, *arrays, **options):
        seen[:] = [array.ctypes.data for array in arrays]
        return method(self, *arrays, **options)

    monkeypatch.setattr(owner, name, spy)
    function(*inputs)
    assert seen == [x.data_ptr() for x in inputs]


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float64])
def test_other_dtypes_are_cast(dtype):
    sht = plan_for("forward", dtype="float32")
    field = torch.arange(28.0).reshape(4, 7).to(dtype).requires_grad_()
    real_coeffs = torch.arange(10.0).to(dtype).requires_grad_()
    with torch.autocast("cpu"):
        coeffs, values = st.forward(sht, field), st.inverse(sht, real_coeffs)
    assert_same(coeffs, sht.forward(np.arange(28).reshape(4, 7)), tol=0)
    assert_same(values, sht.inverse(np.arange(10)), tol=0)
    (coeffs[0].real + values.sum()).backward()
    assert (field.grad.dtype, real_coeffs.grad.dtype) == (dtype, dtype)


def test_views_empty_batches_and_results_changed_in_place():
    function, (vort, div) = case("winds", batch=(3,))
    expected = function(vort.conj().resolve_conj(), div[:1].repeat(3, 1))
    assert_same(function(vort.T.contiguous().T.conj(), div[0]), expected, tol=0)
    assert function(vort[:0], div[:0])[0].shape == (0, 4, 7)
    u, _ = function(vort, div)
    doubled = torch.autograd.grad(u.mul_(2).sum(), vort)
    assert_same(doubled, torch.autograd.grad(2 * function(vort, div)[0].sum(), vort))


@pytest.mark.parametrize(
    ("field", "error", "message"),
    [
        (torch.ones(7, 4), ValueError, r"last axes must be \(4, 7\)"),
        (torch.ones(4, 7, dtype=torch.complex64), ValueError, "real fields"),
        (torch.ones(4, 7).to_sparse(), ValueError, "to_dense"),
        (np.ones((4, 7)), TypeError, "as_tensor"),
    ],
)
def test_bad_fields(field, error, message):
    with pytest.raises(error, match=message):
        st.forward(plan_for("forward"), field)


def test_bad_plans():
    with pytest.raises(TypeError, match=r"sphtrans\.Sphere, not SHT"):
        st.gradient(plan_for("forward"), torch.ones(10))
    with pytest.raises(ValueError, match="past the limit"):
        st.forward(SHT(5, GRIDS["gauss"]), torch.ones(4, 7))


def test_batches_that_do_not_broadcast_are_named():
    with pytest.raises(ValueError, match=r"u has shape \(2, 4, 7\) and v \(3, 4, 7\)"):
        st.vort_div(plan_for("vort_div"), torch.ones(2, 4, 7), torch.ones(3, 4, 7))


class Calling(torch.nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, *inputs):
        return self.function(*inputs)


@pytest.mark.parametrize("name", ["forward", "winds"])
def test_an_exported_graph_has_every_derivative(name):
    function, inputs = case(name, batch=(2,))
    inputs = tuple(x.detach() for x in inputs)
    batch = [{0: torch.export.Dim("batch")}] * len(inputs)
    exported = torch.export.export(Calling(function), inputs, dynamic_shapes=(tuple(batch),))
    graph = exported.run_decompositions().module()
    assert_same(torch.func.jvp(graph, inputs, inputs)[1], function(*inputs))
    with torch.autograd.forward_ad.dual_level():
        duals = [torch.autograd.forward_ad.make_dual(x, x) for x in inputs]
        tangent = torch.autograd.forward_ad.unpack_dual(as_tuple(graph(*duals))[0]).tangent
    assert_same(tangent, as_tuple(function(*inputs))[0])
    second = [torch.func.jvp(torch.func.grad(energy(f)), inputs, inputs) for f in (graph, function)]
    assert_same(*second)
    longer = [torch.stack([torch.cat([x, x[:1]])] * 2) for x in inputs]
    assert_same(torch.vmap(graph)(*longer), function(*longer))


def test_a_vectorized_jacobian_has_a_derivative():
    sht = plan_for("forward")
    _, (field,) = case("forward")

    def slope(vectorize):
        jacobian = torch.autograd.functional.jacobian(
            lambda x: st.inverse(sht, st.forward(sht, x)) ** 2, field, True, vectorize=vectorize
        )
        return torch.autograd.grad(jacobian.square().sum(), field)

    assert_same(slope(True), slope(False))


@every_function
def test_meta_tensors_give_shapes(name):
    function, inputs = case(name, batch=(2,))
    results = as_tuple(function(*(x.to("meta") for x in inputs)))
    expected = [("meta", y.shape, y.dtype) for y in as_tuple(function(*inputs))]
    assert [(y.device.type, y.shape, y.dtype) for y in results] == expected


def test_tensors_on_two_devices_are_refused():
    with pytest.raises(ValueError, match="on cpu and the other on meta"):
        st.vort_div(plan_for("vort_div"), torch.ones(4, 7), torch.ones(4, 7, device="meta"))


def test_a_distributed_batch_stays_sharded():
    from torch.distributed.tensor import DTensor, Shard, debug, init_device_mesh
    from torch.testing._internal.distributed.fake_pg import FakeStore

    function, (u, v) = case("vort_div", batch=(3, 2))

    def loss(u, v):
        return st.power_spectrum(st.gaussian_filter(function(u, v)[1], 20.0))

    torch.distributed.init_process_group("fake", rank=0, world_size=4, store=FakeStore())
    try:
        mesh = init_device_mesh("cpu", (4,))
        with debug.CommDebugMode() as messages:
            result = loss(*(DTensor.from_local(x, mesh, [Shard(1)]) for x in (u, v)))
            slopes = torch.autograd.grad(result.to_local().sum(), (u, v))
    finally:
        torch.distributed.destroy_process_group()
    assert (result.shape, result.placements) == ((3, 8, 4), (Shard(1),))
    assert messages.get_total_counts() == 0
    assert_same(result.to_local(), loss(u, v))
    assert_same(slopes, torch.autograd.grad(loss(u, v).sum(), (u, v)))
