"""The record of a run: in memory, or in a NetCDF file or a Zarr store that grows with it."""

import math
import os
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, require, require_memory
from ...grids import Grid
from ...io import atomic_path, check_output, names_zarr
from ...transform import ALONE, SHT, Ranks
from ..core import Layers, positive
from ._means import zonal_means
from ._netcdf import NetCDFFile
from ._older import history_state
from ._passage import Share
from ._recognition import Store, has_marks, kept_times, marks_of, require_same_variables
from ._records import TIME_BOUNDS, Form, Layout, Quantity
from ._times import USUAL_START, Date, Span, as_date, seconds
from ._zarr import ZarrStore

if TYPE_CHECKING:
    import xarray as xr


class History:
    """Fields and global numbers at a rising series of times.

    Parameters
    ----------
    grid : Grid
    path : path, optional
        A NetCDF file, or with the suffix ".zarr" a Zarr store. It holds each record as soon as it
        is appended. Without one the records stay in memory.
    radius : float, optional
        The planet's radius in m, for programs that take derivatives of the fields.
    force : bool
        Allow an existing file to be replaced, or to lose its later records in `resume`.
    start : str or date
        The date of time zero: text in ISO form, or a date of Python, NumPy or pandas.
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
        start: Date = USUAL_START,
        attrs: Mapping[str, Any] | None = None,
        variable_attrs: Mapping[str, Mapping[str, str]] | None = None,
        interfaces: ArrayLike | None = None,
        layered: Collection[str] = (),
        zonal_mean: bool = False,
    ) -> None:
        if layered and interfaces is None:
            raise ValueError("layered variables need the interfaces of their layers")
        self.grid = grid
        self.path = None if path is None else check_output(path, force=True)
        self.times: list[float] = []
        self._zarr = path is not None and names_zarr(path)
        if self.path is not None and not (self._zarr and self.path.is_file()):
            require("zarr", "zarr") if self._zarr else require("netCDF4", "netcdf")
        self._force, self._layered, self._dated = force, set(layered), start is not USUAL_START
        self._attrs = {"Conventions": "CF-1.8", "source": "sphtrans", **(attrs or {})}
        self._layout = Layout(
            grid,
            as_date(start, "start"),
            None if interfaces is None else Layers(interfaces).interfaces,
            None,
            bool(zonal_mean),
            {} if radius is None else {"earth_radius": positive(radius, "radius")},
            {name: dict(values) for name, values in (variable_attrs or {}).items()},
        )
        self._sht: SHT | None = None  # on MPI ranks, the plan that shares out the fields
        self._forms: dict[str, Form] = {}
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._left_out: set[str] = set()  # of the records, since a resumed file lacks them
        self._records: list[dict[str, Array]] = []
        self._constants: dict[str, Array] = {}
        self._marks: dict[str, float] = {}  # of the file's last record, by which it is recognized

    def __getstate__(self) -> dict[str, Any]:
        forms = {name: tuple(form) for name, form in self._forms.items()}
        return vars(self) | {"_layout": self._layout._asdict(), "_forms": forms}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(stored := stored if "_forms" in stored else history_state(stored))
        self._layout = Layout(**stored["_layout"])
        self._forms = {name: Form(*form) for name, form in stored["_forms"].items()}

    def append(
        self,
        time: Span | Date,
        variables: Mapping[str, ArrayLike],
        *,
        since: Span | Date | None = None,
    ) -> None:
        """Add a record at `time`: in s, a timedelta or a date.

        Each variable is a real field on the grid or a number, or one for each member along a
        leading axis. Every record has the same variables. With `since`, the fields are means from
        that time to `time`.
        """
        self._add(*self._as_given(time, variables, since))

    def resume(
        self,
        time: Span | Date,
        variables: Mapping[str, ArrayLike],
        *,
        since: Span | Date | None = None,
    ) -> None:
        """Go on from the file's record at `time`, after checking that it holds `variables`.

        Where there is no file yet, this record begins one.
        """
        add = self._go_on if self._exists() else self._add
        add(*self._as_given(time, variables, since))

    def dataset(self) -> "xr.Dataset":
        """Return the records so far. Those in a file are read when they are used."""
        if self._ranks.rank:
            raise ValueError(
                "the records are kept on rank 0; ask for them under `if comm.rank == 0`"
            )
        if not self.times:
            raise ValueError("the history has no records yet")
        xarray = require("xarray", "xarray")
        if self.path is not None:
            data = xarray.open_dataset(self.path, engine="zarr" if self._zarr else "netcdf4")
            kept = data.isel(time=slice(len(self.times)))
            kept.set_close(data.close)
            return cast("xr.Dataset", kept)
        described = self._layout.variables(self._forms, self._records[0], self._constants)
        values = {name: np.stack([r[name] for r in self._records]) for name in self._records[0]}
        values["time"] = np.array(self.times)
        variables = {
            name: (each.dims, values[name] if name in values else np.array(each.values), each.attrs)
            for name, each in described.items()
        }
        return cast("xr.Dataset", xarray.decode_cf(xarray.Dataset(variables, attrs=self._attrs)))

    def _as_given(
        self, time: object, variables: Mapping[str, ArrayLike], since: object
    ) -> tuple[float, dict[str, Quantity], float | None]:
        """Return the arguments of `append` as those of `_add`. A further axis is of members."""
        quantities, (_, start, interfaces, *_) = {}, self._layout
        levels = () if interfaces is None else (len(interfaces) - 1,)
        for name, given in variables.items():
            values, layered = np.asarray(given), name in self._layered
            shape = (*levels * layered, *self.grid.shape)
            on_grid = values.shape[-len(shape) :] == shape
            members = values.ndim - len(shape) * on_grid
            if values.dtype.kind not in "fiu" or members > 1 or (layered and not on_grid):
                raise ValueError(
                    f"{name} is {values.dtype} of shape {values.shape}, but must be a real field "
                    f"of shape {shape}{'' if layered else ' or a number'}, with at most one more "
                    "axis"
                )
            timing = "mean" if on_grid and since is not None else "point"
            form = Form(("member",) * members + ("level",) * layered, on_grid, timing)
            quantities[name] = Quantity(values, form)
        first = None if since is None else seconds(since, "since", start)
        return seconds(time, "time", start), quantities, first

    # The rest is for `Simulation`, and on MPI ranks all of them make each call.

    @property
    def _ranks(self) -> Ranks:
        return ALONE if self._sht is None else self._sht._ranks

    def _exists(self) -> bool:
        return self._ranks.from_first(lambda: self.path is not None and self.path.exists())

    def _store(self, path: Path | None = None) -> Store:
        path, name = path or self.path or Path(), self.path or Path()
        return ZarrStore(path, name) if self._zarr else NetCDFFile(path, name)

    def _shares(
        self, time: float, quantities: Mapping[str, Quantity], since: float | None
    ) -> dict[str, Share]:
        """Return what is stored of each variable, and of the time."""
        if taken := {"time", TIME_BOUNDS} & quantities.keys():
            raise ValueError(f"{taken.pop()!r} names a coordinate of the history; rename it")
        shares = {}
        if since is not None:
            bounds = Quantity(np.array([since, time]), Form(("bounds",)))
            quantities = {**quantities, TIME_BOUNDS: bounds}
        for name, (values, form, weights) in quantities.items():
            if name in self._left_out or (form.timing == "constant" and self.times):
                continue
            if values.dtype != np.float32:
                values = values.astype(np.float64, copy=False)
            spread = form.on_grid and not self._layout.zonal_mean
            if form.on_grid and not spread:
                values = zonal_means(values, self.grid, self._sht, weights)
            shares[name] = Share(values, self.grid.shape if spread else None, self._sht)
            if not self.times:
                self._forms[name] = form
        return {"time": Share(time, None, self._sht)} | shares

    def _add(self, time: float, quantities: Mapping[str, Quantity], since: float | None) -> None:
        if self.times and time <= self.times[-1]:
            raise ValueError(f"times must rise, but {time:g} s follows {self.times[-1]:g} s")
        record = self._shares(time, quantities, since)
        if not self.times:
            constant = [name for name in quantities if self._forms[name].timing == "constant"]
            self._constants = {name: record.pop(name).whole() for name in constant}
        variables = {name: share for name, share in record.items() if name != "time"}
        shapes = {name: share.shape for name, share in variables.items()}
        if self.times and shapes != self._shapes:
            raise ValueError(f"this record holds {shapes}, but the first held {self._shapes}")
        self._shapes, index, marks = shapes, len(self.times), {}
        if self._ranks.from_first(lambda: self.path is None):
            if not index:  # Refuse now what `dataset` would.
                self._ranks.from_first(lambda: len(self._described(variables)))
            self._records[index:] = [{name: share.whole() for name, share in variables.items()}]
        else:
            self._write(index, record) if index else self._create(record, variables)
            marks = self._ranks.from_first(lambda: marks_of(self._store(), index))
        self._marks, self.times[index:] = marks, [time]  # at once, for an interrupt's sake

    def _described(self, variables: Mapping[str, Share]) -> dict[str, Any]:
        return self._layout.variables(self._forms, variables, self._constants)

    def _create(self, record: Mapping[str, Share], variables: Mapping[str, Share]) -> None:
        def begun() -> str:
            path = stack.enter_context(atomic_path(self.path or Path(), force=self._force))
            described = self._described(variables)
            storable = {k: v._replace(attrs=_storable(v.attrs)) for k, v in described.items()}
            self._store(path).create(storable, _storable(self._attrs))
            return path.name

        with self._ranks.together("the first record"), ExitStack() as stack:
            name = self._ranks.from_first(begun)
            self._store(self.path and self.path.with_name(name)).append(0, record)
        self._constants = {}

    def _write(self, index: int, record: Mapping[str, Share]) -> None:
        if not self._ranks.from_first(lambda: has_marks(self._store(), index - 1, self._marks)):
            raise FileExistsError(
                "another run has replaced the history since this one wrote to it; give each run "
                "its own name"
            )
        self._store().append(index, record)

    def _go_on(
        self,
        time: float,
        quantities: Mapping[str, Quantity],
        since: float | None,
        *,
        marks: Mapping[str, float] | None = None,
        due: float = -math.inf,
        compared: Collection[str] | None = None,
        optional: Collection[str] = (),
    ) -> None:
        """Take up the file from the record that has these `marks`, or else holds `quantities`.

        Of those, only the `compared` must be equal, and the file may lack the `optional`. Later
        records are written over, if no restart was `due` before the last of them.
        """
        ranks, path = self._ranks, self.path
        # The name of a Zarr store once got a NetCDF file too.
        self._zarr = ranks.from_first(lambda: path is not None and path.is_dir())
        changing = {k: v for k, v in quantities.items() if v.form.timing != "constant"}
        store, record = self._store(), self._shares(time, changing, since)
        left_out = ranks.from_first(lambda: require_same_variables(store, path, record, optional))
        record = {name: share for name, share in record.items() if name not in left_out}
        known = {
            name: each for name, each in changing.items() if compared is None or name in compared
        }
        kept, later = kept_times(store, path, time, record, known, marks or {})

        def taken_up() -> tuple[datetime, dict[str, float]]:
            start = as_date(store.units.removeprefix("seconds since "), f"the start of {path}")
            if self._dated and start != self._layout.start:
                raise ValueError(
                    f"{path} has the start date {start}, not {self._layout.start}; leave out start="
                )
            # A kill between a record and its restart leaves one more, which is written over.
            if later[1:] and later[-2] >= due and not self._force:
                raise FileExistsError(
                    f"{path} goes on to {later[-1] / 3600:g} h, past the restart at "
                    f"{time / 3600:g} h; to drop the later records use --force (force=True in "
                    "Python)"
                )
            if later and self._force:
                store.keep(len(kept))
            return start, marks_of(store, len(kept) - 1)

        start, self._marks = ranks.from_first(taken_up)
        self._layout, self._left_out = self._layout._replace(start=start), left_out
        self._shapes = {name: share.shape for name, share in record.items() if name != "time"}
        self.times = kept

    def _require_room(self, records: float) -> None:
        """Refuse more records than memory can hold, if that is where they go."""
        if self._records:
            each = sum(values.nbytes for values in self._records[0].values())
            what = f"without output= or zonal_mean=True, a history of {records:.0f} more records"
            require_memory(each * (len(self._records) + records), what)


def _storable(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Return attributes as classic NetCDF can hold them: truth as a byte, and the odd as text."""

    def stored(value: Any) -> Any:
        array = np.asarray(value)
        if array.dtype == bool:
            return array.astype(np.int8)[()]
        fits = array.dtype.kind in "iu" and np.abs(array).max(initial=0) < 2**31
        return value if array.ndim < 2 and (fits or array.dtype.kind == "f") else str(value)

    return {name: stored(value) for name, value in attrs.items()}
