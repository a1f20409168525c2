"""Running operations block by block, here or on a dask cluster, with a progress bar."""

import logging
import math
import warnings
from collections import deque
from collections.abc import Generator, Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from ..._support import Array, require
from ...xarray.engine import Kernel, Mapper, Operation, Results
from ...xarray.values import Region
from .._progress import progress

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def compute(
    operations: list[Operation], scheduler: str | None
) -> Generator[tuple[Hashable, Region, Array]]:
    """Yield the name, place and values of each block of each output."""
    total = sum(math.prod(operation.batch.values()) for operation in operations)
    with _mapper(scheduler) as mapper, progress(total, "field") as advance:
        for operation in operations:
            with _readable(operation) as readable:
                for region, results in readable.stream(mapper):
                    for name, values in results.items():
                        yield name, region, values
                    advance(values.size // math.prod(operation.target.sizes.values()))


@contextmanager
def _readable(operation: Operation) -> Iterator[Operation]:
    """Yield `operation` on inputs that are cheap to read by blocks."""
    with ExitStack() as stack:
        inputs = list(operation.inputs)
        for number, array in enumerate(inputs):
            if operation.rereads(array):
                from ._staging import staged  # It needs netCDF4, which GRIB input does not.

                inputs[number] = stack.enter_context(staged(array))
        yield replace(operation, inputs=tuple(inputs))


@contextmanager
def _mapper(scheduler: str | None) -> Iterator[Mapper]:
    if scheduler is None:
        yield map
        return
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a dask scheduler at {scheduler} ({error})") from error
    with _without_logs(), client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except OSError as error:
            raise OSError(f"the dask scheduler at {scheduler} has no worker ({error})") from error
        try:
            yield partial(_map_on_cluster, client)
        except distributed.KilledWorker as error:
            raise OSError(
                f"workers of the dask scheduler at {scheduler} died; have they enough memory?"
            ) from error
        except Exception as error:
            from_dask = type(error).__module__.startswith(("distributed", "concurrent"))
            if from_dask or client.status != "running":
                raise OSError(f"the dask scheduler at {scheduler} was lost") from error
            raise


@contextmanager
def _without_logs() -> Iterator[None]:
    """Silence dask's tracebacks, which repeat what the command's one line of error says."""
    loggers = [
        logging.getLogger(name)
        for name in ("distributed", "distributed.client", "tornado", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _map_on_cluster(
    client: Any, kernel: Kernel, inputs: Iterable[list[Array]]
) -> Iterator[Results]:
    """Send blocks to the workers, which need not see the files, with few in flight at a time."""
    kernel = replace(kernel, threads=kernel.threads or 1)
    in_flight = 2 * sum(client.nthreads().values())
    futures: deque[Any] = deque()
    for values in inputs:
        futures.append(client.submit(kernel, values, pure=False))
        if len(futures) >= in_flight:
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()
