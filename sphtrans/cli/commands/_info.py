"""The `info` command."""

import argparse

import xarray as xr

from ..._support import printable
from ...cf import degrees
from ...xarray.spaces import Scattered, Spectral, space_of
from ..files import open_sources

_FAMILIES = {
    "gauss": "Gauss",
    "regular": "regular with poles",
    "centered": "regular, cell-centred",
    "driscoll_healy": "Driscoll-Healy",
    "reduced_gauss": "reduced Gauss",
    "octahedral": "octahedral reduced Gauss",
    "healpix": "HEALPix",
}


def run_info(args: argparse.Namespace) -> None:
    with open_sources(args) as sources:
        fields = sources.selected(sources.candidates())
        for field in fields:
            sizes = ", ".join(f"{dim}={size}" for dim, size in field.sizes.items())
            units = f" [{field.attrs['units']}]" if "units" in field.attrs else ""
            print(printable(f"{field.name}({sizes}) {field.attrs.get('long_name', '')}{units}"))
            print(f"    {printable(_grid_line(field, args))}")
            if line := _identity_line(field):
                print(f"    {printable(line)}")
        names = [field.name for field in fields]
        others = [str(name) for d in sources.datasets for name in d.data_vars if name not in names]
        if others and not args.var:
            print(printable(f"not on a grid: {', '.join(others)}"))
        sources.fields()  # Fails if nothing can be transformed.


def _grid_line(field: xr.DataArray, args: argparse.Namespace) -> str:
    try:
        space = space_of(field, args.lat, args.lon)
    except ValueError as error:
        return f"cannot be transformed: {error}"
    if isinstance(space, Spectral):
        return f"spectral coefficients, lmax {space.lmax}"
    if isinstance(space, Scattered) and space.rings:
        rings = f"{len(space.rings.lat)} rings of {len(space.rings.lon)} points"
        return f"{rings}, at latitudes of their own; highest lmax {space.rings.gauss.lmax}"
    if isinstance(space, Scattered):
        cells = space.grid
        areas = "" if cells.areas is None else " with areas"
        return f"unstructured: {len(cells.lat):,} points{areas}; default lmax {cells.lmax}"
    grid = space.grid
    line = f"{_FAMILIES[grid.family]}: {repr(grid).strip('<>')}; highest lmax {grid.lmax}"
    if grid.family == "regular" and abs(degrees(field[space.lat])).max() < 90 - 18 / grid.nlat:
        line += "; its half cells at the poles are read as the poles"
    return line


def _identity_line(field: xr.DataArray) -> str:
    """Return what sets a GRIB variable apart from others of its parameter."""
    period = field.attrs.get("GRIB_period")
    return "; ".join(
        filter(None, [field.attrs.get("GRIB_product"), period and f"period: {period}"])
    )
