"""The commands that write fields or coefficients: forward, inverse, filter, regrid and winds."""

import argparse
import warnings

import xarray as xr

from ...cf import EARTH_ROTATION
from ...xarray.engine import Operation
from ...xarray.operations import operations_on, wind_operation
from ...xarray.spaces import is_spectral
from ...xarray.vectors import choose_wind_pair
from ..files import Sources, target, write


def run_forward(args: argparse.Namespace) -> None:
    write(args, lambda s: operations_on(s.fields(), "forward", args.lmax, **s.options))


def run_inverse(args: argparse.Namespace) -> None:
    grid, companions = target(args)

    def operations(sources: Sources) -> list[Operation]:
        fields = sources.fields()
        gridded = [str(field.name) for field in fields if not is_spectral(field)]
        if gridded and (args.var or len(gridded) == len(fields)):
            raise ValueError(
                f"inverse takes spectral coefficients, but {', '.join(gridded)} is on a grid; "
                "use forward or regrid"
            )
        if gridded:
            warnings.warn(f"skipped {', '.join(gridded)}: on a grid already", stacklevel=1)
        spectral = [field for field in fields if is_spectral(field)]
        return operations_on(spectral, "inverse", grid, **sources.options)

    write(args, operations, companions)


def run_filter(args: argparse.Namespace) -> None:
    if args.lmax is None and args.lmin is None:
        raise ValueError("filter needs --lmax, --lmin or both")
    band = (args.lmax, args.lmin or 0)
    write(args, lambda s: operations_on(s.fields(), "filter", *band, **s.options))


def run_regrid(args: argparse.Namespace) -> None:
    grid, companions = target(args)

    def operations(sources: Sources) -> list[Operation]:
        return operations_on(sources.fields(), "regrid", grid, args.lmax, **sources.options)

    write(args, operations, companions)


def run_winds(args: argparse.Namespace) -> None:
    names = None if args.fields is None else ",".join(args.fields).split(",")
    rotation = EARTH_ROTATION if args.rotation is None else args.rotation
    grid, companions = target(args)

    def operations(sources: Sources) -> list[Operation]:
        first, second = wind_of(sources)
        settings = (args.lmax, names, args.radius, rotation, grid)
        return [wind_operation(first, second, *settings, **sources.options)]

    write(args, operations, companions)


def wind_of(sources: Sources) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the pair that the user picked, by name or by file, or else the only one there is."""
    picked = bool(sources.args.var) or len(sources.datasets) == 2
    return choose_wind_pair(sources.fields(), sources.options, picked=picked)
