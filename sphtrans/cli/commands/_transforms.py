"""The commands that write fields or coefficients: all but the spectra and the pictures."""

import argparse
import warnings
from functools import partial

import xarray as xr

from ...coefficients import convolve, gaussian_filter, positive_number, sardeshmukh_hoskins_filter
from ...io import format_for
from ...xarray.engine import Operation
from ...xarray.operations import operations_on, streamfunction_operation, wind_operation
from ...xarray.spaces import GridLike, Spectral, is_spectral
from ...xarray.vectors import choose_wind_pair, role_of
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
        return operations_on(
            spectral, "inverse", _grid_for(args, grid, spectral), **sources.options
        )

    write(args, operations, companions)


def run_filter(args: argparse.Namespace) -> None:
    if args.lmax is None and args.lmin is None:
        raise ValueError("filter needs --lmax, --lmin or both")
    band = (args.lmax, args.lmin or 0)
    write(args, lambda s: operations_on(s.fields(), "filter", *band, **s.options))


def run_smooth(args: argparse.Namespace) -> None:
    if args.within is not None:
        arc = positive_number(args.within, "--within")
        how = partial(convolve, kernel=lambda distance: distance < arc)
    elif args.taper is not None:
        how = partial(sardeshmukh_hoskins_filter, degree=args.taper)
    else:
        how = partial(gaussian_filter, fwhm=args.gaussian)
    write(args, lambda s: operations_on(s.fields(), "smooth", how, args.lmax, **s.options))


def run_laplacian(args: argparse.Namespace) -> None:
    method = "inverse_laplacian" if args.inverse else "laplacian"
    write(args, lambda s: operations_on(s.fields(), method, args.lmax, args.radius, **s.options))


def run_regrid(args: argparse.Namespace) -> None:
    grid, companions = target(args)

    def operations(sources: Sources) -> list[Operation]:
        return operations_on(sources.fields(), "regrid", grid, args.lmax, **sources.options)

    write(args, operations, companions)


def run_winds(args: argparse.Namespace) -> None:
    names = None if args.fields is None else ",".join(args.fields).split(",")
    grid, companions = target(args)

    def operations(sources: Sources) -> list[Operation]:
        if args.of_streamfunction:
            psi = _streamfunction_of(sources.fields())
            to = _grid_for(args, grid, [psi])
            return [streamfunction_operation(psi, args.lmax, args.radius, to, **sources.options)]
        first, second = wind_of(sources)
        settings = (
            args.lmax,
            names,
            args.radius,
            args.rotation,
            _grid_for(args, grid, [first, second]),
        )
        return [wind_operation(first, second, *settings, **sources.options)]

    write(args, operations, companions)


def _grid_for(
    args: argparse.Namespace, grid: GridLike | None, fields: list[xr.DataArray]
) -> GridLike | None:
    """Return `grid`, or for coefficients on their way to GRIB a default with rings in pairs."""
    if grid is None and format_for(args.output).name == "GRIB" and all(map(is_spectral, fields)):
        return f"F{max(Spectral.of(field).lmax for field in fields) // 2 + 1}"
    return grid


def _streamfunction_of(fields: list[xr.DataArray]) -> xr.DataArray:
    found = [field for field in fields if role_of(field) == "streamfunction"] or fields
    if len(found) != 1:
        names = ", ".join(str(field.name) for field in found)
        raise ValueError(f"pick the streamfunction with --var, from {names}")
    return found[0]


def wind_of(sources: Sources) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the pair that the user picked, by name or by file, or else the only one there is."""
    picked = bool(sources.args.var) or len(sources.datasets) == 2
    return choose_wind_pair(sources.fields(), sources.options, picked=picked)
