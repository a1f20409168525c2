"""Each process keeps its own books of water and energy, on hard columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.moist import CP, KAPPA, G, L, R, air_of, hard_columns, saturation

from sphtrans.models import physics

DT, SIGMA_B = 1800.0, 5.6734e-8


@pytest.fixture(scope="module", params=[4, 25, 60])
def air(request):
    return air_of(**hard_columns(request.param))


def total(air, values):
    return (np.diff(air.interfaces, axis=0) * air.surface_pressure / G * values).sum(axis=0)


def water_and_energy(air, result, dt=DT):
    """Return what the columns gain, in kg/m²/s and W/m², with latent and kinetic energy."""
    du, dv, heating, moistening = (
        result.get(name, 0) for name in ("u", "v", "temperature", "specific_humidity")
    )
    kinetic = du * (air.u + du * dt / 2) + dv * (air.v + dv * dt / 2)
    assert (air.specific_humidity + dt * moistening >= -1e-16).all()
    return total(air, moistening), total(air, CP * heating + L * moistening + kinetic)


@pytest.mark.parametrize("dt", [DT, 1e5])
@pytest.mark.parametrize("process", [physics.BettsMiller(), physics.Condensation()], ids=repr)
def test_rain_is_the_water_lost_and_leaves_its_heat(air, process, dt):
    result = process(air, dt)
    rain = result[process.outputs[0].name]
    water, energy = water_and_energy(air, result, dt)
    assert rain.min() == 0
    assert np.count_nonzero(rain) >= 10
    assert_allclose(water, -rain, atol=1e-15)
    assert_allclose(energy, 0, atol=1e-8)


def test_the_columns_include_shallow_convection():
    result = physics.BettsMiller()(air_of(**hard_columns()), DT)
    dry = result["convective_precipitation"] == 0
    assert np.count_nonzero(dry & result["specific_humidity"].any(axis=0)) >= 5


def test_condensation_ends_at_saturation_where_the_excess_is_small(air):
    saturated = saturation(air.temperature, air.pressure)
    wet = air_of(**hard_columns(len(air.sigma)) | {"specific_humidity": 1.001 * saturated})
    result = physics.Condensation()(wet, DT)
    after = saturation(air.temperature + DT * result["temperature"], air.pressure)
    humidity = wet.specific_humidity + DT * result["specific_humidity"]
    assert_allclose(humidity[saturated < 0.5], after[saturated < 0.5], rtol=1e-6)


def test_radiation_heats_by_what_enters_at_the_top_and_does_not_reach_the_ground(air):
    result = physics.GreyRadiation(optical_scale=1.3)(air, DT)
    net = result["absorbed_shortwave"] - result["outgoing_longwave"] - result["surface_radiation"]
    assert_allclose(water_and_energy(air, result)[1], net, atol=1e-9)


@pytest.mark.parametrize("scale", [0, 0.3, 2])
def test_an_isothermal_atmosphere_radiates_as_beers_law_says(scale):
    fields = hard_columns()
    air = air_of(**fields | {"temperature": np.full_like(fields["u"], 250)})
    x, sine = air.surface_pressure / 101325, np.sin(np.radians(air.lat))
    clear = np.exp(-scale * (6 - 4.5 * sine**2) * (0.1 * x + 0.9 * x**4))
    expected = SIGMA_B * (clear * air.surface_temperature**4 + (1 - clear) * 250.0**4)
    assert_allclose(physics.GreyRadiation(scale)(air, DT)["outgoing_longwave"], expected)


@pytest.mark.parametrize("dt", [DT, 1e6])
def test_the_sponge_turns_wind_into_heat(air, dt):
    result = physics.Sponge(bottom=1e4)(air, dt)
    assert_allclose(water_and_energy(air, result, dt)[1], 0, atol=1e-10)
    assert result["temperature"].max() > 0
    assert not result["u"][air.pressure > 1e4].any()
    assert (air.u * (air.u + dt * result["u"]) >= -1e-10).all()


def test_neutral_air_has_the_drag_of_the_logarithmic_law():
    fields = hard_columns()
    sigma, temperature = fields["sigma"][-1], fields["temperature"][-1]
    air = air_of(**fields | {"surface_temperature": temperature * sigma**-KAPPA})
    result = physics.SurfaceExchange(roughness=0.01, gustiness=2)(air, DT)
    drag = (0.4 / np.log(-R * temperature / G * np.log(sigma) / 0.01)) ** 2
    flow = air.pressure[-1] / (R * temperature) * np.sqrt(air.u[-1] ** 2 + air.v[-1] ** 2 + 4)
    assert_allclose(result["momentum_exchange"], drag * flow)
    assert_allclose(result["heat_exchange"], drag * flow)


def test_the_slab_stores_what_it_does_not_emit(air):
    warming = physics.SlabOcean()(air, DT)["surface_temperature"]
    emitted = 4 * SIGMA_B * air.surface_temperature**3 * warming * DT
    gain = air.surface_radiation + air.ocean_heat_flux
    assert_allclose(air.heat_capacity * warming + emitted, gain, atol=1e-10)


@pytest.mark.parametrize("dt", [DT, 1e5])
def test_the_boundary_layer_passes_on_what_the_ground_gives(air, dt):
    fields = hard_columns(len(air.sigma))
    slab = physics.SlabOcean()(air, dt)
    fields["surface_temperature"] = air.surface_temperature + dt * slab["surface_temperature"]
    result = physics.BoundaryLayer()(
        air_of(**fields | {"surface_inertia": slab["surface_inertia"]}), dt
    )
    water, energy = water_and_energy(air, result, dt)
    flux = result["sensible_heat"] + L * result["evaporation"]
    assert_allclose(water, result["evaporation"], atol=1e-15)
    assert_allclose(energy, flux, atol=1e-7)
    assert_allclose(slab["surface_inertia"] * result["surface_temperature"], -flux, atol=1e-7)
    stress = air.momentum_exchange * (air.u[-1] + dt * result["u"][-1])
    assert_allclose(total(air, result["u"]), -stress, atol=1e-10)
    assert not result["evaporation"][air.wetness == 0].any()
