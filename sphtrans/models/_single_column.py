"""Processes on their own, in columns with no dynamics."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import Array, as_finite_reals
from .backends import Arrays
from .core import EARTH, HOUR, Layers, Planet, Variable, as_tracers, finite, positive
from .dynamics import check_range
from .physics import HUMIDITY, Columns, Process

_AT_REST = {"u": 0.0, "v": 0.0, "surface_pressure": 1e5, "surface_geopotential": 0.0}
_POSITIVE = ("temperature", "surface_pressure")


class SingleColumn:
    """Columns of air that processes act on, with no dynamics and nothing between them.

    Parameters
    ----------
    processes : list of Process
    levels : int or array_like
        The number of equal layers, or their interfaces in σ, such as `moist_levels` gives.
    lat, lon : float or array_like, shape (column,)
        In degrees. There is a column for each.
    tracers : sequence of str or Variable
        By default `specific_humidity`.
    planet, gas_constant, kappa
        As for `PrimitiveEquations`.
    **fields
        The start: `temperature`, and any of `u`, `v`, `surface_pressure`, the tracers and the
        variables. Each is a number or a function of (lat, lon). A layered one may also have the
        shape (level,) or (level, column), and any other the shape (column,). By default the air
        is at rest over 1000 hPa.

    Attributes
    ----------
    fields : dict
        The present values, of shape (level, column) or (column,).
    time : float
        In s.
    sigma, interfaces : ndarray
        σ at the middle of each layer and at their edges, top first.
    """

    def __init__(
        self,
        processes: Iterable[Process],
        levels: int | ArrayLike,
        *,
        lat: ArrayLike = 0.0,
        lon: ArrayLike = 0.0,
        tracers: Iterable[str | Variable] = (HUMIDITY,),
        planet: Planet = EARTH,
        gas_constant: float = 287.0,
        kappa: float = 2 / 7,
        **fields: Any,
    ) -> None:
        layers, carried = Layers(levels), as_tracers(tracers)
        self.sigma, self.interfaces, self.planet = layers.sigma, layers.interfaces, planet
        self.gas_constant = positive(gas_constant, "gas_constant")
        self.kappa, self.time = positive(kappa, "kappa"), 0.0
        self._columns = Columns(processes, layers, carried, planet, self.gas_constant, self.kappa)
        self.processes = tuple(self._columns.processes.values())
        self.tracers = tuple(tracer.name for tracer in carried)
        for process in self.processes:
            process.check(self)

        places = as_finite_reals(lat, "lat"), as_finite_reals(lon, "lon")
        self.lat, self.lon = np.broadcast_arrays(*np.atleast_1d(*places))
        if self.lat.ndim > 1 or not self.lat.size or abs(self.lat).max() > 90:
            raise ValueError("lat and lon are numbers or rows of them, with lat from -90 to 90")
        if "temperature" not in fields:
            raise TypeError("give the temperature to start from, such as temperature=264")
        declared = {name: Variable(name, initial=value) for name, value in _AT_REST.items()}
        declared |= {"temperature": Variable("temperature")} | self._columns.variables
        declared |= {tracer.name: tracer for tracer in carried}
        for name in fields.keys() - declared.keys():
            raise TypeError(f"there is no field {name!r}; the fields are {', '.join(declared)}")
        self._nonnegative = [name for name, each in declared.items() if each.nonnegative]
        self.fields = {k: self._start(v, fields.get(k, v.initial)) for k, v in declared.items()}

    def _start(self, variable: Variable, given: Any) -> Array:
        name = variable.name
        values = as_finite_reals(given(self.lat, self.lon) if callable(given) else given, name)
        shape: tuple[int, ...] = self.lat.shape
        if variable.layered or name in self._columns.carried:
            shape = (len(self.sigma), *shape)
            values = values[:, None] if values.ndim == 1 and not callable(given) else values
        try:
            values = np.array(np.broadcast_to(values, shape))
        except ValueError:
            raise ValueError(f"{name} has shape {values.shape}, but needs {shape}") from None
        if name in _POSITIVE:
            positive(values.min(), name)
        check_range(variable, values)
        return values

    def run(self, until: float, dt: float = HOUR) -> dict[str, Array]:
        """Go on to the time `until`, in equal steps of at most `dt`, both in s.

        Returns
        -------
        dict
            The time means of the processes' outputs since the call began.
        """
        start, length = self.time, finite(until, "until") - self.time
        if length <= 0:
            raise ValueError(f"until must be later than the present time, {start:g} s")
        steps = math.ceil(length / positive(dt, "dt") * (1 - 1e-12))
        means: dict[str, Array] = {}
        for step in range(1, steps + 1):
            self._act(length / steps, split=False)
            self.time = start + length * step / steps
            for name, values in self._act(length / steps, split=True).items():
                means[name] = means.get(name, 0) + values / steps
        return means

    def _act(self, dt: float, split: bool) -> dict[str, Array]:
        """Add one kind of processes' changes to the fields, and return their outputs."""
        columns, given = self._columns, self.fields | {"lat": self.lat, "lon": self.lon}
        rows = {name: np.atleast_2d(values) for name, values in given.items()}
        results = columns.act(Arrays(), rows, self.time, dt, split)
        for name in results.keys() & self.fields.keys():
            new = (rows[name] + dt * results[name]).reshape(given[name].shape)
            self.fields[name] = np.maximum(new, 0) if name in self._nonnegative else new
        outputs = (each for each in columns.outputs.values() if each.name in results)
        return {x.name: results[x.name] if x.layered else results[x.name][0] for x in outputs}
