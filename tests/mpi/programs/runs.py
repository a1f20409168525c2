"""The files of runs on ranks, what passes between them, and faults within a step."""

import os
import traceback
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.ranks import assert_same_history, raises_everywhere, run_checks

import sphtrans as sph
from sphtrans import models
from sphtrans._support import _memory
from sphtrans.models import HOUR, Diffusion, Simulation, Variable, cases
from sphtrans.mpi import DistributedSHT, _line, ranks_of


def on_last(comm, special, usual):
    return special if comm.rank == comm.size - 1 else usual


@dataclass(frozen=True)
class Sea(models.Process):
    exchange: float = 10.0
    variables = (
        Variable("sea", units="K", initial=lambda lat, lon: 300 - lat**2 / 300 + lon / 99),
    )
    outputs = (Variable("heat", units="W m-2"),)

    def __call__(self, air, dt):
        flux, lowest = self.exchange * (air.sea - air.temperature[-1]), air.sigma > 0.7
        return {"sea": -flux / 1e7, "temperature": lowest * flux / 5e5, "heat": flux}


def wave(levels=2, **options):
    return cases.baroclinic_wave(5, levels, processes=[Sea()], **options)


def check_a_store_goes_on_over_any_ranks(comm):
    """Teams cut the rings of this grid. Each leg is stopped between two records."""
    options = {"dt": 900, "time_mean": True, "pressure": [1e5, 6e4]}
    options["fields"] = ["u*temperature", "geopotential", "sea", "heat", "orography"]
    two = comm.Split(comm.rank // 2)
    legs = [(comm.size, {"comm": comm, "batch_ranks": comm.size}), (1, {}), (2, {"comm": two})]

    def run(until, spread, **more):
        model, state = wave(grid="octahedral", **spread)
        simulation = Simulation(model, [state, state * 1.001], **options, **more)
        try:
            simulation.run(HOUR, every=HOUR / 2, progress=lambda time: time < until or 1 / 0)
        except ZeroDivisionError:
            assert simulation.time == until
        return simulation

    for name, zonal_mean in (("out.zarr", False), ("out.nc", True)):
        files = {"output": name, "restart": f"{name}.npz", "restart_every": 900}
        for leg, (size, spread) in enumerate(legs):
            if comm.rank < size:
                last = run(
                    [1800, 3600, 9999][leg], spread, zonal_mean=zonal_mean, resume=leg > 0, **files
                )
            ranks_of(comm).agree()
        if comm.rank == 0:
            serial = run(9999, {}, zonal_mean=zonal_mean).history.dataset()
            assert serial.geopotential.isnull().any() or zonal_mean
            assert_same_history(last.history.dataset(), serial)
    two.Free()


def check_variables_go_on_bit_for_bit(comm):
    whole = Simulation(*wave(comm=comm), 900)
    whole.run(1.5 * HOUR)
    Simulation(*wave(comm=comm), 900, restart="sea.npz").run(0.75 * HOUR)
    part = Simulation(*wave(comm=comm), 900, restart="sea.npz", resume=True)
    part.run(1.5 * HOUR)
    assert_array_equal(part.state, whole.state)
    assert_array_equal(part.surface["sea"], whole.surface["sea"])


def check_only_a_store_needs_a_shared_folder(comm):
    import zarr

    start = Path.cwd()
    (start / str(comm.rank)).mkdir()
    os.chdir(str(comm.rank))
    with raises_everywhere(
        comm, ValueError, "does not see the folder in which rank 0 has own.zarr"
    ):
        Simulation(*wave(comm=comm), output="own.zarr")
    assert not os.listdir()
    for resume in (False, True):
        Simulation(*wave(comm=comm), output="own.nc", restart="own.npz", resume=resume).run(0)
    assert len(os.listdir()) == 2 * (comm.rank == 0)
    os.chdir(start)

    write = zarr.Array.__setitem__
    with mock.patch.object(zarr.Array, "__setitem__", autospec=True, side_effect=write) as spy:
        Simulation(*wave(comm=comm), output="all.zarr").run(0)
    assert spy.call_count >= 13 // comm.size


def check_no_rank_gets_more_than_a_slab(comm):
    """With slabs of one row, nothing whole has a second."""
    rows = []

    def spying(name, of_result):
        method = getattr(DistributedSHT, name)

        def call(sht, given):
            result = method(sht, given)
            if (whole := result if of_result else given) is not None:
                rows.append(whole.size / (np.prod(sht.grid.shape) if "field" in name else 21))
            return result

        return mock.patch.object(DistributedSHT, name, call)

    files = {"output": "rows.nc", "restart": "rows.npz", "time_mean": True}
    with (
        mock.patch("sphtrans.models.run._passage._SLAB_BYTES", 1),
        spying("gather_field", True),
        spying("gather_coeffs", True),
        spying("scatter_field", False),
        spying("scatter_coeffs", False),
    ):
        Simulation(*wave(comm=comm), 900, **files).run(1800)
        Simulation(*wave(comm=comm), 900, **files, resume=True)
    assert set(rows) == ({1} if comm.rank == 0 else set())
    with mock.patch.object(DistributedSHT, "gather_field", side_effect=AssertionError):
        Simulation(*cases.baroclinic_wave(5, 2, comm=comm), zonal_mean=True).run(0)


def check_the_reductions_of_a_step(comm):
    def count(case, **options):
        run = Simulation(*case, 600, **options)
        run.step()  # which plans the transforms
        counts = []
        for _ in range(2):  # The first of these still begins the multistep scheme.
            reduce = _line.Line.reduced
            with mock.patch.object(_line.Line, "reduced", autospec=True, side_effect=reduce) as spy:
                run.step()
            counts.append(spy.call_count)
        return max(counts)

    rough = {"comm": comm, "diffusion": Diffusion(1e5), "fix_mass": True}
    counts = {
        "2 layers": count(wave(2, comm=comm)),
        "9 layers": count(wave(9, comm=comm)),
        "teams": count(wave(grid="octahedral", batch_ranks=comm.size, **rough), time_mean=True),
        "climate": count(cases.held_suarez(5, 2, comm=comm)),
        "moist": count(cases.aquaplanet(5, 4, comm=comm), time_mean=True),
        "rk4": count(wave(**rough), stepper="rk4"),
        "water": count(cases.williamson5(5, comm=comm)),
    }
    assert counts["2 layers"] == counts["9 layers"], counts
    assert 0 < min(counts.values()) <= max(counts.values()) <= 8, counts


def check_settings_that_differ(comm):
    for name, special, usual in [
        ("levels", [0, 0.4, 1], [0, 0.5, 1]),
        ("tracers", ["a"], ["b"]),
        ("processes", [Sea(1)], [Sea(2)]),
    ]:
        with raises_everywhere(comm, ValueError, f"the ranks differ: {name}"):
            models.PrimitiveEquations(
                5, **{"levels": 2, name: on_last(comm, special, usual)}, comm=comm
            )
    case = wave(comm=comm)
    for name, special, usual in [
        ("start", "1999-01-01", "1999-01-02"),
        ("fields", ["u"], ["v"]),
        ("pressure", [5e4], [6e4]),
        ("output", "a.nc", "b.nc"),
        ("force", True, False),
        ("time_mean", True, False),
        ("surface", {"sea": 280}, {}),
    ]:
        with raises_everywhere(comm, ValueError, f"the ranks differ: {name}"):
            Simulation(*case, 900, **{name: on_last(comm, special, usual)})
    run = Simulation(*case, 900)
    for owner, name, special in [
        (run, "dt", 600),
        (run, "stepper", "rk4"),
        (run.model, "fix_mass", True),
    ]:
        usual = getattr(owner, name)
        setattr(owner, name, on_last(comm, special, usual))
        with raises_everywhere(comm, ValueError, f"the ranks differ: {name}"):
            run.step()
        setattr(owner, name, usual)
    run.step()
    assert run.time == 900


def check_a_diagnostic_of_one_ranks_points(comm):
    class Careless(models.Barotropic):
        def diagnostics(self, state):
            return {"fastest": self.fields(state)["u"].max(initial=0)}

    state = cases.rossby_haurwitz(8)[1]
    with raises_everywhere(comm, ValueError, "'fastest' of Careless.diagnostics is not the same"):
        Simulation(Careless(8, comm=comm), state).run(0)


def check_faults_within_a_step(comm):
    def radiation(time, fields):
        if fault == "error" and comm.rank == at_fault:
            return fields["albedo"]
        if fault == "call" and comm.rank == at_fault:
            model.sphere.global_mean(fields["u"])
        return {}

    fault = None
    model, state = cases.baroclinic_wave(5, 2, physics=radiation, comm=comm)
    run, undisturbed = Simulation(model, state, 900), Simulation(model, state, 900)
    for at_fault in range(comm.size):  # noqa: B007
        fault = "error"
        with raises_everywhere(comm, KeyError, "albedo") as caught:
            run.step()
        assert 'return fields["albedo"]' in "".join(traceback.format_exception(caught.value))
        fault = "call"
        with raises_everywhere(comm, ValueError, "the ranks differ: .*global_mean"):
            run.step()
        fault = None
        run.step(), undisturbed.step()
    assert_array_equal(run.state, undisturbed.state)


def check_a_blow_up_on_one_rank(comm):
    def kick(time, state):
        return np.where((model.sht.l == 5) & (model.sht.m == 3), 0.02 / 600, 0j)

    model = models.Barotropic(5, forcing=kick, comm=comm)
    with raises_everywhere(comm, models.BlowUpError, "at 0.1667 h: the vorticity has run away"):
        Simulation(model, np.zeros(21), 600, stepper="semi-implicit").step()


def check_the_ranks_of_a_machine_share_its_memory(comm):
    """The model takes 0.8 GB in all, which each rank's part of it is well below."""
    ranks = ranks_of(comm)
    with mock.patch.object(_memory, "_installed_memory", return_value=5e8):
        with (
            mock.patch.object(ranks, "hosts", ["one"] * comm.size),
            raises_everywhere(comm, MemoryError, f"the {comm.size} ranks on this machine share"),
        ):
            models.PrimitiveEquations(85, 128, comm=comm)
        with mock.patch.object(ranks, "hosts", list(range(comm.size))):
            models.PrimitiveEquations(85, 128, comm=comm)


def check_a_bad_count_of_ranks(comm):
    with pytest.warns(UserWarning, match="share out T1 badly.* [12] ranks with batch_ranks=1"):
        models.Barotropic(1, grid=sph.Grid.gauss(2), comm=comm)


run_checks(globals())
