"""The Rossby wave train that tropical heating sends through the January flow.

    python wave_train.py [FILE...]

The files hold u and v near 300 hPa, and their first time is taken. Without any, the flow is a
sketch of January's: a jet in each hemisphere, the northern one strongest east of Japan.
"""

import sys

import numpy as np
import xarray as xr

import sphtrans as sph
from sphtrans import models, plot
from sphtrans.models import DAY, HOUR
from sphtrans.xarray import find_wind_pair, label

DRAG = 1 / (7 * DAY)


def january(model, paths=()):
    """Return the state about which the waves are small."""
    if paths:
        data = xr.merge([sph.open(path).load() for path in paths], compat="override")
        u, v = (wind.isel(time=0, missing_dims="ignore") for wind in find_wind_pair(data))
        return model.initial_state(u, v, grid=u.sph.grid)
    lat, lon = model.grid.lat, np.radians(model.grid.lon)
    north = (32 + 18 * np.cos(lon - np.radians(150))) * np.exp(-(((lat - 33) / 15) ** 2))
    u = north + 28 * np.exp(-(((lat + 48) / 15) ** 2)) + 4 * np.cos(np.radians(lat))
    return model.initial_state(u, 0 * u, grid=model.grid)


def barotropic(lmax=42):
    diffusion = models.Diffusion(hyperdiffusion_time=6 * HOUR)
    return models.Barotropic(lmax, diffusion=diffusion, forcing=lambda time, x: -DRAG * x)


def wave_source(model, state):
    """Return −∇·((ζ + f) v), for the outflow v above rain on the equator at the date line."""
    lat, lon = model.grid.lat, model.grid.lon
    divergence = 3e-6 * np.exp(-((lat / 10) ** 2) - ((lon - 180) / 25) ** 2)
    u, v = model.sphere.divergent_wind(model.sht.forward(divergence))
    absolute = model.sht.inverse(state + model.coriolis)
    return -model.sphere.vort_div(absolute * u, absolute * v)[1]


if __name__ == "__main__":
    model = barotropic()
    state = january(model, sys.argv[1:])
    linear = models.linearize(model, state)
    response = linear.response(wave_source(model, state))

    rates, _ = linear.modes(3)
    print("the least damped modes grow at", (rates.real * DAY).round(3), "a day")
    eddies = model.fields(response * (model.sht.m > 0))["streamfunction"]
    field = label(eddies, model.grid).assign_attrs(units="m2 s-1")
    title = "Steady streamfunction, less its zonal mean"
    ax = plot.global_map(field, projection="robinson", center=200, title=title)
    plot.save(ax.figure, "wave-train.png", force=True)
