"""Starts from hybrid levels, other σ layers, and fields whose levels differ.

The profiles are linear in ln p over ground of degree 1, so the right state is known exactly.
"""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sphtrans as sph
from sphtrans.models import PrimitiveEquations, Simulation, Variable
from sphtrans.models.initial import _source
from sphtrans.xarray import label

GRID = sph.Grid.gauss(24)
A_HALF = np.array([0, 4e3, 1.2e4, 1.6e4, 1e4, 3e3, 0, 0])
B_HALF = np.array([0, 0, 0.05, 0.25, 0.55, 0.85, 0.98, 1])
A, B = ((half[1:] + half[:-1]) / 2 for half in (A_HALF, B_HALF))
NUMBERS = np.arange(1, 8)
HYBRID = "atmosphere_hybrid_sigma_pressure_coordinate"


def hill(grid):
    return 600 * (1 + np.cos(np.radians(grid.lat)) * np.sin(np.radians(grid.lon)))


def ground(grid):
    return 1e5 * np.exp(-9.80616 * hill(grid) / (287 * 250))


def profile(pressure):
    return 280 + 20 * np.log(pressure / 1e5)


def on(a, b, labels=None, **attrs):
    pressure = np.reshape(a, (-1, 1, 1)) + np.reshape(b, (-1, 1, 1)) * ground(GRID)
    field = label(profile(pressure), GRID, ["lev"]).rename("t")
    return field if labels is None else field.assign_coords(lev=("lev", labels, attrs))


def hilly(levels=4, **options):
    return PrimitiveEquations(12, levels, topography=sph.forward(hill(GRID), GRID), **options)


def start(t, model=None, **options):
    model = model or hilly()
    return model, model.initial_state(0, 0, t, ground(GRID), grid=GRID, **options)


def assert_right(model, state, name="temperature"):
    expected = profile(model.sigma[:, None, None] * ground(model.grid))
    assert_allclose(model.fields(state)[name], expected, rtol=1e-9)


def cam():
    formula = "a: hyam b: hybm p0: P0 ps: PS"
    t = on(A, B, A / 100 + 1000 * B, units="hPa", standard_name=HYBRID, formula_terms=formula)
    return t.to_dataset().assign(hyam=("lev", A / 1e5), hybm=("lev", B), P0=1e5)


def cmip():
    t = on(A, B, A / 1e5 + B, standard_name=HYBRID, formula_terms="ap: ap b: b ps: ps")
    dataset = t.to_dataset().assign(ap=("lev", A / 100, {"units": "hPa"}), b=("lev", B))
    return dataset.isel(lev=slice(None, None, -1))


def cdo():
    formula = "ap: hyam b: hybm ps: aps"
    t = on(A, B, NUMBERS, standard_name="hybrid_sigma_pressure", formula_terms=formula)
    return t.to_dataset().assign(hyam=("nhym", A, {"units": "Pa"}), hybm=("nhym", B))


def lidded():
    sigma, formula = np.linspace(0.02, 0.99, 6), "sigma: lev ps: ps ptop: lid"
    name = "atmosphere_sigma_coordinate"
    t = on(5e3 * (1 - sigma), sigma, sigma, standard_name=name, formula_terms=formula)
    return t.to_dataset().assign(lid=((), 50.0, {"units": "hPa"}))


@pytest.mark.parametrize("make", [cam, cmip, lidded])
def test_formula_terms_among_the_coordinates_are_followed(make):
    dataset = make()
    assert_right(*start(dataset.set_coords(set(dataset) - {"t"}).t))
    with pytest.raises(ValueError, match=r"terms of their formula .*set_coords"):
        start(dataset.t)


@pytest.mark.parametrize("make", [cam, cmip, cdo, lidded])
@pytest.mark.parametrize("opener", [sph.open, xr.open_dataset])
def test_formula_terms_are_found_in_the_file_also_for_some_levels(make, opener, tmp_path):
    make().to_netcdf(tmp_path / "start.nc")
    with opener(tmp_path / "start.nc") as dataset:
        assert_right(*start(dataset.t.drop_isel(lev=[1, 3]) + 0))


