"""Streaming the results of a command's operations to its output."""

import argparse
import re
from collections.abc import Callable, Sequence
from contextlib import closing

import xarray as xr

from ...io import check_output, format_for, streamed_file
from ...xarray.engine import Operation
from ...xarray.labels import combine
from ...xarray.spaces import with_companions
from ._compute import compute
from ._sources import Sources, open_sources


def write(
    args: argparse.Namespace,
    prepare: Callable[[Sources], list[Operation]],
    companions: Sequence[xr.Dataset] = (),
) -> None:
    """Open the input, and write the results of the operations that `prepare` makes of it.

    `companions` hold more variables that the results' coordinates may refer to.
    """
    if re.search(r"\.(csv|png)$", args.output, re.IGNORECASE):
        raise ValueError(
            f"the output is no table or picture, so {args.output} would mislead; "
            "end it in .nc or .zarr"
        )
    format_for(args.output)
    check_output(args.output, force=args.force)
    with open_sources(args) as sources:
        operations = prepare(sources)
        results = combine([operation.template for operation in operations])
        template = with_companions(results, [*sources.datasets, *companions])
        history = [args.command_line, str(template.attrs.get("history", ""))]
        template.attrs["history"] = "\n".join(history).strip()
        with (
            streamed_file(
                template, list(results.data_vars), args.output, force=args.force
            ) as store,
            closing(compute(operations, args.scheduler)) as blocks,
        ):
            for name, region, values in blocks:
                store(name, region, values)
