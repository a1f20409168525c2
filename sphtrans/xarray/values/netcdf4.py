"""Opening NetCDF without a crash, whoever else in this process has the file open.

HDF5 lets all handles of one file share its variables. A variable of text remembers the handle that
last read it, and once that is closed, opening the file again reads freed memory. So a file with
text is opened as an image in mapped memory, which HDF5 takes for a file of its own.

The libraries are not safe for threads either, and xarray's lock does not cover reading a header.
"""

import ctypes
import mmap
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import netCDF4
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK


class _Reentrant(threading.local):
    """xarray's lock of the libraries, which a thread that holds it may take again."""

    depth = 0

    def acquire(self, blocking: bool = True) -> bool:
        taken = bool(self.depth or NETCDF4_PYTHON_LOCK.acquire(blocking))
        self.depth += taken
        return taken

    def release(self, *_: object) -> None:
        self.depth -= 1
        if not self.depth:
            NETCDF4_PYTHON_LOCK.release()

    __enter__, __exit__ = acquire, release

    def __reduce__(self) -> str:
        return "_LOCK"


_LOCK: Any = _Reentrant()
# The memory of each image, by the id of its netCDF4.Dataset, which frees it when it is closed.
_images: weakref.WeakValueDictionary[int, mmap.mmap] = weakref.WeakValueDictionary()


def open_netcdf(
    path: str | os.PathLike[str], group: str | None = None, **options: Any
) -> xr.Dataset:
    """Open lazily, with these options of `xarray.open_dataset`."""
    source = os.path.abspath(path)
    manager = _Manager(_open, source, lock=_LOCK)
    with _LOCK:
        try:
            store = NetCDF4DataStore(manager, group, "r", _LOCK)  # type: ignore[no-untyped-call]
            dataset = xr.open_dataset(store, engine="store", **options)
        except BaseException:
            manager.close()
            raise
    dataset.encoding["source"] = source
    return dataset


def netcdf_groups(path: str | os.PathLike[str]) -> list[str]:
    """Return the paths of all groups below the root."""
    with _LOCK, _image(os.fspath(path)) or netCDF4.Dataset(path) as file:
        return [group.path.strip("/") for group in _all_groups(file)[1:]]


class _Manager(CachingFileManager):  # type: ignore[type-arg]
    @contextmanager
    def acquire_context(self, needs_lock: bool = True) -> Iterator[Any]:
        with super().acquire_context(needs_lock) as file:
            if (memory := _images.get(id(file))) is not None:
                if memory.size() < len(memory):  # To read past its end would be fatal.
                    raise OSError(f"{file.filepath()} has been cut short since it was opened")
                if hasattr(memory, "madvise"):  # Or the process grows by all that it has read.
                    memory.madvise(mmap.MADV_DONTNEED)
            del memory
            yield file


def _open(path: str, mode: object = None) -> netCDF4.Dataset:
    if (image := _image(path)) is not None:
        variables = (v for group in _all_groups(image) for v in group.variables.values())
        if any(isinstance(variable.datatype, netCDF4.VLType) for variable in variables):
            _protect(path, _images[id(image)])
            return image
        image.close()
    return netCDF4.Dataset(path)


def _image(path: str) -> netCDF4.Dataset | None:
    """Return None for a classic file, and for one whose fault the usual reader will name."""
    with suppress(OSError, ValueError), open(path, "rb") as file:
        if file.read(3) != b"CDF":
            memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            image = netCDF4.Dataset(path, memory=memory)
            _images[id(image)] = memory
            return image
    return None


def _protect(path: str, memory: mmap.mmap) -> None:
    """Keep HDF5 from overwriting the file while its image is open, as a usual handle does.

    This handle opens no variable. netCDF4 offers none such, so it comes from HDF5 itself.
    """
    with suppress(OSError, AttributeError):
        hdf5 = ctypes.PyDLL(str(netCDF4._netCDF4.__file__))  # type: ignore[attr-defined]
        hdf5.H5Fopen.restype = ctypes.c_int64
        if (handle := hdf5.H5Fopen(os.fsencode(path), 0, ctypes.c_int64(0))) >= 0:
            weakref.finalize(memory, hdf5.H5Fclose, ctypes.c_int64(handle))


def _all_groups(file: netCDF4.Dataset) -> list[netCDF4.Dataset]:
    found = [file]
    for group in found:
        found += group.groups.values()
    return found
