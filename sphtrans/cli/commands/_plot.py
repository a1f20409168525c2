"""The `plot` command."""

import argparse

import xarray as xr

from ...xarray.operations import map_of, on_earth
from ...xarray.spaces import space_of
from .._progress import progress
from ..files import open_sources
from ._pictures import check_picture, new_panels


def run_plot(args: argparse.Namespace) -> None:
    check_picture(args.output, args.force)
    from ... import plot

    with open_sources(args) as sources:
        fields = sources.fields()
        whole = args.projection in ("rectangular", "robinson", "mollweide")
        panels = new_panels(len(fields), (8.6, 4.4) if whole else (7.4, 5.6))
        with progress(len(fields), "map") as advance:
            for ax, field in zip(panels, fields, strict=True):
                first = _first_field(field, args)
                values, grid, title, label = map_of(first, args.lat, args.lon, args.threads)
                elsewhere = args.coastlines is None and not on_earth(field)
                plot.global_map(
                    values,
                    grid,
                    ax=ax,
                    title=title,
                    label=label,
                    cmap=args.cmap,
                    projection=args.projection,
                    center=args.center,
                    coastlines=False if elsewhere else args.coastlines,
                )
                advance(1)
    plot.save(panels[0].figure, args.output, force=args.force)


def _first_field(array: xr.DataArray, args: argparse.Namespace) -> xr.DataArray:
    horizontal = space_of(array, args.lat, args.lon).sizes
    return array.isel({dim: 0 for dim in array.dims if dim not in horizontal})
