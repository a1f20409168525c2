"""The record of a run, in memory or in a CF NetCDF file that grows as the run goes.

The file is classic NetCDF with 64-bit offsets. There a record is added at the end and counted in
the header afterwards, so a kill cannot harm earlier records, as it can in NetCDF-4, and other
programs can read the file meanwhile. Fields too large for it get its variant with 64-bit sizes.
"""

import os
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, require, require_memory
from ...grids import Grid
from ...io import atomic_path, check_output
from ..core import finite, positive
from ._records import TIME_BOUNDS, Layout

if TYPE_CHECKING:
    import xarray as xr

# A resumed run's fields must match its last record this closely, relative to their largest value
# before any zonal mean, or for a wind to that of either component. On the same processor and ranks
# they match exactly; this leaves room for another's rounding in float32.
_SAME_RECORD = 1e-4
# The bytes that one record of a variable can have with 64-bit offsets.
_LARGEST_FIELD = 2**32 - 4


class History:
    """Fields and global numbers at a rising series of times.

    Parameters
    ----------
    grid : Grid
    path : path, optional
        A NetCDF file, which holds each record as soon as it is appended. Without one the records
        stay in memory.
    radius : float, optional
        The planet's radius in m, for programs that take derivatives of the fields.
    force : bool
        Allow an existing file to be replaced, or to lose its later records in `resume`.
    start : str
        The date of time zero, in ISO form.
    attrs : mapping, optional
        Attributes of the dataset.
    variable_attrs : mapping, optional
        Attributes of variables, by name. Those of the models' fields are known.
    interfaces : array_like, optional
        The interfaces of σ layers, from 0 to 1.
    layered : collection of str
        The variables that are on those layers, with shape (..., level, *grid.shape).
    zonal_mean : bool
        Keep only the mean of each field around each ring.

    Attributes
    ----------
    times : list of float
        The times of the records, in s.
    """

    def __init__(
        self,
        grid: Grid,
        path: str | os.PathLike[str] | None = None,
        *,
        radius: float | None = None,
        force: bool = False,
        start: str = "2000-01-01",
        attrs: Mapping[str, Any] | None = None,
        variable_attrs: Mapping[str, Mapping[str, str]] | None = None,
        interfaces: ArrayLike | None = None,
        layered: Collection[str] = (),
        zonal_mean: bool = False,
    ) -> None:
        if path is not None:
            require("netCDF4", "netcdf")
        self.grid = grid
        self.path = None if path is None else check_output(path, force=True)
        self.times: list[float] = []
        self._force = force
        field_attrs = {} if radius is None else {"earth_radius": positive(radius, "radius")}
        self._units = f"seconds since {datetime.fromisoformat(start).isoformat(' ')}"
        self._attrs = {"Conventions": "CF-1.8", "source": "sphtrans", **(attrs or {})}
        self._layout = Layout(
            grid, interfaces, layered, bool(zonal_mean), field_attrs, variable_attrs or {}
        )
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._records: list[dict[str, Array]] = []
        self._marks: dict[str, float] = {}  # of the file's last record, by which it is recognized

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update({"_marks": {}} | stored)
        if "_layout" not in stored:  # a pickle of version 0.1
            attrs = stored["_field_attrs"], stored["_variable_attrs"]
            self._layout = Layout(self.grid, None, (), False, *attrs)
            for name, shape in self._shapes.items():
                self._layout.stored(name, np.zeros(shape))

    def append(
        self, time: float, variables: Mapping[str, ArrayLike], *, since: float | None = None
    ) -> None:
        """Add a record, at `time` in s.

        Each variable is a real field on the grid or a number, or one for each member along a
        leading axis. Every record has the same variables. With `since`, the fields are means from
        that time to `time`.
        """
        time = finite(time, "time")
        if self.times and time <= self.times[-1]:
            raise ValueError(f"times must rise, but {time:g} s follows {self.times[-1]:g} s")
        record = self._checked(variables, time, since)
        if self.path is None:
            self._records.append({name: values.copy() for name, values in record.items()})
        elif self.times:
            _write_record(self.path, len(self.times), time, record, self._marks)
        else:
            with atomic_path(self.path, force=self._force) as temporary:
                self._create(temporary, time, record)
        ends = {name: float(values.flat[-1]) for name, values in record.items() if values.size}
        self._marks = {"time": time} | ends
        self.times.append(time)

    def resume(
        self, time: float, variables: Mapping[str, ArrayLike], *, since: float | None = None
    ) -> None:
        """Go on from the file's record at `time`, after checking that it holds `variables`.

        Where there is no file yet, this record begins one.
        """
        if self.path is None or not self.path.exists():
            self.append(time, variables, since=since)
            return
        record = self._checked(variables, time, since)
        sizes = {name: np.abs(values).max() for name, values in (record | dict(variables)).items()}
        if {"u", "v"} <= sizes.keys():
            sizes["u"] = sizes["v"] = max(sizes["u"], sizes["v"])
        with require("netCDF4", "netcdf").Dataset(self.path) as file:
            file.set_auto_mask(False)
            times = file["time"][:].tolist() if "time" in file.variables else []
            if time not in times or not _holds(file, times.index(time), record, sizes):
                raise ValueError(
                    f"{self.path} is not the history of this run: it does not hold the restart's "
                    f"state at {time / 3600:g} h; name the right file, or a new one"
                )
            self._units = file["time"].units
            marks = {name: _last_value(file, name, times.index(time)) for name in ("time", *record)}
        kept = times[: times.index(time) + 1]
        # A kill between a record and its restart leaves one more, which is written over.
        if len(times) > len(kept) + 1 and not self._force:
            raise FileExistsError(
                f"{self.path} goes on to {times[-1] / 3600:g} h, past the restart at "
                f"{time / 3600:g} h; to drop the later records use --force (force=True in Python)"
            )
        if len(times) > len(kept) + 1:
            self._keep_only(self.path, kept)
        self.times, self._marks = kept, marks

    def dataset(self) -> "xr.Dataset":
        """Return the records so far. Those in a file are read when they are used."""
        if not self.times:
            raise ValueError("the history has no records yet")
        xarray = require("xarray", "xarray")
        if self.path is not None:
            return cast("xr.Dataset", xarray.open_dataset(self.path, engine="netcdf4"))
        variables = self._layout.variables(self.times, self._units, self._records)
        encoded = xarray.Dataset({k: tuple(v) for k, v in variables.items()}, attrs=self._attrs)
        return cast("xr.Dataset", xarray.decode_cf(encoded))

    def _checked(
        self, variables: Mapping[str, ArrayLike], time: float, since: float | None
    ) -> dict[str, Array]:
        record = {name: self._layout.stored(name, values) for name, values in variables.items()}
        if since is not None:
            record[TIME_BOUNDS] = np.array([finite(since, "since"), time])
        shapes = {name: values.shape for name, values in record.items()}
        if self.times and shapes != self._shapes:
            raise ValueError(f"this record holds {shapes}, but the first held {self._shapes}")
        self._shapes = shapes
        return record

    def _require_room(self, records: float) -> None:
        """Refuse more records than memory can hold, if that is where they go."""
        if self._records:
            each = sum(values.nbytes for values in self._records[0].values())
            what = f"without output= or zonal_mean=True, a history of {records:.0f} more records"
            require_memory(each * (len(self._records) + records), what)

    def _create(self, path: Path, time: float, record: dict[str, Array]) -> None:
        variables = self._layout.variables([time], self._units, [record])
        sizes = {
            d: n
            for each in variables.values()
            for d, n in zip(each.dims, each.values.shape, strict=True)
        }
        for name, (dims, values, _) in variables.items():
            if values.shape != tuple(sizes[dim] for dim in dims):
                raise ValueError(f"{name} has another number of members than the other variables")
        large = any(values.nbytes > _LARGEST_FIELD for values in record.values())
        kind = "NETCDF3_64BIT_DATA" if large else "NETCDF3_64BIT"
        with require("netCDF4", "netcdf").Dataset(path, "w", format=kind) as file:
            file.set_fill_off()
            file.setncatts(_storable(self._attrs))
            for dim, size in sizes.items():
                file.createDimension(dim, None if dim == "time" else size)
            for name, (dims, values, attrs) in variables.items():
                file.createVariable(name, values.dtype, dims).setncatts(_storable(attrs))
            file.set_auto_maskandscale(False)
            for name, variable in variables.items():
                file[name][...] = variable.values

    def _keep_only(self, path: Path, times: list[float]) -> None:
        """Replace the file by a copy of its first records: NetCDF cannot drop any in place."""
        netcdf = require("netCDF4", "netcdf")
        with atomic_path(path, force=True) as temporary, netcdf.Dataset(path) as file:
            file.set_auto_mask(False)
            for index, time in enumerate(times):
                record = {name: np.asarray(file[name][index]) for name in self._shapes}
                if index == 0:
                    self._create(temporary, time, record)
                else:
                    _write_record(temporary, index, time, record, {})


