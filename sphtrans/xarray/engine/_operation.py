"""One transform of labelled arrays: checked and described first, then computed block by block.

The accessor fills arrays in memory or builds a dask graph; the command line streams to a file.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from ..._support import Array, IntArray, warn
from ...cf import Attrs
from ..labels import unused_name
from ..spaces import Scattered, Space
from ..values import Block, Region, blocks, rereads_chunks
from ._kernel import Kernel, Results
from ._missing import MissingValuesError, Report, missing_after_fill, refuse_missing

# Applies a kernel to the inputs of each block, and yields the results in order.
Mapper: TypeAlias = Callable[[Kernel, Iterable[list[Array]]], Iterable[Results]]

# dask's default chunk size, past which merging the horizontal chunks also splits the others.
_LARGEST_CHUNK_BYTES = 128 << 20


@dataclass(frozen=True)
class Operation:
    """`kernel` applied to `inputs`, giving the named `outputs` in the `target` space.

    The inputs share their batch dimensions, or lack some. The result is laid out like input number
    `model`. Operations that share `warned` give each warning about the values once between them.
    """

    kernel: Kernel
    inputs: tuple[xr.DataArray, ...]
    sources: tuple[Space, ...]
    target: Space
    outputs: dict[Hashable, Attrs]
    model: int = 0
    warned: set[str] = field(default_factory=set)

    @cached_property
    def batch(self) -> dict[Hashable, int]:
        """The dimensions that the transform is repeated along."""
        return {
            dim: size
            for array, source in self._model_first
            for dim, size in array.sizes.items()
            if dim not in source.sizes
        }

    @property
    def _model_first(self) -> list[tuple[xr.DataArray, Space]]:
        sides = list(zip(self.inputs, self.sources, strict=True))
        return [sides.pop(self.model), *sides]

    @cached_property
    def template(self) -> xr.Dataset:
        """The result with zeros for values, which take no memory."""
        (model, space), *others = self._model_first
        coords = {
            name: coord.variable
            for name, coord in model.coords.items()
            if space.sizes.keys().isdisjoint(coord.dims)
            and (self.target is space or "grid_mapping_name" not in coord.attrs)
        }
        for array, _ in others:
            for name, coord in array.coords.variables.items():
                if set(coord.dims) <= self.batch.keys() and not set(coord.dims) <= set(model.dims):
                    coords[name] = coord
        target = xr.Dataset(coords=self.target.coords)
        names = {
            name: unused_name(str(name), {*self.batch, *coords, *self.outputs})
            for name in (*self.target.sizes, *target.coords)
            if name in (*self.batch, *coords, *self.outputs)
        }
        sizes = self.batch | {names.get(dim, dim): n for dim, n in self.target.sizes.items()}
        zeros = np.broadcast_to(np.zeros((), self.kernel.dtype), tuple(sizes.values()))
        dims = [list(sizes)[axis] for axis in self.order]
        mappings = [
            names.get(n, n) for n, c in target.coords.items() if "grid_mapping_name" in c.attrs
        ]
        named = isinstance(self.target, Scattered) and len(mappings) == 1
        mapping = {"grid_mapping": mappings[0]} if named else {}
        variables = {
            name: xr.Variable(dims, zeros.transpose(self.order), attrs | mapping)
            for name, attrs in self.outputs.items()
        }
        return xr.Dataset(variables, coords | dict(target.rename(names).variables))

    @cached_property
    def order(self) -> list[int]:
        """Axes of a kernel's result in the output's order: the model's, or else the batch first."""
        model, space = self._model_first[0]
        dims = [*self.batch, *space.sizes]
        if len(space.sizes) == len(self.target.sizes) and len(dims) == model.ndim:
            return [dims.index(dim) for dim in model.dims]
        return list(range(len(self.batch) + len(self.target.sizes)))

    def stream(self, mapper: Mapper = map) -> Iterator[tuple[Region, dict[Hashable, Array]]]:
        """Yield each block's place in the template's variables, and the outputs' values there."""
        cover = partial(blocks, self.batch, self.kernel.values_per_field)
        try:
            computed = mapper(self.kernel, map(self._read, cover()))
            for block, (results, notes) in zip(cover(), computed, strict=True):
                self._warn(notes)
                ordered = (result.transpose(self.order) for result in results)
                region = [*block.values(), *(slice(None) for _ in self.target.sizes)]
                place = tuple(region[axis] for axis in self.order)
                yield place, dict(zip(self.outputs, ordered, strict=True))
        except MissingValuesError:
            for array, source in zip(self.inputs, self.sources, strict=True):
                refuse_missing(array, source, self.kernel.fill)
            raise

    @property
    def _warn(self) -> Callable[[list[str]], None]:
        names = " and ".join(str(array.name or "a field") for array in self.inputs)
        return partial(_warn_once, names, self.warned)

    def _read(self, block: Block) -> list[Array]:
        batch = [part.stop - part.start for part in block.values()]
        inputs = []
        for array, source in zip(self.inputs, self.sources, strict=True):
            variable = array.variable.isel(block, missing_dims="ignore").load()
            values = variable.transpose(*self.batch, *source.sizes, missing_dims="ignore").values
            lacking = [axis for axis, dim in enumerate(self.batch) if dim not in array.dims]
            shape = (*batch, *source.sizes.values())
            inputs.append(np.broadcast_to(np.expand_dims(values, lacking), shape))
        return inputs

    def run(self) -> xr.Dataset:
        """Return the result: lazy if an input is backed by dask, and computed otherwise."""
        if any(array.chunks is not None for array in self.inputs):
            return self.template.copy(data=self._lazy_results())
        results = {name: np.empty(a.shape, a.dtype) for name, a in self.template.items()}
        inputs = [a.compute() if self.rereads(a) else a for a in self.inputs]
        for region, parts in replace(self, inputs=tuple(inputs)).stream():
            for name, values in parts.items():
                results[name][region] = values
        return self.template.copy(data=results)

    def rereads(self, array: xr.DataArray) -> bool:
        """Say whether `stream` would unpack the chunks of this input's file repeatedly."""
        return rereads_chunks(array, {dim: n for dim, n in self.batch.items() if dim in array.dims})

    def _lazy_results(self) -> dict[Hashable, Any]:
        chunks = self._chunks()
        inputs, cores = [], []
        for number, (array, source) in enumerate(zip(self.inputs, self.sources, strict=True)):
            own = {dim: chunks.get(dim, -1) for dim in array.dims}
            variable = array.variable.chunk(own)
            chunks |= {dim: variable.chunksizes[dim] for dim in chunks if dim in own}
            # Inputs on different grids may call their dimensions the same.
            names = {dim: f"sphtrans_{number}_{dim}" for dim in source.sizes}
            inputs.append(xr.Variable([names.get(d, d) for d in variable.dims], variable.data))
            cores.append(list(names.values()))
        # Each task gets the indices of its fields, so that an error can say where it is.
        indices = [
            xr.Variable([d], np.arange(n)).chunk({d: chunks[d]}) for d, n in self.batch.items()
        ]
        # dask already runs a task on every core.
        kernel = replace(self.kernel, threads=self.kernel.threads or 1)
        reports = [Report(a, s, self.batch) for a, s in zip(self.inputs, self.sources, strict=True)]
        core = {f"sphtrans_axis_{i}": n for i, n in enumerate(self.target.sizes.values())}
        meta = (np.empty(0, kernel.dtype),) * len(self.outputs)
        results = xr.apply_ufunc(
            partial(_transform_chunk, kernel, reports, self._warn),
            *indices,
            *inputs,
            input_core_dims=[[]] * len(indices) + cores,
            output_core_dims=[list(core)] * len(self.outputs),
            dask="parallelized",
            dask_gufunc_kwargs={"output_sizes": core, "meta": meta if len(meta) > 1 else meta[0]},
        )
        results = results if isinstance(results, tuple) else (results,)
        ordered = (result.data.transpose(self.order) for result in results)
        return dict(zip(self.outputs, ordered, strict=True))

    def _chunks(self) -> dict[Hashable, Any]:
        """Keep the chunks of the batch, unless whole fields would make them too large."""
        array, source = next(side for side in self._model_first if side[0].chunks is not None)
        chunks: dict[Hashable, Any] = {
            d: array.chunksizes[d] for d in self.batch if d in array.dims
        }
        split = any(len(array.chunksizes[dim]) > 1 for dim in source.sizes)
        values = math.prod([*map(max, chunks.values()), *source.sizes.values()])
        if split and values * array.dtype.itemsize > _LARGEST_CHUNK_BYTES:
            chunks = {}
        return dict.fromkeys(self.batch, "auto") | chunks


def _warn_once(names: str, warned: set[str], notes: list[str]) -> None:
    for note in notes:
        if note not in warned:
            warned.add(note)
            warn(note.replace("{inputs}", names))


def _transform_chunk(
    kernel: Kernel, reports: list[Report], report_notes: Callable[[list[str]], None], *arrays: Array
) -> Array | tuple[Array, ...]:
    indices: tuple[IntArray, ...] = arrays[: -len(reports)]
    batch = tuple(index.size for index in indices)
    inputs = [
        np.broadcast_to(values, (*batch, *source.sizes.values()))
        for values, source in zip(arrays[len(indices) :], kernel.sources, strict=True)
    ]
    try:
        results, notes = kernel(inputs)
    except MissingValuesError:
        for values, source, report in zip(inputs, kernel.sources, reports, strict=True):
            missing = missing_after_fill(values, source, kernel.fill)
            if missing.any():
                first = np.array(np.unravel_index(missing.argmax(), missing.shape))
                first[: len(indices)] += np.array([index.flat[0] for index in indices], int)
                count = int(missing.sum())
                raise report.error(count, missing.size, tuple(first), " in one chunk") from None
        raise
    report_notes(notes)
    return tuple(results) if len(results) > 1 else results[0]
