import copy
import gc
import pickle
import warnings
import weakref

import numpy as np
import pytest
from support.autodiff import assert_same

from sphtrans import SHT, Grid

torch = pytest.importorskip("torch", reason="needs the extra sphtrans[torch]")

import sphtrans.torch as st  # noqa: E402

MODULES = ["RealSHT", "InverseRealSHT", "RealVectorSHT", "InverseRealVectorSHT"]
GRIDS = ["equiangular", "legendre-gauss", "lobatto", "equiangular-trapezoidal"]
every_module = pytest.mark.parametrize("name", MODULES)


@pytest.fixture
def peer():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield pytest.importorskip(
            "torch_harmonics", reason="needs pip install --no-deps torch-harmonics"
        )


def noise(module, batch=(2,), dtype=torch.float64):
    name, generator = type(module).__name__, torch.Generator().manual_seed(0)
    shape = (module.nlat, module.nlon)
    if "Inverse" in name:
        shape, dtype = (module.lmax, module.mmax), dtype.to_complex()
    shape = (*batch, *([2] if "Vector" in name else []), *shape)
    return torch.randn(shape, dtype=dtype, generator=generator, requires_grad=True)


@every_module
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    "options",
    [
        {"nlat": 9, "nlon": 20},
        {"nlat": 8, "nlon": 15, "lmax": 7, "mmax": 5, "norm": "schmidt", "csphase": False},
        {"nlat": 9, "nlon": 16, "lmax": 9, "norm": "unnorm"},  # with the order nlon/2
        {"nlat": 9, "nlon": 6, "lmax": 7, "mmax": 7, "norm": "four-pi"},  # and past it
    ],
    ids=lambda options: options.get("norm", "defaults"),
)
def test_values_and_gradients_match_torch_harmonics(peer, name, grid, options):
    theirs = getattr(peer, name)(grid=grid, **options)
    as_theirs = {"exact": False} if grid == "equiangular" and "Inverse" not in name else {}
    ours = getattr(st, name)(grid=grid, **options, **as_theirs)
    for attribute in ("nlat", "nlon", "lmax", "mmax", "grid", "norm", "csphase"):
        assert getattr(ours, attribute) == getattr(theirs, attribute)
    # torch-harmonics makes some of its tables for vectors in single precision.
    for dtype, tol in ((torch.float64, 3e-7 if "Vector" in name else 1e-12), (torch.float32, 1e-5)):
        x = noise(ours, dtype=dtype)
        results = ours(x), theirs(x)
        assert_same(*results, tol)
        direction = torch.randn(
            results[0].shape, dtype=results[0].dtype, generator=torch.Generator().manual_seed(1)
        )
        assert_same(*(torch.autograd.grad(y, x, direction) for y in results), tol)


@pytest.mark.parametrize("name", ["RealSHT", "RealVectorSHT"])
def test_exact_analysis_agrees_with_torch_harmonics_where_that_is_exact(peer, name):
    inverse = getattr(peer, f"Inverse{name}")(17, 32, lmax=8)
    field = inverse(noise(inverse))
    assert_same(getattr(st, name)(17, 32, 8)(field), getattr(peer, name)(17, 32, 8)(field), 3e-7)


@pytest.mark.parametrize("name", ["RealSHT", "RealVectorSHT"])
def test_equiangular_analysis_is_exact_to_the_grids_limit(name):
    inverse = getattr(st, f"Inverse{name}")(17, 32, lmax=16)
    coeffs = noise(inverse).detach().tril()
    coeffs[..., 0].imag = 0
    coeffs[..., 0, 0] = 0
    assert_same(getattr(st, name)(17, 32, lmax=16)(inverse(coeffs)), coeffs)
    with pytest.warns(UserWarning, match="up to lmax=16"):
        getattr(st, name)(17, 32, lmax=17)


def test_the_square_holds_a_plans_coefficients():
    module, sht = st.RealSHT(9, 16, lmax=7), SHT(6, Grid.regular(9))
    field = noise(module)
    assert_same(module(field)[..., sht.l.copy(), sht.m.copy()], sht.forward(field.detach().numpy()))
    assert not module(field).triu(1).any()


