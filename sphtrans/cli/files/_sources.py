"""From a command's arguments to the fields that it works on."""

import argparse
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TextIO

import xarray as xr

from ... import io
from ..._support import require
from ...io import format_of
from ...xarray.engine import Options
from ...xarray.labels import promote_coordinates
from ...xarray.spaces import fields_of, is_field, space_of, with_areas, with_mesh
from ...xarray.values import CHUNK_CACHE_BYTES, UnwrittenWarning
from ...xarray.vectors import channels
from ._selection import select

_READING = ("group", "epoch", "norm", "csphase")


@dataclass(frozen=True)
class Sources:
    """The open files of a command."""

    args: argparse.Namespace
    datasets: list[xr.Dataset]

    @property
    def options(self) -> Options:
        args = self.args
        return {"lat": args.lat, "lon": args.lon, "fill": args.fill, "threads": args.threads}

    def candidates(self) -> list[xr.DataArray]:
        """Return the variables named by --var, or else all that are meant as fields."""
        if not self.args.var:
            lat, lon = self.args.lat, self.args.lon
            return [field for dataset in self.datasets for field in fields_of(dataset, lat, lon)]
        known = [array for dataset in self.datasets for array in dataset.data_vars.values()]
        names = [array.name for array in known]
        known += [part for array in known for part in channels(array) if part.name not in names]
        names = [array.name for array in known]
        wanted = [
            n for text in self.args.var for n in ([text] if text in names else text.split(","))
        ]
        for name in wanted:
            if name not in names:
                listed = ", ".join(map(str, names))
                raise ValueError(f"there is no variable {name!r}; the variables are {listed}")
        return [array for name in dict.fromkeys(wanted) for array in known if array.name == name]

    def fields(self) -> list[xr.DataArray]:
        """Return the candidates that can be transformed, after --sel and --isel.

        One that cannot is an error if it was asked for or none is left, and otherwise a warning.
        """
        usable, faults = [], []
        for array in self.candidates():
            try:
                space_of(array, self.args.lat, self.args.lon)
                if empty := [dim for dim, size in array.sizes.items() if not size]:
                    raise ValueError(f"it holds no field, as {empty[0]} has length 0")
                usable.append(array)
            except ValueError as error:
                faults.append(f"{array.name}: {error}")
        if faults and (self.args.var or not usable):
            raise ValueError(faults[0])
        for fault in faults:
            warnings.warn(f"skipped {fault}", stacklevel=1)
        return self.selected(usable)

    def selected(self, arrays: list[xr.DataArray]) -> list[xr.DataArray]:
        """Apply --sel and --isel. A variable that lacks the value is treated as in `fields`."""
        return select(arrays, self.args.sel, self.args.isel, strict=bool(self.args.var))


@contextmanager
def open_sources(args: argparse.Namespace) -> Iterator[Sources]:
    with ExitStack() as stack:
        files = {}
        kinds = {path: format_of(Path(path).expanduser()) for path in args.files}
        taken = {name for kind in kinds.values() for name in kind.options}
        for path, kind in kinds.items():
            if kind.name == "GRIB":
                require("eccodes", "grib").codes_context_set_logging(_nowhere())
            elif kind.name == "NetCDF":
                # Or each variable keeps 64 MB of chunks that are not read again.
                require("netCDF4", "netcdf").set_chunk_cache(CHUNK_CACHE_BYTES)
            # An option goes to the files that take it. If none does, `open` refuses it.
            names = [name for name in _READING if name in kind.options or name not in taken]
            dataset = stack.enter_context(io.open(path, **{n: getattr(args, n) for n in names}))
            files[path] = promote_coordinates(dataset, args.lat, args.lon)
        datasets = [with_areas(dataset, args.lat, args.lon) for dataset in _located(files, args)]
        # Unlike a field that is marked as missing, one never written is a fault of the file.
        stack.enter_context(warnings.catch_warnings())
        if getattr(args, "fill", True) is None:
            warnings.simplefilter("error", UnwrittenWarning)
        try:
            yield Sources(args, datasets)
        except UnwrittenWarning as fault:
            raise ValueError(f"{fault}; to go on and leave them missing, use --fill") from None
        except ValueError as error:
            # What was looked for may be in a group, and warnings are not shown after an error.
            remarks = [
                d.encoding["unread_groups"] for d in datasets if "unread_groups" in d.encoding
            ]
            if remarks:
                raise ValueError(f"{error}. Also, {remarks[0]}") from error
            raise
        except RuntimeError as error:
            if not (str(error).startswith("NetCDF") or "decompression" in str(error)):
                raise
            raise ValueError(f"{' or '.join(args.files)} is damaged ({error})") from error


def _located(files: dict[str, xr.Dataset], args: argparse.Namespace) -> list[xr.Dataset]:
    """Give the files the points of --mesh, or of the one among them that has any."""
    having = [
        path
        for path, dataset in files.items()
        if any(is_field(dataset[name], args.lat, args.lon) for name in dataset.variables)
    ]
    mesh = args.mesh
    if mesh is None and len(having) == 1 < len(files):
        mesh = having[0]
        wanted = {*",".join(args.var).split(",")} & files[mesh].keys()
        if not wanted and files.pop(mesh).data_vars and not args.var:
            warnings.warn(
                f"{mesh} is taken as the mesh, so its variables are skipped", stacklevel=1
            )
    if mesh is None:
        return list(files.values())
    with io.open(mesh) as points:
        for path in files.keys() - {mesh}:
            try:
                files[path] = with_mesh(files[path], points)
            except ValueError as error:
                if path not in having:
                    raise ValueError(
                        f"{path} has no points, and is not on {mesh}: {error}"
                    ) from None
                warnings.warn(f"{path} keeps its own points: {error}", stacklevel=1)
    return list(files.values())


@cache
def _nowhere() -> TextIO:
    """Return a sink for ecCodes' log, which repeats its errors. It keeps the file for good."""
    return open(os.devnull, "w")
