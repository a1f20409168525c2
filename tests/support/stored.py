"""What the promise tests store, and how each stored thing is put to use.

`tests/promises/data` is what the first release made of this. With a later release installed,

    python tests/support/stored.py FOLDER

writes that release's set. No file of a set is ever written again.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import sphtrans as sph
from sphtrans import Grid, bessel, dc, models, orthopoly

HOUR = 3600.0


def ramp(*shape):
    return np.cos(np.arange(np.prod(shape)) ** 1.5).reshape(shape)


def coefficients(sht):
    return ramp(sht.l.size) + 1j * np.sin(sht.m * (sht.l + 1.0))


def use_grid(grid):
    return [grid.lat, grid.lon, grid.weights, grid.lmax]


def use_plan(sht):
    options = [sht.lmax, sht.mmax, np.dtype(sht.dtype).itemsize]
    return [sht.inverse(coefficients(sht)), sht.forward(ramp(*sht.grid.shape)), options]


def use_sphere(sphere):
    coeffs = coefficients(sphere.sht)
    return [*sphere.winds(coeffs, 2 * coeffs), sphere.laplacian(coeffs), sphere.radius]


def use_decomposition(found):
    return [found.values, found.apply(found.values * found.apply_transpose(ramp(9)))]


def use_family(family):
    return list(orthopoly.quadrature(family, 5))


def use_transform(plan):
    return [plan.nodes, plan.forward(ramp(6)), plan.evaluate(ramp(6), [0.1, 0.7])]


def use_case(case):
    model, state = case
    simulation = models.Simulation(model, state, dt=HOUR / 4)
    return [*use_simulation(simulation), model.fields(state)["u"]]


def use_simulation(simulation):
    simulation.run(simulation.time + HOUR)
    return [simulation.state, simulation.time]


def use_history(history):
    history.append(HOUR, {"vorticity": 2 * ramp(4, 8)})
    return [history.dataset().vorticity.values]


def use_error(error):
    return [list(str(error).encode())]


def simulation(**options):
    started = models.Simulation(*models.cases.williamson5(5), dt=HOUR / 4, **options)
    started.run(HOUR)
    return started


def history():
    record = models.History(Grid.gauss(4))
    record.append(0.0, {"vorticity": ramp(4, 8)})
    return record


def labelled():
    from sphtrans.xarray import label

    field = label(ramp(2, 4, 8), Grid.gauss(4), ["level"]).assign_coords(level=[850.0, 500.0])
    field.attrs = {"units": "K", "standard_name": "air_temperature"}
    return field.rename("t")


def missing_values_error():
    from sphtrans.xarray import MissingValuesError

    return MissingValuesError("t has a gap")


def diffusion():
    return models.Diffusion(viscosity=1e5, hyperdiffusion_time=6 * HOUR)


def turned_grid():
    return Grid.from_coords(np.linspace(-90, 90, 5), (np.arange(9) * -45.0 + 90) % 360)


def used(plan):
    """Return a plan after a call, which may have filled caches that its pickle holds."""
    use_plan(plan)
    return plan


# name: (a function that makes the object, one that gets numbers from it)
OBJECTS = {
    "gauss": (lambda: Grid.gauss(6), use_grid),
    "regular": (lambda: Grid.regular(7), use_grid),
    "centered": (lambda: Grid.regular(6, poles=False), use_grid),
    "driscoll_healy": (lambda: Grid.driscoll_healy(8), use_grid),
    "reduced_gauss": (lambda: Grid.reduced_gauss([8, 12, 12, 8]), use_grid),
    "octahedral": (lambda: Grid.octahedral(2), use_grid),
    "healpix": (lambda: Grid.healpix(2, nest=True), use_grid),
    "turned_grid": (turned_grid, use_grid),
    "plan": (lambda: used(sph.SHT(5)), use_plan),
    "plan_dc": (lambda: sph.SHT(7, Grid.regular(9), mmax=4, method="dc", threads=1), use_plan),
    "plan_float32": (lambda: sph.SHT(3, turned_grid(), dtype=np.float32, tol=1e-5), use_plan),
    "plan_healpix": (lambda: sph.SHT(3, Grid.healpix(2), method="direct"), use_plan),
    "sphere": (lambda: sph.Sphere(sph.SHT(5), radius=1.37), use_sphere),
    "decomposition": (lambda: dc.decompose(ramp(9), 2 + ramp(8)), use_decomposition),
    "jacobi": (lambda: orthopoly.jacobi(0.5, 1.5), use_family),
    "legendre": (orthopoly.legendre, use_family),
    "chebyshev": (lambda: orthopoly.chebyshev(2), use_family),
    "gegenbauer": (lambda: orthopoly.gegenbauer(1.25), use_family),
    "laguerre": (lambda: orthopoly.laguerre(0.5), use_family),
    "hermite": (orthopoly.hermite, use_family),
    "recurrence": (lambda: orthopoly.from_recurrence(ramp(8), 2 + ramp(7)), use_family),
    "transform": (lambda: orthopoly.Transform(orthopoly.jacobi(0.5, 1.5), 6), use_transform),
    "bessel": (lambda: bessel.Series(0.5, 6, 4), lambda s: [s.nodes, s.evaluate(ramp(6))]),
    "planet": (lambda: models.EARTH, lambda p: [p.radius, p.rotation, p.gravity]),
    "diffusion": (diffusion, lambda d: [d.rates(sph.Sphere(sph.SHT(5)))]),
    "barotropic": (lambda: models.cases.rossby_haurwitz(6, diffusion=diffusion()), use_case),
    "shallow_water": (lambda: models.cases.williamson5(5), use_case),
    "simulation": (simulation, use_simulation),
    "simulation_semi_implicit": (lambda: simulation(stepper="semi-implicit"), use_simulation),
    "history": (history, use_history),
    "restart": (
        lambda: models.Restart(HOUR, ramp(3), {"lmax": 1}),
        lambda r: [r.time, r.state, r.settings["lmax"]],
    ),
    "blow_up_error": (lambda: models.BlowUpError("it blew up"), use_error),
    "convergence_warning": (lambda: sph.ConvergenceWarning("it stopped short"), use_error),
    "missing_values_error": (missing_values_error, use_error),
    "coefficients": (lambda: labelled().sph.forward(), lambda a: [a.sph.inverse().values]),
    "functions": (
        lambda: (sph.forward, sph.inverse, sph.power_spectrum, sph.truncate, models.rk4),
        lambda f: [f[1](f[0](ramp(4, 8), "gauss"))],
    ),
}


def write(folder):
    import interface

    from sphtrans.cli import main

    results = {}
    for name, (make, use) in OBJECTS.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(make()))
        found = use(pickle.loads((folder / f"{name}.pickle").read_bytes()))
        results |= {f"{name} {number}": value for number, value in enumerate(found)}

    sph.save(labelled(), folder / "field.nc")
    main(["forward", "field.nc", "-o", "coefficients.nc"])
    running = simulation(output="history.nc", restart="restart.npz")
    for name, array in sph.open("history.nc").load().variables.items():
        results[f"history.nc {name}"] = array.values
    (folder / "field.nc").unlink()
    kept = {name: (folder / name).read_bytes() for name in ("history.nc", "restart.npz")}
    results["restart.npz state"] = running.state.copy()
    results["restart.npz later"] = use_simulation(running)[0]
    for name, content in kept.items():
        (folder / name).write_bytes(content)
    np.savez_compressed(folder / "results.npz", **results)

    interface.write(folder / "names.json", interface.public_names())
    interface.write(folder / "flags.json", interface.all_flags())


if __name__ == "__main__":
    from contextlib import chdir

    with chdir(sys.argv[1]):
        write(Path())
