"""Which variables are one vector, and how the results are labelled."""

import pytest
import xarray as xr
from support import files
from support.files import assert_close

from sphtrans.xarray import find_wind_pair, winds
from sphtrans.xarray.vectors import find_pairs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

KNOWN = files.wind()


def east(name, **attrs):
    return KNOWN.u.rename(name).assign_attrs(attrs)


def north(name, **attrs):
    return KNOWN.v.rename(name).assign_attrs(attrs)


def current(way):
    return {"standard_name": f"{way}_sea_water_velocity", "units": "m s-1"}


def pairs(*fields):
    return sorted((fields[i].name, fields[j].name) for i, j in find_pairs(fields, {}))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (east("U850"), north("V850")),
        (east("uwnd"), north("V")),
        (east("UGRD_850mb"), north("VGRD_850mb")),
        (east("u-component_of_wind_isobaric"), north("v-component_of_wind_isobaric")),
        (east("uo", units="m/s"), north("vo", units="m/s")),
        (east("uo", **current("eastward")), north("vo", **current("northward"))),
        (east("a", standard_name="x_wind"), north("b", standard_name="y_wind")),
        (east("a", long_name="Zonal wind speed"), north("b", long_name="Meridional wind speed")),
        (east("taux", units="N m-2"), north("tauy", units="N/m2")),
        (east("u", standard_name="wind", units="m/s"), north("v", units="m/s")),
        (east("t_eastward"), north("t_northward")),
        (east("uReconstructZonal"), north("uReconstructMeridional")),
        (east("velocityZonal"), north("velocityMeridional")),
        (
            east("p71", long_name="Eastward water flux"),
            north("p72", long_name="Northward water flux"),
        ),
        (east("u", long_name="U wind at maximum wind level"), north("v")),
    ],
)
def test_vectors_are_found(first, second):
    assert pairs(second, files.field(), first) == [(first.name, second.name)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (east("u_rotational"), north("v_divergent")),
        (east("u_std"), north("v_std")),
        (east("u", cell_methods="time: maximum"), north("v", cell_methods="time: maximum")),
        (east("u", GRIB_statistic="spread"), north("v", GRIB_statistic="spread")),
        (
            east("UU", long_name="Zonal wind squared"),
            north("VV", long_name="Meridional wind squared"),
        ),
        (east("u", standard_name="air_temperature"), north("v", standard_name="air_temperature")),
        (east("a", long_name="zonal mean height"), north("b", long_name="meridional mean height")),
    ],
)
def test_other_variables_are_not_paired(first, second):
    assert pairs(first, second) == []


def test_each_of_several_vectors_finds_its_own_partner():
    fields = [
        *(east(f"u{end}") for end in ("", "10", "100", "_anom")),
        *(north(f"v{end}") for end in ("100", "_anom", "", "10")),
        east("u850"),
        north("v200"),
    ]
    assert pairs(*fields) == [(f"u{end}", f"v{end}") for end in ("", "10", "100", "_anom")]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (east("U10", long_name="10m wind speed"), north("V"), "labelled as speed"),
        (east("u"), north("v", standard_name="wind_speed"), "labelled as speed"),
        (east("U850"), north("V200"), "different levels"),
        (east("10u"), north("100v"), "different levels"),
        (east("u", long_name="U at 850 hPa"), north("v", long_name="V at 200 hPa"), "levels"),
        (east("u").assign_coords(height=10), north("v").assign_coords(plev=850), "levels"),
        (east("u", GRIB_typeOfLevel="tropopause"), north("v", GRIB_typeOfLevel="maxWind"), "Level"),
        (east("a", units="s-1"), north("b", units="1/s"), "vorticity or divergence"),
        (east("u", units="s-1"), north("v", units="s-1"), "vorticity or divergence"),
        (east("a", units="m2 s-1"), north("b", units="m**2 s**-1"), "streamfunction"),
        (east("psi"), north("chi"), "streamfunction"),
        (east("absv"), north("d"), "absolute vorticity"),
        (east("u", units="m/s"), north("v", units="K"), "differ in their units"),
        (
            east("u", standard_name="eastward_wind"),
            north("v", **current("northward")),
            "quantities",
        ),
    ],
)
def test_a_pair_must_belong_together(first, second, cause):
    with pytest.raises(ValueError, match=cause):
        winds(first, second)
    assert pairs(first, second) == []


def test_vo_is_a_vorticity_or_a_current():
    data = xr.Dataset({"vo850": KNOWN.vorticity, "d850": KNOWN.divergence})
    assert_close(winds(*find_wind_pair(data)).u, KNOWN.u)
    data = xr.Dataset({"vo": north("vo", units="m/s"), "uo": east("uo", units="m/s")})
    found = winds(*find_wind_pair(data))
    assert_close(found.vorticity, KNOWN.vorticity)
    assert found.vorticity.units == "s-1"
    assert not any("standard_name" in array.attrs for array in found.values())


def test_a_wind_may_be_made_of_a_gradient():
    psi = KNOWN.streamfunction.assign_attrs(units="m2 s-1")
    eastward, northward = psi.sph.gradient()
    found = winds(-northward, eastward)
    assert_close(found.vorticity, KNOWN.vorticity)
    assert found.vorticity.units == "s-1"


def test_statistics_that_are_named_outright_are_only_warned_of():
    with pytest.warns(UserWarning, match="no part of a vector"):
        assert_close(winds(east("u_err"), north("v_err")).u, KNOWN.u)


def test_a_wind_goes_before_other_vectors():
    data = KNOWN[["u", "v"]].assign(taux=east("x", units="Pa"), tauy=north("y", units="Pa"))
    assert [array.name for array in find_wind_pair(data)] == ["u", "v"]


def test_results_are_labelled_from_the_inputs():
    u = east("viwve", units="kg m**-1 s**-1", long_name="Eastward moisture flux")
    found = winds(u, north("viwvn", units="kg/m/s"))
    assert found.divergence.attrs == {
        "long_name": "divergence of moisture flux",
        "units": "kg m-2 s-1",
    }
    assert (found.u.units, found.velocity_potential.units) == ("kg m-1 s-1", "kg s-1")
    assert winds(found.vorticity, found.divergence).u.units == "kg m-1 s-1"
    with pytest.raises(ValueError, match="needs a velocity"):
        winds(found.u, found.v, fields=["absolute_vorticity"])

    found = winds(east("uo", **current("eastward")), north("vo", **current("northward")))
    assert found.v.standard_name == "northward_sea_water_velocity"
    assert found.vorticity.attrs == {"long_name": "curl of sea water velocity", "units": "s-1"}
    assert "standard_name" not in winds(found.vorticity, found.divergence).u.attrs
