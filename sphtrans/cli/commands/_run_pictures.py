"""The standard picture of each case of `sphtrans run`, drawn from its history."""

import io
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ..._support import Array
from ...io import atomic_path
from ...models import DAY, HOUR, History, ring_latitudes, zonal_means
from .._progress import progress

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FRAME_MILLISECONDS = 150


class Panel(NamedTuple):
    """A map of one variable, or its zonal mean: a section if it has layers, and else a curve."""

    variable: str
    label: str
    is_map: bool = True
    unit: float = 1.0  # of the label, in that of the history
    signed: bool = True  # whether colours are centred on zero


Picture: TypeAlias = tuple[Panel, ...]
_Limits: TypeAlias = tuple[float, float]

VORTICITY = (Panel("vorticity", "relative vorticity (1/s)"),)
SURFACE_PRESSURE = (Panel("surface_pressure", "surface pressure (hPa)", unit=100, signed=False),)
ZONAL_WIND = (Panel("u", "zonal-mean eastward wind (m/s)", is_map=False),)
MOIST_CLIMATE = (
    *ZONAL_WIND,
    Panel("temperature", "zonal-mean temperature (K)", is_map=False, signed=False),
    Panel("precipitation", "zonal-mean rain (mm/day)", is_map=False, unit=1 / DAY, signed=False),
)


def check(picture: Picture, fields: tuple[str, ...] | None) -> None:
    """Refuse, before a run, a picture of a field that its history will lack."""
    for panel in picture:
        if fields is not None and panel.variable not in fields:
            raise ValueError(f"the picture shows {panel.variable}, so --fields must name it")


def save(picture: Picture, history: History, path: str, *, force: bool) -> None:
    """Draw a map of the last record, or a section of the mean over the second half of the run."""
    from ... import plot

    times = np.array(history.times)
    later = np.flatnonzero(times > (times[0] + times[-1]) / 2)
    records = [len(times) - 1] if picture[0].is_map or later.size == 0 else later.tolist()
    with history.dataset() as data:
        plot.save(_figure(picture, history, data, records), path, force=force)


def animate(picture: Picture, history: History, path: str, *, force: bool) -> None:
    """Draw every record, on one scale of colours."""
    from PIL import Image  # installed with matplotlib

    def frames(advance: Callable[[int], object]) -> Iterator[Image.Image]:
        for index in range(count):
            buffer = io.BytesIO()
            _figure(picture, history, data, [index], limits).savefig(buffer, format="png")
            advance(1)
            yield Image.open(buffer).convert("RGB")

    count = len(history.times)
    with (
        history.dataset() as data,
        progress(count, "frame") as advance,
        atomic_path(path, force=force) as temporary,
    ):
        limits = [_limits(panel, history, data) for panel in picture]
        images = frames(advance)
        next(images).save(
            temporary,
            format="GIF",
            save_all=True,
            append_images=images,
            duration=_FRAME_MILLISECONDS,
            loop=0,
        )


def _limits(panel: Panel, history: History, data: "xr.Dataset") -> _Limits:
    """Return the least and the greatest value in all the records."""
    shown = (_values(panel, history, data, index) for index in range(len(history.times)))
    ends = np.array([(np.nanmin(values), np.nanmax(values)) for values in shown])
    largest = np.abs(ends).max()
    return (-largest, largest) if panel.signed else (ends.min(), ends.max())


def _values(panel: Panel, history: History, data: "xr.Dataset", index: int) -> Array:
    field = data[panel.variable][index]
    if panel.is_map or "zonal_mean" in data.attrs:
        return np.asarray(field.to_numpy() / panel.unit)
    if field.ndim == len(history.grid.shape):
        return zonal_means(field.to_numpy() / panel.unit, history.grid)
    # A layer at a time, and without the points under the ground.
    layers = (layer.to_numpy() / panel.unit for layer in field)
    return np.array([zonal_means(x, history.grid, weights=np.isfinite(x)) for x in layers])


def _figure(
    picture: Picture,
    history: History,
    data: "xr.Dataset",
    records: list[int],
    limits: list[_Limits] | None = None,
) -> "Figure":
    from matplotlib.figure import Figure

    from ... import plot

    start, end = history.times[records[0]], history.times[records[-1]]
    weights = np.ones(len(records))
    if "time_mean" in data.attrs and records[0] > 0:
        edges = history.times[records[0] - 1 : records[-1] + 1]
        start, weights = edges[0], np.diff(edges)
    when = (
        f"mean of days {start / DAY:g} to {end / DAY:g}"
        if start < end
        else f"after {end / HOUR:g} hours"
    )
    title = f"{data.attrs['title']} at T{data.attrs['lmax']}, {when}"

    figure = Figure(figsize=(9, 1.6 + 2.6 * len(picture)), layout="constrained")
    for row, panel in enumerate(picture):
        ax, ends = figure.add_subplot(len(picture), 1, row + 1), limits[row] if limits else None
        pairs = zip(records, weights / weights.sum(), strict=True)
        values = np.asarray(sum(w * _values(panel, history, data, i) for i, w in pairs))
        if panel.is_map:
            words: dict[str, Any] = {"title": title, "label": panel.label}
            plot.global_map(values, history.grid, ax=ax, limits=ends, coastlines=False, **words)
            continue
        lat = ring_latitudes(history.grid)
        if values.ndim == 1:
            ax.plot(lat, values)
            ax.set(ylabel=panel.label, ylim=(0, 1.05 * (ends[1] if ends else values.max()) or 1))
        else:
            on_pressure = "pressure" in data.dims
            levels = (data["pressure"] / 1e5 if on_pressure else data["level"]).to_numpy()
            order = np.argsort(levels)
            _section(ax, panel, lat, levels[order], values[order], ends)
            ax.set_ylabel("pressure (1000 hPa)" if on_pressure else "σ")
        ax.set(xlim=(-90, 90), xticks=range(-90, 91, 30), xlabel="latitude")
        ax.set_title("" if row else title, fontsize="medium")
    return figure


def _section(
    ax: "Axes", panel: Panel, lat: Array, sigma: Array, values: Array, ends: _Limits | None
) -> None:
    from matplotlib.ticker import MaxNLocator

    if len(sigma) == 1:  # contours need two rows
        sigma, values = np.array([0.0, 1.0]), np.repeat(values, 2, axis=0)
    low, high = ends or (np.nanmin(values), np.nanmax(values))
    if panel.signed:
        high = max(-low, high) or 1
        low = -high
    steps = MaxNLocator(18, steps=[1, 2, 4, 5, 10]).tick_values(low, high)
    filled = ax.contourf(lat, sigma, values, steps, cmap="RdBu_r" if panel.signed else "viridis")
    ax.contour(lat, sigma, values, steps, colors="black", linewidths=0.4)
    ax.set(ylim=(1, 0))
    ax.figure.colorbar(filled, label=panel.label)
