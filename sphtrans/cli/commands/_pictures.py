"""What the commands that draw have in common."""

import math
from typing import TYPE_CHECKING

from ...io import check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 36


def check_picture(path: str, force: bool) -> None:
    from ... import plot

    plot.picture_format(path)
    check_output(path, force=force)


def new_panels(count: int, size: tuple[float, float]) -> list["Axes"]:
    """Return `count` axes of one new figure, each about `size` inches."""
    from matplotlib.figure import Figure

    if count > _MOST_PANELS:
        raise ValueError(f"{count} variables are too many for one picture; pick some with --var")
    columns = math.ceil(math.sqrt(count / 2.5))
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(columns * size[0], rows * size[1]), layout="constrained")
    return [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
