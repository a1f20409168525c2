"""`open` and `save`, for every format in the table."""

from __future__ import annotations

import gzip
import os
import shutil
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import Array, require_memory
from ._atomic import atomic_path, check_output, writing
from .formats import Format, Store, format_for, format_of

if TYPE_CHECKING:
    import xarray as xr


def open(
    path: str | os.PathLike[str],
    *,
    group: str | None = None,
    mesh: str | os.PathLike[str] | xr.Dataset | None = None,
    epoch: Any = None,
    norm: str | None = None,
    csphase: bool | None = None,
) -> xr.Dataset:
    """Open a file of fields or coefficients, whatever its name, and register the `.sph` accessor.

    Parameters
    ----------
    path
        A file in one of the formats of docs/formats.md, such as NetCDF or GRIB, or a Zarr store.
    group
        The group of a NetCDF-4 file or Zarr store to read, such as "model/atmosphere". By
        default the root is read, and a warning lists any groups.
    mesh
        The file, or the Dataset, that has the latitudes and longitudes of the cells, if `path`
        lacks them: a mesh of MPAS, ICON, UGRID, SCRIP or ESMF.
    epoch
        For coefficients that change with time: a date, or a decimal year.
    norm, csphase
        For a plain table of coefficients: its convention, as in `from_convention`.

    Returns
    -------
    xarray.Dataset
        Values are read when they are used; call ``.chunk(time=10)`` to hand them to dask. Missing
        values are NaN. Spectral messages and saved coefficients are complex variables in the
        package's convention, along a dimension with the coordinates `l` and `m`.

    Raises
    ------
    ValueError
        If the file is empty, truncated, damaged, in another format, or of a newer format version,
        or if an option does not apply to its format.
    """
    file = Path(path).expanduser()
    kind = format_of(file)
    options = {"group": group, "epoch": epoch, "norm": norm, "csphase": csphase}
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in kind.options:
            fault = "has no groups" if name == "group" else f"takes no {name}"
            raise ValueError(f"{path} is {kind.name}, which {fault}")
    kind.require_extras()
    dataset = kind.read(file, **given)
    return dataset if mesh is None else _on_mesh(dataset, mesh)


def _on_mesh(dataset: xr.Dataset, mesh: str | os.PathLike[str] | xr.Dataset) -> xr.Dataset:
    from ..xarray.spaces import with_mesh

    with ExitStack() as failure, ExitStack() as stack:
        failure.enter_context(dataset)
        points = stack.enter_context(open(mesh)) if isinstance(mesh, str | os.PathLike) else mesh
        located = with_mesh(dataset, points)
        failure.pop_all()
    located.set_close(dataset.close)
    return located


def save(
    data: xr.Dataset | xr.DataArray, path: str | os.PathLike[str], *, force: bool = False
) -> None:
    """Write fields or coefficients. From NetCDF and Zarr, `open` returns the same bits.

    Parameters
    ----------
    data
        A dataset, or one named variable. Dask-backed data is written chunk by chunk.
    path
        The file, which appears whole or not at all. Its ending chooses the format, as .zarr does
        a Zarr store; by default that is NetCDF.
    force
        Replace the file if it exists.
    """
    kind = format_for(path)
    kind.require_extras()
    import xarray as xr

    from ..xarray.values import masked_fields

    if isinstance(data, xr.DataArray):
        if data.name is None:
            raise ValueError("a variable needs a name to be saved; use .rename('name')")
        data = data.to_dataset()
    if not isinstance(data, xr.Dataset):
        raise TypeError(f"save takes an xarray Dataset or DataArray, not {type(data).__name__}")
    assert kind.write is not None
    with _new_file(kind, path, force) as temporary, writing(path):
        kind.write(masked_fields(data, fresh=False), temporary)


@contextmanager
def streamed_file(
    template: xr.Dataset, streamed: list[Hashable], path: str | os.PathLike[str], *, force: bool
) -> Iterator[Store]:
    """Lay out a file like `template`, and yield a function that stores a block of a variable.

    Of the variables named in `streamed`, only dimensions, types and attributes are used.
    """
    kind = format_for(path)
    kind.require_extras()
    if kind.stream is None:
        check_output(path, force=force)
        require_memory(sum(template[name].nbytes for name in streamed), f"writing {kind.name}")
        arrays = {name: np.empty(template[name].shape, template[name].dtype) for name in streamed}
        yield lambda name, region, values: arrays[name].__setitem__(region, values)
        whole = {name: template.variables[name].copy(data=arrays[name]) for name in streamed}
        save(template.assign(whole), path, force=force)
        return
    with _new_file(kind, path, force) as temporary, ExitStack() as stack:
        with writing(path):
            put = stack.enter_context(kind.stream(template, streamed, temporary))

        def store(name: Hashable, region: tuple[slice, ...], values: Array) -> None:
            with writing(path):
                put(name, region, values)

        yield store
        with writing(path):
            stack.close()


@contextmanager
def _new_file(kind: Format, path: str | os.PathLike[str], force: bool) -> Iterator[Path]:
    """Yield a temporary path, whose file then takes the place of `path`, gzipped if so named."""
    with atomic_path(path, force=force) as temporary:
        if not (kind.gzipped and Path(path).suffix.lower() == ".gz"):
            yield temporary
            return
        plain = temporary.with_suffix(".plain")
        try:
            yield plain
            with (
                writing(path),
                plain.open("rb") as source,
                temporary.open("wb") as file,
                gzip.GzipFile(Path(path).name, "wb", fileobj=file) as packed,
            ):
                shutil.copyfileobj(source, packed)
        finally:
            plain.unlink(missing_ok=True)
