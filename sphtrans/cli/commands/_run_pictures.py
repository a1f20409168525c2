"""The standard picture of each case of `sphtrans run`, drawn from its history."""

import io
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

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


class Picture(NamedTuple):
    """A map of one variable, or a section of its zonal mean."""

    variable: str
    label: str
    is_map: bool = True
    unit: float = 1.0  # of the label, in that of the history
    signed: bool = True  # whether colours are centred on zero


VORTICITY = Picture("vorticity", "relative vorticity (1/s)")
SURFACE_PRESSURE = Picture("surface_pressure", "surface pressure (hPa)", unit=100, signed=False)
ZONAL_WIND = Picture("u", "zonal-mean eastward wind (m/s)", is_map=False)


def check(picture: Picture, fields: tuple[str, ...] | None) -> None:
    """Refuse, before a run, a picture of a field that its history will lack."""
    if fields is not None and picture.variable not in fields:
        raise ValueError(f"the picture shows {picture.variable}, so --fields must name it")


def save(picture: Picture, history: History, path: str, *, force: bool) -> None:
    """Draw a map of the last record, or a section of the mean over the second half of the run."""
    from ... import plot

    times = np.array(history.times)
    later = np.flatnonzero(times > (times[0] + times[-1]) / 2)
    records = [len(times) - 1] if picture.is_map or later.size == 0 else later.tolist()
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
        shown = (_values(picture, history, data, index) for index in range(count))
        ends = np.array([(np.nanmin(values), np.nanmax(values)) for values in shown])
        largest = np.abs(ends).max()
        limits = (-largest, largest) if picture.signed else (ends.min(), ends.max())
        images = frames(advance)
        next(images).save(
            temporary,
            format="GIF",
            save_all=True,
            append_images=images,
            duration=_FRAME_MILLISECONDS,
            loop=0,
        )


def _values(picture: Picture, history: History, data: "xr.Dataset", index: int) -> Array:
    field = data[picture.variable][index]
    if picture.is_map or "zonal_mean" in data.attrs:
        return np.asarray(field.to_numpy() / picture.unit)
    # A layer at a time, and without the points under the ground.
    layers = (layer.to_numpy() / picture.unit for layer in field)
    return np.array([zonal_means(x, history.grid, weights=np.isfinite(x)) for x in layers])


def _figure(
    picture: Picture,
    history: History,
    data: "xr.Dataset",
    records: list[int],
    limits: tuple[float, float] | None = None,
) -> "Figure":
    from matplotlib.figure import Figure

    from ... import plot

    start, end = history.times[records[0]], history.times[records[-1]]
    weights = np.ones(len(records))
    if "time_mean" in data.attrs and records[0] > 0:
        edges = history.times[records[0] - 1 : records[-1] + 1]
        start, weights = edges[0], np.diff(edges)
    weighted = (
        w * _values(picture, history, data, i) for i, w in zip(records, weights, strict=True)
    )
    values = np.asarray(sum(weighted) / weights.sum())
    when = (
        f"mean of days {start / DAY:g} to {end / DAY:g}"
        if start < end
        else f"after {end / HOUR:g} hours"
    )
    title = f"{data.attrs['title']} at T{data.attrs['lmax']}, {when}"

    figure = Figure(figsize=(9, 4.2), layout="constrained")
    ax = figure.add_subplot()
    if picture.is_map:
        plot.global_map(
            values,
            history.grid,
            ax=ax,
            title=title,
            label=picture.label,
            limits=limits,
            coastlines=False,
        )
    else:
        largest = np.nanmax(np.abs(values)) if limits is None else limits[1]
        on_pressure = "pressure" in data.dims
        levels = (data["pressure"] / 1e5 if on_pressure else data["level"]).to_numpy()
        order, lat = np.argsort(levels), ring_latitudes(history.grid)
        _section(ax, lat, levels[order], values[order], largest, picture.label)
        ax.set_ylabel("pressure (1000 hPa)" if on_pressure else "σ")
        ax.set_title(title, fontsize="medium")
    return figure


def _section(
    ax: "Axes", lat: Array, sigma: Array, values: Array, largest: float, label: str
) -> None:
    from matplotlib.ticker import MaxNLocator

    if len(sigma) == 1:  # contours need two rows
        sigma, values = np.array([0.0, 1.0]), np.repeat(values, 2, axis=0)
    steps = MaxNLocator(18, steps=[1, 2, 4, 5, 10]).tick_values(-largest or -1, largest or 1)
    filled = ax.contourf(lat, sigma, values, steps, cmap="RdBu_r")
    ax.contour(lat, sigma, values, steps, colors="black", linewidths=0.4)
    ax.set(xlim=(-90, 90), xticks=range(-90, 91, 30), xlabel="latitude", ylim=(1, 0))
    ax.figure.colorbar(filled, label=label)
