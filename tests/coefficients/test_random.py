import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.calculus import series

from sphtrans.coefficients import power_spectrum, random_coefficients, truncate

SPECTRUM = np.array([0.5, 2, 0, 1, 0.25])


@pytest.mark.parametrize("mmax", [None, 0, 2])
def test_spectrum_is_met_on_average_or_exactly(mmax):
    ensemble = random_coefficients(SPECTRUM, seed=1, batch=20000, mmax=mmax)
    power = power_spectrum(ensemble, mmax=mmax)
    assert_allclose(power.mean(axis=0), SPECTRUM, rtol=0.04)
    assert power[:, 1].std() > 1
    exact = random_coefficients(SPECTRUM, seed=1, batch=3, mmax=mmax, exact=True)
    assert_allclose(power_spectrum(exact, mmax=mmax), [SPECTRUM] * 3, rtol=1e-14)


def test_variance_is_the_same_everywhere():
    ensemble = random_coefficients(SPECTRUM, seed=2, batch=20000)
    values = series(ensemble, [90, 45, 0, 0, -70], [0, 10, 0, 45, 200], lmax=4)
    assert_allclose(values.var(axis=0), SPECTRUM.sum(), rtol=0.04)
    assert not ensemble[:, :5].imag.any()


def test_a_seed_fixes_the_large_scales_at_any_resolution():
    fine = random_coefficients(SPECTRUM, seed=3, batch=(2,))
    assert_array_equal(truncate(fine, 3), random_coefficients(SPECTRUM[:4], seed=3, batch=(2,)))
    assert not np.allclose(fine, random_coefficients(SPECTRUM, seed=4, batch=(2,)))


def test_several_spectra_in_single_precision():
    spectra = np.stack([SPECTRUM, SPECTRUM[::-1]])
    coeffs = random_coefficients(spectra, seed=0, batch=3, exact=True, dtype=np.float32)
    assert coeffs.dtype == np.complex64
    assert_allclose(power_spectrum(coeffs), [spectra] * 3, rtol=1e-6)


@pytest.mark.parametrize(
    ("spectrum", "options", "error", "message"),
    [
        ([1, -1], {}, ValueError, "not be negative"),
        ([np.inf, 1], {}, ValueError, "NaN or infinity"),
        ([], {}, ValueError, "each degree"),
        ([1j], {}, TypeError, "must be real"),
        ([1, 1], {"mmax": 2}, ValueError, "above the spectrum's lmax"),
        ([1, 1], {"dtype": int}, TypeError, "complex64 or complex128"),
        ([1, 1], {"batch": -1}, ValueError, "batch must be at least 0"),
    ],
)
def test_bad_requests_are_refused(spectrum, options, error, message):
    with pytest.raises(error, match=message):
        random_coefficients(spectrum, **options)


def test_batch_may_be_an_array_of_sizes():
    assert random_coefficients([1, 1], batch=np.array([2, 4])).shape == (2, 4, 3)
