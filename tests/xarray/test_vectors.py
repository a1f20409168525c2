"""Winds through every operation, against ducc0's spin-1 sums."""

import warnings

import numpy as np
import pytest
import xarray as xr
from support import files
from support.files import assert_close
from support.winds import Wind, regular

import sphtrans as sph
from sphtrans import Grid
from sphtrans.xarray import kinetic_energy_spectrum, winds
from sphtrans.xarray.values import _blocks

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POLES = Grid.regular(19)
AT_U = regular(np.arange(-85, 90, 10), np.arange(24) * 15)
AT_V = regular(np.arange(-90, 91, 10), np.arange(24) * 15 + 7.5)


def assert_same(found, known, tolerance=1e-12):
    for name in known:
        assert_close(found[name], known[name], tolerance)


@pytest.mark.parametrize("lmax", [1, 7])
@pytest.mark.parametrize("grid", [POLES, AT_U, Grid.gauss(8), Grid.octahedral(8), Grid.healpix(4)])
def test_filter_and_regrid_keep_a_wind(grid, lmax):
    wind = Wind(lmax)
    data = wind.on(grid)[["v", "vorticity", "u"]]
    assert list(data.sph.filter(7)) == list(data)
    assert_same(data.sph.filter(7), data)
    assert_same(data.sph.regrid(POLES), wind.on(POLES)[list(data)])
    assert_same(
        data.sph.filter(5, lmin=min(lmax, 2)), wind.band(min(lmax, 2), 5).on(grid)[["u", "v"]]
    )


def test_components_keep_their_own_units_labels_and_order():
    wind = Wind(6)
    known, data = wind.band(0, 3).on(POLES), wind.on(POLES)
    u = (data.u * 100).assign_attrs(units="cm/s", long_name="Zonal wind")
    found = xr.Dataset({"U": u, "V": data.v.T.assign_attrs(units="m/s")}).sph.filter(3)
    assert found.U.attrs == u.attrs
    assert_close(found.U, known.u * 100)
    assert_close(found.V, known.v.T)


@pytest.mark.parametrize(
    ("call", "way_out"),
    [
        (lambda data: data.u.sph.filter(3), "its partner"),
        (lambda data: data[["v"]].sph.regrid("F8"), "its partner"),
        (lambda data: data.sph.forward(), "u, v: taken as a scalar.*`winds`"),
        (lambda data: data.sph.laplacian(), "`winds`"),
        (lambda data: data.u.sph.gradient(), "`winds`"),
        (lambda data: data.sph.spectrum(), "kinetic_energy_spectrum"),
    ],
)
def test_a_component_taken_as_a_scalar_is_warned_of(call, way_out):
    with pytest.warns(UserWarning, match=way_out) as seen:
        call(Wind(3).on(POLES))
    assert [warning.filename for warning in seen] == [__file__]


def test_stored_scalar_expansions_of_components_keep_their_meaning(tmp_path):
    data = xr.Dataset({"u": files.field(), "v": 2 * files.field()})
    for name, way in (("u", "eastward"), ("v", "northward")):
        data[name].attrs = {"standard_name": f"{way}_wind", "GRIB_gridType": "regular_ll"}
    with pytest.warns(UserWarning, match="scalar"):
        sph.save(data.sph.forward(6), tmp_path / "c.nc")
    with sph.open(tmp_path / "c.nc") as stored:
        assert_close(stored.u, files.coefficients(6))
        assert_same(stored.sph.inverse(data.u), data)


def ecmwf_winds(wind):
    """u cos(lat) and v cos(lat), without the highest degree that they reach."""
    data = wind.on(Grid.gauss(wind.lmax + 2))
    scaled = {
        c: (data[c] * np.cos(np.radians(data.lat))).rename(None).drop_attrs(deep=False)
        for c in "uv"
    }
    mark = {"multiplied_by": "cos(latitude)"}
    return xr.Dataset({c: a.sph.forward(wind.lmax).assign_attrs(mark) for c, a in scaled.items()})


