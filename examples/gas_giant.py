"""Jets on a gas giant: small eddies, stirred at random, give their energy to zonal flow.

Noise adds energy at the rate ε and a drag r takes it out, so the mean of v²/2 stays under ε/2r.
On its way to large scales it is turned into jets, below the Rhines degree a √(β / 2U).
"""

import numpy as np
from matplotlib.figure import Figure

from sphtrans import models, plot
from sphtrans.models import DAY, HOUR

JUPITER = models.Planet(radius=7.0e7, rotation=1.76e-4, gravity=24.8)
DRAG = 1 / (500 * DAY)


def stirring(lmax, degree, power):
    """Return white noise in the vorticity, which gives five degrees equal shares of ε, in m²/s³."""
    l = np.arange(lmax + 1)
    energy = power / 5 * (abs(l - degree) <= 2)
    return models.Noise(2 * energy * l * (l + 1) / JUPITER.radius**2, seed=1)


def run(lmax=63, degree=36, power=6e-5, days=600):
    """Start from rest, and return the history."""
    model = models.Barotropic(
        lmax,
        planet=JUPITER,
        noise=stirring(lmax, degree, power),
        forcing=lambda time, vorticity: -DRAG * vorticity,
        diffusion=models.Diffusion(hyperdiffusion_time=2 * DAY, order=16, spare_rotation=True),
    )
    simulation = models.Simulation(model, np.zeros(model.state_shape, complex), dt=1.5 * HOUR)
    simulation.run(days * DAY, every=10 * DAY)
    return simulation.history.dataset()


def draw(history):
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    options = {"projection": "orthographic", "center": (0, 15), "coastlines": False}
    plot.global_map(history.u[-1], ax=left, title="Eastward wind at the end", **options)
    jets, days = history.u.mean("lon"), 10 * np.arange(history.sizes["time"])
    most = float(abs(jets).max())
    mesh = right.pcolormesh(days, jets.lat, jets.T, cmap="RdBu_r", vmin=-most, vmax=most)
    right.set(title="Its zonal mean", xlabel="Earth days", ylabel="latitude")
    figure.colorbar(mesh, label="m s-1")
    return figure


if __name__ == "__main__":
    plot.save(draw(run()), "gas-giant.png", force=True)
