"""Reanalysis winds, against windspharm's reference solutions and values from ducc0."""

import eccodes
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sphtrans import SHT, Grid, Sphere, band_filter, from_convention

pytestmark = pytest.mark.parametrize("method", ["dc", "direct"])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_windspharm_reference_solutions(data_dir, method, dtype):
    files = (data_dir / "windspharm").glob("*.ref.npy")
    reference = {file.name.split(".")[0]: np.load(file).squeeze() for file in files}
    sht = SHT(71, Grid.regular(73), method=method, dtype=dtype)
    sphere = Sphere(sht, radius=6.3712e6)
    vort, div = sphere.vort_div(reference.pop("uwnd"), reference.pop("vwnd"))
    chi = sphere.velocity_potential(div)
    ours = {
        "vrt": sht.inverse(vort),
        "div": sht.inverse(div),
        "psi": sht.inverse(sphere.streamfunction(vort)),
        "chi": sht.inverse(chi),
        "vrt_trunc": sht.inverse(band_filter(vort, lmax=21)),
    }
    ours["upsi"], ours["vpsi"] = sphere.rotational_wind(vort)
    ours["uchi"], ours["vchi"] = sphere.divergent_wind(div)
    ours["chigradu"], ours["chigradv"] = sphere.gradient(chi)
    assert ours.keys() == reference.keys()
    for name, expected in reference.items():
        assert np.sqrt(np.mean((ours[name] - expected) ** 2)) < 1e-5 * np.ptp(expected), name


def test_winds_from_ecmwf_vorticity_and_divergence(data_dir, method):
    coeffs = {}
    with open(data_dir / "grib" / "sh_vo_d_T20_20200308.grib", "rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            values = from_convention(eccodes.codes_get_values(message), "ecmwf")
            coeffs[eccodes.codes_get(message, "shortName")] = values
            eccodes.codes_release(message)
    u, v = Sphere(SHT(20, Grid.gauss(32), method=method)).winds(coeffs["vo"], coeffs["d"])
    extremes = [u.min(), u.max(), v.min(), v.max()]
    assert_allclose(extremes, [-15.1542596, 21.4300539, -18.1541053, 18.9007594], atol=1e-7, rtol=0)
