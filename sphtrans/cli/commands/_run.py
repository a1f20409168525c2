"""`sphtrans run`: a standard case of the models, with its history, picture and animation."""

import argparse
import io
import math
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ... import models
from ..._support import Array, require
from ...io import check_output
from ...models import DAY, HOUR, Diffusion, cases, claimed
from ...mpi import abort_at_exit, library, ranks_of
from ...transform import ALONE, Ranks
from .._options import Parser, add_command
from .._progress import progress
from . import _run_pictures as pictures


class _Case(NamedTuple):
    build: Callable[..., tuple[models.Model, Array]]
    title: str
    lmax: int
    hours: float
    diffusion: Callable[[int], Diffusion] = lambda lmax: Diffusion()
    every: float = 6
    picture: pictures.Picture = pictures.VORTICITY
    own_options: tuple[str, ...] = ()


def _wave_diffusion(lmax: int) -> Diffusion:
    """Return ∇⁴ with the usual 1e16 m⁴/s at T42, and quicker at higher truncations."""
    return Diffusion(hyperdiffusion_time=14.03 * HOUR * (42 / max(lmax, 1)))


# The aquaplanet's own options: each one's placeholder and meaning.
_EXPERIMENTS = {
    "optical_scale": ("FACTOR", "on the longwave optical depth (default: 1)"),
    "obliquity": ("DEGREES", "of the axis, which brings seasons (default: no seasons)"),
    "eccentricity": ("E", "of the orbit, which brings seasons too"),
    "rotation": ("RATE", "the planet's angular velocity in rad/s (default: 7.292e-5)"),
    "depth": ("METRES", "of the slab ocean (default: 2.5)"),
    "albedo": ("FRACTION", "of the surface (default: 0.31)"),
}

