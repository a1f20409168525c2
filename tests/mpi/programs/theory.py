"""The theorist's tools on ranks, beside serial ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.ranks import run_checks

from sphtrans import models, random_coefficients
from sphtrans.models import HOUR, Simulation


def assert_same(sht, share, expected):
    whole = sht.gather_coeffs(share)
    if whole is not None:
        assert_allclose(whole, expected, rtol=0, atol=1e-10 * abs(expected).max())


def check_a_run_with_noise_resumes_as_the_serial_one_goes(comm):
    def run(until, comm=None, **files):
        noise, diffusion = (
            models.Noise(np.full(7, 1e-18), HOUR),
            models.Diffusion(1e6, None, 4, True),
        )
        model = models.Barotropic(6, noise=noise, diffusion=diffusion, comm=comm)
        simulation = Simulation(model, np.zeros((2, 28), complex), HOUR, **files)
        simulation.run(until)
        return model.sht, simulation.state

    run(2 * HOUR, comm, restart="noise.npz")
    assert_same(*run(4 * HOUR, comm, restart="noise.npz", resume=True), run(4 * HOUR)[1])


def check_the_elliptic_solver(comm):
    right = random_coefficients(np.ones(7), seed=0)
    serial, spread = models.Barotropic(6), models.Barotropic(6, comm=comm)
    expected = serial.sphere.solve_elliptic(right, 100 + serial.grid.lat, 1e-12)
    share = spread.sht.scatter_coeffs(right)
    found = spread.sphere.solve_elliptic(share, 100 + spread.sht.lat, 1e-12)
    assert_same(spread.sht, found, expected)
    with pytest.raises(ValueError, match="without comm="):
        models.linearize(spread, share)


run_checks(globals())