class HistoryElsewhere(History):
    """What the ranks other than 0 know of a history: its times."""

    def dataset(self) -> NoReturn:
        """Refuse: the records are on rank 0."""
        raise ValueError("the records are kept on rank 0; ask for them under `if comm.rank == 0`")


def _storable(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Return attributes with truth values as bytes, since NetCDF has no type for them."""
    return {k: np.int8(v) if np.asarray(v).dtype == bool else v for k, v in attrs.items()}


def _write_record(
    path: Path, index: int, time: float, record: dict[str, Array], marks: Mapping[str, float]
) -> None:
    """Put a record in the file and on the disk, so that no restart can be ahead of it.

    `marks` are the last values that variables must have in the record before.
    """
    # Opened first because netCDF4 would make an empty file in place of one that has gone.
    with path.open("rb+") as raw:
        with require("netCDF4", "netcdf").Dataset(path, "a") as file:
            if not _has_marks(file, index - 1, marks):
                raise FileExistsError(
                    f"another run has replaced {path} since this one wrote to it; give each run "
                    "its own name"
                )
            for name, values in record.items():
                file[name][index] = values
            file["time"][index] = time
        os.fsync(raw.fileno())


def _last_value(file: Any, name: str, index: int) -> float:
    file[name].set_auto_mask(False)
    return float(file[name][(index, *[-1] * (file[name].ndim - 1))])


def _has_marks(file: Any, index: int, marks: Mapping[str, float]) -> bool:
    return all(
        name in file.variables
        and index < len(file[name])
        and np.array_equal(_last_value(file, name, index), mark, equal_nan=True)
        for name, mark in marks.items()
    )


def _holds(file: Any, index: int, record: dict[str, Array], sizes: Mapping[str, float]) -> bool:
    """Return whether record `index` of an open file is `record`, of variables of these sizes."""
    return all(
        name in file.variables
        and file[name].shape[1:] == values.shape
        and file[name].dtype == values.dtype
        and np.abs(file[name][index] - values).max() <= _SAME_RECORD * sizes[name]
        for name, values in record.items()
    )
