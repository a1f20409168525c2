"""Spectra on logarithmic axes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._support import printable
from ._figures import LITERAL, new_axes, set_title, wrapped

if TYPE_CHECKING:
    import xarray as xr

_EMPTY = "no power above degree 0"
_NEGATIVE = "negative"


def spectrum(
    power: "ArrayLike | xr.DataArray | Mapping[Any, Any]",
    *,
    ax: Axes | None = None,
    title: str | None = None,
    label: str | None = None,
    name: str | None = None,
    signed: bool = True,
    linear: bool = False,
) -> Axes:
    """Draw power against degree on logarithmic axes, which leave out degree 0 and zero power.

    Parameters
    ----------
    power
        Shape (lmax + 1,), from degree 0. A DataArray also supplies the title and label. A Dataset
        or a dict gives one curve for each of its spectra, with their names in a legend.
    ax
        The axes to draw on. By default those of a new figure, `ax.figure`.
    title, label, name
        The text above the plot, on its vertical axis, and in the legend.
    signed
        Draw the size of negative values, as a cross spectrum has them, and ring them. Otherwise
        they are left out.
    linear
        Use a linear vertical axis, which suits transfers and fluxes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    curves = dict(power) if isinstance(power, Mapping) else {name: power}
    if not curves:
        raise ValueError("there is no spectrum to draw")
    for shape in map(np.shape, curves.values()):
        if len(shape) != 1:
            raise ValueError(f"a spectrum has shape (lmax + 1,), not {shape}; select or average")

    ax = new_axes((7, 4.6)) if ax is None else ax
    first = next(iter(curves.values()))
    xlabel = "order m" if getattr(first, "dims", None) == ("m",) else "degree l"
    ax.set(xscale="log", yscale="linear" if linear else "log", xlabel=xlabel)
    for key, curve in curves.items():
        _draw(ax, curve, None if key is None else printable(key), signed=signed)
    for note in [text for text in ax.texts if text.get_text() == _EMPTY]:
        note.remove()
        ax.autoscale()
    if not any(np.size(line.get_xdata()) for line in ax.lines):
        ax.set(xlim=(1, max(np.size(first), 10)), ylim=(0.1, 10))
        ax.text(0.5, 0.5, _EMPTY, ha="center", transform=ax.transAxes)
    attrs = getattr(first, "attrs", {})
    if label is None:
        label = f"power [{attrs['units']}]" if "units" in attrs else "power"
    ax.set_ylabel(wrapped(label, 40), **LITERAL)
    set_title(ax, attrs.get("long_name") if title is None else title)
    ax.grid(visible=True, alpha=0.3)
    lines, names = ax.get_legend_handles_labels()
    if entries := dict(sorted(zip(names, lines, strict=True), key=lambda e: e[0] == _NEGATIVE)):
        for text in ax.legend(entries.values(), entries).get_texts():
            text.update(LITERAL)
    return ax


def _draw(ax: Axes, power: Any, name: str | None, *, signed: bool) -> None:
    values = np.asarray(power, np.float64)
    coords, linear = getattr(power, "coords", {}), ax.get_yscale() == "linear"
    along = "m" if getattr(power, "dims", None) == ("m",) else "l"
    degrees = np.asarray(coords.get(along, np.arange(values.size)))
    sizes = abs(values) if signed and not linear else values
    shown = (degrees > 0) & (linear | (sizes > 0))
    marker = "." if values.size < 50 else ""
    (line,) = ax.plot(degrees[shown], sizes[shown], marker=marker, label=name)
    if (negative := shown & (values < sizes)).any():
        rings: dict[str, Any] = {"color": line.get_color(), "markerfacecolor": "white"}
        ax.plot(degrees[negative], sizes[negative], "o", markersize=5, label=_NEGATIVE, **rings)
