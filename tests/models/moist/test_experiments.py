"""Each experiment, and the single column, beside something that is known."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ellipe
from support.moist import KAPPA, G, L, R, air_of, global_mean, saturation

import sphtrans as sph
from sphtrans import models
from sphtrans.models import DAY, HOUR, Simulation, SingleColumn, physics
from sphtrans.models.cases import aquaplanet

SIGMA_B, YEAR = 5.6734e-8, 365.2422 * DAY


def insolation(sun, lat, time=0.0):
    return sun(air_of(lat=np.asarray(lat, float), time=time), HOUR)["insolation"]


@pytest.mark.parametrize(
    ("obliquity", "eccentricity"), [(23.44, 0.0167), (0, 0), (85, 0.5), (120, 0.9)]
)
def test_annual_mean_insolation(obliquity, eccentricity):
    sun = physics.moist_processes(obliquity=obliquity, eccentricity=eccentricity)[1]
    times = (np.arange(4000)[:, None] + 0.5) / 4000 * YEAR
    nodes, weights = np.polynomial.legendre.leggauss(200)
    mean = insolation(sun, [0, 90, -90, *np.degrees(np.arcsin(nodes))], times).mean(axis=0)
    sine, flux = np.sin(np.radians(obliquity)), 1360 / np.sqrt(1 - eccentricity**2)
    expected = [2 / np.pi**2 * ellipe(sine**2), sine / np.pi, sine / np.pi, 1 / 4]
    assert_allclose(np.array([*mean[:3], mean[3:] @ weights / 2]) / flux, expected, atol=1e-4)


def test_the_earths_seasons_of_2000():
    """The June solstice fell on day 172.1, the September equinox on 265.7, perihelion on 2.2."""
    sun, days = physics.SeasonalSun(eccentricity=0.0167), np.arange(0, 365, 0.1)
    north, south = insolation(sun, [90, -90], days[:, None] * DAY).T
    assert_allclose(days[north > 0][[0, -1]], [79.3, 265.7], atol=0.2)
    assert_allclose(south.max() / north.max(), (1.0167 / 0.9833) ** 2, rtol=3e-3)

    lat, hour = np.radians(np.arange(-90, 91, 10)), np.linspace(0, np.pi, 2001)[:, None]
    tilt = np.radians(23.44)
    height = np.sin(lat) * np.sin(tilt) + np.cos(lat) * np.cos(tilt) * np.cos(hour)
    expected = 1360 / 1.0163**2 * np.trapezoid(np.maximum(height, 0), hour, axis=0) / np.pi
    assert_allclose(insolation(sun, np.degrees(lat), 172.1 * DAY), expected, atol=0.1)


def test_sunlight_leans_with_the_planet():
    planet = models.Planet(tilt=40)
    column = SingleColumn(
        [physics.SteadySun()], 1, lat=[50, -40, 90], lon=180, planet=planet, temperature=264
    )
    sines = np.sin(np.radians([90, 0, 50]))
    assert_allclose(column.run(HOUR)["insolation"], 340 * (1 + 0.35 * (1 - 3 * sines**2)))


@pytest.mark.parametrize("scale", [1, 1.5])
def test_radiative_equilibrium_is_the_grey_atmospheres(scale):
    """σB T⁴ = S (1 + τ)/2 in the air, and S (2 + τ)/2 at the ground."""
    radiation = physics.GreyRadiation(scale, 1.0, 1.0, well_mixed=1, solar_optical_depth=0)
    processes = [physics.Surface(albedo=0.3, depth=1), physics.SteadySun(contrast=0), radiation]
    column = SingleColumn(
        [*processes, physics.SlabOcean()], 20, temperature=260, surface_pressure=101325
    )
    column.run(1500 * DAY, dt=4 * DAY)
    glow = 0.7 * 340 / 2 / SIGMA_B
    assert_allclose(
        column.fields["temperature"][:, 0], (glow * (1 + scale * column.sigma)) ** 0.25, atol=0.03
    )
    assert_allclose(column.fields["surface_temperature"], (glow * (2 + scale)) ** 0.25, atol=0.03)


def test_radiative_convective_equilibrium():
    processes = physics.moist_processes(gustiness=5, depth=0.2)
    levels = physics.moist_levels(10)
    column = SingleColumn(processes, levels, lat=[35, 40], temperature=264, gas_constant=R)
    column.run(400 * DAY, dt=12 * HOUR)
    means = column.run(450 * DAY, dt=12 * HOUR)
    assert_allclose(means["outgoing_longwave"], means["absorbed_shortwave"], atol=0.3)
    assert_allclose(means["precipitation"], means["evaporation"], rtol=0.01)
    assert (means["convective_precipitation"] * DAY > 1).all()

    # The free troposphere lies near a moist adiabat, along which this is constant.
    temperature, pressure = column.fields["temperature"], 1e5 * column.sigma[:, None]
    latent = L * KAPPA / R * saturation(temperature, pressure) / temperature
    equivalent = (temperature * (1e5 / pressure) ** KAPPA * np.exp(latent))[4:7]
    assert (np.ptp(equivalent, axis=0) < 0.25 * np.ptp(temperature[4:7], axis=0)).all()


def test_a_slow_process_acts_on_a_single_column():
    @dataclass(frozen=True)
    class Cooling(models.Process):
        split = False

        def __call__(self, air, dt):
            return {"temperature": -1 / DAY}

    column = SingleColumn([Cooling()], 2, lat=[0, 1, 2], temperature=[250, 280])
    assert column.run(2.5 * DAY, dt=DAY) == {}
    assert_allclose(column.fields["temperature"], [[247.5] * 3, [277.5] * 3])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "give the temperature"),
        ({"temperature": -10}, "temperature must be positive"),
        ({"temperature": [250, 260]}, "temperature has shape"),
        ({"temperature": 264, "albedo": 2}, "albedo must lie between"),
        ({"temperature": 264, "humidity": 0}, "no field 'humidity'"),
        ({"temperature": 264, "lat": 100}, "lat from -90 to 90"),
    ],
)
def test_a_single_column_refuses_a_bad_start(fields, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SingleColumn(physics.moist_processes(), 5, **fields)


def test_the_oceans_heat_flux_warms_a_slab_by_its_capacity():
    surface = physics.Surface(280, depth=50, ocean_heat_flux=lambda lat, lon: lat)
    column = SingleColumn([surface, physics.SlabOcean()], 1, lat=[-20, 40], temperature=264)
    column.run(DAY)
    expected = np.array([-20, 40]) * DAY / (50 * 1035 * 3989.245)
    assert_allclose(column.fields["surface_temperature"] - 280, expected, rtol=1e-3)


def history(hours, every=None, **options):
    model, state = aquaplanet(10, 6, threads=1, **options)
    simulation = Simulation(model, state, 1800)
    simulation.run(hours * HOUR, every=every)
    return model, simulation.history.dataset()


def test_a_thicker_atmosphere_keeps_more_heat():
    usual, thick = (history(3, optical_scale=scale)[1].isel(time=-1) for scale in (1, 1.5))
    tropics = {"lat": slice(30, -30)}
    assert (thick.outgoing_longwave < usual.outgoing_longwave).sel(tropics).all()


def test_the_wind_turns_with_the_rotation():
    """Air that flows poleward aloft keeps its angular momentum."""
    west, none, east = (
        history(24, rotation=rate)[1].u[-1].mean("lon").values for rate in (7e-5, 0, -7e-5)
    )
    assert west[2].mean() > 0.2
    assert_allclose(east, -west, atol=0.1 * west.max())
    assert abs(none).max() < 0.05 * west.max()


def test_a_prescribed_sea_stays_and_drives_the_evaporation():
    _, data = history(6, surface_temperature=lambda lat, lon: 285 + 15 * (lat > 0))
    assert_array_equal(*xr.broadcast(data.surface_temperature, 285 + 15 * (data.lat > 0)))
    water = data.evaporation[-1]
    assert water.where(data.lat > 0).mean() > 2 * water.where(data.lat < 0).mean() > 0


def test_a_continent_is_a_mask():
    grid = models.alias_free_grid(10)
    land = (abs(grid.lat) < 40) & (abs(grid.lon - 180) < 60)
    height = 1500 * np.exp(-((grid.lat / 30) ** 2) - ((grid.lon - 180) / 40) ** 2)
    model, data = history(
        6,
        every=1800,
        wetness=~land,
        albedo=np.where(land, 0.1, 0.31),
        heat_capacity=np.where(land, 0, 1e8),
        topography=sph.forward(height, grid),
    )
    assert_allclose(data.surface_pressure[0], 1e5 * np.exp(-G * height / (R * 264)), rtol=2e-3)
    end = data.isel(time=-1)
    assert not end.evaporation.values[land].any()
    assert global_mean(model, end.evaporation) > 0
    clear = np.exp(-0.2 * (end.surface_pressure / 101325) ** 4)
    reflected = (1 - end.absorbed_shortwave / end.insolation) / clear
    assert_allclose(reflected, np.where(land, 0.1, 0.31))
    change = abs(end.surface_temperature - data.surface_temperature[0]).values
    assert change[~land].max() < 0.5
    # With no heat capacity the ground gives the air all that it does not emit.
    before, after = data.surface_temperature.values[-2:]
    net = end.surface_radiation.values - 4 * SIGMA_B * before**3 * (after - before)
    assert_allclose(end.sensible_heat.values[land], net[land])


def test_seasons_that_do_not_fit_the_start_date_get_a_warning():
    with pytest.warns(UserWarning, match=r"starts on 01 July.*equinox=-101.7 \* DAY"):
        models.Simulation(*models.cases.aquaplanet(3, 4, obliquity=23), start="1985-07-01")
