"""Opening NetCDF and Zarr: xarray's reader, and the parts of CF that it leaves out."""

from pathlib import Path

import xarray as xr

from ..._support import warn
from ...xarray.labels import planet_of, promote_coordinates, with_planet
from ...xarray.spaces import with_areas
from ...xarray.values import PLANET_READ, masked_fields
from ._coefficient_format import decode_cdo, decode_coefficients
from ._storage import Storage

_MOST_GROUPS_LISTED = 12


def open_cf(storage: Storage, path: Path, group: str | None = None) -> xr.Dataset:
    """Open `path` lazily, with latitude and longitude as coordinates and coefficients complex."""
    group = (group or "").strip("/") or None
    try:
        groups = storage.groups(path)
        if group is not None and group not in groups:
            raise ValueError(f"{path} has no group {group!r}; its groups are {_listed(groups)}")
        stored = _open_with_dates(storage, path, group)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"{path} is truncated or damaged ({reason})") from error
    try:
        remark = _remark(path, [g for g in groups if group is None or g.startswith(f"{group}/")])
        if remark and not stored.data_vars:
            raise ValueError(remark)
        dataset = stored if group is None else _with_inherited(stored, storage, path, group)
        dataset = promote_coordinates(decode_cdo(decode_coefficients(dataset, path)))
        dataset = with_areas(with_planet(dataset))
    except ValueError:
        stored.close()
        raise
    dataset = masked_fields(dataset, fresh=True)
    for variable in dataset.variables.values():
        variable.encoding[PLANET_READ] = True
        # CF's default. xarray would write another, and shift times that count from before 1582.
        if variable.dtype.kind == "M":
            variable.encoding.setdefault("calendar", "standard")
    if remark:
        dataset.encoding["unread_groups"] = remark
        warn(remark)
    dataset.set_close(stored.close)
    return dataset


def _open_with_dates(storage: Storage, path: Path, group: str | None) -> xr.Dataset:
    """Decode times if that is possible; units such as "months since 1900" stay numbers."""
    try:
        return storage.read(path, group=group, decode_timedelta=False)
    except (ValueError, OverflowError):
        return storage.read(path, group=group, decode_timedelta=False, decode_times=False)


def _with_inherited(dataset: xr.Dataset, storage: Storage, path: Path, group: str) -> xr.Dataset:
    """Add the coordinates, grid mappings and planet that enclosing groups hold (CF 2.7)."""
    planet = planet_of(dataset)
    while group:
        group = group.rpartition("/")[0]
        with _open_with_dates(storage, path, group or None) as outer:
            inherited = {
                name: coord.compute()
                for name, coord in promote_coordinates(outer).coords.variables.items()
                if name not in dataset.variables and coord.sizes.items() <= dataset.sizes.items()
            }
            planet = planet_of(outer) | planet
        dataset = dataset.assign_coords(inherited)
    return with_planet(dataset, planet)


def _remark(path: Path, groups: list[str]) -> str | None:
    if not groups:
        return None
    return (
        f"{path} has groups ({_listed(groups)}), which are not read; open one with "
        f"--group {groups[0]} (group={groups[0]!r} in Python)"
    )


def _listed(groups: list[str]) -> str:
    more = ["..."] * (len(groups) > _MOST_GROUPS_LISTED)
    return ", ".join(groups[:_MOST_GROUPS_LISTED] + more) or "none"
