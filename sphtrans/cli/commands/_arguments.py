"""The arguments of the commands that read files. Their work is imported only when one runs."""

import argparse
from importlib import import_module
from typing import Any

from ..._support import require
from .._options import add_command, at_least

_GRIDS = (
    "F48 (Gauss), O96 (octahedral), H32 (HEALPix), 1.0 (regular, in degrees), "
    "or a file whose points to take"
)
_PROJECTIONS = ("rectangular", "robinson", "mollweide", "orthographic", "north", "south")


def register(subparsers: Any) -> None:
    def command(name: str, summary: str, example: str, module: str) -> argparse.ArgumentParser:
        parser = add_command(
            subparsers, name, summary, f"sphtrans {name} {example}", writes=name != "info"
        )
        parser.add_argument(
            "files", nargs="+", metavar="FILE", help="NetCDF, GRIB, Zarr or the like"
        )
        _add_selection(parser)
        if name not in ("info", "plot"):
            _add_computing(parser)
        if module == "_transforms":
            _add_output(
                parser, "OUT", "the file to write: NetCDF, unless its ending names a format"
            )
        parser.set_defaults(handler=lambda args: _dispatch(module, name, args))
        return parser

    summary = "list the variables, their grids and the highest lmax"
    command("info", summary, "era5.grib", "_info")

    summary = "transform fields to coefficients"
    parser = command("forward", summary, "t.nc -o coefficients.nc --lmax 63", "_transforms")
    _add_lmax(parser)

    summary = "transform coefficients, from `forward` or spectral GRIB, to fields"
    parser = command("inverse", summary, "spectral.grib -o t.nc --grid 1.0", "_transforms")
    _add_grid(parser, "the smallest exact Gauss grid")

    summary = "keep a band of degrees"
    parser = command("filter", summary, "z.nc -o waves.nc --lmin 4 --lmax 21", "_transforms")
    _add_lmax(parser)
    parser.add_argument("--lmin", type=at_least(0), metavar="N", help="lowest degree (default: 0)")

    summary = "damp the high degrees smoothly"
    parser = command("smooth", summary, "t.nc -o smooth.nc --gaussian 5", "_transforms")
    kind = parser.add_mutually_exclusive_group(required=True)
    for flag, metavar, text in (
        ("--gaussian", "FWHM", "a Gaussian of this full width at half maximum, in degrees of arc"),
        ("--taper", "DEGREE", "Sardeshmukh and Hoskins's filter, which leaves 0.1 of this degree"),
        ("--within", "ARC", "the mean within this many degrees of arc"),
    ):
        kind.add_argument(flag, type=float, metavar=metavar, help=text)
    _add_lmax(parser)

    summary = "compute the Laplacian, or its inverse"
    parser = command("laplacian", summary, "vorticity.nc -o psi.nc --inverse", "_transforms")
    parser.add_argument("--inverse", action="store_true", help="the inverse, which has zero mean")
    _add_lmax(parser)
    _add_radius(parser)

    summary = "move fields to another grid"
    parser = command("regrid", summary, "t.nc -o gauss.nc --grid F48", "_transforms")
    _add_grid(parser, None)
    _add_lmax(parser, "the highest that both grids carry")

    summary = "compute the power at each degree"
    example = "t.nc -o spectrum.csv --plot spectrum.png"
    parser = command("spectrum", summary, example, "_spectrum")
    parser.add_argument(
        "-o", "--output", metavar="CSV", help="the table (default: print it, unless plotting)"
    )
    parser.add_argument("--plot", metavar="PNG", help="draw each variable's mean spectrum")
    _add_lmax(parser)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--kinetic-energy",
        action="store_true",
        help="the wind's total, rotational and divergent kinetic energy",
    )
    kind.add_argument(
        "--flux",
        action="store_true",
        help="the wind's transfers and fluxes of energy and enstrophy",
    )
    kind.add_argument(
        "--window", metavar="FILE", help="estimate the spectrum from where these weights are not 0"
    )
    parser.add_argument("--window-var", metavar="NAME", help="the variable that holds the weights")
    parser.add_argument(
        "--band", type=float, metavar="N", help="degrees that a window averages over (default: 4)"
    )
    parser.add_argument("--by", choices=("l", "m"), default="l", help="degree (default) or order")
    parser.add_argument(
        "--against",
        metavar="FILE",
        help="cross spectra with that file's variables of the same names, only one, or wind",
    )
    parser.add_argument("--against-var", metavar="NAME", help="the variable of that file to take")
    _add_radius(parser)

    summary = "compute vorticity, divergence, streamfunction, velocity potential and wind parts"
    parser = command("winds", summary, "uwnd.nc vwnd.nc -o winds.nc", "_transforms")
    _add_lmax(parser)
    _add_grid(parser, "the input's, or the smallest exact Gauss grid")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--of-streamfunction", action="store_true", help="write u and v from a streamfunction"
    )
    kind.add_argument(
        "--fields",
        action="append",
        metavar="NAMES",
        help="compute only these, with commas; beside the default ones there are speed, "
        "stretching_deformation, shearing_deformation, "
        "planetary_vorticity, absolute_vorticity and rossby_wave_source",
    )
    _add_radius(parser)
    parser.add_argument(
        "--rotation",
        type=float,
        metavar="RATE",
        help="of the planet, in 1/s (default: the file's, or 7.292e-5)",
    )

    summary = "draw a global map of each variable, at its first time and level or those selected"
    example = "winds.nc --var streamfunction --isel time=6 -o july.png"
    parser = command("plot", summary, example, "_plot")
    _add_output(parser, "PNG", "the picture: .png, .pdf or .svg")
    parser.add_argument("--cmap", metavar="NAME", help="a matplotlib colour map")
    parser.add_argument(
        "--projection", choices=_PROJECTIONS, default=_PROJECTIONS[0], help="default: %(default)s"
    )
    parser.add_argument(
        "--center", type=_center, metavar="LON[,LAT]", help="the middle of the map, in degrees"
    )
    parser.add_argument(
        "--coastlines",
        action=argparse.BooleanOptionalAction,
        help="default: drawn, unless the planet is not the Earth",
    )


