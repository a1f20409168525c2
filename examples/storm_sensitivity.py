"""Where would warmer air have deepened a storm? `python examples/storm_sensitivity.py`.

The baroclinic wave runs for six days. From there, one gradient tells how the pressure in its
deepest low, two days later, depends on the temperature at every point.
"""

import jax
import jax.numpy as jnp
import numpy as np

import sphtrans.jax as sj
from sphtrans import models
from sphtrans.models import DAY, HOUR


def main(lmax=21, levels=8, dt=2400, picture="storm-sensitivity.png"):
    """Return the model, the start, and the low's change in Pa for 1 K at each point."""
    diffusion = models.Diffusion(hyperdiffusion_time=14 * HOUR)
    model, state = models.cases.baroclinic_wave(lmax, levels, diffusion=diffusion, dtype="float32")
    simulation = models.Simulation(model, state, dt)
    simulation.run(6 * DAY)
    start = simulation.state

    def low(warming):
        """`warming` is added to the temperature, whose rows follow those of ζ and δ."""
        state = jnp.asarray(start).at[2 * levels : 3 * levels].add(sj.forward(model.sht, warming))
        pressure = sj.integrate(model, state, dt, round(2 * DAY / dt)).fields["surface_pressure"]
        return pressure.min(), pressure

    none = jnp.zeros((levels, *model.grid.shape))
    sensitivity, pressure = jax.jit(jax.grad(low, has_aux=True))(none)
    print(f"the low has {pressure.min() / 100:.1f} hPa")
    if picture:
        draw(model, np.asarray(sensitivity), np.asarray(pressure), picture)
    return model, start, np.asarray(sensitivity)


def draw(model, sensitivity, pressure, picture):
    import matplotlib.pyplot as plt

    # Points near the pole stand for less air, so divide by their areas, in millions of km².
    areas = model.grid.weights * (model.planet.radius / 1e6) ** 2
    density = (sensitivity[model.sigma > 0.6] / areas).sum(axis=0)
    lat, lon, most = model.grid.lat.ravel(), model.grid.lon.ravel(), abs(density).max()
    figure, axes = plt.subplots(figsize=(8, 3), layout="constrained")
    shading = axes.contourf(lon, lat, density, np.linspace(-most, most, 16), cmap="RdBu")
    axes.clabel(axes.contour(lon, lat, pressure / 100, 7, colors="k", linewidths=0.6), fontsize=7)
    axes.set(xlim=(60, 270), ylim=(15, 80), xlabel="longitude", ylabel="latitude")
    axes.set_title("Lines: pressure at the end, in hPa. Red: warmer low air deepens the low")
    figure.colorbar(shading, label="Pa per K and million km²", format="%.0f")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main()
