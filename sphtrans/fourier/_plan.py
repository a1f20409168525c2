"""The Fourier stages of one set of rings.

A northern ring and its mirror share one complex FFT. Rings go through the compiled FFT where that
is the faster, and otherwise through pyFFTW.
"""

from typing import Any

import numpy as np

from .. import _native
from .._support import Array, DoubleDouble, FloatArray
from .._tuning import PROFILE
from ..grids import Rings
from ..stages import ModeLayout, Stage
from ._fftw import FftwStage, Workspace
from ._lanes import Route, routes


def _phases(first_longitude: FloatArray, layout: ModeLayout) -> Array:
    """Return cos and sin of m × first longitude as (tiles, orders, 2, tile).

    There is one tile if all rings start alike, and none if they start at 0.
    """
    starts = layout.in_tiles(first_longitude).reshape(-1, layout.tile)
    if (first_longitude == first_longitude[0]).all():
        starts = np.full((int(first_longitude[0] != 0), layout.tile), first_longitude[0])
    phases = np.empty((len(starts), layout.orders, 2, layout.tile), layout.dtype)
    for longitudes, out in zip(starts, phases, strict=True):
        degrees = DoubleDouble.of(longitudes) * np.arange(layout.orders)[:, None]
        angle = np.radians((degrees.high - 360 * np.round(degrees.high / 360)) + degrees.low)
        out[:, 0], out[:, 1] = np.cos(angle), np.sin(angle)
    return phases


class FourierPlan:
    """Sums over orders up to `mmax` along each ring, and the adjoint of that."""

    def __init__(self, mmax: int, rings: Rings, dtype: np.dtype[Any]) -> None:
        self._points = rings.points
        self._size = int((np.maximum(rings.north, rings.south) + rings.points).max())
        phases = _phases(
            rings.first_longitude, ModeLayout.whole(dtype, len(rings.points), mmax + 1)
        )
        phase_bytes = phases.view(np.uint8).reshape(len(phases), (mmax + 1) * 2 * 64)
        self._rings = _native.Rings(rings.north, rings.south, rings.points, phase_bytes)
        self._lanes: dict[tuple[str, bytes], _native.LanePlan] = {}
        self._workspaces: list[Workspace] = []

    @property
    def nbytes(self) -> int:
        """The memory held, without scratch."""
        return self._rings.nbytes + sum(plan.nbytes for plan in list(self._lanes.values()))

    def stage(self, layout: ModeLayout, weights: FloatArray | None, fields: int = 1) -> Stage:
        """Return the stage on these modes, for about `fields` fields at a time.

        Both directions multiply each pair by its weight.
        """
        weights = np.ones(layout.pairs) if weights is None else weights
        ways = routes(self._points, layout, fields, PROFILE)
        if route := min(ways, key=lambda route: route.cost, default=None):
            return self.stage_by(route, layout, weights)
        copies = _native.ring_copies(self._rings, layout.compiled, weights)
        return FftwStage(copies, layout, self._points, self._size, self._workspaces)

    def stage_by(self, route: Route, layout: ModeLayout, weights: FloatArray) -> Stage:
        """Return the stage by one route of the compiled FFT."""
        plan, stage = {
            "fields": (_native.plan_field_lanes, _native.field_lane_stage),
            "points": (_native.plan_point_lanes, _native.point_lane_stage),
        }.get(route.kind, (_native.plan_lanes, _native.lane_stage))
        # Only with pairs as lanes does a plan depend on how far the orders reach.
        key = route.kind, layout.orders_of_tile.tobytes() if plan is _native.plan_lanes else b""
        if key not in self._lanes:
            self._lanes[key] = plan(self._rings, layout.compiled, route.passes)
        return stage(self._lanes[key], layout.compiled, weights)
