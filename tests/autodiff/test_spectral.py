"""Spectra, truncation and filters in both frameworks, against those of NumPy arrays."""

import importlib
from functools import partial

import numpy as np
import pytest
from support.autodiff import assert_same

import sphtrans as sph

SPHERE = sph.Sphere(sph.SHT(5, mmax=3))
CALLS = {
    "power": lambda lib, a, b: lib.power_spectrum(a, mmax=3),
    "cross": lambda lib, a, b: lib.power_spectrum(a, b[0], mmax=3),
    "by order": lambda lib, a, b: lib.power_spectrum(a, b, mmax=3, by="m"),
    "cut": lambda lib, a, b: lib.truncate(a, 2, from_mmax=3),
    "padded": lambda lib, a, b: lib.truncate(a, 7, from_mmax=3, to_mmax=5),
    "band": lambda lib, a, b: lib.band_filter(a, lmin=2, lmax=4, mmax=3),
    "gaussian": lambda lib, a, b: lib.gaussian_filter(a, 30.0, mmax=3),
    "taper": lambda lib, a, b: lib.sardeshmukh_hoskins_filter(a, 4, exponent=1, mmax=3),
    "convolve": lambda lib, a, b: lib.convolve(a, lambda d: 180 - d, mmax=3),
    "energy": lambda lib, a, b: (
        SPHERE.kinetic_energy_spectrum(a, b)
        if lib is sph
        else lib.kinetic_energy_spectrum(SPHERE, a, b)
    ),
}
A, B, CHANGE = np.random.default_rng(0).normal(size=(3, 2, 36)).view(complex)


@pytest.fixture(params=["torch", "jax"])
def framework(request):
    """Yield the package's module, a maker of arrays, and the framework's `jvp`."""
    library = pytest.importorskip(request.param, reason=f"needs sphtrans[{request.param}]")
    module = importlib.import_module(f"sphtrans.{request.param}")
    if request.param == "torch":
        yield module, library.tensor, library.func.jvp
        return
    with library.enable_x64(True):
        yield module, library.numpy.asarray, library.jvp


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_values_and_derivatives(framework, call):
    module, array, jvp = framework
    value, slope = jvp(lambda a: call(module, a, array(B)), (array(A),), (array(CHANGE),))
    assert_same(value, call(sph, A, B))
    # Central differences are exact for what is linear or quadratic.
    assert_same(slope, (call(sph, A + CHANGE, B) - call(sph, A - CHANGE, B)) / 2)


def test_single_precision_stays_single(framework):
    module, array, _ = framework
    single = A.astype(np.complex64)
    for name in ("power", "padded", "gaussian"):
        assert_same(CALLS[name](module, array(single), None), CALLS[name](sph, single, None), 1e-6)


def test_nan_stays_in_its_degree(framework):
    module, array, _ = framework
    power = module.power_spectrum(array(np.array([1, np.nan, 1, 1, 1, 1])))
    assert np.isnan(np.asarray(power)).tolist() == [False, True, False]


def test_a_derivative_by_a_filters_width_is_refused(framework):
    module, array, jvp = framework
    coeffs, width = array(np.ones(3)), array(10.0)
    with pytest.raises(TypeError, match="fwhm must be a plain number"):
        jvp(partial(module.gaussian_filter, coeffs), (width,), (width,))
    with pytest.raises(TypeError, match="kernel's value must be a plain number"):
        jvp(lambda w: module.convolve(coeffs, lambda d: w + d), (width,), (width,))
    with pytest.raises(TypeError, match=f"use the functions of {module.__name__}"):
        jvp(sph.power_spectrum, (coeffs,), (coeffs,))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda lib, x: lib.power_spectrum(x(A)), "fit no lmax"),
        (lambda lib, x: lib.power_spectrum(x(A[0, :3]), x(A[0, :6])), "truncate them"),
        (lambda lib, x: lib.power_spectrum(x(np.ones((2, 3))), x(np.ones((4, 3)))), "broadcast"),
        (lambda lib, x: lib.power_spectrum(x(A[0, :3]), by="k"), "by must be"),
        (lambda lib, x: lib.truncate(x(1.0), 2), "single number"),
        (lambda lib, x: lib.band_filter(x(A[0, :3]), lmin=2, lmax=1), "band is empty"),
        (lambda lib, x: lib.kinetic_energy_spectrum(SPHERE, x(A), x(A.T)), "div has shape"),
    ],
)
def test_bad_arguments(framework, call, message):
    with pytest.raises(ValueError, match=message):
        call(*framework[:2])


def test_a_compiled_spectral_loss():
    torch = pytest.importorskip("torch", reason="needs the extra sphtrans[torch]")
    import sphtrans.torch as st

    def loss(a, fwhm, lmax):
        smooth = st.truncate(st.gaussian_filter(a, fwhm, mmax=3), lmax, from_mmax=3)
        return st.power_spectrum(smooth, mmax=3).sum() * st.kinetic_energy_spectrum(SPHERE, a, a)

    coeffs = torch.tensor(A, requires_grad=True)
    compiled = torch.compile(loss, fullgraph=True, backend="aot_eager", dynamic=True)
    for fwhm in (20.0, 40.0):
        results = compiled(coeffs, fwhm, 4), loss(coeffs, fwhm, 4)
        assert_same(*results)
        assert_same(*(torch.autograd.grad(y.sum(), coeffs) for y in results))
