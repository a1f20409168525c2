"""The `spectrum` command, with its table and picture."""

import argparse
import csv
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Hashable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import cycle
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
import xarray as xr

from ..._support import Array, spreadsheet_text
from ...io import atomic_path, open as open_file
from ...xarray.engine import Operation
from ...xarray.labels import as_text, ticks, unused_name
from ...xarray.operations import flux_operation, kinetic_energy_operation, operations_on, title_of
from ...xarray.values import Region
from ...xarray.vectors import choose_wind_pair
from ..files import Sources, compute, open_sources
from ._pictures import check_picture, new_panels
from ._transforms import wind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def run_spectrum(args: argparse.Namespace) -> None:
    if args.plot:
        check_picture(args.plot, args.force)
        if args.output and os.path.realpath(args.output) == os.path.realpath(args.plot):
            raise ValueError("the table and the plot need different file names")
    with ExitStack() as stack:
        file = sys.stdout if args.output == "-" or not args.plot else None
        if args.output and args.output != "-":
            temporary = stack.enter_context(atomic_path(args.output, force=args.force))
            file = stack.enter_context(temporary.open("w", newline="", encoding="utf-8"))
        sources = stack.enter_context(open_sources(args))
        operations = _operations(args, sources, stack)
        # The degree comes last here, wherever the input has its points.
        axes = {name: np.argsort(op.order) for op in operations for name in op.outputs}
        spectra = {
            name: array.transpose(*(array.dims[axis] for axis in axes[name]))
            for operation in operations
            for name, array in operation.template.items()
        }
        count = 1 if args.kinetic_energy else len(spectra)
        panels = new_panels(count, (6.5, 4.4)) if args.plot else []
        table = _Table(file, spectra, args) if file else None
        means = {name: _Mean(np.zeros(array.shape[-1])) for name, array in spectra.items()}
        blocks = stack.enter_context(closing(compute(operations, args.scheduler)))
        for name, region, values in blocks:
            power = values.transpose(axes[name])
            means[name].add(power)
            if table:
                table.add(name, tuple(region[axis] for axis in axes[name]), power)
        if file:
            file.flush()
        if args.plot:
            _draw_spectra(args, panels, spectra, means)


def _operations(args: argparse.Namespace, sources: Sources, stack: ExitStack) -> list[Operation]:
    options = sources.options
    if args.against_var and not args.against:
        raise ValueError("--against-var needs --against FILE, which may be the same file")
    if not args.window and (args.window_var or args.band is not None):
        raise ValueError("--window-var and --band need --window FILE")
    if args.flux:
        if args.against or args.by != "l":
            raise ValueError(
                "--flux is by degree and of one wind, so it takes no --by or --against"
            )
        return [flux_operation(*wind_of(sources), args.lmax, args.radius, **options)]
    if args.kinetic_energy:
        wind, picked = None, bool(args.against_var)
        if args.against:
            wind = choose_wind_pair(_others(args, stack), options, picked=picked)
        u, v = wind_of(sources)
        return [kinetic_energy_operation(u, v, args.lmax, args.radius, wind, args.by, **options)]
    fields = sources.fields()
    if repeated := [name for name, uses in Counter(f.name for f in fields).items() if uses > 1]:
        raise ValueError(f"two files have a variable {repeated[0]}; give one file at a time")
    kind = (args.by, _window(args.window, args.window_var) if args.window else None, args.band)
    if not args.against:
        return operations_on(fields, "spectrum", args.lmax, None, *kind, **options)
    crossed = _counterparts(args, fields, stack)
    return [
        operation
        for field, other in crossed
        for operation in operations_on([field], "spectrum", args.lmax, other, *kind, **options)
    ]


def _window(path: str, name: str | None) -> xr.DataArray:
    with open_file(path) as dataset:
        names = [
            str(each) for each in dataset.data_vars if not str(each).endswith(("bnds", "bounds"))
        ]
        if name not in names and (name is not None or len(names) != 1):
            raise ValueError(
                f"pick the weights in {path} with --window-var, from {', '.join(names)}"
            )
        return dataset[name or names[0]].load()


def _others(args: argparse.Namespace, stack: ExitStack) -> list[xr.DataArray]:
    """Open the file of --against, and return its fields."""
    changes = {"files": [args.against], "var": [args.against_var] if args.against_var else []}
    whole = argparse.Namespace(**vars(args) | changes | {"sel": [], "isel": []})
    sources = stack.enter_context(open_sources(whole))
    others = sources.fields()
    # The other file need not have the dimensions that are selected from.
    axes = {str(name) for a in others for name in (*a.dims, *a.coords) if a[name].ndim == 1}
    dims = axes | {re.sub(r"_\d+$", "", name) for name in axes}
    choices = {key: [c for c in vars(args)[key] if c[0] in dims] for key in ("sel", "isel")}
    return replace(sources, args=argparse.Namespace(**vars(whole) | choices)).selected(others)


