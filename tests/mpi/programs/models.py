"""Models on ranks beside serial ones, in the folder in which the job starts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.ranks import assert_same_history, raises_everywhere, run_checks

import sphtrans as sph
from sphtrans import models
from sphtrans.models import DAY, HOUR, Diffusion, Simulation, cases
from sphtrans.mpi import ranks_of

DIFFUSION = Diffusion(1e5, 6 * HOUR)
CASES = {
    "williamson2": (lambda **o: cases.williamson2(5, angle=40, **o), {"zonal_mean": True}),
    "williamson5": (
        lambda **o: cases.williamson5(10, grid="octahedral", diffusion=DIFFUSION, **o),
        {"stepper": "semi-implicit", "time_mean": True},
    ),
    "rossby_haurwitz": (lambda **o: cases.rossby_haurwitz(10, **o), {}),
    "baroclinic_wave": (lambda **o: cases.baroclinic_wave(10, 3, diffusion=DIFFUSION, **o), {}),
    "held_suarez": (lambda **o: cases.held_suarez(10, 3, **o), {"time_mean": True}),
}


def on_last(comm, special, usual):
    return special if comm.rank == comm.size - 1 else usual


def assert_same_state(spread, state, expected):
    whole = spread.sht.gather_coeffs(state)
    if whole is not None:
        scale = np.abs(expected).max(axis=-1, keepdims=True)
        assert (np.abs(whole - expected) <= 1e-10 * scale + 1e-18).all()


def check_a_day_of_each_case(comm):
    for name, (build, options) in CASES.items():
        run = Simulation(*build(comm=comm), output=f"{name}.nc", **options)
        run.run(DAY, every=12 * HOUR)
        assert run.history.times == [0, 12 * HOUR, DAY]
        if comm.rank == 0:
            serial = Simulation(*build(), **options)
            serial.run(DAY, every=12 * HOUR)
            assert_same_history(run.history.dataset(), serial.history.dataset())


def check_the_other_cases_start_alike(comm):
    for build in (cases.williamson6, cases.galewsky):
        assert_same_state(*build(12, comm=comm), build(12)[1])
    model, state = cases.baroclinic_wave(4, 2, comm=comm, dtype=np.float32)
    run = Simulation(model, np.stack([state, state]))
    run.run(3 * run.dt)
    assert run.state.dtype == np.complex64


def check_a_restart_opens_on_any_ranks(comm):
    """One run goes from all ranks to a serial model, to two ranks, and to all again."""
    two = comm.Split(comm.rank // 2)
    for name in ("williamson2", "held_suarez"):
        build, options = CASES[name]
        files = {"output": f"{name}-parts.nc", "restart": f"{name}.npz"}
        for leg, (group, size) in enumerate([(comm, comm.size), (None, 1), (two, 2), (comm, 99)]):
            if comm.rank < size:
                run = Simulation(*build(comm=group), 1800, resume=leg > 0, **files, **options)
                run.run((leg + 1) * 2 * HOUR, every=2 * HOUR)
            ranks_of(comm).agree()
        if comm.rank == 0:
            serial = Simulation(*build(), 1800, **options)
            serial.run(8 * HOUR, every=2 * HOUR)
            assert_same_history(run.history.dataset(), serial.history.dataset())
    with raises_everywhere(comm, ValueError, "from another run: dt was"):
        Simulation(*build(comm=comm), 900, resume=True, **files, **options)


def check_ranks_with_nothing_to_hold(comm):
    def run(**options):
        model = models.PrimitiveEquations(1, 2, grid=sph.Grid.gauss(2), fix_mass=True, **options)
        model.physics = cases.held_suarez_forcing
        state = model.initial_state(10, 0, 280, 1e5, grid=model.grid)
        simulation = Simulation(model, state, 600, time_mean=True)
        simulation.run(HOUR)
        return model, simulation.state

    assert_same_state(*run(comm=comm), run()[1])


def check_teams(comm):
    teams = {"comm": comm, "batch_ranks": comm.size}
    runs = [Simulation(*CASES["baroclinic_wave"][0](**options)) for options in (teams, {})]
    assert runs[0].model.sht._planner.shares.members == comm.size
    for run in runs:
        run.run(4 * run.dt)
    assert_same_state(runs[0].model, runs[0].state, runs[1].state)


def check_data_that_every_rank_has_whole(comm):
    hills = sph.random_coefficients([0, 1e4, 1e4, 1e4], seed=1)
    both = [models.PrimitiveEquations(8, 3, topography=hills, comm=c) for c in (comm, None)]
    for grid in (sph.Grid.regular(7), sph.Grid.healpix(8, nest=True)):  # coarser, and finer
        rng = np.random.default_rng(0)
        u, v, warmth = rng.normal(size=(3, 2, *grid.shape))
        given = u, v, 270 + warmth, 1e5 + 100 * u[0]
        levels = {"grid": grid, "pressure": [3e4, 9e4]}
        states = [model.initial_state(*given, **levels) for model in both]
        assert_same_state(both[0], *states)
    water = [models.ShallowWater(8, topography=hills, comm=c) for c in (comm, None)]
    states = [model.balance(model.initial_state(u, v, 5000, grid=grid)) for model in water]
    assert_same_state(water[0], *states)
    assert_same_state(water[0], Simulation(water[0], states[1]).state, states[1])


def check_an_edit_on_one_rank(comm):
    runs = [Simulation(*cases.held_suarez(5, 2, comm=group)) for group in (comm, None)]
    for run in runs:
        run.run(3 * run.dt)
        if (chosen := (run.model.sht.l == 3) & (run.model.sht.m == 2)).any():
            run.state[4, chosen] += 1
        run.run(5 * run.dt)
    assert_same_state(runs[0].model, runs[0].state, runs[1].state)


def check_errors(comm):
    with raises_everywhere(comm, ValueError, "the ranks differ: seed is 0 on rank 0 but 1"):
        cases.held_suarez(5, 2, seed=on_last(comm, 1, 0), comm=comm)
    with raises_everywhere(comm, TypeError, "physics must be a function"):
        models.PrimitiveEquations(5, 2, physics=on_last(comm, [], print), comm=comm)
    with raises_everywhere(comm, ValueError, "not their shares"):
        models.ShallowWater(5, topography=np.full(3, 1j + comm.rank), comm=comm)

    def physics(time, fields):
        return {"u": on_last(comm, np.nan if time > 0 else 0, 0)}

    model, state = cases.held_suarez(5, 2, physics=physics, comm=comm)
    with raises_everywhere(comm, ValueError, "physics returned NaN"):
        Simulation(model, state).run(DAY)
    with raises_everywhere(comm, ValueError, "the ranks differ: dt"):
        Simulation(model, state, on_last(comm, 60, 120))
    with raises_everywhere(comm, ValueError, "the state holds NaN"):
        Simulation(model, state * on_last(comm, np.nan, 1))
    with raises_everywhere(comm, FileNotFoundError, "no directory"):
        Simulation(model, state, output="nowhere/out.nc")

    run = Simulation(*cases.williamson6(10, comm=comm), 6 * HOUR)
    with raises_everywhere(comm, models.BlowUpError, "the run blew up") as caught:
        run.run(50 * DAY)
    assert_allclose(caught.value.time, run.time + run.dt)
    if comm.rank:
        with pytest.raises(ValueError, match="kept on rank 0"):
            run.history.dataset()


run_checks(globals())
