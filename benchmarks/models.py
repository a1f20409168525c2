"""A shallow-water step beside the same scheme on SHTns, and simulated days per second.

    python -m benchmarks.models [--lmax 85 341] [--seconds 4]

Both take RK4 steps of the Galewsky jet with exact viscosity, on one thread and the same grid.
SHTns has its tuned set-up and polar_opt=1e-14, transforms winds with its own vector routines, and
writes into arrays that are allocated once. Our side is `Simulation.step`, with all its checks.
"""

import argparse

import numpy as np

from benchmarks.timing import print_table, race
from sphtrans import models

DIFFUSION = models.Diffusion(viscosity=1e5)
CHECKED_STEPS = 3


class ShallowWaterOnSHTns:
    """The tendency of `models.ShallowWater`. SHTns's vectors are (southward, eastward)."""

    def __init__(self, model):
        import shtns

        self.sht = shtns.sht(model.sht.lmax, nthreads=1)
        flags = shtns.sht_gauss | shtns.SHT_PHI_CONTIGUOUS
        self.sht.set_grid(*model.grid.shape, flags=flags, polar_opt=1e-14)
        planet, degree = model.planet, self.sht.l.astype(float)
        self.gravity, self.topography = planet.gravity, model.topography
        self.coriolis = np.where(np.arange(self.sht.nlm) == 1, 2 * planet.rotation, 0j)
        self.coriolis *= self.sht.sh10_ct()
        # For SHTns's potentials S and T: divergence = −curl_factor S, vorticity = curl_factor T.
        self.curl_factor = degree * (degree + 1) / planet.radius
        self.to_toroidal = np.divide(1, self.curl_factor, where=degree > 0, out=0 * degree)
        self.to_spheroidal = -self.to_toroidal
        self.minus_laplacian = self.curl_factor / planet.radius
        self.damping = DIFFUSION.viscosity * self.minus_laplacian
        self.fields = np.empty((6, *model.grid.shape))
        self.coeffs = np.empty((5, self.sht.nlm), complex)

    def tendency(self, time, state):
        vorticity, divergence, height = state
        flux, wind, (absolute, depth) = self.fields[:2], self.fields[2:4], self.fields[4:]
        potentials = self.to_spheroidal * divergence, self.to_toroidal * vorticity
        self.sht.SHsphtor_to_spat(*potentials, *wind)
        self.sht.SH_to_spat(vorticity + self.coriolis, absolute)
        self.sht.SH_to_spat(height - self.topography, depth)

        flux_s, flux_t, mass_s, unused, speed_squared = self.coeffs
        self.sht.spat_to_SHsphtor(*np.multiply(absolute, wind, out=flux), flux_s, flux_t)
        self.sht.spat_to_SH(np.einsum("i...,i...->...", wind, wind, out=absolute), speed_squared)
        self.sht.spat_to_SHsphtor(*np.multiply(depth, wind, out=wind), mass_s, unused)

        bernoulli = 0.5 * speed_squared + self.gravity * height
        result = np.empty_like(state)
        np.multiply(self.curl_factor, flux_s, out=result[0])
        np.add(self.curl_factor * flux_t, self.minus_laplacian * bernoulli, out=result[1])
        np.multiply(self.curl_factor, mass_s, out=result[2])
        return result


class RunOnSHTns:
    def __init__(self, model, state, dt):
        self.model, self.state, self.dt = ShallowWaterOnSHTns(model), state.copy(), dt

    def step(self):
        model = self.model
        self.state = models.rk4(model.tendency, 0, self.state, self.dt, damping=model.damping)


def disagreement(ours, theirs):
    """Step both, and return the largest difference in a variable's change, relative to it."""
    first = ours.state
    for _ in range(CHECKED_STEPS):
        ours.step()
        theirs.step()
    difference = np.linalg.norm(ours.state - theirs.state, axis=-1)
    return (difference / np.linalg.norm(theirs.state - first, axis=-1)).max()


def simulation(lmax, stepper="rk4", dtype=np.float64, grid="gauss"):
    case = models.cases.galewsky(lmax, diffusion=DIFFUSION, dtype=dtype, grid=grid, threads=1)
    return models.Simulation(*case, stepper=stepper)


def compare(lmax, seconds):
    ours = simulation(lmax)
    theirs = RunOnSHTns(ours.model, ours.state, ours.dt)
    difference = disagreement(ours, theirs)
    if not difference < 1e-8:
        raise SystemExit(f"at T{lmax} the two models differ by {difference:.1e}")
    best = race({"ours": ours.step, "theirs": theirs.step}, seconds)
    return [
        f"T{lmax}",
        f"{best['ours'] * 1e3:.2f}",
        f"{best['theirs'] * 1e3:.2f}",
        f"{best['theirs'] / best['ours']:.2f}",
        f"{difference:.0e}",
    ]


def throughput(lmax, seconds):
    variants = [
        ("rk4", "float64", "gauss"),
        ("semi-implicit", "float64", "gauss"),
        ("semi-implicit", "float32", "gauss"),
        ("semi-implicit", "float64", "octahedral"),
    ]
    for variant in variants:
        run = simulation(lmax, *variant)
        best = race({"step": run.step}, seconds / len(variants))["step"]
        days = run.dt / models.DAY / best
        yield [f"T{lmax}", *variant, f"{run.dt:g}", f"{best * 1e3:.2f}", f"{days:.3g}"]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lmax", type=int, nargs="+", default=[85, 341])
    parser.add_argument("--seconds", type=float, default=4.0, help="of timing for each comparison")
    args = parser.parse_args(argv)
    print_table(
        ["truncation", "sphtrans, ms a step", "SHTns, ms a step", "speed-up", "difference"],
        [compare(lmax, args.seconds) for lmax in args.lmax],
    )
    print_table(
        ["truncation", "stepper", "dtype", "grid", "dt, s", "ms a step", "simulated days a second"],
        [row for lmax in args.lmax for row in throughput(lmax, args.seconds)],
    )


if __name__ == "__main__":
    main()