@pytest.mark.parametrize("lmax", [1, 2, 9, 16])
def test_spectral_components_give_the_true_wind(lmax):
    wind = Wind(lmax, slope=0)
    stored, known = ecmwf_winds(wind), wind.on(POLES)
    found = stored.sph.inverse(POLES)
    assert_same(found, known[["u", "v"]])
    assert "multiplied_by" not in found.u.attrs
    assert_same(winds(stored.u, stored.v, grid=POLES), known)
    assert_same(stored.sph.filter(1).sph.inverse(POLES), wind.band(0, 1).on(POLES)[["u", "v"]])
    assert_same(stored.sph.forward().sph.regrid(POLES, lmax), known[["u", "v"]])
    assert_close(kinetic_energy_spectrum(stored.u, stored.v).divergent, wind.energy(wind.gradient))


def test_a_lone_spectral_component_is_not_called_a_wind():
    wind = Wind(5)
    stored = ecmwf_winds(wind)
    stored.u.attrs |= {"field_standard_name": "eastward_wind", "long_name": "U wind"}
    with pytest.warns(UserWarning, match=r"cos\(latitude\)"):
        u, v = stored.u.sph.inverse(), stored.v.sph.inverse()
    assert u.attrs == {"long_name": "U wind times cos(latitude)", "multiplied_by": "cos(latitude)"}
    assert_same(winds(u, v, grid=POLES), wind.on(POLES))


@pytest.mark.parametrize(("south_first", "constant"), [(False, 0.0), (True, 3.0)])
def test_constant_pole_rows_are_rebuilt(south_first, constant):
    known = Wind(42, slope=0).on(Grid.regular(241))
    known = known.isel(lat=slice(None, None, -1 if south_first else 1))
    data = known[["u", "v"]].copy(deep=True)
    data.u[[0, -1]] = data.v[[0, -1]] = constant
    with pytest.warns(UserWarning, match="pole rows"):
        found = winds(data.u, data.v, fields=list(known))
    assert_same(found, known, 1e-5)
    assert (data.u[0] == constant).all()


@pytest.mark.parametrize("lazy", [False, True])
def test_pole_rows_are_warned_of_once(monkeypatch, lazy):
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 1000)
    known = Wind(1).on(POLES)[["u", "v"]].expand_dims(time=4)
    data = known.where(abs(known.lat) < 90, 0)
    data = data.assign(u10=data.u, v10=data.v)
    with pytest.warns(UserWarning, match="pole rows") as seen:
        found = (data.chunk(time=1) if lazy else data).sph.filter(5).compute(scheduler="sync")
    assert len(seen) == 1
    assert_same(found, known, 1e-10)


@pytest.mark.parametrize("lmax", [4, 16])
def test_a_wind_that_is_calm_at_the_poles_is_left_alone(lmax):
    wind = Wind(lmax, slope=2)
    # Degrees 1 and 2 of order 1 can cancel any vector at both poles.
    unknowns = np.flatnonzero((wind.m == 1) & (wind.l == 1))[0]

    def at_poles(w):
        data = w.on(POLES)
        return np.concatenate([data.u[[0, -1], 0], data.v[[0, -1], 0]])

    responses = []
    for part, size in [(p, s) for p in ("curl", "gradient") for s in (1, 1j)]:
        unit = wind.band(1, 0)
        getattr(unit, part)[unknowns] = size
        responses.append(at_poles(unit))
    a, b, c, d = np.linalg.solve(np.transpose(responses), -at_poles(wind))
    wind.curl[unknowns] += a + 1j * b
    wind.gradient[unknowns] += c + 1j * d
    known = wind.on(POLES)
    u, v = (known[name].where(abs(known.lat) < 90, 0) for name in "uv")
    assert_same(winds(u, v), known)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_staggered_wind(lazy):
    wind = Wind(11, slope=0)
    u, v = wind.on(AT_U).u.expand_dims(time=2), wind.on(AT_V).v.expand_dims(time=2)
    if lazy:
        u, v = u.chunk(time=1), v.chunk(lat=5)
    assert_same(winds(u, v).isel(time=1), wind.on(AT_U))
    assert_same(winds(u, v, grid=POLES).isel(time=1), wind.on(POLES))
    data = xr.Dataset({"ua": u, "va": v.rename(lat="lat_v", lon="lon_v")})
    filtered, low = data.sph.filter(4).isel(time=1), wind.band(0, 4)
    assert filtered.va.dims == ("lat_v", "lon_v")
    assert_close(filtered.ua, low.on(AT_U).u)
    assert_close(filtered.va, low.on(AT_V).v)
    assert_close(data.sph.regrid(u).va[0], wind.on(AT_U).v)