def _dispatch(module: str, name: str, args: argparse.Namespace) -> None:
    require("xarray", "all")
    getattr(import_module(f"{__package__}.{module}"), f"run_{name}")(args)


def _add_selection(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("choosing the input")
    group.add_argument(
        "--var",
        action="append",
        default=[],
        metavar="NAME",
        help="a variable; repeat, or separate with commas (default: every one on a grid)",
    )
    for flag, metavar, text in (
        ("--sel", "DIM=VALUE", "take one value of a dimension, as in level=500; may be repeated"),
        ("--isel", "DIM=INDEX", "the same by position, from 0"),
    ):
        group.add_argument(
            flag, action="append", default=[], type=_assignment, metavar=metavar, help=text
        )
    group.add_argument("--group", metavar="NAME", help="a group of a NetCDF-4 file or Zarr store")
    group.add_argument(
        "--epoch", metavar="DATE", help="of coefficients that change: a date, or a decimal year"
    )
    group.add_argument(
        "--norm", metavar="NAME", help="of a plain table of coefficients, such as 4pi or schmidt"
    )
    group.add_argument(
        "--csphase",
        action=argparse.BooleanOptionalAction,
        help="whether that table has the Condon-Shortley phase",
    )
    group.add_argument(
        "--mesh", metavar="FILE", help="the mesh with the cells' coordinates, if FILE lacks them"
    )
    group.add_argument("--lat", metavar="NAME", help="the latitude coordinate, if it is not found")
    group.add_argument("--lon", metavar="NAME", help="the longitude coordinate, likewise")


def _add_computing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fill",
        nargs="?",
        const="mean",
        type=_fill,
        metavar="VALUE",
        help="fill missing values: `smooth` continues the field into its gaps and masks them "
        "again; `mean`, or no value, takes each field's mean; a number is used as it is",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="compute on the dask cluster at this address"
    )


def _add_output(parser: argparse.ArgumentParser, metavar: str, text: str) -> None:
    parser.add_argument("-o", "--output", required=True, metavar=metavar, help=text)


def _add_lmax(parser: argparse.ArgumentParser, default: str = "all that the input holds") -> None:
    text = f"highest degree (default: {default})"
    parser.add_argument("--lmax", type=at_least(0), metavar="N", help=text)


def _add_radius(parser: argparse.ArgumentParser) -> None:
    text = "of the planet (default: the file's, or 6371229)"
    parser.add_argument("--radius", type=float, metavar="METRES", help=text)


def _add_grid(parser: argparse.ArgumentParser, default: str | None) -> None:
    text = f"{_GRIDS} (default: {default})" if default else _GRIDS
    parser.add_argument("--grid", required=default is None, metavar="G", help=text)
    parser.add_argument(
        "--grid-var", metavar="NAME", help="the variable of that file whose points to take"
    )


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError(f"{text!r} should look like time=0")
    return name, value


def _center(text: str) -> float | tuple[float, float]:
    lon, comma, lat = text.partition(",")
    try:
        return (float(lon), float(lat)) if comma else float(lon)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should look like 180 or 20,-45") from None


def _fill(text: str) -> float | str:
    try:
        return text if text in ("mean", "smooth") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a number nor 'mean' nor 'smooth'"
        ) from None
