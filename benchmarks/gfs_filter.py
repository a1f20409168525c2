"""What the digital filter does to a forecast from GFS.

    python -m benchmarks.gfs_filter FILE [PNG]

FILE is a GFS file in GRIB 2. The measure of noise is the global mean of |∂pₛ/∂t|.
"""

import sys

import numpy as np

import sphtrans as sph
from sphtrans import models
from sphtrans.models import HOUR

LMAX, LEVELS, DT, HOURS = 42, 20, 600.0, 48
SHOWN = (0, 1, 3, 6, 12, 24, 48)


def started(path):
    with sph.open(path) as gfs:
        diffusion = models.Diffusion(hyperdiffusion_time=6 * HOUR)
        model = models.PrimitiveEquations(LMAX, LEVELS, topography=gfs.orog, diffusion=diffusion)
        u, v, t = (gfs[f"{name}_isobaricInhPa"] for name in "uvt")
        where = {"grid": gfs.sp.sph.grid, "surface_height": gfs.orog}
        return model, model.initial_state(u, v, t, gfs.sp, **where)


def forecast(model, state):
    """Return the noise at each step in hPa per 3 hours, and the first and the last fields."""
    simulation, noise = models.Simulation(model, state, dt=DT), []
    for step in range(round(HOURS * HOUR / DT) + 1):
        if step:
            simulation.step()
        rate = model.split(model.dynamics(simulation.state))["log_surface_pressure"][0]
        fields = model.fields(simulation.state)
        change = fields["surface_pressure"] * model.sht.inverse(rate)
        noise.append(mean(model, abs(change)) * 3 * HOUR / 100)
    return np.array(noise), model.fields(state), fields


def mean(model, field):
    return np.mean(np.sum(field * model.grid.weights, axis=(-2, -1))) / (4 * np.pi)


def main(path, picture=None):
    model, state = started(path)
    runs = {"as analysed": forecast(model, state)}
    for hours in (6, 12):
        filtered = models.digital_filter(model, state, hours * HOUR)
        runs[f"filtered, cutoff {hours} h"] = forecast(model, filtered)

    print("mean |dps/dt| in hPa per 3 h, at hours", *SHOWN)
    for name, (noise, *_) in runs.items():
        print(f"  {name:24}", *(f"{noise[round(hour * HOUR / DT)]:5.2f}" for hour in SHOWN))
    print(f"rms difference from the unfiltered run, at the start and after {HOURS} h")
    _, *plain = runs["as analysed"]
    pairs = {name: list(zip(run[1:], plain, strict=True)) for name, run in list(runs.items())[1:]}
    for name, states in (pairs | {"(the forecast's change)": [plain]}).items():
        for key, unit in (("u", "m/s"), ("temperature", "K"), ("surface_pressure", "Pa")):
            sizes = (np.sqrt(mean(model, (a[key] - b[key]) ** 2)) for a, b in states)
            print(f"  {name:24} {key:17}", *(f"{size:7.2f}" for size in sizes), unit)
    if picture:
        draw({name: run[0] for name, run in runs.items()}, picture)


def draw(noises, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
    for name, noise in noises.items():
        axes.plot(np.arange(noise.size) * DT / HOUR, noise, label=name)
    axes.set(xlabel="hours", ylabel="mean |∂pₛ/∂t| in hPa per 3 h", xlim=(0, HOURS), ylim=0)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