def test_a_grid_without_its_south_pole():
    grid = Grid.driscoll_healy(24)
    known = Wind(22).on(grid)
    assert_same(winds(known.u, known.v, lmax=22), known, 1e-11)
    assert_same(known.sph.filter(22), known, 1e-11)
    with pytest.raises(ValueError, match="at most lmax 22"):
        known.vorticity.sph.filter(23)
    for call in (
        lambda: kinetic_energy_spectrum(known.u, known.v).total,
        lambda: known.vorticity.sph.spectrum(),
        lambda: Wind(22).on(Grid.gauss(24)).vorticity.sph.regrid(grid).sph.spectrum(11),
    ):
        with pytest.warns(UserWarning, match="lmax, 11, leaves out.*--lmax 22"):
            assert call().size == 12
    smooth = Wind(11).on(grid)
    with warnings.catch_warnings(action="error"):
        assert_same(smooth.sph.filter(), smooth)
        (0 * smooth.vorticity + 280).sph.forward()


@pytest.mark.parametrize("grid", [POLES, Grid.octahedral(10)])
def test_kinetic_energy(grid):
    wind = Wind(9, slope=-3)
    known = wind.on(grid)
    for pair in (("u", "v"), ("vorticity", "divergence")):
        found = kinetic_energy_spectrum(*(known[name] for name in pair), 9)
        assert_close(found.rotational, wind.energy(wind.curl))
        assert_close(found.divergent, wind.energy(wind.gradient))
    exact = wind.on(Grid.gauss(12))
    weights = xr.DataArray(np.polynomial.legendre.leggauss(12)[1], dims="lat")
    assert_close(found.total.sum(), ((exact.u**2 + exact.v**2) / 2).weighted(weights).mean())
    assert found.total.units == "m2 s-2"


def test_the_added_fields():
    radius, rotation = 1.37, 0.4
    known = files.wind(radius=radius)
    names = ["rossby_wave_source", "speed", "absolute_vorticity", "planetary_vorticity"]
    found = winds(known.u, known.v, fields=names, radius=radius, rotation=rotation)
    assert list(found) == names
    lat, lon = xr.broadcast(np.radians(known.lat), np.radians(known.lon))
    c, s = np.cos(lat), np.sin(lat)
    eta = known.vorticity + 2 * rotation * s
    east = 480 * c * s * np.sin(2 * lon) / radius**2
    north = -240 * (c**3 - 2 * c * s**2) * np.cos(2 * lon) / radius**2 + 2 * rotation * c / radius
    source = -eta * known.divergence - known.u_divergent * east - known.v_divergent * north
    assert_close(found.rossby_wave_source, source)
    assert_close(found.absolute_vorticity, eta)
    assert_close(found.planetary_vorticity, 2 * rotation * s)
    assert_close(found.speed, np.hypot(known.u, known.v))
    assert [found[name].units for name in names] == ["s-2", "m s-1", "s-1", "s-1"]


def test_only_the_named_fields_are_computed(monkeypatch):
    known = files.wind()
    monkeypatch.delattr(sph.Sphere, "winds")
    assert_close(winds(known.u, known.v, fields="vorticity").vorticity, known.vorticity)
    for fields, cause in ((["vort"], "no field 'vort'; choose from u, v"), ([], "no field is")):
        with pytest.raises(ValueError, match=cause):
            winds(known.u, known.v, fields=fields)
