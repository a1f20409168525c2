"""Each process beside one step of Isca, given Isca's inputs, σ, heights and two intervals."""

from types import SimpleNamespace

import numpy as np
import pytest
from support.moist import CP, G, L, R, air_of

from sphtrans.models.physics._boundary_layer import BoundaryLayer, Heights
from sphtrans.models.physics._condensation import condense
from sphtrans.models.physics._convection import BettsMiller
from sphtrans.models.physics._radiation import GreyRadiation
from sphtrans.models.physics._slab_ocean import SlabOcean
from sphtrans.models.physics._sponge import Sponge
from sphtrans.models.physics._sunlight import SteadySun
from sphtrans.models.physics._surface_exchange import SurfaceExchange

LEAP, STEP = 3600.0, 1800.0  # the air's interval and the ocean's, in s


@pytest.fixture(scope="module", params=["float64", "float32"])
def isca(data_dir, request):
    with np.load(data_dir / "isca" / "one_step.npz") as file:
        data = {name: file[name] for name in file if name != "readme"}
    edges = data["sigma_interfaces"][:, None]
    width = np.diff(edges, axis=0)
    log = np.vstack([[0], np.log(edges[2:] / edges[1:-1])])
    alpha = 1 - log * edges[:-1] / width
    thickness = R / G * log * data["T_now"]
    floor = np.cumsum(thickness[::-1], axis=0)[::-1] - thickness
    data |= {
        "edges": edges,
        "sigma": edges[1:] * np.exp(-alpha),
        "mass": width * data["ps_previous"] / G,
        "z": floor + R / G * alpha * data["T_now"],
        "z_between": floor[:-1],
    }
    return SimpleNamespace(**{name: x.astype(request.param) for name, x in data.items()})


def check(ours, theirs):
    assert ours.dtype == theirs.dtype
    error = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    assert error < 1e-3


def input_air(isca, **fields):
    given = {
        "u": isca.u,
        "v": isca.v,
        "temperature": isca.T,
        "specific_humidity": isca.q,
        "surface_temperature": isca.Ts,
        "surface_pressure": isca.ps_now,
        "pressure": isca.sigma * isca.ps_now,
        "interfaces": isca.edges,
        "lat": isca.lat,
    }
    return air_of(**given | fields)


def radiation(isca):
    sun = SteadySun()(input_air(isca), LEAP)
    return GreyRadiation()(input_air(isca, albedo=0.31, **sun), LEAP)


def exchange(isca):
    return SurfaceExchange(gustiness=1).coefficients(input_air(isca), isca.sigma[-1], isca.z[-1])


def test_convection(isca):
    column = isca.sigma, isca.ps_previous, isca.mass, isca.T, isca.q
    heating, moistening, rain = BettsMiller().relax(air_of(), *column, LEAP)
    check(heating, isca.dt_tg_convection)
    check(moistening, isca.dt_qg_convection)
    check(rain, isca.convection_rain)


def test_condensation(isca):
    after = isca.T + LEAP * isca.dt_tg_convection, isca.q + LEAP * isca.dt_qg_convection
    change, rain = condense(air_of(), isca.sigma * isca.ps_previous, isca.mass, *after)
    check(change / LEAP, isca.dt_qg_condensation)
    check(-L / CP * change / LEAP, isca.dt_tg_condensation)
    check(rain / LEAP, isca.condensation_rain)


def test_radiation(isca):
    result = radiation(isca)
    check(result["temperature"], isca.tdt_rad)
    check(result["outgoing_longwave"], isca.olr)


def test_sponge(isca):
    check(Sponge()(input_air(isca), LEAP)["u"], isca.udt_rdamp)


def test_surface_fluxes(isca):
    flow = exchange(isca)["heat_exchange"]
    vapour = 610.78 * np.exp(-L / 461.5 * (1 / isca.Ts - 1 / 273.16))
    check(CP * flow * (isca.Ts - isca.T[-1] * isca.sigma[-1] ** (-2 / 7)), isca.flux_t)
    check(L * flow * (R / 461.5 * vapour / isca.ps_now - isca.q[-1]), isca.flux_lhe)


def test_boundary_layer_and_slab(isca):
    capacity, net = 2.5 * 1035 * 3989.245, radiation(isca)["surface_radiation"]
    air = input_air(isca, heat_capacity=capacity, ocean_heat_flux=0, surface_radiation=net)
    slab = SlabOcean()(air, STEP)
    sponge = Sponge()(air, LEAP)
    heating = isca.dt_tg_convection + isca.dt_tg_condensation + isca.tdt_rad + sponge["temperature"]
    air = input_air(
        isca,
        u=isca.u + LEAP * sponge["u"],
        v=isca.v + LEAP * sponge["v"],
        temperature=isca.T + LEAP * heating,
        specific_humidity=isca.q + LEAP * (isca.dt_qg_convection + isca.dt_qg_condensation),
        surface_temperature=isca.Ts + STEP * slab["surface_temperature"],
        surface_inertia=slab["surface_inertia"] * (LEAP / STEP),  # it feels the fluxes for STEP
        surface_radiation=net,
        ocean_heat_flux=0,
        wetness=1,
        **exchange(isca),
    )
    top = 10  # the first layer under σ = 0.3
    density = 2 * isca.edges[1:-1] * isca.ps_now / (R * (isca.T[1:] + isca.T[:-1]))
    heights = Heights(isca.z[top:], isca.z_between[top:])
    result = BoundaryLayer().mix(air, isca.sigma[-1], heights, density[top:], LEAP)

    check(result["boundary_layer_height"], isca.z_pbl)
    warming = STEP * slab["surface_temperature"] + LEAP * result["surface_temperature"]
    check(warming, isca.delta_t_surf)
    for name, its in {"u": "ug", "v": "vg", "temperature": "tg", "specific_humidity": "qg"}.items():
        check(np.pad(result[name], [(top, 0), (0, 0)]), getattr(isca, f"dt_{its}_diffusion"))
