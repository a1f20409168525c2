"""`Air`: what a process sees."""

from collections.abc import Callable, Iterable
from typing import Any, NoReturn


class Air:
    """Some columns of the atmosphere, of any members of an ensemble. It cannot be changed.

    Each tracer, each variable, and each output of an earlier process is an attribute too.

    Attributes
    ----------
    u, v, temperature, pressure, geopotential : array, shape (level, column)
        In m/s, K, Pa and m²/s², from the top down.
    surface_pressure, surface_geopotential, lat, lon : array, shape (column,)
        In Pa, m²/s² and degrees.
    sigma, interfaces : array, shapes (level, 1) and (level + 1, 1)
        σ at the layers' middles and edges. Their numbers are known even while JAX traces.
    time : float
        In s.
    gravity, gas_constant, kappa : float
        g in m/s², R in J/kg/K, and R/cₚ.
    planet : Planet
    xp : module
        `numpy`, or `jax.numpy` under ``backend="jax"``.
    scan : callable
        ``scan(f, carry, xs, reverse=False)`` loops over layers, as `jax.lax.scan` does.
    """

    def __init__(self, names: Iterable[str], find: Callable[[str], Any]) -> None:
        vars(self).update(_names=names, _find=find)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._names:
            known = ", ".join(sorted(vars(self).get("_names", ())))
            raise AttributeError(f"air has no {name!r}; it has {known}")
        return self._find(name)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"air.{name} is read-only")

    def __dir__(self) -> list[str]:
        return list(self._names)