def test_grib_model_levels_follow_their_table(tmp_path):
    pytest.importorskip("eccodes")
    from support.files import regular_message

    grid = sph.Grid.regular(19)
    keys = {"typeOfLevel": "hybrid", "PVPresent": 1, "pv": np.append(A_HALF, B_HALF)}
    messages = [
        regular_message(
            profile(A[k - 1] + B[k - 1] * ground(grid)),
            grid.lat[:, 0],
            grid.lon[0],
            **keys,
            level=k,
        )
        for k in (7, 1, 2, 4, 6)
    ]
    (tmp_path / "start.grib").write_bytes(b"".join(messages))
    model = hilly()
    with sph.open(tmp_path / "start.grib") as data:
        state = model.initial_state(0, 0, data.t, ground(grid), grid=grid)
    expected = profile(model.sigma[:, None, None] * ground(model.grid))
    assert_allclose(model.fields(state)["temperature"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("t", "hybrid"),
    [
        (on(A, B).values, (A, B)),
        (on(A, B).values[::-1], (A_HALF[::-1], B_HALF[::-1])),
        (on(A, B, NUMBERS)[[6, 0, 3]], (A_HALF, B_HALF)),
        (on(0, B[1:]).values, (0, B[1:])),
        (cam().t, (A, B)),
        (cam().t[::-2], (1e5 * cam().hyam, cam().hybm)),
        (on(A, B, NUMBERS)[[6, 0, 3]].assign_attrs(GRIB_pv=np.append(A_HALF, B_HALF)), None),
    ],
)
def test_hybrid_terms_may_be_given(t, hybrid):
    assert_right(*start(t, hybrid=hybrid))


@pytest.mark.parametrize(
    ("t", "options", "words"),
    [
        (on(A, B).values, {"hybrid": (A[:3], B[:3])}, "3 hybrid terms do not describe"),
        (on(A, B, NUMBERS)[:4], {"hybrid": (A, B)}, "7 hybrid terms do not describe"),
        (on(A, B).values, {"hybrid": (A / 1e5, B)}, "multiply it by the reference pressure"),
        (on(A, B).values, {"hybrid": (B, A)}, "lowest level of temperature"),
        (on(A, B).values, {"hybrid": (0 * A, B)}, "different, positive pressures"),
        (on(A, B).values, {"hybrid": A}, "hybrid must be a in Pa and b"),
        (on(A, B).values, {"hybrid": (A, B), "pressure": A}, "not both"),
        (cam().set_coords(["hyam", "hybm", "P0"]).t, {"pressure": A + B}, "on hybrid levels, not"),
        (on(A, B, NUMBERS, long_name="hybrid")[:4], {}, "is on hybrid levels, but the terms"),
        (on(A, B, NUMBERS, units="km")[:4], {}, "not the model's layers"),
        (on(A, B, NUMBERS, standard_name="atmosphere_hybrid_height_coordinate")[:4], {}, "not the"),
    ],
)
def test_levels_that_cannot_be_placed_are_refused(t, options, words):
    with pytest.raises(ValueError, match=words):
        start(t, **options)


@pytest.mark.parametrize("stored", [False, True])
def test_a_run_starts_from_the_history_of_one_with_other_layers_and_ground(stored, tmp_path):
    first = hilly([0, 0.05, 0.3, 0.5, 0.9, 0.99, 1], tracers=["x"])
    pressure = first.sigma[:, None, None] * ground(GRID)
    u, x = np.log(pressure) * np.cos(np.radians(GRID.lat)), {"x": profile(pressure)}
    state = first.initial_state(u, 0, 250, ground(GRID), grid=GRID, tracers=x)
    simulation = Simulation(first, state, output=tmp_path / "first.nc" if stored else None)
    simulation.run(0)

    with simulation.history.dataset() as history:
        last = history.isel(time=-1)
        given = last.u, last.v, last.temperature, last.surface_pressure
        with pytest.raises(ValueError, match="give surface_height"):
            PrimitiveEquations(8, 3, topography=-8 * first.topography).initial_state(
                *given, grid=first.grid
            )
        # Below the lowest layer the air would be warmer, so the ground is only raised.
        second = PrimitiveEquations(8, 3, tracers=["x"], topography=2 * first.topography)
        where = {"grid": first.grid, "surface_height": hill(first.grid)}
        fields = second.fields(second.initial_state(*given, tracers={"x": last.x}, **where))
    surface = ground(second.grid) ** 2 / 1e5
    pressure = second.sigma[:, None, None] * surface
    assert_allclose(fields["surface_pressure"], surface, rtol=1e-5)
    assert_allclose(fields["x"], profile(pressure), rtol=1e-6)
    assert_allclose(fields["u"], np.log(pressure) * np.cos(np.radians(second.grid.lat)), rtol=1e-5)


def test_each_field_may_have_its_own_levels():
    levels = np.array([1000.0, 600, 50])
    tracers = {
        "x": on(100 * levels, 0, levels, units="hPa"),
        "y": on(0, B[1:], B[1:], standard_name="atmosphere_sigma_coordinate"),
        "z": on(0, hilly().sigma, [1, 2, 3, 4]),
    }
    t, model = cam().set_coords(["hyam", "hybm", "P0"]).t, hilly(tracers=list(tracers))
    _, state = start(t, model, tracers=tracers)
    for name in ("temperature", *tracers):
        assert_right(model, state, name)
    with pytest.raises(ValueError, match="nothing says which levels z is on"):
        start(t, model, tracers=tracers | {"z": tracers["z"].values})
    with pytest.raises(ValueError, match="u and v are parts of one vector"):
        model.initial_state(tracers["x"], tracers["y"], t, ground(GRID), grid=GRID)


def test_fields_are_read_in_blocks_of_layers_and_not_kept(tmp_path, monkeypatch):
    cam().to_netcdf(tmp_path / "start.nc")
    monkeypatch.setattr(_source, "_BLOCK", 3 * 24 * 48)
    reads, forward = [], sph.SHT.forward
    monkeypatch.setattr(
        sph.SHT, "forward", lambda s, f, *a, **k: reads.append(f.shape) or forward(s, f, *a, **k)
    )
    model = hilly()
    with xr.open_dataset(tmp_path / "start.nc") as dataset:
        t = dataset.t
        assert_right(*start(t))
        assert not t.variable._in_memory
        u = (t / 10 * np.cos(np.radians(t.lat))).drop_attrs(deep=False)
        state = model.initial_state(u, 0, t, ground(GRID), grid=GRID)
    fields = model.fields(state)
    expected = fields["temperature"] / 10 * np.cos(np.radians(model.grid.lat))
    assert_allclose(fields["u"], expected, rtol=1e-9)
    assert_right(model, state)
    assert max(shape[0] for shape in reads if shape[1:] == GRID.shape) == 3


def test_a_tracers_own_initial_is_on_the_models_grid_and_layers_whatever_the_data_is_on():
    grid, sigma = hilly().grid, hilly().sigma
    flat, deep = hill(grid), sigma[:, None, None] * hill(grid)
    initials = {
        "function": (
            lambda lat, lon: 600 * (1 + np.cos(np.radians(lat)) * np.sin(np.radians(lon))),
            flat,
        ),
        "flat": (flat, flat),
        "deep": (deep, deep),
        "labelled": (label(deep, grid, ["lev"])[:, ::-1], deep),
        "profile": (xr.DataArray(sigma, {"lev": sigma}), sigma[:, None, None]),
    }
    model = hilly(tracers=[Variable(name, initial=each[0]) for name, each in initials.items()])
    levels = np.array([1e5, 7e4, 4e4, 5e3])
    fields = model.fields(start(on(levels, 0).values, model, pressure=levels)[1])
    for name, (_, expected) in initials.items():
        assert_allclose(fields[name], np.broadcast_to(expected, deep.shape), atol=1e-9)
