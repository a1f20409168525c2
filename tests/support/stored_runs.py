"""What the promise tests store of the second release: runs of every model, and the extras.

`tests/promises/data/second` is what that release made of this. With it installed,

    PYTHONPATH=tests python -m support.stored_runs FOLDER

writes the set. The code here uses only what that release offered, and stays as it is.
"""

import json
import pickle
import shutil
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np

import sphtrans as sph
from sphtrans import models, spharm
from sphtrans.cli import main
from sphtrans.models import DAY, HOUR, cases
from support import interface
from support.stored import coefficients, labelled, ramp

DIFFUSION = models.Diffusion(viscosity=1e5, hyperdiffusion_time=6 * HOUR)
COMMAND = "run held-suarez --lmax 5 --levels 2 --dt 1800 --every 2 --time-mean --zonal-mean"
COMMAND += " -o command.nc --restart command.npz --hours"


class Least(models.Model):
    """Only what a model must define."""

    def dynamics(self, state):
        u, v, absolute = self.sphere.synthesize([state, 0 * state, state + self.coriolis])
        return -self.sphere.vort_div(absolute * u, absolute * v)[1]

    def flow(self, state):
        return state, np.zeros_like(state)


class Sloshing(models.Model):
    """Linear gravity waves on two layers, with everything that a model may define."""

    variables = (4,)
    default_stepper = "multistep"
    interfaces = np.array([0, 0.4, 1])
    layered = ("vorticity", "divergence", "u", "v", "bulge")
    attributes = {"bulge": {"units": "m"}, "spread": {"units": "m2"}}  # noqa: RUF012

    def __init__(self, lmax, depth, **options):
        super().__init__(lmax, **options)
        self.depth = depth

    def dynamics(self, state):
        return self.waves(state).tendency(state) - state / DAY

    def flow(self, state):
        return np.zeros_like(state[..., :2, :]), state[..., :2, :]

    def waves(self, state):
        return Slosh(-self.planet.gravity * self.sphere.eigenvalues, self.depth)

    def wave_speed(self, state):
        return float(np.sqrt(self.planet.gravity * self.depth))

    def fields(self, state):
        return super().fields(state) | {"bulge": self.sht.inverse(state[..., 2:, :])}

    def diagnostics(self, state):
        return {"spread": (abs(state[..., 2:, :]) ** 2).sum(axis=(-2, -1))}

    def settings(self):
        return super().settings() | {"depth": self.depth}


class Slosh:
    def __init__(self, stiffness, depth):
        self.stiffness, self.depth = stiffness, depth

    def tendency(self, state):
        divergence, bulge = np.split(state, 2, axis=-2)
        return np.concatenate([self.stiffness * bulge, -self.depth * divergence], axis=-2)

    def solve(self, right, tau):
        return (right + tau * self.tendency(right)) / (1 + tau**2 * self.depth * self.stiffness)


class Dragged(models.ShallowWater):
    def dynamics(self, state):
        tendency = super().dynamics(state)
        tendency[..., :2, :] -= state[..., :2, :] / DAY
        return tendency


class Decaying(models.PrimitiveEquations):
    def tendency(self, time, state):
        tendency = super().tendency(time, state)
        self.split(tendency)["dust"][...] -= self.split(state)["dust"] / DAY
        return tendency

    def fields(self, state):
        fields = super().fields(state)
        return fields | {"lowest_speed": np.hypot(fields["u"], fields["v"])[..., -1, :, :]}


def heating(time, fields):
    """Physics that uses the time, every coordinate, and a mean over the whole globe."""
    sun = np.cos(np.radians(fields["lat"])) * np.cos(np.radians(fields["lon"]) + time / DAY)
    temperature = fields["temperature"]
    anomaly = temperature - temperature.mean(axis=(-2, -1), keepdims=True)
    return {
        "temperature": (5 * sun * fields["pressure"] / 1e5 - anomaly / 20) / DAY,
        "u": -fields["sigma"] * fields["u"] / (5 * DAY),
        "dust": (fields["sigma"] - fields["dust"]) / DAY,
    }


def pulsing(time, state):
    return -state * (1 + np.sin(time / HOUR)) / (500 * DAY)


