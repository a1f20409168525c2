import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.calculus import harmonics, series, white_noise

from sphtrans.coefficients import power_spectrum


@pytest.mark.parametrize("mmax", [None, 0, 3])
def test_each_degree_holds_its_share_of_the_mean_product(mmax):
    lmax = 8
    f, g = white_noise(lmax, mmax, batch=(2,))
    sines, weights = np.polynomial.legendre.leggauss(lmax + 1)
    lat, lon = np.degrees(np.arcsin(sines))[:, None], np.arange(0, 360, 20)
    by_degree = harmonics(lmax, mmax)[0] == np.arange(lmax + 1)[:, None]
    parts = series(f * by_degree, lat, lon, lmax, mmax)
    for other, second in [(None, f), (g, g)]:
        expected = (parts * series(second, lat, lon, lmax, mmax)).mean(axis=-1) @ weights / 2
        assert_allclose(power_spectrum(f, other, mmax=mmax), expected, atol=1e-13)


def test_imaginary_part_of_zonal_coefficients_is_ignored():
    assert_allclose(power_spectrum([1 + 5j, 2 + 7j, 0]), np.array([1, 4]) / (4 * np.pi))


def test_batches_broadcast_and_precision_is_kept():
    batch = white_noise(4, batch=(2, 3)).astype(np.complex64)
    cross = power_spectrum(batch, batch[1, 2])
    assert (cross.shape, cross.dtype) == ((2, 3, 5), np.float32)
    assert_allclose(cross[1, 2], power_spectrum(batch[1, 2]))
    assert power_spectrum(batch[:0]).shape == (0, 3, 5)


def test_counts_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="truncate them"):
        power_spectrum(np.ones(3), np.ones(6))
    with pytest.raises(ValueError, match="pass mmax="):
        power_spectrum(white_noise(6, 2))


def test_batches_that_do_not_broadcast_are_named():
    with pytest.raises(ValueError, match=r"\(2, 6\) and other \(3, 6\)"):
        power_spectrum(np.ones((2, 6)), np.ones((3, 6)))