_CASES = {
    "williamson2": _Case(cases.williamson2, "Williamson case 2", 42, 120, own_options=("angle",)),
    "williamson5": _Case(cases.williamson5, "Williamson case 5", 42, 360),
    "williamson6": _Case(cases.williamson6, "Williamson case 6", 42, 336),
    "rossby-haurwitz": _Case(cases.rossby_haurwitz, "Rossby-Haurwitz wave", 42, 120),
    "galewsky": _Case(cases.galewsky, "Galewsky jet", 85, 144, lambda lmax: Diffusion(1e5)),
    "baroclinic-wave": _Case(
        cases.baroclinic_wave,
        "Baroclinic wave",
        lmax=42,
        hours=216,
        diffusion=_wave_diffusion,
        every=24,
        picture=pictures.SURFACE_PRESSURE,
        own_options=("levels",),
    ),
    "held-suarez": _Case(
        cases.held_suarez,
        "Held-Suarez climate",
        lmax=42,
        hours=400 * DAY / HOUR,
        diffusion=lambda lmax: cases.HELD_SUAREZ_DIFFUSION,
        every=240,
        picture=pictures.ZONAL_WIND,
        own_options=("levels", "seed"),
    ),
    "aquaplanet": _Case(
        cases.aquaplanet,
        "Moist aquaplanet",
        lmax=42,
        hours=360 * DAY / HOUR,
        diffusion=lambda lmax: cases.HELD_SUAREZ_DIFFUSION,
        every=240,
        picture=pictures.MOIST_CLIMATE,
        own_options=("levels", "seed", *_EXPERIMENTS),
    ),
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def register(subparsers: Any) -> None:
    """Add the `run` command."""
    parser = add_command(
        subparsers,
        "run",
        "run a standard case of the models",
        "sphtrans run galewsky --lmax 85 --hours 144 --dt 300 --viscosity 1e5 -o out.nc "
        "--plot jet.png\n"
        "sphtrans run held-suarez --lmax 21 --time-mean --zonal-mean --plot climate.png",
    )
    add = parser.add_argument
    add("case", choices=_CASES, metavar="CASE", help=", ".join(_CASES))
    add("-o", "--output", metavar="OUT", help="NetCDF history, or OUT.zarr (default: CASE.nc)")
    add("--lmax", type=int, metavar="N", help="truncation (default: 42; galewsky 85)")
    add("--levels", type=int, metavar="N", help="layers (default: the case's usual ones)")
    add("--hours", type=float, help="length of the run (default: the case's usual one)")
    add("--dt", type=float, metavar="SECONDS", help="time step (default: a stable one)")
    add(
        "--every",
        type=float,
        metavar="HOURS",
        help="between records (default: 6; baroclinic-wave 24; the climates 240)",
    )
    add(
        "--fields",
        nargs="+",
        metavar="NAME",
        help="what the history holds, such as u omega 'u*v' (default: the model's fields)",
    )
    add("--pressure", nargs="+", metavar="HPA", help="record layered fields on these levels")
    add("--time-mean", action="store_true", help="record means since the record before")
    add("--zonal-mean", action="store_true", help="record means around each latitude")
    add(
        "--stepper",
        choices=["rk4", "semi-implicit", "multistep"],
        help="default: rk4; multistep for the cases with layers",
    )
    add(
        "--viscosity",
        type=float,
        metavar="NU",
        help="Laplacian viscosity on every equation, in m^2/s (default: 0; galewsky 1e5)",
    )
    add(
        "--hyperdiffusion",
        type=float,
        metavar="HOURS",
        help="fourth-order diffusion with this e-folding time at lmax (default: none; the cases "
        "with layers have their own, which this replaces)",
    )
    add("--angle", type=float, metavar="DEGREES", help="flow angle of williamson2 (default: 0)")
    add("--seed", type=int, metavar="N", help="of the noise in the climates (default: 0)")
    for name, (placeholder, meaning) in _EXPERIMENTS.items():
        add(_flag(name), type=float, metavar=placeholder, help=f"aquaplanet: {meaning}")
    add("--grid", choices=["gauss", "octahedral"], default="gauss", help="default: gauss")
    add("--dtype", choices=["float64", "float32"], default="float64", help="default: float64")
    add("--backend", choices=["native", "numpy", "jax"], help="what runs a step (default: native)")
    add("--restart", metavar="FILE", help="write this restart file after each record")
    add(
        "--restart-every",
        type=float,
        metavar="HOURS",
        help="write it this often instead, and at the end",
    )
    add("--resume", action="store_true", help="go on from the --restart file, adding to OUT")
    add("--plot", metavar="PNG", help="draw the final vorticity, surface pressure or zonal means")
    add("--animate", metavar="GIF", help="draw the same for every record")
    add("--mpi", action="store_true", help="spread the run over the ranks that mpiexec started")
    add("--batch-ranks", type=int, metavar="N", help="with --mpi: ranks that share out the layers")
    parser.set_defaults(handler=_start)
    words = {name: getattr(parser, name) for name in ("prog", "description", "epilog")}
    subparsers.choices["run"] = _ParserOnRanks(parents=[parser], add_help=False, **words)


class _ParserOnRanks(Parser):
    """A parser whose help and errors appear once, however many ranks `--mpi` has."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        ranks = ALONE
        if any(len(word) > 2 and "--mpi".startswith(word.partition("=")[0]) for word in args):
            with suppress(ImportError):  # The run says so, if it comes to one.
                ranks = ranks_of(library().COMM_WORLD)
        if ranks.size == 1:
            return super().parse_known_args(args, namespace)
        try:
            with ranks.together("the arguments"):
                return self._parse_quietly(args, namespace), []
        except SystemExit as stop:
            status, text = stop.args
            stream = sys.stderr if status else sys.stdout
            ranks.from_first(lambda: print(text, end="", file=stream, flush=True))
            raise SystemExit(status) from None

    def _parse_quietly(self, args: Any, namespace: Any) -> Any:
        """Return the arguments, or exit with a status and the text that goes with it."""
        said = io.StringIO()
        try:
            with redirect_stdout(said), redirect_stderr(said):
                found, unknown = super().parse_known_args(args, namespace)
                if unknown:
                    self.error(f"unrecognized arguments: {' '.join(unknown)}")
        except SystemExit as stop:
            raise SystemExit(stop.code, said.getvalue()) from None
        return found


def _start(args: argparse.Namespace) -> None:
    """Run alone, or on MPI ranks, of which only the first speaks."""
    if not args.mpi:
        _run(args, ALONE, None)
        return
    ranks = ranks_of(library().COMM_WORLD)
    if ranks.rank:
        warnings.simplefilter("ignore")
    try:
        with ranks.together("sphtrans run"):
            _run(args, ranks, ranks.comm)
    except KeyboardInterrupt as stop:  # The other ranks may not have had the signal.
        abort_at_exit(128 + int(stop.args[0] if stop.args else signal.SIGINT))
        raise
    except Exception:
        if ranks.rank:
            raise SystemExit(1) from None
        raise


def _run(args: argparse.Namespace, ranks: Ranks, comm: Any) -> None:
    case = _CASES[args.case]
    hours = case.hours if args.hours is None else args.hours
    every = case.every if args.every is None else args.every
    output = f"{args.case}.nc" if args.output is None else args.output
    _check_times({"--hours": hours, "--every": every, "--hyperdiffusion": args.hyperdiffusion})
    _check_times({"--restart-every": args.restart_every})
    written = _check_files(args, output) if ranks.rank == 0 else []
    drawn = args.plot is not None or args.animate is not None
    if drawn and args.zonal_mean and case.picture[0].is_map:
        raise ValueError(f"the picture of {args.case} is a map, which --zonal-mean does not keep")
    with claimed(*written):
        simulation = _simulation(case, args, output, comm)
        if drawn:
            pictures.check(case.picture, simulation._keeper.output.fields)
        _integrate(simulation, hours * HOUR, every * HOUR, shown=ranks.rank == 0)
        if args.plot is not None and ranks.rank == 0:
            pictures.save(case.picture, simulation.history, args.plot, force=args.force)
        if args.animate is not None and ranks.rank == 0:
            pictures.animate(case.picture, simulation.history, args.animate, force=args.force)


def _simulation(case: _Case, args: argparse.Namespace, output: str, comm: Any) -> models.Simulation:
    return models.Simulation(
        *_build(case, args, comm),
        dt=args.dt,
        stepper=args.stepper,
        output=output,
        fields=None if args.fields is None else _listed(args.fields),
        pressure=None if args.pressure is None else _pascals(args.pressure),
        restart=args.restart,
        restart_every=None if args.restart_every is None else args.restart_every * HOUR,
        resume=args.resume,
        force=args.force,
        title=case.title,
        time_mean=args.time_mean,
        zonal_mean=args.zonal_mean,
    )


def _listed(words: list[str]) -> list[str]:
    """Return the items of a list that has spaces or commas between them."""
    return [item for word in words for item in word.split(",") if item.strip()]


def _pascals(words: list[str]) -> list[float]:
    try:
        return [100 * float(item) for item in _listed(words)]
    except ValueError:
        raise ValueError(
            f"--pressure takes levels in hPa, such as 850 500, not {' '.join(words)}"
        ) from None


def _check_times(hours_by_option: dict[str, float | None]) -> None:
    """Refuse silly times in the words and units of the command line."""
    for option, hours in hours_by_option.items():
        if hours is not None and not 0 < hours < math.inf:
            raise ValueError(f"{option} must be a positive number of hours, not {hours:g}")


def _check_files(args: argparse.Namespace, output: str) -> list[Path]:
    """Return the files to write, having found whatever would stop a picture after the run."""
    if args.resume and args.restart is None:
        raise ValueError("--resume needs --restart FILE, the file to go on from")
    if args.restart_every is not None and args.restart is None:
        raise ValueError("--restart-every needs --restart FILE, the file to write")
    drawings = [path for path in (args.plot, args.animate) if path is not None]
    targets = [check_output(path, force=args.force) for path in drawings]
    targets += [check_output(p, force=True) for p in (output, args.restart) if p is not None]
    if len(set(targets)) < len(targets):
        raise ValueError("-o, --restart, --plot and --animate must name different files")
    if drawings:
        require("matplotlib", "plot")
    if args.plot is not None:
        from ... import plot

        plot.picture_format(args.plot)
    if args.animate is not None and Path(args.animate).suffix.lower() != ".gif":
        raise ValueError(f"--animate writes a GIF, so {args.animate} must end in .gif")
    return targets


def _build(case: _Case, args: argparse.Namespace, comm: Any) -> tuple[models.Model, Array]:
    own = {name: getattr(args, name) for name in ("angle", "levels", "seed", *_EXPERIMENTS)}
    own = {name: value for name, value in own.items() if value is not None}
    for name in own.keys() - case.own_options:
        takers = " and ".join(key for key, each in _CASES.items() if name in each.own_options)
        raise ValueError(f"{_flag(name)} applies to {takers}, not to {args.case}")
    lmax = case.lmax if args.lmax is None else args.lmax
    diffusion = case.diffusion(lmax)
    if args.viscosity is not None:
        diffusion = replace(diffusion, viscosity=args.viscosity)
    if args.hyperdiffusion is not None:
        diffusion = Diffusion(diffusion.viscosity, args.hyperdiffusion * HOUR)
    own |= {"grid": args.grid, "dtype": args.dtype, "threads": args.threads, "comm": comm}
    chosen = {"backend": args.backend, "batch_ranks": args.batch_ranks}
    own |= {name: value for name, value in chosen.items() if value is not None}
    return case.build(lmax, diffusion=diffusion, **own)


def _integrate(simulation: models.Simulation, until: float, every: float, shown: bool) -> None:
    """Run under a progress bar that counts simulated minutes."""
    done = int(simulation.time // 60)
    with progress(max(int(until // 60) - done, 0), "min", shown) as advance:

        def show(time: float) -> None:
            nonlocal done
            advance(int(time // 60) - done)
            done = int(time // 60)

        simulation.run(until, every=every, progress=show)
