"""The moist aquaplanet."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..._support import Array
from ..core import Planet, takes_comm
from ..dynamics import PrimitiveEquations
from ..physics import HUMIDITY, moist_levels, moist_processes
from ._atmosphere import HELD_SUAREZ_DIFFUSION, at_rest

_PLANET = Planet(radius=6376e3, rotation=7.292115e-5, gravity=9.8)
_TEMPERATURE = 264.0

_EXPERIMENTS = (
    *("optical_scale", "obliquity", "eccentricity", "gustiness", "surface_temperature"),
    *("albedo", "wetness", "heat_capacity", "depth", "ocean_heat_flux"),
)


@takes_comm
def aquaplanet(
    lmax: int = 42,
    levels: int | ArrayLike = 25,
    seed: int = 0,
    *,
    rotation: float | None = None,
    **options: Any,
) -> tuple[PrimitiveEquations, Array]:
    """Return the moist planet of Frierson, Held and Zurita-Gotor (2006), with grey radiation.

    The air begins at rest and nearly dry, at 264 K with noise of 0.1 K, over a slab of water.

    Parameters
    ----------
    lmax : int
    levels : int or array_like
        A count of layers, which are thin at the top and at the ground; or their interfaces in σ.
    seed : int
        Of the noise.
    rotation : float, optional
        The planet's angular velocity in rad/s.
    **options
        Those of `physics.moist_processes`: `optical_scale`, `obliquity`, `eccentricity`,
        `gustiness`, `surface_temperature`, `albedo`, `wetness`, `heat_capacity`, `depth` and
        `ocean_heat_flux`. Or `processes`, a list in place of that one. The rest go to
        `PrimitiveEquations`, where `tracers` come after `specific_humidity`.
    """
    experiment = {name: options.pop(name) for name in _EXPERIMENTS if name in options}
    if "processes" not in options:
        options["processes"] = moist_processes(**experiment)
    elif experiment:
        raise ValueError(
            f"{next(iter(experiment))} would have no effect on your own processes; "
            "give it to physics.moist_processes, and edit the list that it returns"
        )
    planet = options.pop("planet", _PLANET)
    if rotation is not None:
        planet = replace(planet, rotation=rotation)
    more = options.pop("tracers", ())
    tracers = [HUMIDITY, *([more] if isinstance(more, str) else more)]
    defaults: dict[str, Any] = {
        "diffusion": HELD_SUAREZ_DIFFUSION,
        "fix_mass": True,
        "gas_constant": 287.04,
    }
    model = PrimitiveEquations(
        lmax, moist_levels(levels), planet=planet, tracers=tracers, **defaults | options
    )
    state = at_rest(model, _TEMPERATURE, seed)
    model._surface(state, {})  # to refuse a bad map here, where it was given
    return model, state