def _counterparts(
    args: argparse.Namespace, fields: list[xr.DataArray], stack: ExitStack
) -> list[tuple[xr.DataArray, xr.DataArray]]:
    """Match the variables of --against with `fields`."""
    chosen = _others(args, stack)
    by_name = {other.name: other for other in chosen}
    shared = [(field, by_name[field.name]) for field in fields if field.name in by_name]
    if len(chosen) == 1 and (args.against_var or not shared):
        return [(field, chosen[0]) for field in fields]
    left = ", ".join(str(field.name) for field in fields if field.name not in by_name)
    if left and (args.var or not shared):
        raise ValueError(
            f"{args.against} has no variable {left}; pick one of {', '.join(map(str, by_name))} "
            "with --against-var"
        )
    if left:
        warnings.warn(f"skipped {left}: not in {args.against}", stacklevel=1)
    return shared


@dataclass
class _Mean:
    """The sum and number of the spectra that are not missing."""

    total: Array
    count: int = 0

    def add(self, power: Array) -> None:
        rows = power.reshape(-1, power.shape[-1])
        rows = rows[~np.isnan(rows[:, 0])]
        self.total += rows.sum(axis=0)
        self.count += len(rows)


class _Table:
    """A CSV table with a row for each variable, field and degree or order."""

    def __init__(
        self, file: TextIO, spectra: dict[Hashable, xr.DataArray], args: argparse.Namespace
    ) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._spectra = spectra
        self._dims = list(dict.fromkeys(d for array in spectra.values() for d in array.dims[:-1]))
        last = ["degree" if args.by == "l" else "order", "rate" if args.flux else "power"]
        self._header = ["variable", "units"]
        for dim in self._dims:
            self._header.append(unused_name(spreadsheet_text(dim), [*self._header, *last]))
        self._header += last

    def add(self, name: Hashable, region: Region, power: Array) -> None:
        if self._header:  # Held back, so that input refused at once prints nothing.
            self._writer.writerow(self._header)
            self._header = []
        array = self._spectra[name]
        start = [spreadsheet_text(name), spreadsheet_text(array.attrs.get("units", ""))]
        labels = {
            d: ticks(array, d).values[r] for d, r in zip(array.dims[:-1], region, strict=False)
        }
        for index in np.ndindex(power.shape[:-1]):
            place = {dim: _cell(labels[dim][i]) for dim, i in zip(labels, index, strict=True)}
            cells = [*start, *(place.get(dim, "") for dim in self._dims)]
            self._writer.writerows([*cells, *row] for row in enumerate(power[index].tolist()))


def _cell(value: Any) -> str:
    return as_text(value) if isinstance(value, np.number) else spreadsheet_text(as_text(value))


def _draw_spectra(
    args: argparse.Namespace,
    panels: list["Axes"],
    spectra: dict[Hashable, xr.DataArray],
    means: dict[Hashable, _Mean],
) -> None:
    from ... import plot

    for ax, (name, array) in zip(cycle(panels), spectra.items()):
        array = array.squeeze([dim for dim in array.dims[:-1] if array.sizes[dim] == 1])
        if args.kinetic_energy:
            array = array.assign_attrs(long_name=array.long_name.removeprefix(f"{name} "))
        total, count = means[name].total, means[name].count
        title = title_of(array)
        if array.ndim > 1:
            title += f"\nmean of {count} spectra over {', '.join(map(str, array.dims[:-1]))}"
        mean = xr.DataArray(total / max(count, 1), dims=args.by, attrs=array.attrs)
        settings: dict[str, Any] = {"signed": True} if args.against else {}
        if args.kinetic_energy:
            units = f" [{array.units}]" if "units" in array.attrs else ""
            settings = {
                "name": name,
                "label": f"energy per {'degree' if args.by == 'l' else 'order'}{units}",
            }
        if args.flux:
            settings = {"linear": True, "label": f"rate [{array.units}]"}
        plot.spectrum(mean, ax=ax, title=title, **settings)
        if args.kinetic_energy and name == "total":  # Its larger part would hide it.
            ax.lines[-1].set(linewidth=4.5, color="0.7")
    plot.save(panels[0].figure, args.plot, force=args.force)