def hills(lmax):
    sht = sph.SHT(lmax)
    return 40 * coefficients(sht) * (sht.l > 0)


def weather(lmax, kind=models.PrimitiveEquations, members=None, **options):
    """Return an atmosphere with two tracers over hills, started from pressure levels."""
    model = kind(lmax, [0, 0.2, 0.55, 1], tracers=["dust", "age"], topography=hills(4), **options)
    grid, levels = sph.Grid.regular(13), np.array([1e5, 7e4, 4e4, 2e4, 5e3])
    lat, lon, p = np.radians(grid.lat), np.radians(grid.lon), levels[:, None, None] / 1e5
    wave = np.cos(lat) ** 2 * np.sin(2 * lon)
    u, v = (30 - 25 * p) * np.cos(lat) + 0 * lon, 5 * p * wave
    if members:
        u = u * np.linspace(1, 1.2, members)[:, None, None, None]
    temperature = 220 + p * (40 + 30 * np.cos(lat) ** 2) + wave
    where = {"grid": grid, "pressure": levels, "surface_height": 0}
    dust = {"dust": p * (1 + wave)}
    return model, model.initial_state(u, v, temperature, 1e5 + 300 * wave, tracers=dust, **where)


def least():
    return Least(6, diffusion=DIFFUSION, forcing=pulsing), cases.rossby_haurwitz(6)[1]


def sloshing():
    model = Sloshing(5, depth=3000.0)
    bulge = coefficients(model.sht) * np.array([[0], [0], [10], [-4]])
    return model, bulge


def dragged():
    plain, state = cases.williamson5(5)
    return Dragged(5, topography=plain.topography), state


def pair(case):
    model, state = case
    return model, np.stack([state, 1.01 * state])


# name: (a function that returns a model and its state, options of the Simulation)
DAYS = {
    "williamson2": (lambda: cases.williamson2(10, angle=40.0), {}),
    "williamson5": (lambda: cases.williamson5(10), {}),
    "williamson5 semi-implicit": (lambda: cases.williamson5(10), {"stepper": "semi-implicit"}),
    "williamson6": (lambda: cases.williamson6(10, diffusion=DIFFUSION), {"stepper": "multistep"}),
    "rossby_haurwitz": (lambda: cases.rossby_haurwitz(10, forcing=pulsing), {}),
    "galewsky": (lambda: cases.galewsky(10, diffusion=DIFFUSION, grid="octahedral"), {}),
    "baroclinic_wave": (lambda: cases.baroclinic_wave(10, 4), {}),
    "baroclinic_wave rk4": (lambda: cases.baroclinic_wave(6, 3), {"stepper": "rk4"}),
    "baroclinic_wave semi-implicit": (
        lambda: cases.baroclinic_wave(6, 3, diffusion=DIFFUSION, grid="octahedral"),
        {"stepper": "semi-implicit"},
    ),
    "held_suarez": (lambda: cases.held_suarez(10, 5, seed=3), {}),
    "held_suarez rk4": (lambda: cases.held_suarez(6, 4), {"stepper": "rk4"}),
    "held_suarez replaced": (
        lambda: cases.held_suarez(6, 4, physics=heating, tracers=["dust"]),
        {},
    ),
    "weather": (lambda: weather(8, physics=heating, diffusion=DIFFUSION, fix_mass=True), {}),
    "weather forced": (lambda: weather(6, members=2, forcing=pulsing, kappa=0.25), {}),
}
RUNS = {
    "held_suarez": (lambda: cases.held_suarez(5, 3), {"time_mean": True, "zonal_mean": True}),
    "wave": (lambda: cases.baroclinic_wave(4, 2, grid="octahedral"), {"start": "1979-07-01"}),
    "weather": (lambda: weather(4, physics=heating, diffusion=DIFFUSION), {"time_mean": True}),
    "ensemble": (lambda: weather(4, members=2, fix_mass=True), {"zonal_mean": True}),
    "single": (lambda: cases.held_suarez(4, 2, dtype=np.float32), {"title": "In float32"}),
    "lake": (lambda: pair(cases.williamson5(4)), {"time_mean": True, "stepper": "multistep"}),
    "least": (least, {}),
    "sloshing": (sloshing, {"time_mean": True}),
    "dragged": (dragged, {"stepper": "semi-implicit"}),
    "decaying": (lambda: weather(4, Decaying), {"zonal_mean": True}),
}


