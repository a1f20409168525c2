"""The baroclinic wave in dinosaur, for `benchmarks.atmosphere` and `benchmarks.gradient`.

T42, 24 equal layers, float64, SIL3 steps of 1200 s, and ∇⁴ with K₄ = 1e16 m⁴/s. After compiling,
it prints a line of JSON for each simulated day: its seconds, and the extremes of surface pressure.
With "gradient" for the days, it prints one for each line of its input. It needs no sphtrans.
"""

import json
import sys
import time

import jax

jax.config.update("jax_enable_x64", True)

from dinosaur import (  # noqa: E402
    coordinate_systems,
    filtering,
    primitive_equations,
    primitive_equations_states,
    scales,
    sigma_coordinates,
    spherical_harmonic,
    time_integration,
    units,
)

DT = 1200


def wave(transform):
    """Return the step, the first state, and a function from a state to its pressure in hPa."""
    si = scales.units
    specs = units.SimUnits.from_si(
        radius_si=6.371229e6 * si.m,
        angular_velocity_si=7.29212e-5 / si.s,
        gravity_acceleration_si=9.80616 * si.m / si.s**2,
        ideal_gas_constant_si=287.0 * si.J / si.kg / si.degK,
    )
    grid = spherical_harmonic.Grid.T42(
        radius=specs.radius, spherical_harmonics_impl=getattr(spherical_harmonic, transform)
    )
    coords = coordinate_systems.CoordinateSystem(
        grid, sigma_coordinates.SigmaCoordinates.equidistant(24)
    )
    steady, extras = primitive_equations_states.steady_state_jw(coords, specs)
    state = steady() + primitive_equations_states.baroclinic_perturbation_jw(coords, specs)
    orography = primitive_equations.truncated_modal_orography(extras["orography"], coords)
    equations = primitive_equations.PrimitiveEquationsSigma(
        extras["ref_temperatures"], orography, coords, specs
    )
    dt = specs.nondimensionalize(DT * si.s)
    k4 = specs.nondimensionalize(1e16 * si.m**4 / si.s)
    smooth = filtering.horizontal_diffusion_filter(grid, dt * k4, order=2)

    def diffuse(_, new):
        return smooth(new).replace(log_surface_pressure=new.log_surface_pressure)

    step = time_integration.imex_rk_sil3(equations, dt)
    step = time_integration.step_with_filters(step, [diffuse])
    hectopascals = specs.dimensionalize(1.0, si.hPa).magnitude
    return (
        step,
        state,
        lambda y: hectopascals * jax.numpy.exp(grid.to_nodal(y.log_surface_pressure)),
    )


def days(count, step, state, pressure):
    day = jax.jit(time_integration.repeated(step, 86400 // DT)).lower(state).compile()
    for _ in range(count):
        start = time.perf_counter(), time.process_time()
        state = jax.block_until_ready(day(state))
        seconds = {"wall": time.perf_counter() - start[0], "cpu": time.process_time() - start[1]}
        ends = {"least": float(pressure(state).min()), "greatest": float(pressure(state).max())}
        print(json.dumps(seconds | ends), flush=True)


def gradients(steps, step, state, pressure):
    """Each step is a checkpoint, which is the quickest kind: it runs every step only twice."""

    def loss(state):
        return pressure(time_integration.repeated(jax.checkpoint(step), steps)(state)).std()

    gradient = jax.jit(jax.value_and_grad(loss)).lower(state).compile()
    print(flush=True)
    for _ in sys.stdin:
        start = time.perf_counter(), time.process_time()
        jax.block_until_ready(gradient(state))
        seconds = {"wall": time.perf_counter() - start[0], "cpu": time.process_time() - start[1]}
        print(json.dumps(seconds), flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "gradient":
        gradients(36, *wave(sys.argv[2]))
    else:
        days(int(sys.argv[1]), *wave(sys.argv[2]))
