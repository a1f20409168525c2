"""A whole run of a model as one function that JAX can compile and differentiate.

The step is the model's own. Models use this package for their transforms, so it cannot name them.
"""

# mypy: allow-untyped-calls

import math
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer
from jax.typing import ArrayLike

from .._support import warn
from ..transform import SHT


class Run(NamedTuple):
    """The result of `integrate`.

    Attributes
    ----------
    state : jax.Array
        The coefficients at the end.
    surface : dict
        The variables of the processes at the end.
    fields : dict
        The model's `fields` at the end, those variables, and the outputs of the last step.
    means : dict
        The time means of all `fields`, as a `Simulation` records them with ``time_mean=True``.
    """

    state: jax.Array
    surface: dict[str, jax.Array]
    fields: dict[str, jax.Array]
    means: dict[str, jax.Array]


def integrate(
    model: Any,
    state: ArrayLike,
    dt: float,
    steps: int,
    parameters: Mapping[str, Any] | None = None,
    stepper: str | None = None,
    surface: Mapping[str, Any] | None = None,
) -> Run:
    """Run a model from time 0, with the equations and the numbers of a `Simulation`.

    `state`, `parameters` and `surface` may be traced, by `jit`, `vmap`, `grad` and the rest. The
    memory of a gradient grows as √steps. Nothing watches the run, so one that blows up gives NaN.

    Parameters
    ----------
    model : sphtrans.models.Model
        With any backend. A float64 model needs JAX's x64.
    state : array_like, complex, shape (..., *model.state_shape)
    dt : float
        The step in s.
    steps : int
    parameters : mapping, optional
        Values in place of some of `model.parameters`.
    stepper : {"rk4", "semi-implicit", "multistep"}, optional
        By default the model's.
    surface : mapping, optional
        Numbers or fields in place of the `initial` of some variables.

    Returns
    -------
    Run
        With `state`, `surface`, `fields` and `means`.

    Examples
    --------
    >>> import jax
    >>> from sphtrans import models
    >>> model, state = models.cases.rossby_haurwitz(6, dtype="float32")
    >>> def wind(viscosity):
    ...     return integrate(model, state, 1800, 4, {"viscosity": viscosity}).fields["u"].max()
    >>> bool(jax.grad(wind)(1e5) < 0)
    True
    """
    _check(model, dt, steps, parameters)
    dt, steps, dtype = float(dt), int(steps), model.sht.dtype
    stepper = model.default_stepper if stepper is None else stepper
    if stepper not in ("multistep", "rk4", "semi-implicit"):
        raise ValueError(f"stepper must be 'multistep', 'rk4' or 'semi-implicit', not {stepper!r}")
    model = model._with_parameters(jax.tree.map(lambda x: _cast(x, dtype), dict(parameters or {})))
    state = _as_state(model, state)
    if isinstance(surface, Mapping):  # Known numbers stay known, so that they can be checked.
        surface = {
            k: _cast(x, dtype) if isinstance(x, jax.Array) else x for k, x in surface.items()
        }

    def summands(carry: Any) -> dict[str, jax.Array]:
        return {**model._summands(carry.state), **carry.surface}

    @jax.jit  # so that its equations are traced once
    def advance(carry: Any, sums: Any, index: jax.Array) -> Any:
        carry = model._advance(stepper, index * dt, carry, dt, lambda state: None)
        return carry, jax.tree.map(_add, sums, summands(carry) | carry.outputs, is_leaf=_is_sum)

    @jax.jit
    def run(state: jax.Array) -> Run:
        carry = model._begin(model._seen(state), {} if surface is None else surface, 0.0, dt)
        carry = jax.tree.map(jnp.asarray, carry)
        first = summands(carry)
        sums = {k: _Sum(*[jnp.zeros_like(x)] * 2) for k, x in (first | carry.outputs).items()}
        done = min(steps, 2) * (stepper == "multistep")
        if done:
            carry, sums = _start(advance, carry, sums, done)
        carry, sums = _checkpointed(advance, (carry, sums), done, steps)

        # Fields take the trapezoidal rule, and an output holds for its whole step.
        last = summands(carry)
        means = {name: each.total / max(steps, 1) for name, each in sums.items()}
        means |= {k: means[k] + (first[k] - last[k]) / (2 * steps) for k in first if steps}
        means = means if steps else first | carry.outputs
        carried = {**carry.surface, **carry.outputs}
        own = model._mean_fields({k: x for k, x in means.items() if k not in carried})
        fields = model.fields(carry.state) | carried
        return Run(carry.state, dict(carry.surface), fields, own | {k: means[k] for k in carried})

    result: Run = run(state)
    if steps and model._unread:
        warn(
            f"the run never read the parameter {min(model._unread)!r}, so it has no effect and no "
            "derivative; compute what follows from it in dynamics, not in __init__"
        )
    return result


