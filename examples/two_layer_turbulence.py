"""Baroclinic turbulence in two quasi-geostrophic layers (Phillips's model) on the sphere.

The state is the potential vorticity of each layer, without f: q = ∇²ψ ∓ (ψ₁ − ψ₂)/L², upper first.
Radiation pulls ψ₁ − ψ₂ towards a shear that is unstable, and the ground drags on the lower layer.
"""

import numpy as np

import sphtrans as sph
from sphtrans import models, plot
from sphtrans.models import DAY, HOUR

SIGNS = np.array([[-1], [1]])


class TwoLayers(models.Model):
    variables = (2,)
    parameter_names = ("length", "shear", "drag", "cooling")

    def __init__(self, lmax, length=8e5, shear=35, drag=0.2 / DAY, cooling=0.05 / DAY, **options):
        super().__init__(lmax, **options)
        self.length, self.shear, self.drag, self.cooling = length, shear, drag, cooling
        lat = np.radians(self.grid.lat) + np.zeros(self.grid.shape)
        jets, _ = self.sphere.vort_div(np.sin(2 * lat) ** 4, 0 * lat)
        self.jets = self.sphere.streamfunction(jets)  # ψ₁ − ψ₂ for a shear of 1 m/s

    def potential_vorticity(self, psi):
        thickness = psi[..., :1, :] - psi[..., 1:, :]
        return self.sphere.laplacian(psi) + SIGNS * thickness / self.length**2

    def streamfunction(self, q):
        upper, lower = q[..., :1, :], q[..., 1:, :]
        mean = self.sphere.inverse_laplacian((upper + lower) / 2)
        half = self.sphere.solve_helmholtz((upper - lower) / 2, 2 / self.length**2)
        return mean - SIGNS * half

    def flow(self, state):
        vorticity = self.sphere.laplacian(self.streamfunction(state))
        return vorticity, 0 * vorticity

    def dynamics(self, state):
        psi = self.streamfunction(state)
        vorticity = self.sphere.laplacian(psi)
        u, v, q = self.sphere.synthesize([vorticity, 0 * vorticity, state + self.coriolis])
        _, advection = self.sphere.vort_div(q * u, q * v, iterate=False)
        excess = psi[..., :1, :] - psi[..., 1:, :] - self.shear * self.jets
        heating = -SIGNS * self.cooling * excess / self.length**2
        return -advection + heating - self.drag * vorticity * (SIGNS > 0)


def run(lmax=63, days=80):
    """Start from the jets with faint noise, and return the history."""
    diffusion = models.Diffusion(hyperdiffusion_time=3 * HOUR, order=8)
    model = TwoLayers(lmax, diffusion=diffusion)
    state = model.potential_vorticity(model.shear * model.jets * (SIGNS < 0))
    state += sph.random_coefficients(np.r_[0, np.full(lmax, 1e-14)], seed=0, batch=2)
    simulation = models.Simulation(model, state, dt=1800 * 63 / lmax)
    simulation.run(days * DAY, every=10 * DAY)
    return simulation.history.dataset()


if __name__ == "__main__":
    upper = run().vorticity.isel(time=-1, layer=0)
    title = "Vorticity of the upper layer on day 80"
    ax = plot.global_map(upper, projection="robinson", coastlines=False, title=title)
    plot.save(ax.figure, "two-layer-turbulence.png", force=True)
