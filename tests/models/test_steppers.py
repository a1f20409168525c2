"""The steppers alone, on small equations that scipy solves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from sphtrans.models import rk4, semi_implicit, stepping

START = np.array([1 + 0.5j, -0.3j])
DAMPING = np.array([0.2, 1.5])


class Oscillation:
    """L y = i frequency y."""

    def __init__(self, frequency):
        self.frequency = frequency

    def tendency(self, state):
        return 1j * self.frequency * state

    def solve(self, right, tau):
        return right / (1 - 1j * self.frequency * tau)


def tendency(time, y):
    return 2j * y + y[::-1] * y.conj() + np.cos(3 * time)


@pytest.mark.parametrize(
    ("stepper", "options", "order"),
    [(rk4, {}, 4), (semi_implicit, {}, 3), (semi_implicit, {"waves": Oscillation(2)}, 3)],
)
def test_order_on_a_forced_damped_nonlinear_equation(stepper, options, order):
    exact = solve_ivp(
        lambda t, y: tendency(t, y) - DAMPING * y, (0, 1), START, "DOP853", rtol=1e-13, atol=1e-14
    ).y[:, -1]
    errors = []
    for steps in (40, 80, 160):
        y = START
        for n in range(steps):
            y = stepper(tendency, n / steps, y, 1 / steps, damping=DAMPING, **options)
        errors.append(np.linalg.norm(y - exact))
    assert_allclose(-np.diff(np.log2(errors)), order, atol=0.1)


def multistep(tendency, y, dt, steps, damping=None, waves=None):
    past = ()
    for n in range(steps):
        y, past = stepping.multistep(tendency, n * dt, y, past, dt, damping=damping, waves=waves)
    return y


@pytest.mark.parametrize("waves", [None, Oscillation(2)])
def test_multistep_is_of_second_order(waves):
    exact = solve_ivp(
        lambda t, y: tendency(t, y) - DAMPING * y, (0, 1), START, "DOP853", rtol=1e-13, atol=1e-14
    ).y[:, -1]
    results = [multistep(tendency, START, 1 / n, n, DAMPING, waves) for n in (200, 400, 800)]
    assert_allclose(-np.diff(np.log2(np.linalg.norm(results - exact, axis=1))), 2, atol=0.1)


@pytest.mark.parametrize("limit", [0.72j, -0.59])
def test_multistep_limits_of_stability(limit):
    rates = limit * np.array([0.1, 0.5, 1, 1.15], complex)
    growth = abs(multistep(lambda t, y: rates * y, np.ones(4, complex), 1, 2000))
    assert growth[:-1].max() < 1 < growth[-1]


def test_multistep_is_stable_for_carried_waves_of_any_speed():
    waves = Oscillation(np.outer([1, -1], np.geomspace(1e-2, 1e6, 50)))
    start = np.ones((2, 50), complex)
    result = multistep(lambda t, y: waves.tendency(y) + 0.7j * y, start, 1, 2000, waves=waves)
    assert abs(result).max() < 1


@pytest.mark.parametrize("stepper", [rk4, semi_implicit])
@pytest.mark.parametrize(
    "state",
    [
        np.float64(2),
        np.array(2.0),
        np.full((3, 2), 2.0).T,
        np.full(3, 2, np.longdouble),
        np.full(40, 2j),
        np.zeros(0),
    ],
)
@pytest.mark.parametrize("damping", [0.3, np.array([0.3])])
def test_states_of_any_shape_and_type_take_the_same_step(stepper, state, damping):
    result = stepper(lambda t, y: -y, 0, state, 0.01, damping=np.asarray(damping))
    assert_allclose(result, state * np.exp(-0.013), rtol=1e-8)


def test_rk4_damps_exactly_at_any_step():
    result = rk4(lambda t, y: 0 * y, 0, START, 100, damping=DAMPING)
    assert_allclose(result, START * np.exp(-100 * DAMPING), rtol=1e-13)


@pytest.mark.parametrize("damping", [None, np.array(1e6)])
def test_semi_implicit_never_amplifies_waves(damping):
    waves = Oscillation(np.geomspace(1e-2, 1e6, 50))
    result = semi_implicit(
        lambda t, y: waves.tendency(y), 0, np.ones(50, complex), 1, waves=waves, damping=damping
    )
    assert abs(result).max() <= 1
    assert abs(result[-1]) < 1e-4


@pytest.mark.parametrize(("stepper", "limit"), [(rk4, 2.8), (semi_implicit, 1.5)])
def test_documented_limits_of_stability(stepper, limit):
    def growth(dt):
        return abs(stepper(lambda t, y: 1j * y, 0, np.ones(1, complex), dt))

    assert growth(limit) < 1 < growth(1.1 * limit)


@pytest.mark.parametrize("stepper", [rk4, semi_implicit])
def test_single_precision_stays_single_and_the_input_is_kept(stepper):
    state = START.astype(np.complex64)
    result = stepper(lambda t, y: y, 0, state, np.float64(0.1), damping=DAMPING)
    assert result.dtype == np.complex64
    assert_array_equal(state, START.astype(np.complex64))


@pytest.mark.parametrize("stepper", [rk4, semi_implicit])
@pytest.mark.parametrize("dt", [0, -1, np.nan, np.inf])
def test_silly_steps_are_refused(stepper, dt):
    with pytest.raises(ValueError, match="dt must be"):
        stepper(tendency, 0, START, dt)
