"""Files that describe a mesh (MPAS, ICON, UGRID, SCRIP, ESMF), and giving their points to data."""

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from ...cf import RADIUS, ROTATION, degrees, find_horizontal, has_angles
from ._coordinates import horizontal_coords
from ._planet import planet_of, with_planet

# Meshes of a plane have other units.
_ANGLES = ("deg", "rad")


def with_mesh_points(dataset: xr.Dataset) -> xr.Dataset:
    """Add a latitude and a longitude for the sets of points that ESMF and UGRID give none."""
    found: dict[str, tuple[Hashable, xr.DataArray, xr.DataArray]] = {}
    for name, kind in (("nodeCoords", "node"), ("centerCoords", "element")):
        if name in dataset.variables and dataset[name].shape[1:] == (2,):
            pairs = dataset[name]
            if str(pairs.attrs.get("units", "degrees")).startswith(_ANGLES):
                found[kind] = pairs.dims[0], pairs[:, 1], pairs[:, 0]
    listed = "elementConn" in dataset.variables and dataset["elementConn"].ndim == 2
    if found.keys() == {"node"} and listed:
        found["element"] = _centres(dataset["elementConn"], 1, *found["node"][1:])
    for topology in dataset.variables.values():
        if str(topology.attrs.get("cf_role")) == "mesh_topology":
            found |= _of_ugrid(dataset, topology.attrs)
    for kind, (dim, lat, lon) in found.items():
        if f"{kind}_lat" not in dataset.variables:
            coords = horizontal_coords(degrees(lat), degrees(lon))
            named = {f"{kind}_{n}": (dim, c.values, c.attrs) for n, c in coords.items()}
            dataset = dataset.assign_coords(named)
    return dataset


def _of_ugrid(
    dataset: xr.Dataset, attrs: dict[Hashable, object]
) -> dict[str, tuple[Hashable, xr.DataArray, xr.DataArray]]:
    """Return the nodes and faces whose angles are not yet known as such."""
    found, angles = {}, {}
    for kind in ("node", "face"):
        names = [n for n in str(attrs.get(f"{kind}_coordinates")).split() if n in dataset.variables]
        if len(names) == 2:
            x, y = dataset[names[0]], dataset[names[1]]
            both = x.assign_coords({name: dataset.variables[name] for name in names})
            if has_angles(both, None, None):
                angles[kind] = [both[name] for name in find_horizontal(both)]
            elif str(x.attrs.get("units")).startswith(_ANGLES):
                angles[kind], found[kind] = [y, x], (x.dims[0], y, x)
    corners = str(attrs.get("face_node_connectivity"))
    if angles.keys() == {"node"} and corners in dataset.variables:
        table = dataset[corners].transpose(attrs.get("face_dimension"), ..., missing_dims="ignore")
        found["face"] = _centres(table, 0, *angles["node"])
    return found


def _centres(
    corners: xr.DataArray, start: int, lat: xr.DataArray, lon: xr.DataArray
) -> tuple[Hashable, xr.DataArray, xr.DataArray]:
    """Return the dimension, latitude and longitude of cells, from the nodes at their corners."""
    nodes = corners.values - corners.attrs.get("start_index", start)
    used = (nodes >= 0) & (nodes < lat.size)
    north, east = np.radians(degrees(lat)), np.radians(degrees(lon))
    directions = np.array(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    x, y, z = (directions[:, np.where(used, nodes, 0).astype(np.int64)] * used).sum(axis=-1)
    angles = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return corners.dims[0], xr.DataArray(angles[0]), xr.DataArray(angles[1])


def on_mesh(dataset: xr.Dataset, mesh: xr.Dataset) -> xr.Dataset:
    """Give `dataset` the points of `mesh`, with their areas, and its planet.

    Dimensions are matched by name, or else by length. The mesh's coordinates are loaded.
    """
    ours, theirs = (
        str(d.attrs.get("uuidOfHGrid", "")).replace("-", "").lower() for d in (dataset, mesh)
    )
    if ours and theirs and ours != theirs:
        raise ValueError(f"the data and the mesh differ in their uuidOfHGrid: {ours} and {theirs}")
    coords: dict[Hashable, xr.Variable] = {}
    sets = list(_sets_of_points(mesh))
    for dims, own in sets:
        shape = tuple(mesh.sizes[dim] for dim in dims)
        places = _matching(dataset, dims, shape, mesh)
        if not places and "grid_dims" in mesh.variables:  # SCRIP lists a grid's rows one by one.
            shape = tuple(int(size) for size in mesh["grid_dims"].values[::-1])
            places = _matching(dataset, dims, shape, mesh)
        if len(places) > 1:
            listed = " and ".join(", ".join(map(str, place)) for place in places)
            raise ValueError(f"both {listed} fit the mesh; rename its own to {dims[0]}")
        if places and not any(set(c.dims) == set(places[0]) for c in coords.values()):
            for name, coord in own.items():
                attrs = {key: value for key, value in coord.attrs.items() if key != "bounds"}
                coords[name] = xr.Variable(places[0], coord.values.reshape(shape), attrs)
    if not coords:
        listed = "; ".join(str({dim: mesh.sizes[dim] for dim in dims}) for dims, _ in sets)
        raise ValueError(
            f"the mesh's points ({listed or 'none'}) fit none of the data's dimensions, "
            f"{dict(dataset.sizes)}"
        )
    # A variable that alone lay along the cells has been taken for their label.
    cells = {coord.dims for coord in coords.values()}
    lone = [n for n, c in dataset.coords.items() if c.dims in cells and c.dtype.kind == "f"]
    if len(lone) == 1 and lone[0] not in (*dataset.dims, *coords):
        dataset = dataset.reset_coords(lone)
    planet = planet_of(mesh)
    if planet.get(RADIUS) == 1:  # MPAS makes meshes on the unit sphere, and scales them for a run.
        planet = {key: value for key, value in planet.items() if key not in (RADIUS, ROTATION)}
    return with_planet(dataset.assign_coords(coords), planet)


def _sets_of_points(
    mesh: xr.Dataset,
) -> Iterator[tuple[tuple[Hashable, ...], dict[Hashable, xr.Variable]]]:
    """Yield the dimensions of each set of points, and the coordinates along just those."""
    variables = mesh.coords.variables
    for dims in dict.fromkeys(coord.dims for coord in variables.values()):
        own = {n: c for n, c in variables.items() if c.dims == dims and n not in mesh.dims}
        if dims and own and has_angles(xr.DataArray(next(iter(own.values())), own), None, None):
            yield dims, own


def _matching(
    dataset: xr.Dataset, dims: tuple[Hashable, ...], shape: tuple[int, ...], mesh: xr.Dataset
) -> list[tuple[Hashable, ...]]:
    """Return the runs of dimensions in `dataset` that may be the mesh's `dims`."""
    if tuple(dataset.sizes.get(dim) for dim in dims) == shape:
        return [dims]
    runs = {
        array.dims[i : i + len(shape)]
        for array in dataset.data_vars.values()
        for i in range(array.ndim)
        if array.shape[i : i + len(shape)] == shape
    }
    return sorted((run for run in runs if mesh.sizes.keys().isdisjoint(run)), key=str)
