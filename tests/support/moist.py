"""Columns for the tests of the moist processes."""

from types import SimpleNamespace

import numpy as np

from sphtrans.models import Planet, physics
from sphtrans.models.backends import Arrays

G, R, KAPPA, L = 9.8, 287.04, 2 / 7, 2.5e6
CP = R / KAPPA


def air_of(on=None, **fields):
    """Return a stand-in for `Air` that holds just these fields, at whatever σ they say."""
    constants = {"gravity": G, "gas_constant": R, "kappa": KAPPA, "planet": Planet(gravity=G)}
    on = on or Arrays()
    return SimpleNamespace(xp=on.xp, scan=on.scan, **constants, **fields)


def saturation(temperature, pressure):
    vapour = np.minimum(610.78 * np.exp(-L / 461.5 * (1 / temperature - 1 / 273.16)), pressure)
    return R / 461.5 * vapour / (pressure - (1 - R / 461.5) * vapour)


def hard_columns(levels=25, count=300):
    """Return the fields of random columns, from polar night to a hothouse, and of special ones.

    Some are calm, dry, saturated, isothermal, neutral, at a pole or on a mountain. Each has all
    that any process reads.
    """
    random = np.random.default_rng(1)
    interfaces = physics.moist_levels(levels)[:, None]
    sigma = (interfaces[1:] + interfaces[:-1]) / 2

    def draw(low, high, *special):
        values = random.uniform(low, high, count)
        return np.choose(random.integers(len(special) + 1, size=count), [values, *special])

    def noise():
        return random.standard_normal((levels, count))

    surface, ground = draw(5e4, 1.05e5, 1e5), draw(200, 325, 300)
    temperature = np.maximum(ground * sigma ** draw(0.1, 0.3, 0, KAPPA, 0.2), draw(150, 220))
    temperature += draw(0, 2, 0) * noise()
    wet = draw(0, 1.3, 0, 1, 0.8) * sigma ** draw(0, 3, 0)
    humidity = np.minimum(wet * saturation(temperature, sigma * surface), 0.1 * sigma**2)
    speed = draw(0, 30, 0, 1e-6, 5)
    fields = {
        "u": speed * noise(),
        "v": speed * noise(),
        "temperature": temperature,
        "specific_humidity": humidity,
        "surface_pressure": surface,
        "lat": draw(-90, 90, 90, -90, 0),
        "lon": draw(0, 360),
        "surface_temperature": temperature[-1] * sigma[-1] ** -KAPPA + draw(-15, 15, 0),
        "albedo": draw(0, 1, 0, 1),
        "wetness": draw(0, 1, 0, 1),
        "heat_capacity": draw(1e5, 1e8, 0),
        "ocean_heat_flux": draw(-50, 50),
    }
    fields |= {"sigma": sigma, "interfaces": interfaces, "pressure": sigma * surface, "time": 0.0}
    for process in physics.moist_processes():
        result = process(air_of(**fields), 1800.0)
        fields |= {output.name: result[output.name] for output in process.outputs}
    return fields


def global_mean(model, field):
    weights = np.broadcast_to(model.grid.weights, model.grid.shape)
    return (np.asarray(field, float) * weights).sum(axis=(-2, -1)) / weights.sum()
