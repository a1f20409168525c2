"""Parsing the command, and turning whatever stops it into one line and a status."""

import argparse
import os
import shlex
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .._support import printable
from ._options import Parser
from ._signals import stop_signals_raise

# Commands whose arguments cannot be declared without loading the models or the transforms.
_LOADED_ON_DEMAND = {
    "run": "run a standard case of the models",
    "demo": "run a round trip by both methods, and print the plans, times and errors",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status.

    With SPHTRANS_TRACEBACK set, errors are raised and not shortened.
    """
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        with stop_signals_raise(), warnings.catch_warnings(record=True) as caught:
            parser = _parser(arguments[0] if arguments else None)
            if not arguments:
                parser.print_help(sys.stderr)
                return 2
            args = parser.parse_args(arguments)
            args.command_line = shlex.join(["sphtrans", *arguments])
            if argv is None:
                _spare_imports(args)
            args.handler(args)
            sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt as stop:
        _say("interrupted")
        return 128 + int(stop.args[0] if stop.args else signal.SIGINT)
    except Exception as error:
        if os.environ.get("SPHTRANS_TRACEBACK"):
            raise
        _say(f"error: {_describe(error)}")
        return 1
    # Warnings wait for success, so that a failure is one line.
    for message in dict.fromkeys(str(w.message) for w in caught if _concerns_user(w)):
        _say(f"warning: {message}")
    return 0


def _parser(chosen: str | None) -> Parser:
    """Return the parser, having loaded no more than the `chosen` command needs."""
    from .commands import register

    parser = Parser(
        prog="sphtrans",
        description="Spherical-harmonic transforms of files: NetCDF, GRIB, Zarr, FITS, and more.",
        epilog="example:\n  sphtrans spectrum era5.nc --var t --plot spectrum.png\n\n"
        "Each command has its own --help.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    register(subparsers)
    for name, summary in _LOADED_ON_DEMAND.items():
        if name == chosen:
            import_module(f".commands._{name}", __package__).register(subparsers)
        else:
            subparsers.add_parser(name, help=summary)
    return parser


def _spare_imports(args: argparse.Namespace) -> None:
    """Hide dask from xarray, which would load all of it only to find that no array is dask's.

    xarray remembers that, so this is only for a process that runs one command and ends.
    """
    if getattr(args, "scheduler", None) is None and "xarray" not in sys.modules:
        modules: dict[str, Any] = sys.modules
        for name in ("dask", "distributed"):
            modules.setdefault(name, None)


class _Version(argparse.Action):
    """Like argparse's own action, but it reads the package's metadata only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from .. import __version__

        print(f"sphtrans {__version__}")
        parser.exit()


def _concerns_user(warning: warnings.WarningMessage) -> bool:
    """Leave out the remarks that libraries address to programmers."""
    library = warning.category.__module__.partition(".")[0] not in ("builtins", "sphtrans")
    return not library and issubclass(warning.category, UserWarning | RuntimeWarning)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return str(error) or "out of memory"
    if isinstance(error, ValueError | TypeError | OSError | ImportError | RuntimeError):
        return str(error)
    return f"{type(error).__name__}: {error} (set SPHTRANS_TRACEBACK=1 for details)"


def _say(message: str) -> None:
    print(f"sphtrans: {printable(message)}", file=sys.stderr)
