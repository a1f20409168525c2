"""Means over time."""

from collections.abc import Mapping

import numpy as np

from ..._support import Array


class TimeMean:
    """The mean of named arrays since `start`, by the trapezoidal rule, summed in float64."""

    def __init__(self, start: float, values: Mapping[str, Array]) -> None:
        self.start = self._time = start
        self._sums = {n: np.zeros(v.shape, np.result_type(v, float)) for n, v in values.items()}
        self._latest, self._weight = values, 0.0  # the latest values are not in the sums yet

    def add(self, time: float, values: Mapping[str, Array]) -> None:
        """Extend the mean to `time`, at which the arrays are `values`. They are not copied."""
        half_step = (time - self._time) / 2
        for name, total in self._sums.items():
            total += np.float64(self._weight + half_step) * self._latest[name]
        self._time, self._latest, self._weight = time, values, half_step

    def result(self) -> dict[str, Array]:
        """Return the means in the precision of the values; over no time, the values themselves."""
        span = self._time - self.start
        return {
            name: (
                (self._sums[name] + np.float64(self._weight) * last) / span if span else last
            ).astype(last.dtype)
            for name, last in self._latest.items()
        }
