"""For formats that hold less than a Dataset: values are refused, and labels are warned of."""

from collections.abc import Collection, Hashable, Iterable

import xarray as xr

from .._support import warn
from ..xarray.labels import promote_coordinates
from ..xarray.spaces import is_field

_REFERENCES = ("bounds", "climatology", "formula_terms")


def fields_to_write(
    dataset: xr.Dataset, format_name: str, besides: Collection[str] = ()
) -> list[xr.DataArray]:
    """Return the fields, refusing other variables but those `besides` or of an axis."""
    dataset = promote_coordinates(dataset)
    texts = (str(v.attrs.get(key, "")) for v in dataset.variables.values() for key in _REFERENCES)
    referred = dataset.data_vars.keys() & " ".join(texts).split()
    bounds = {variable.attrs.get("bounds") for variable in dataset.coords.values()}
    remarks = {name for name in referred if name in bounds or not is_field(dataset[name])}
    warn_unwritten(format_name, remarks)
    arrays = [array for name, array in dataset.items() if name not in (*remarks, *besides)]
    if others := [str(array.name) for array in arrays if not is_field(array)]:
        raise ValueError(
            f"{format_name} cannot hold {', '.join(others)}: neither a field on a grid nor "
            "coefficients; drop that, or write NetCDF"
        )
    if not arrays or not all(array.size for array in arrays):
        raise ValueError(f"there is no field to write to {format_name}, or one of them is empty")
    return arrays


def single_field(array: xr.DataArray, own: Collection[Hashable], format_name: str) -> xr.DataArray:
    """Return `array` along its `own` dimensions alone, refusing several fields."""
    for dim, size in array.sizes.items():
        if size > 1 and dim not in own:
            raise ValueError(
                f"{format_name} holds one field of a variable, but {array.name} has {size} along "
                f"{dim}; select one, or write NetCDF"
            )
    return array.squeeze([dim for dim in array.dims if dim not in own])


def scalar_labels(array: xr.DataArray) -> set[str]:
    """Return the names of the single times, levels and the like, as coordinates or attributes."""
    coords = array.coords.items()
    names = {str(n) for n, c in coords if not c.ndim and "grid_mapping_name" not in c.attrs}
    return names | {str(key) for key in array.attrs if str(key).startswith("scalar_")}


def warn_unwritten(format_name: str, labels: Iterable[Hashable]) -> None:
    if names := sorted(map(str, labels)):
        warn(f"{format_name} has no place for these labels, which are left out: {', '.join(names)}")