class _Sum(NamedTuple):
    """A long sum, with what rounding has lost of it so far (Kahan)."""

    total: jax.Array
    lost: jax.Array


def _is_sum(node: object) -> bool:
    return isinstance(node, _Sum)


def _add(so_far: _Sum, values: jax.Array) -> _Sum:
    if np.finfo(values.dtype).bits == 64:
        return so_far._replace(total=so_far.total + values)
    values = values + so_far.lost
    total = so_far.total + values
    return _Sum(total, jax.lax.stop_gradient(values - (total - so_far.total)))


def _start(advance: Callable[..., Any], carry: Any, sums: Any, steps: int) -> Any:
    """Take the first steps of "multistep", which need no past, and give it its past."""

    @jax.checkpoint
    def step(both: Any, index: jax.Array) -> Any:
        carry, sums = advance(*both, index)
        return (carry._replace(past=()), sums), carry.past[0]

    (carry, sums), past = jax.lax.scan(step, (carry, sums), jnp.arange(steps))
    latest_first = (type(past)(*(each[i] for each in past)) for i in reversed(range(steps)))
    return carry._replace(past=tuple(latest_first)), sums


def _checkpointed(advance: Callable[..., Any], both: Any, first: int, end: int) -> Any:
    """Take the steps from `first` to `end`, in about √steps blocks.

    A gradient keeps the start of each block. It then runs one block at a time again, and keeps
    the start of each of its steps.
    """
    count = end - first
    if not count:
        return both
    root = math.isqrt(count - 1) + 1
    length = next((n for n in range(root, 2 * root) if count % n == 0), root)

    def step(both: Any, index: jax.Array) -> Any:
        if count % length:  # The last block has steps to spare.
            return jax.lax.cond(index < end, advance, lambda *same: same[:2], *both, index), None
        return advance(*both, index), None

    def block(both: Any, indices: jax.Array) -> Any:
        return jax.lax.scan(jax.checkpoint(step, prevent_cse=False), both, indices)[0], None

    indices = first + jnp.arange(-(-count // length) * length).reshape(-1, length)
    return jax.lax.scan(jax.checkpoint(block, prevent_cse=False), both, indices)[0]


def _check(model: Any, dt: object, steps: object, parameters: object) -> None:
    if not hasattr(model, "_advance"):
        raise TypeError(f"model must be a sphtrans.models.Model, not {type(model).__name__}")
    if type(model.sht) is not SHT:
        raise ValueError("integrate runs in one process; make the model without comm=")
    if model.sht.dtype == np.float64 and jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise ValueError(
            "the model is in float64, but JAX would compute in float32; call jax.config.update("
            "'jax_enable_x64', True) first, or make the model with dtype='float32'"
        )
    for name, value in (("dt", dt), ("steps", steps)):
        if isinstance(value, Tracer):
            raise TypeError(
                f"{name} is traced, but fixes the shape of the program; give a Python number, "
                f"or name it in jit's static_argnames"
            )
    dt, steps = (x.item() if isinstance(x, jax.Array | np.ndarray) else x for x in (dt, steps))
    if isinstance(dt, bool | np.timedelta64) or not isinstance(dt, Real):
        raise TypeError(f"dt must be a number of seconds, not {dt!r}")
    if not 0 < float(dt) < math.inf:
        raise ValueError(f"dt must be positive and finite, not {dt}")
    if isinstance(steps, bool) or not isinstance(steps, Integral):
        raise TypeError(f"steps must be a whole number, not {steps!r}")
    if int(steps) < 0:
        raise ValueError(f"steps must not be negative, but is {steps}")
    if not isinstance(parameters, Mapping | None):
        raise TypeError("parameters must be a dict, with some of the names in model.parameters")


def _cast(value: Any, dtype: np.dtype[Any]) -> Any:
    """Return a traced value in the model's precision, and a known one as NumPy's."""
    if isinstance(value, Tracer):
        return jnp.asarray(value, np.result_type(dtype, 1j) if jnp.iscomplexobj(value) else dtype)
    if isinstance(value, jax.Array):
        return np.asarray(value) if value.ndim else value.item()
    return value


def _as_state(model: Any, state: Any) -> jax.Array:
    if not isinstance(state, jax.Array):
        state = model._plain(state, "the state")
    shape = np.shape(state)
    if model.state_shape not in (shape, shape[1:]):
        raise ValueError(
            f"the state has shape {shape}, but this model's is {model.state_shape}, or that after "
            "one ensemble axis; to start from fields on a grid use model.initial_state"
        )
    if not isinstance(state, Tracer) and not np.isfinite(state).all():
        raise ValueError("the state holds NaN or infinity")
    return jnp.asarray(state, np.result_type(model.sht.dtype, 1j))
