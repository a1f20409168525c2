"""Remake grids.png: `python docs/images/grids.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from sphtrans import Grid

GRIDS = {
    "gauss(16)": Grid.gauss(16),
    "regular(17)": Grid.regular(17),
    "regular(16, poles=False)": Grid.regular(16, poles=False),
    "driscoll_healy(16)": Grid.driscoll_healy(16),
    "octahedral(8)": Grid.octahedral(8),
    "healpix(6)": Grid.healpix(6),
}
TILT = np.radians(35)

figure = Figure(figsize=(8.4, 6.2), layout="constrained")
for axes, (name, grid) in zip(figure.subplots(2, 3).flat, GRIDS.items(), strict=True):
    lat, lon = np.radians(np.broadcast_arrays(grid.lat, grid.lon))
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    up, near = z * np.cos(TILT) - x * np.sin(TILT), z * np.sin(TILT) + x * np.cos(TILT)
    axes.add_patch(Circle((0, 0), 1, facecolor="#eef3f8", edgecolor="#9aa7b4"))
    angle = np.linspace(-np.pi / 2, np.pi / 2)
    axes.plot(np.sin(angle), -np.cos(angle) * np.sin(TILT), color="#d9822b", linewidth=0.8)
    axes.scatter(y[near > 0], up[near > 0], s=7, color="#17456e", linewidths=0, zorder=3)
    axes.set_title(f"Grid.{name}\n{lat.size} points, lmax {grid.lmax}", fontsize=10)
    axes.set(aspect="equal", xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
    axes.set_axis_off()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
