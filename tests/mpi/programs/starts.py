"""Starts on ranks beside serial ones."""

import numpy as np
import xarray as xr
from support.ranks import raises_everywhere, run_checks
from xarray.backends import netCDF4_

import sphtrans as sph
from sphtrans import models
from sphtrans.models.labels import plain_field
from sphtrans.xarray import label

GRIDS = [sph.Grid.regular(25), sph.Grid.gauss(6), sph.Grid.octahedral(12), sph.Grid.healpix(2)]


def data_on(grid):
    lat, lon = np.broadcast_arrays(np.radians(grid.lat), np.radians(grid.lon))
    wave = label(np.cos(lat) * np.sin(lon) + np.sin(lat), grid).drop_attrs(deep=False)
    b = xr.DataArray([0.1, 0.4, 0.9], dims="lev")
    formula = {"formula_terms": "ap: ap b: b ps: ps"}
    fields = {"u": 10 * b * wave, "t": 250 + 30 * b * wave, "ps": 1e5 - 500 * wave, "z": 40 * wave}
    return xr.Dataset(fields | {"ap": 1e3 * (1 - b), "b": b}, {"lev": ("lev", [1, 2, 3], formula)})


def started(data, grid, comm):
    model = models.PrimitiveEquations(8, 4, topography=2 * data.z, comm=comm, threads=1)
    given = data.u, data.u, data.t, data.ps
    return model, model.initial_state(*given, grid=grid, surface_height=data.z)


def assert_share(model, share, whole):
    own = whole[..., sph.SHT(8).index(model.sht.l, model.sht.m)]
    assert (abs(share - own) <= 1e-10 * abs(whole).max(axis=-1, keepdims=True)).all()


def check_each_rank_reads_only_its_own_rings(comm):
    counts, read = [], netCDF4_.NetCDF4ArrayWrapper._getitem

    def counted(array, key):
        values = read(array, key)
        counts.append(values.size * (array.variable_name == "t"))
        return values

    netCDF4_.NetCDF4ArrayWrapper._getitem = counted
    for number, grid in enumerate(GRIDS):
        if comm.rank == 0:
            data_on(grid).to_netcdf(f"{number}.nc")
        comm.Barrier()
        with xr.open_dataset(f"{number}.nc") as data:
            counts.clear()
            model, share = started(data, grid, comm)
            assert comm.allreduce(sum(counts)) == data.t.size
            assert_share(model, share, started(data, grid, None)[1])
    netCDF4_.NetCDF4ArrayWrapper._getitem = read


def check_labelled_shares(comm):
    model = models.PrimitiveEquations(8, 3, comm=comm)
    t = data_on(model.grid).t.drop_vars("lev")
    own = t.sel(lat=model.sht.lat[:, 0])
    for given in (own.transpose("lon", ...), t[:, ::-1]):
        np.testing.assert_array_equal(plain_field(given, "t", model.sht, "K", model.sigma), own)
    states = [model.initial_state(0, 0, given, 1e5, grid=model.grid) for given in (t, own)]
    np.testing.assert_array_equal(*states)
    with raises_everywhere(comm, ValueError, "not the latitudes and longitudes"):
        model.initial_state(0, 0, own[:, ::-1], 1e5, grid=model.grid)


def check_the_filter(comm):
    data = data_on(GRIDS[0]).set_coords(["ap", "b"])
    (model, share), serial = (started(data, GRIDS[0], group) for group in (comm, None))
    assert_share(model, models.digital_filter(model, share), models.digital_filter(*serial))


run_checks(globals())
