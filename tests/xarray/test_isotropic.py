import numpy as np
import pytest
from scipy.special import eval_legendre
from support import files
from support.files import assert_close
from support.winds import RADIUS, Wind

import sphtrans as sph
from sphtrans.xarray import wind_of_streamfunction


def cap_mean(l, radius=25):
    """The mean of P_l over a cap."""
    x = np.cos(np.radians(radius))
    return (eval_legendre(l - 1, x) - eval_legendre(l + 1, x)) / (2 * l + 1) / (1 - x) if l else 1


FILTERS = {
    "gaussian_filter": (30, lambda l: np.exp(-l * (l + 1) * (np.pi / 6) ** 2 / (16 * np.log(2)))),
    "sardeshmukh_hoskins_filter": (5, lambda l: 0.1 ** ((l * (l + 1) / 30) ** 2)),
    "convolve": (lambda d: d < 25, cap_mean),
}


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_weighs_each_degree(name):
    (argument, weight), field = FILTERS[name], files.field()
    found = getattr(field.chunk().sph, name)(argument)
    assert found.attrs == field.attrs
    assert_close(found, files.waves_like(field, weight=weight), 1e-10)
    # A wind is filtered as a vector.
    wind, grid = Wind(4), sph.Grid.regular(9)
    expected = sum(weight(l) * wind.band(l, l).on(grid).u for l in range(1, 5))
    assert_close(getattr(wind.on(grid)[["u", "v"]].sph, name)(argument).u, expected, 1e-10)


@pytest.mark.parametrize("radius", [0.05, 3.3, 140])
def test_convolution_with_a_cap(radius):
    found = sph.convolve(np.ones(201), lambda d: d < radius, mmax=0)
    assert_close(found, [cap_mean(l, radius) for l in range(201)], 1e-8)


def test_an_unnormalised_kernel_gives_an_integral():
    """The reciprocal of the chord is Σ P_l, so this is the potential of a shell."""
    found = sph.convolve(
        np.ones(9), lambda d: 0.5 / np.sin(np.radians(d / 2)), normalize=False, mmax=0
    )
    assert_close(found, 4 * np.pi / (2 * np.arange(9) + 1), 1e-10)


@pytest.mark.parametrize(
    ("kernel", "words"),
    [
        (lambda d: 0, "zero at every distance"),
        (lambda d: np.cos(np.radians(d)), "normalize=False"),
        (lambda d: np.nan, "kernel is nan"),
        ([1, 2], "function of the distance"),
    ],
)
def test_bad_kernels(kernel, words):
    with pytest.raises((ValueError, TypeError), match=words):
        files.field().chunk().sph.convolve(kernel)


def test_the_inverse_laplacian_of_vorticity_is_the_streamfunction():
    wind = files.wind(radius=2e6)
    vorticity = (wind.vorticity + 1e-5).assign_attrs(units="s-1")
    found = vorticity.sph.inverse_laplacian(radius=2e6)
    assert_close(found, wind.streamfunction)
    coeffs = vorticity.sph.forward().sph.inverse_laplacian(4, radius=2e6)
    assert_close(coeffs.sph.inverse(wind), wind.streamfunction)
    flow = wind_of_streamfunction(found, radius=2e6)
    assert_close(flow.u, wind.u_rotational)
    assert (flow.v.standard_name, flow.v.units) == ("northward_wind", "m s-1")


def test_the_wind_of_a_streamfunction_reads_its_labels():
    wind = files.wind()
    psi = (wind.streamfunction / 1e6).assign_attrs(units="km2 s-1")
    assert_close(wind_of_streamfunction(psi.sph.forward(), grid=wind).v, wind.v_rotational)
    transport = wind_of_streamfunction(psi.assign_attrs(units="kg s-1", earth_radius=RADIUS / 2))
    assert_close(transport.v, 2e-6 * wind.v_rotational)
    assert transport.v.units == "kg m-1 s-1"
    for wrong in (wind.velocity_potential, wind.vorticity.assign_attrs(units="1/s")):
        with pytest.raises(ValueError, match="not as a streamfunction"):
            wind_of_streamfunction(wrong)
