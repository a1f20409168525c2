"""A long run of the aquaplanet from rest: its budgets, and at T21 its climate beside Isca's.

    python -m benchmarks.aquaplanet_climate --isca frierson_T21.npz --plot climate.png
    python -m benchmarks.aquaplanet_climate --lmax 42 --days 360 --dtype float32

The history and the restart stay in the current folder, so the same command goes on after a break.
Each 30 days it prints two residuals. That of water is evaporation, less rain, less the air's gain,
over the rain. That of energy is the gain of air, vapour and ocean, less the net radiation.
"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.timing import print_table
from sphtrans import models
from sphtrans.models import DAY

MONTH, SETTLED, LATENT_HEAT = 30 * DAY, 300 * DAY, 2.5e6
# Our name, Isca's, the unit and its size, and the most that zonal and global means may differ.
COMPARED = [
    ("u", ["u"], "m/s", 1, 1.6, np.inf),
    ("temperature", ["T"], "K", 1, 0.8, np.inf),
    ("specific_humidity", ["q"], "g/kg", 1e-3, 0.2, np.inf),
    ("surface_temperature", ["surface_temperature"], "K", 1, np.inf, 0.3),
    ("outgoing_longwave", ["olr"], "W/m²", 1, np.inf, np.inf),
    ("precipitation", ["precip_convective", "precip_large_scale"], "mm/day", 1 / DAY, 0.35, 0.1),
]


def global_mean(model, zonal):
    weights = model.grid.weights[:, 0]
    return np.asarray(zonal, float) @ weights / weights.sum()


def stores(simulation):
    """Return the water in kg/m², and the energy in J/m²."""
    model, surface = simulation.model, simulation.surface
    fields = model.fields(simulation.state)
    column = np.tensordot(np.diff(model.interfaces), fields["specific_humidity"], 1)
    water = global_mean(model, (column * fields["surface_pressure"]).mean(-1))
    water /= model.planet.gravity
    slab = surface["heat_capacity"].astype(float) * surface["surface_temperature"]
    air = model.diagnostics(simulation.state)["energy"] + LATENT_HEAT * water
    return np.array([water, air + global_mean(model, slab.mean(-1))])


def months(simulation, until):
    while simulation.time < until:
        before = stores(simulation)
        simulation.run(simulation.time + MONTH)
        water, energy = (stores(simulation) - before) / MONTH
        with simulation.history.dataset() as data:
            last = data.isel(time=-1).load()
        net = last.absorbed_shortwave - last.outgoing_longwave
        rain, evaporation, net = global_mean(
            simulation.model, [last.precipitation, last.evaporation, net]
        )
        residuals = f"{(evaporation - rain - water) / rain:.1e}", f"{energy - net:.2f}"
        yield [f"{simulation.time / DAY:g}", *residuals, f"{simulation.courant():.2f}"]


def climates(path, reference):
    """Yield each line of COMPARED with both climates, whose hemispheres are averaged."""
    data = xr.load_dataset(path, decode_times=False)
    settled = data.isel(time=slice(round(SETTLED / MONTH) + 1, None))
    for line in COMPARED:
        name, keys, _, size, *_ = line
        both = np.array(
            [settled[name].mean("time"), sum(reference[k] for k in keys).mean(0)], float
        )
        yield line, (both + both[..., ::-1]) / 2 / size


def compare(path, reference):
    rows, missed = [], []
    for (name, _, unit, _, most_rms, most_mean), both in climates(path, reference):
        weights = reference["weights"]
        if both.ndim == 3:
            weights = np.diff(reference["sigma_interfaces"])[:, None] * weights
        ours, its = ((weights * each).sum() for each in both)
        rms = np.sqrt((weights * (both[0] - both[1]) ** 2).sum())
        rows.append(
            [f"{name}, {unit}", *(f"{x:.2f}" for x in (ours, its, *map(np.max, both), rms))]
        )
        missed += [name] * (not (rms <= most_rms and abs(ours - its) <= most_mean))
    print_table(["", "global mean", "Isca's", "greatest", "Isca's", "rms difference"], rows)
    if missed:
        raise SystemExit(f"too far from Isca: {', '.join(missed)}")


def draw(path, reference, picture):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    found = {line[0]: both for line, both in climates(path, reference)}
    lat, edges = reference["lat"], reference["sigma_interfaces"]
    wind, heat, rain = figure.subplots(1, 3)
    for ax, name, steps, colours in [
        (wind, "u", np.arange(-40, 41, 5), "RdBu_r"),
        (heat, "temperature", np.arange(200, 311, 10), "viridis"),
    ]:
        place = lat, (edges[1:] + edges[:-1]) / 2
        figure.colorbar(ax.contourf(*place, found[name][0], steps, cmap=colours))
        ax.contour(*place, found[name][1], steps, colors="black", linewidths=0.6)
        ax.set(ylim=(1, 0), ylabel="σ")
    rain.plot(lat, found["precipitation"][0], linewidth=3, label="sphtrans")
    rain.plot(lat, found["precipitation"][1], color="black", linewidth=0.8, label="Isca")
    rain.legend()
    titles = "eastward wind (m/s)", "temperature (K)", "rain (mm/day)"
    for ax, title in zip((wind, heat, rain), titles, strict=True):
        ax.set(title=title, xlabel="latitude", xlim=(-90, 90), xticks=range(-90, 91, 30))
    figure.savefig(picture, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lmax", type=int, default=21)
    parser.add_argument("--days", type=int, default=720)
    parser.add_argument("--dtype", default="float64")
    parser.add_argument("--backend", default="jax")
    parser.add_argument("--isca", metavar="NPZ", help="Isca's climate, in the tests' data")
    parser.add_argument("--plot", metavar="PNG", help="draw the two climates")
    args = parser.parse_args()
    if (args.isca or args.plot) and not (
        args.isca and args.lmax == 21 and args.days * DAY > SETTLED
    ):
        parser.error("the comparison needs --isca, --lmax 21 and more than 300 days")
    stem = f"aquaplanet_T{args.lmax}_{args.dtype}"
    output, restart = Path(f"{stem}.nc"), Path(f"{stem}.npz")
    case = models.cases.aquaplanet(args.lmax, dtype=args.dtype, backend=args.backend)
    files = {"output": output, "restart": restart, "resume": restart.exists()}
    simulation = models.Simulation(*case, time_mean=True, zonal_mean=True, **files)
    header = ["day", "water's residual", "energy's, W/m²", "Courant number"]
    print_table(header, months(simulation, args.days * DAY))
    if args.plot:
        draw(output, np.load(args.isca), args.plot)
    if args.isca:
        compare(output, np.load(args.isca))


if __name__ == "__main__":
    main()
