"""A diffusive energy balance with ice, after Budyko, Sellers and North.

    C ∂T/∂t = sunlight × (1 − albedo) − (A + B T) + a² ∇·(D ∇T)

T is in °C. D is larger in the tropics, where it stands for the Hadley cells. Ice reflects more than
water does, so the same sun can keep up either a mild climate or a frozen one.
"""

import numpy as np
from matplotlib.figure import Figure

from sphtrans import models, plot
from sphtrans.models import DAY

A, B = 210.0, 2.0  # W/m², and W/m²/K
CAPACITY = 4e7  # J/m²/K: 10 m of water


class EnergyBalance(models.Model):
    parameter_names = ("sun", "ice", "diffusivity")

    def __init__(self, lmax, sun=1361.0, ice=0.32, hadley=1.0, **options):
        super().__init__(lmax, **options)
        self.sun, self.ice = sun, ice  # W/m², and what ice adds to the albedo
        self.x = np.sin(np.radians(self.grid.lat)) + np.zeros(self.grid.shape)
        self.diffusivity = 0.55 * (1 + hadley * np.exp(-((self.x / 0.4) ** 2)))  # W/m²/K

    def absorbed(self, temperature):
        albedo = 0.3 + self.ice * (1 - np.tanh((temperature + 10) / 4)) / 2
        return self.sun / 4 * (1 - 0.48 * (3 * self.x**2 - 1) / 2) * (1 - albedo)

    def dynamics(self, state):
        east, north = self.sphere.gradient(state)
        _, transport = self.sphere.vort_div(self.diffusivity * east, self.diffusivity * north)
        temperature = self.sht.inverse(state)
        radiation = self.sht.forward(self.absorbed(temperature) - A - B * temperature)
        return (radiation + self.planet.radius**2 * transport) / CAPACITY

    def fields(self, state):
        return {"temperature": self.sht.inverse(state)}

    def equilibrium(self, guess):
        """Return the steady temperature near a guess, by solving with each albedo in turn."""
        diffusivity = self.diffusivity * self.planet.radius**2
        for _ in range(30):
            sources = self.sht.forward(A - self.absorbed(guess))
            guess = self.sht.inverse(self.sphere.solve_elliptic(sources, diffusivity, B))
        return guess


def run(model, starts=(30, -40), years=10):
    """Return the last temperatures of an ensemble that starts from uniform ones."""
    state = model.sht.forward(np.multiply.outer(starts, np.ones(model.grid.shape)))
    simulation = models.Simulation(model, state, dt=2 * DAY)
    simulation.run(years * 365 * DAY)
    return simulation.history.dataset().temperature[-1]


if __name__ == "__main__":
    model = EnergyBalance(21)
    ax = Figure(figsize=(6.5, 4), layout="constrained").subplots()
    for end, name in zip(run(model), ("a warm start", "a cold start"), strict=True):
        ax.plot(end.lat, end.mean("lon"), label=f"10 years after {name}")
        steady = model.equilibrium(end.values).mean(axis=-1)
        (dots,) = ax.plot(end.lat, steady, "k.")
    dots.set_label("steady, by solve_elliptic")
    ax.set(title="Two climates under one sun", xlabel="latitude", ylabel="temperature [°C]")
    ax.legend()
    plot.save(ax.figure, "energy-balance.png", force=True)
