"""What `--grid` names: a grid, or a file whose points the results take."""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr

from ... import io
from ...grids import Grid
from ...xarray.spaces import GridLike, field_like, target_of


def target(args: argparse.Namespace) -> tuple[GridLike | None, list[xr.Dataset]]:
    """Return the grid, and what goes with its coordinates, such as the bounds of its cells."""
    if args.grid is not None:
        try:
            Grid.from_name(args.grid)
        except ValueError as error:
            if Path(args.grid).expanduser().exists():
                return _points_in(args.grid, args.grid_var)
            raise ValueError(f"{error}; and there is no file {args.grid}") from None
    if args.grid_var is not None:
        raise ValueError("--grid-var needs --grid FILE")
    return args.grid, []


def _points_in(path: str, name: str | None) -> tuple[xr.DataArray, list[xr.Dataset]]:
    with io.open(path) as dataset:
        try:
            like = field_like(dataset, name)
            space = target_of(like)
        except ValueError as error:
            raise ValueError(f"--grid {path}: {error}") from None
        bounds = [str(coord.attrs.get("bounds")) for coord in space.coords.values()]
        kept = {name: dataset.variables[name] for name in bounds if name in dataset.variables}
        # The file is closed before the output is made, which may replace it.
        points = xr.Dataset(kept, space.coords).load()
    zeros = np.broadcast_to(0.0, tuple(space.sizes.values()))
    return xr.DataArray(zeros, points.coords, tuple(space.sizes), attrs=like.attrs), [points]