def after_a_day(name):
    """Return some points of each field, and the diagnostics."""
    make, options = DAYS[name]
    simulation = models.Simulation(*make(), **options)
    simulation.run(DAY)
    model, state = simulation.model, simulation.state
    fields = {key: field.ravel()[::11] for key, field in model.fields(state).items()}
    return fields | model.diagnostics(state) | {"dt": simulation.dt}


def simulation(name, **files):
    make, options = RUNS[name]
    return models.Simulation(*make(), dt=HOUR / 2, **options, **files)


def to_the_middle(run):
    """Go one step past a record, so that the stepper and the means have something to remember."""
    run.run(2 * HOUR)
    run.step()
    return run


def to_the_end(run):
    """Return the state at the end, and the last record of each variable."""
    run.run(4 * HOUR)
    with run.history.dataset() as history:
        return last_record(history) | {"state": run.state}


def last_record(history):
    timed = {name: each for name, each in history.items() if each.dtype.kind == "f"}
    return {name: each[-1].values for name, each in timed.items() if "time" in each.dims}


def torch_module():
    from sphtrans.torch import RealSHT

    return RealSHT(6, 12, grid="legendre-gauss")


def use_torch_module(module):
    import torch

    return module(torch.tensor(ramp(6, 12))).numpy()


def use_model(model):
    state = cases.baroclinic_wave(5, 3)[1]
    return model.tendency(0.0, state)[:3]


# name: (a function that makes the object, one that gets numbers from it)
OBJECTS = {
    "atmosphere": (lambda: cases.held_suarez(5, 3)[0], use_model),
    "spharmt": (lambda: spharm.Spharmt(12, 7), lambda s: s.grdtospec(ramp(7, 12))),
    "torch_module": (torch_module, use_torch_module),
}


def attributes():
    """Return the public attributes of instances, which their classes do not show."""
    things = {name: simulation(name).model for name in ("weather", "lake", "least")}
    things |= {"simulation": simulation("lake"), "history": simulation("lake").history}
    return {name: [a for a in dir(thing) if a[0] != "_"] for name, thing in things.items()}


def write():
    results = {}

    def keep(prefix, values):
        results.update({f"{prefix}/{key}": value for key, value in values.items()})

    for name in DAYS:
        keep(f"day/{name}", after_a_day(name))
    for name in RUNS:
        Path(f"{name}.pickle").write_bytes(pickle.dumps(to_the_middle(simulation(name))))
        keep(f"end/{name}", to_the_end(to_the_middle(simulation(name))))
        simulation(name, output=f"{name}.nc", restart=f"{name}.npz").run(2 * HOUR)
        unbroken = simulation(name)
        unbroken.run(2 * HOUR)
        keep(f"resumed/{name}", to_the_end(unbroken))
    for name, (make, use) in OBJECTS.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(make()))
        results[f"object/{name}"] = use(make())

    main([*COMMAND.split(), "4"])
    with sph.open("command.nc") as history:
        keep("end/command", last_record(history))
    main([*COMMAND.split(), "2", "--force"])

    with sph.open("held_suarez.nc") as history:
        sph.save(history, "stores/history.zarr")
    sph.save(labelled().sph.forward(), "stores/coefficients.zarr")
    shutil.make_archive("stores", "zip", "stores")
    shutil.rmtree("stores")
    np.savez_compressed("results.npz", **results)

    first = Path(__file__).parents[1] / "promises/data"
    listings = {"names": interface.public_names(), "flags": interface.all_flags()}
    for name, listing in listings.items():
        known = json.loads((first / f"{name}.json").read_text())
        interface.write(f"{name}.json", {k: v for k, v in listing.items() if known.get(k, 0) != v})
    interface.write("attributes.json", attributes())


if __name__ == "__main__":
    from support import stored_runs  # so that pickles name this module, and not __main__

    with chdir(sys.argv[1]):
        Path("stores").mkdir()
        stored_runs.write()
