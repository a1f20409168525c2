"""Each way that the Fourier stage cuts a ring, at each alignment of the user's array."""

import numpy as np
import pytest
from support.reference import ducc_coeffs, ducc_values, random_coeffs, random_field, relative_error

from sphtrans import SHT, Grid


@pytest.mark.parametrize("nlon", [13, 33, 192, 256, 480, 768, 1152, 1440, 4096, 4128, 4224])
@pytest.mark.parametrize(("dtype", "bound"), [(np.float64, 1e-13), (np.float32, 2e-6)])
def test_rings_of_any_length_match_ducc(nlon, dtype, bound):
    lmax, mmax, nlat = 22, min(22, (nlon - 1) // 2), 23
    sht = SHT(lmax, Grid.gauss(nlat, nlon), mmax=mmax, dtype=dtype)
    coeffs, field = random_coeffs(lmax, mmax), random_field(sht.grid)
    values = ducc_values(coeffs, "GL", (nlat, nlon), lmax, mmax)
    analysed = ducc_coeffs(field, "GL", lmax, mmax)
    for start in range(1, 17):
        room = np.full(field.size + 32, 7, dtype)
        out = room[start : start + field.size].reshape(field.shape)
        assert relative_error(sht.inverse(coeffs, out=out), values) < bound
        assert (room[:start] == 7).all()
        assert (room[start + field.size :] == 7).all()
        out[...] = field
        assert relative_error(sht.forward(out), analysed) < bound
