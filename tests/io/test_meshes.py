"""Meshes in files of their own, as sources and as targets."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull
from support.command import refusal, succeed

import sphtrans as sph
from sphtrans.xarray import label

N = np.arange(52)
NODE_LAT, NODE_LON = np.degrees(np.arcsin((2 * N + 1) / N.size - 1)), 137.508 * N % 360


def directions(lat, lon):
    lat, lon = np.radians([lat, lon])
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


FACES = ConvexHull(directions(NODE_LAT, NODE_LON)).simplices
X, Y, Z = directions(NODE_LAT, NODE_LON)[FACES].sum(axis=1).T
PHI, LAM = np.arctan2(Z, np.hypot(X, Y)), np.arctan2(Y, X)
LAT, LON = np.degrees([PHI, LAM])
VALUES = np.sin(PHI) + np.cos(PHI) * np.sin(LAM)
DEGREES, RADIANS = {"units": "degrees"}, {"units": "radian"}
TOPOLOGY = {
    "cf_role": "mesh_topology",
    "node_coordinates": "x y",
    "face_node_connectivity": "nodes",
}
UGRID = {
    "x": ("n_node", NODE_LON, DEGREES),
    "y": ("n_node", NODE_LAT, DEGREES),
    "nodes": (("n_face", "corner"), np.pad(FACES, ((0, 0), (0, 1)), constant_values=-1)),
}
ESMF = {
    "nodeCoords": (("nodeCount", "coordDim"), np.c_[NODE_LON, NODE_LAT], DEGREES),
    "elementConn": (("elementCount", "maxNodePElement"), FACES + 1),
}
CENTRES = (("elementCount", "coordDim"), np.c_[LON, LAT], DEGREES)
MESHES = {
    "MPAS": {
        "latCell": ("nCells", PHI),
        "lonCell": ("nCells", LAM),
        "areaCell": ("nCells", 1 + 0 * PHI),
        "meshDensity": ("nCells", 1 + 0 * PHI),
        "latVertex": ("nVertices", np.radians(NODE_LAT)),
        "lonVertex": ("nVertices", np.radians(NODE_LON)),
    },
    "ICON": {
        "clat": ("cell", PHI, RADIANS | {"standard_name": "grid_latitude"}),
        "clon": ("cell", LAM, RADIANS | {"standard_name": "grid_longitude"}),
        "vlat": ("vertex", np.radians(NODE_LAT), RADIANS | {"standard_name": "grid_latitude"}),
        "vlon": ("vertex", np.radians(NODE_LON), RADIANS | {"standard_name": "grid_longitude"}),
        "dual_area": ("vertex", 1 + 0 * NODE_LAT),
    },
    "SCRIP": {
        "grid_center_lat": ("grid_size", LAT, DEGREES),
        "grid_center_lon": ("grid_size", LON, DEGREES),
        "grid_corner_lat": (("grid_size", "grid_corners"), NODE_LAT[FACES], DEGREES),
        "grid_corner_lon": (("grid_size", "grid_corners"), NODE_LON[FACES], DEGREES),
        "grid_dims": ("grid_rank", [20, 5]),
    },
    "ESMF": ESMF | {"centerCoords": CENTRES},
    "ESMF without centres": ESMF,
    "UGRID without centres": UGRID | {"mesh": ((), 0, TOPOLOGY)},
    "UGRID": UGRID
    | {
        "mesh": ((), 0, TOPOLOGY | {"face_coordinates": "fy fx"}),
        "fx": ("n_face", LON, {"units": "degrees_east"}),
        "fy": ("n_face", LAT, {"units": "degrees_north"}),
    },
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fields = {"t": (("time", "ncol"), [VALUES]), "z": ("ncol", VALUES)}
    xr.Dataset(fields).to_netcdf("data.nc")


@pytest.mark.parametrize("kind", MESHES)
def test_as_source_and_as_target(kind):
    xr.Dataset(MESHES[kind]).to_netcdf("mesh.nc")
    with sph.open("data.nc", mesh="mesh.nc") as data:
        rings = data.sph.regrid("F4", 1)
    grid = rings.z.sph.grid
    expected = label(directions(*np.broadcast_arrays(grid.lat, grid.lon))[..., 1:].sum(-1), grid)
    assert_allclose([rings.t[0], rings.z], [expected, expected], atol=1e-8)
    expected.rename("t").to_netcdf("rings.nc")
    succeed("regrid", "rings.nc", "--grid", "mesh.nc", "-o", "out.nc")
    with sph.open("out.nc") as back:
        assert_allclose(back.t, VALUES, atol=1e-10)
        assert_allclose(back.t.sph.spectrum(1), [0, 2 / 3], atol=1e-8)


@pytest.mark.parametrize(
    "files", [["data.nc", "--mesh", "mesh.nc"], ["mesh.nc", "data.nc", "--var", "t,z"]]
)
def test_commands_take_a_mesh(files):
    xr.Dataset(MESHES["MPAS"]).to_netcdf("mesh.nc")
    succeed("forward", *files, "--lmax", 1, "-o", "out.nc")
    with sph.open("out.nc") as coeffs:
        assert set(coeffs) == {"t", "z"}
        assert_allclose(coeffs.z.sph.spectrum(), [0, 2 / 3], atol=1e-8)


def test_scrip_gives_its_points_to_rows_and_columns():
    xr.Dataset({"t": (("y", "x"), VALUES.reshape(5, 20))}).to_netcdf("rows.nc")
    with sph.open("rows.nc", mesh=xr.Dataset(MESHES["SCRIP"])) as data:
        assert_allclose(data.t.sph.spectrum(1), [0, 2 / 3], atol=1e-8)


def test_two_columns_of_one_variable_are_coordinates():
    centres = xr.Dataset({"centerCoords": CENTRES}).centerCoords
    field = xr.DataArray(VALUES, dims="elementCount")
    assert_allclose(
        field.sph.spectrum(1, lat=centres[:, 1], lon=centres[:, 0]), [0, 2 / 3], atol=1e-8
    )


def test_another_mesh_is_refused():
    mesh = xr.Dataset(MESHES["ICON"], attrs={"uuidOfHGrid": "ab-01"})
    mesh.isel(cell=slice(1, None)).to_netcdf("mesh.nc")
    assert "fit none of the data's" in refusal("spectrum", "data.nc", "mesh.nc")
    xr.load_dataset("data.nc").assign_attrs(uuidOfHGrid="ab-02").to_netcdf("other.nc")
    with pytest.raises(ValueError, match="differ in their uuidOfHGrid"):
        sph.open("other.nc", mesh=mesh)
