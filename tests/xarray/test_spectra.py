import numpy as np
import pytest
import xarray as xr
from support import files
from support.calculus import RADIUS as SERIES_RADIUS, series as sum_series, series_winds
from support.files import assert_close
from support.winds import RADIUS, Wind

from sphtrans import Grid
from sphtrans.xarray import kinetic_energy_spectrum, spectral_flux

GAUSS = Grid.gauss(12)
WEIGHTS = xr.DataArray(np.polynomial.legendre.leggauss(12)[1], dims="lat")


@pytest.mark.parametrize("grid", [GAUSS, Grid.regular(19), Grid.octahedral(10)])
def test_each_degree_of_a_cross_spectrum_is_the_mean_of_its_product(grid):
    wind = Wind(7)
    parts = [wind.band(l, l).on(GAUSS) for l in range(8)]
    expected = [(p.vorticity * p.divergence).weighted(WEIGHTS).mean() for p in parts]
    a, b = wind.on(GAUSS).vorticity, wind.on(grid).divergence
    assert min(expected) < 0 < max(expected)
    assert_close(a.sph.spectrum(7, other=b), expected)
    assert_close(b.sph.spectrum(other=a.sph.forward(7)), expected)
    assert_close(a.sph.spectrum(other=b).sum(), sum(expected))


@pytest.mark.parametrize("lazy", [False, True])
def test_a_cross_spectrum_broadcasts(lazy):
    series, factors = files.series()
    series = series.chunk(time=2) if lazy else series
    expected = factors * xr.DataArray(files.powers(11), dims="l")
    assert_close(series.sph.spectrum(other=files.field()), expected)
    assert_close(series.to_dataset().sph.spectrum(other=files.field().to_dataset()).t, expected)
    found = files.field().assign_attrs(units="m s-1").sph.spectrum(other=series)
    assert_close(found, expected)
    assert (found.units, list(found.level)) == ("(m s-1) K", [850, 500])


def test_two_levels_may_be_crossed_but_series_must_line_up():
    series, _ = files.series()
    found = series[:, 0].sph.spectrum(other=series[:, 1])
    assert set(found.coords) == {"time", "l"}
    assert_close(found[1], 12 * files.powers(11))
    with pytest.raises(ValueError, match="coordinate time"):
        series[:2].sph.spectrum(other=series[1:])


def by_fourier(a, b):
    """Each zonal wavenumber's share of the mean of a b, on GAUSS."""
    first, second = (np.fft.rfft(field.values, norm="forward")[:, :8] for field in (a, b))
    return WEIGHTS.values / 2 @ (first * second.conj()).real * np.where(np.arange(8), 2, 1)


def test_spectra_by_order_are_those_of_the_rings():
    a, b = Wind(7).on(GAUSS), Wind(7, seed=1).on(GAUSS)
    found = a.vorticity.sph.spectrum(7, by="m", other=b.divergence)
    assert (found.dims, found.m.long_name) == (("m",), "spherical harmonic order")
    assert_close(found, by_fourier(a.vorticity, b.divergence))
    energy = kinetic_energy_spectrum(a.u, a.v, 7, by="m")
    assert_close(energy.total, (by_fourier(a.u, a.u) + by_fourier(a.v, a.v)) / 2)
    with pytest.raises(ValueError, match="by must be 'l'"):
        a.vorticity.chunk().sph.spectrum(by="n")


def test_the_cross_spectrum_of_two_winds():
    first, second = Wind(7), Wind(9, seed=1)
    parts = [(first.band(l, l).on(GAUSS), second.band(l, l).on(GAUSS)) for l in range(8)]
    expected = [((a.u * b.u + a.v * b.v) / 2).weighted(WEIGHTS).mean() for a, b in parts]
    a, b = first.on(Grid.gauss(8)), second.on(Grid.regular(19))
    b = b * xr.DataArray([1, -2], dims="time")
    for other in ((b.u, b.v), (b.vorticity, b.divergence)):
        found = kinetic_energy_spectrum(a.u, a.v, other=other)
        assert found.total.units == "m2 s-2"
        assert_close(found.total, np.outer([1, -2], expected))
    with pytest.raises(TypeError, match="a pair such as"):
        kinetic_energy_spectrum(a.u, a.v, other=b)


@pytest.mark.parametrize("grid", [Grid.gauss(8), Grid.regular(13)])
def test_transfers_are_those_of_advection_on_a_fine_grid(grid):
    wind = Wind(7)
    vort = -np.sqrt(wind.l * (wind.l + 1.0)) / RADIUS * wind.curl
    at, shrink = (GAUSS.lat, GAUSS.lon, 7), SERIES_RADIUS / RADIUS
    laplacian = -wind.l * (wind.l + 1) / SERIES_RADIUS**2
    u, v = series_winds(vort, 0 * vort, *at) / shrink
    east, north = series_winds(0 * vort, laplacian * vort, *at) * shrink
    parts = sum_series(vort * (wind.l == np.arange(8)[:, None]), *at)
    enstrophy = -(parts * (u * east + v * north)).mean(axis=-1) @ WEIGHTS.values / 2
    energy = enstrophy * RADIUS**2 / np.maximum(np.arange(8) * np.arange(1, 9), 1)

    data = wind.on(grid)
    for pair in ((data.u, data.v), (data.vorticity, data.divergence)):
        found = spectral_flux(*pair, 7)
        assert_close(found.enstrophy_transfer, enstrophy)
        assert_close(found.energy_transfer, energy)
        assert_close(found.energy_flux, -np.cumsum(energy))
        assert_close(found.enstrophy_flux, -np.cumsum(enstrophy))
    truncated = spectral_flux(data.u, data.v, 5)
    for flux in (truncated.energy_flux, truncated.enstrophy_flux):
        assert abs(flux[-1]) < 1e-12 * abs(flux).max()


def test_a_flux_needs_a_velocity():
    stress = Wind(3).on(GAUSS)
    stress.u.attrs["units"] = stress.v.attrs["units"] = "Pa"
    with pytest.raises(ValueError, match="needs a velocity"):
        spectral_flux(stress.u, stress.v)
