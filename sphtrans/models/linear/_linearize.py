"""`linearize`: the operator, its steady response to a forcing, and its modes."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array
from ...coefficients import as_coefficients
from ...transform import ALONE
from ..core import finite, whole
from ..dynamics import Model, PrimitiveEquations
from . import _krylov
from ._blocks import Blocks
from ._derivative import Derivative

# The most real unknowns of one dense matrix for all orders. About there, iterations become quicker.
_MOST_DENSE = 6000
# The relative residual above which a response is refused, by precision.
_MOST_RESIDUAL = {"float64": 1e-6, "float32": 1e-2}
_DAMP = "add damping to every variable, such as forcing=lambda time, state: -state / (10 * DAY)"


def linearize(model: Model, state: ArrayLike, *, time: float = 0.0) -> "Linearization":
    """Return the linear operator that governs small departures from a state.

    It is the derivative of the whole tendency, with forcing and diffusion and without noise. The
    state need not be steady: whatever would hold it so is taken as fixed.

    Parameters
    ----------
    model : Model
    state : array_like, shape model.state_shape
    time : float
        In s, for a forcing that depends on it.

    Examples
    --------
    >>> from sphtrans import models
    >>> model = models.Barotropic(5)
    >>> linear = models.linearize(model, np.zeros(model.state_shape))
    >>> wave = (model.sht.l == 4) & (model.sht.m == 3)
    >>> (linear(wave)[wave].imag / model.planet.rotation).round(6)  # 2 m / (l (l + 1))
    array([0.3])
    """
    return Linearization(model, state, time)


class Linearization:
    """A model's tendency near a state, as `linearize` returns it.

    A global mean that nothing changes, such as the mass of shallow water, is zero in every
    response and mode. Matrices are made when first needed, and kept for later calls.
    """

    def __init__(self, model: Model, state: ArrayLike, time: float = 0.0) -> None:
        if not isinstance(model, Model):
            raise TypeError(f"model must be a Model, not {type(model).__name__}")
        if model._ranks is not ALONE:
            raise ValueError("linearize works in one process; build the model without comm=")
        processes = model._columns.processes if isinstance(model, PrimitiveEquations) else {}
        if after := [name for name, process in processes.items() if process.split]:
            raise ValueError(
                f"the process {after[0]} acts after each step, and is no part of the tendency; to "
                "linearize it give it `split = False`, or else leave it out"
            )
        self._model = model
        if (base := self._checked(state, "state")).shape != model.state_shape:
            raise ValueError(f"state has shape {base.shape}; linearize about one member at a time")
        self._derivative = Derivative(model, base, finite(time, "time"))
        self._free, self._orders = self._derivative.free, model.sht.m
        self._unknowns = int((self._free * (1 + (self._orders > 0))).sum())
        self._tolerance = float(np.clip(300 * self._derivative.accuracy, 1e-9, 2e-3))

    def __call__(self, change: ArrayLike) -> Array:
        """Return the tendency of a small change; both have shape (..., *state_shape)."""
        return self._for_each(self._derivative, change, "change")

    def response(self, forcing: ArrayLike) -> Array:
        """Return the steady response x to a forcing, with ``linear(x) + forcing = 0``.

        A run approaches it only if every mode decays.

        Parameters
        ----------
        forcing : array_like, shape (..., *state_shape)
            The coefficients of a tendency.

        Raises
        ------
        ValueError
            If the problem is singular, as it is without damping, or does not converge.
        """
        return self._for_each(self._respond, forcing, "forcing")

    def modes(self, count: int) -> tuple[Array, Array]:
        """Return the `count` modes that grow fastest, or decay most slowly, in that order.

        Returns
        -------
        rates : ndarray, shape (count,)
            Complex, in 1/s: the growth rate, plus i times the frequency. Of each conjugate pair,
            the one with a positive frequency is given.
        modes : ndarray, shape (count, 2, *state_shape)
            Two states, a and b, for each. The mode is Re((a + ib) exp(rate t)), or
            (a cos ωt − b sin ωt) exp(σt). Its amplitude and phase are arbitrary.

        Raises
        ------
        ValueError
            If there are fewer modes, or the iteration for a large model does not converge.
        """
        count = whole(count, "count", least=1)
        if self._is_dense:
            found = list(self._exact.modes(count))
            fault = f"the model has only {len(found)} modes, not {count}"
        else:
            if 2 * count >= self._unknowns - 1:
                raise ValueError(f"count must be under half of the {self._unknowns} unknowns")
            found = list(_krylov.modes(self._apply, self._probe, count, self._tolerance))
            fault = f"the modes did not converge, as too many grow alike; ask for fewer, or {_DAMP}"
            fault += ", and diffusion, which sets their rates apart"
        if len(found) < count:
            raise ValueError(fault)
        found = sorted(found, key=lambda mode: -mode[0].real)[:count]
        rates = np.array([complex(rate.real, abs(rate.imag)) for rate, _, _ in found])
        pairs = np.array([(a, -b if rate.imag < 0 else b) for rate, a, b in found])
        pairs = pairs.reshape(count, 2, *self._free.shape) * self._derivative.scales
        dtype = self._model.coriolis.dtype
        return rates.astype(dtype), pairs.reshape(count, 2, *self._model.state_shape).astype(dtype)

    def as_linear_operator(self) -> Any:
        """Return the operator as a real `scipy.sparse.linalg.LinearOperator`.

        It acts on ``change.ravel().view(float)``, the real and imaginary part of each complex128
        coefficient in turn. The parts that no field shows go to zero: the imaginary ones of order
        0, and a mean vorticity or divergence. It has no transpose.
        """
        shape = self._free.shape
        return _krylov.real_operator(
            lambda change: self._derivative(change.reshape(shape)).ravel(), self._free.size
        )

    def _checked(self, coeffs: ArrayLike, name: str) -> Array:
        array, shape = as_coefficients(coeffs, name), self._model.state_shape
        if array.shape[-len(shape) :] != shape:
            raise ValueError(
                f"{name} has shape {array.shape}, but must be coefficients of the state's "
                f"shape, {shape}"
            )
        return array

    def _for_each(self, function: Any, coeffs: ArrayLike, name: str) -> Array:
        given = self._checked(coeffs, name)
        results = [function(each) for each in given.astype(complex).reshape(-1, *self._free.shape)]
        return np.array(results, self._model.coriolis.dtype).reshape(given.shape)

    # The solvers see flat vectors, in the units of `Derivative.scales`.

    def _apply(self, vector: Array, derivative: Derivative | None = None) -> Array:
        derivative = derivative or self._derivative
        units = derivative.scales
        image = derivative(vector.reshape(self._free.shape) * units * self._free)
        return np.ravel(image / units * self._free)

    @property
    def _probe(self) -> Array:
        return np.ravel(self._derivative.probe() * self._free)

    @cached_property
    def _is_zonal(self) -> bool:
        return self._derivative.is_zonal()

    @property
    def _is_dense(self) -> bool:
        return self._is_zonal or self._unknowns <= _MOST_DENSE

    @cached_property
    def _exact(self) -> Blocks:
        build = Blocks.by_order if self._is_zonal else Blocks.whole
        return build(self._apply, self._free, self._orders)

    @cached_property
    def _of_zonal_mean(self) -> Blocks:
        zonal = self._derivative.about_zonal_mean()
        return Blocks.by_order(lambda v: self._apply(v, zonal), self._free, self._orders)

    def _respond(self, forcing: Array) -> Array:
        right = -self._derivative.visible(forcing) / self._derivative.scales
        size = np.abs(right).max() or 1
        fixed = np.abs(right * ~self._free).max(axis=1) / size
        if fixed.max() > _MOST_RESIDUAL[self._model.sht.dtype.name]:
            raise ValueError(
                f"the problem is singular: the forcing has a global mean in row {fixed.argmax()}, "
                f"which nothing damps. Take that mean out, or {_DAMP}"
            )
        right = np.ravel(right * self._free / size)
        if self._is_dense:
            # A forcing that happens to spare the singular directions would hide them.
            self._require_solved(self._exact.solve(self._probe), self._probe, "is singular")
            solution = self._exact.solve(right)
        else:
            near_inverse = self._of_zonal_mean.solve
            if not np.isfinite(solution := near_inverse(self._probe)).all():
                self._require_solved(solution, self._probe, "is singular")
            solution = _krylov.solve(self._apply, near_inverse, right, self._tolerance)
        self._require_solved(solution, right, "did not converge, and may be singular")
        return np.asarray(solution.reshape(self._free.shape) * self._derivative.scales * size)

    def _require_solved(self, solution: Array, right: Array, fault: str) -> None:
        precision = self._model.sht.dtype.name
        most = max(_MOST_RESIDUAL[precision], 2 * self._tolerance) * np.linalg.norm(right)
        if not (
            np.isfinite(solution).all() and np.linalg.norm(self._apply(solution) - right) <= most
        ):
            raise ValueError(
                f"the steady problem {fault} in {precision}: some free mode is at rest, or nearly, "
                f"so nothing limits its response; {_DAMP}"
            )