@every_module
def test_gradcheck(name):
    module = getattr(st, name)(5, 8, lmax=4, norm="schmidt")
    torch.manual_seed(0)
    options = {"fast_mode": True, "atol": 1e-7, "rtol": 1e-6}
    assert torch.autograd.gradcheck(module, noise(module), check_forward_ad=True, **options)
    assert torch.autograd.gradgradcheck(module, noise(module), **options)


@every_module
def test_copies_work_and_hold_no_tables(name):
    module = getattr(st, name)(32, 64, grid="legendre-gauss")
    x = noise(module)
    expected = module(x)
    assert not [*module.buffers(), *module.parameters(), *module.state_dict()]
    assert len(pickle.dumps(module)) < 2000
    for other in (copy.deepcopy(module), pickle.loads(pickle.dumps(module)), module.float()):
        assert_same(other(x), expected, tol=0)


@every_module
@pytest.mark.parametrize("grid", ["equiangular", "lobatto"])
def test_batches(name, grid):
    module = getattr(st, name)(5, 8, grid=grid)
    x = noise(module, (2, 3)).detach()
    clean = module(x)
    assert_same(module(x[1, 2]), clean[1, 2])
    assert_same(torch.vmap(module, 1, 1)(x), clean)
    assert module(x[:0]).shape == (0, *clean.shape[1:])
    x[0, 1, ..., 2, 1] = torch.inf
    assert module(x)[0, 1].isnan().all()
    assert_same(module(x)[:, ::2], clean[:, ::2])


def test_half_precision_is_cast():
    module = st.RealSHT(5, 8)
    field = noise(module, dtype=torch.bfloat16)
    assert_same(module(field), module(field.float()), tol=0)


def test_compiled_modules_are_told_apart():
    torch.compiler.reset()
    for norm in ("ortho", "schmidt"):
        model = torch.nn.Sequential(st.RealSHT(5, 8, norm=norm), st.InverseRealSHT(7, 9, lmax=3))
        x = noise(model[0])
        results = torch.compile(model, fullgraph=True, backend="aot_eager")(x), model(x)
        assert_same(*results)
        assert_same(*(torch.autograd.grad(y.square().sum(), x) for y in results))


@pytest.mark.parametrize("options", [{"grid": "healpix"}, {"norm": "4pi"}, {"lmax": -1}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        st.RealSHT(5, 8, **options)


def test_bad_shapes():
    with pytest.raises(ValueError, match=r"\(2, 5, 8\)"):
        st.RealVectorSHT(np.int64(5), 8)(torch.ones(3, 5, 8))


def test_nan_above_the_diagonal_is_ignored_beside_any_field():
    coeffs = torch.zeros(2, 4, 4, dtype=torch.complex128)
    coeffs[:, 0, 0], coeffs[0, 0, 2], coeffs[1, 1, 1] = np.sqrt(4 * np.pi), np.nan, np.nan
    fields = st.InverseRealSHT(8, 16)(coeffs)
    assert_same(fields[0], np.ones((8, 16)))
    assert fields[1].isnan().all()


@pytest.mark.parametrize("grid", GRIDS)
def test_values_near_the_largest_float_are_kept(grid):
    coeffs = torch.zeros(4, 4, dtype=torch.complex64)
    coeffs[0, 0] = 2e38
    expected = np.full((8, 16), 2e38 / np.sqrt(4 * np.pi), np.float32)
    assert_same(st.InverseRealSHT(8, 16, 4, grid=grid)(coeffs), expected, tol=1e-6)


def test_a_plan_lasts_as_long_as_an_equal_module():
    first, second = st.RealSHT(11, 20), st.RealSHT(11, 20)
    plan = weakref.ref(first._maps[0]._sphere)
    del first
    gc.collect()
    assert second._maps[0]._sphere is plan()
    field = noise(second, dtype=torch.float32)
    mean = second(field)[0, 0, 0].real
    del second
    gc.collect()
    assert plan() is None
    assert torch.autograd.grad(mean, field)[0].sum() == pytest.approx(np.sqrt(4 * np.pi))
