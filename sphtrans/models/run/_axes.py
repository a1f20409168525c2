"""Checks on what a model's `fields` and `diagnostics` return, and the names of their axes."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._support import Array, warn
from ..core import Layers
from ..dynamics import Model
from ..labels import plain_field
from ._means import ring_latitudes
from ._passage import ends_in, require_alike
from ._records import Form, Quantity

# What NetCDF and the folders of a Zarr store both take as a name.
_NAME = re.compile(r"\w([^/\x00-\x1f]*[^/\s])?")
_HORIZONTAL = {"time", "member", "lon", "point", "pressure", "bounds"}


class Axes:
    """The forms of the results of a model, in a run of this state's members."""

    def __init__(self, model: Model, state: Array, zonal_mean: bool) -> None:
        self._model, grid = model, model.grid
        self._members = state.shape[: state.ndim - len(model.state_shape)]
        self._known: dict[tuple[str, tuple[int, ...]], Form] = {}
        # A profile is in the order of the grid's rings. The history's `lat` may not be.
        same = np.array_equal(ring_latitudes(grid), grid._ring_latitudes)
        self._rings = "lat" if (same if zonal_mean else len(grid.shape) == 2) else "ring"
        self._sizes = {self._rings: grid.nlat, "l": model.sht.lmax + 1}
        if model.interfaces is not None:
            self._sizes["level"] = len(model.interfaces) - 1
        elif layers := np.shape(model._flow(state)[0])[len(self._members) : -1]:
            self._sizes["layer"] = layers[-1]

    def checked(self, method: str, results: Any) -> dict[str, Quantity]:
        """Return what a method of the model has returned, with the form of each result."""
        ranks, source = self._model._ranks, f"{type(self._model).__name__}.{method}"
        if not isinstance(results, Mapping):
            raise TypeError(
                f"{source} must return a dict of arrays by name, not {type(results).__name__}"
            )
        ranks.agree(**{f"what {source} returns": list(results)})
        return {name: self._quantity(source, name, values) for name, values in results.items()}

    def _quantity(self, source: str, name: Any, given: Any) -> Quantity:
        model, what = self._model, f"{name!r} of {source}"
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise ValueError(f"{source} returned the name {name!r}, which no file can hold")
        try:
            values = np.asarray(self._in_order(given, name))
            if values.dtype.kind not in "fiu":
                raise ValueError(f"it is {values.dtype}, but a history holds real numbers")
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{source} returned {name!r}, which cannot be recorded: {error}"
            ) from None
        if values.dtype.kind != "f":
            values = values.astype(float)
        if np.ma.is_masked(given):
            values = np.where(np.ma.getmaskarray(given), np.nan, values)
        if (name, values.shape) not in self._known:
            on_grid = bool(values.ndim) and ends_in(model._ranks, values, model._field_shape)
            shape = values.shape[: values.ndim - on_grid * len(model._field_shape)]
            model._ranks.agree(**{f"the shape of {what}": shape})
            axes = self._named(what, name, shape, on_grid)
            several = len({*axes} - {"member"}) > 1
            if not on_grid and several and any(a.startswith(f"{name}_index") for a in axes):
                raise ValueError(
                    f"{source} returned {name!r} with the shape {values.shape}, but a field "
                    f"ends in {model._field_shape}; name other axes in model.dimensions"
                )
            self._known[name, values.shape] = Form(axes, on_grid)
            if not on_grid:
                require_alike(model._ranks, values, what)
        return Quantity(values, self._known[name, values.shape])

    def _in_order(self, given: Any, name: str) -> Any:
        """Return a DataArray on the grid in the model's order of points and layers."""
        model, shape = self._model, self._model.grid.shape
        if not hasattr(given, "coords") or given.size % math.prod(shape):
            return given
        interfaces = model.interfaces if given.ndim > len(self._members + shape) else None
        sigma = None if interfaces is None else Layers(interfaces).sigma
        return plain_field(given, name, model.sht, None, sigma)

    def _named(
        self, what: str, name: str, shape: tuple[int, ...], on_grid: bool
    ) -> tuple[str, ...]:
        """Return the axes that the model declares for a result, or else that their sizes tell."""
        model = self._model
        declared = model.dimensions.get(name)
        if declared is None and name in model.layered and model.interfaces is not None:
            declared = ("level",)
        members = bool(self._members) and shape[:1] == self._members
        if declared is None:
            rest = shape[members:]
            axes = [self._by_size(what, size, on_grid) for size in rest]
            unnamed = [f"{name}_index{i if len(rest) > 1 else ''}" for i in range(len(rest))]
            axes = [
                a if a and axes.count(a) == 1 else u for a, u in zip(axes, unnamed, strict=True)
            ]
            return ("member",) * members + tuple(axes)

        given = (declared,) if isinstance(declared, str) else declared
        axes = [self._rings if axis == "lat" else axis for axis in given]
        members &= len(shape) > len(axes)
        wanted = [None if axis in ("l", "layer") else self._sizes.get(axis) for axis in axes]
        rest = shape[members:]
        if len(rest) != len(axes) or any(
            w not in (None, n) for w, n in zip(wanted, rest, strict=True)
        ):
            raise ValueError(
                f"{what} has axes of the sizes {shape}{' before those of the grid' * on_grid}, "
                f"but is declared with the axes {tuple(given)}"
            )
        if len({*axes} - _HORIZONTAL) < len(axes) or not all(map(_NAME.fullmatch, axes)):
            raise ValueError(f"model.dimensions cannot give {name!r} the axes {tuple(given)}")
        return ("member",) * members + tuple(axes)

    def _by_size(self, what: str, size: int, on_grid: bool) -> str:
        fitting = [axis for axis, known in self._sizes.items() if known == size]
        fitting = [axis for axis in fitting if not on_grid or axis in ("level", "layer")]
        if len(fitting) > 1:
            warn(
                f"{what} has an axis of {size}, which may be {' or '.join(fitting)}; say which in "
                "model.dimensions"
            )
        return fitting[0] if len(fitting) == 1 else ""
