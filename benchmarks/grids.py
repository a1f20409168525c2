"""Transforms on the grids of reanalyses and forecasts, beside ducc0, on one thread.

Run `python -m benchmarks.grids`. Each row's results are compared with ducc0's before it is timed.
"""

import argparse
from collections.abc import Callable
from typing import NamedTuple

import ducc0
import numpy as np

import sphtrans as sph

from .timing import print_table, race


class Case(NamedTuple):
    """Calls that return the same arrays. Where ducc0 has several ways, its fastest counts."""

    title: str
    ours: Callable
    theirs: list[Callable]


def white_coefficients(lmax, fields, dtype=np.complex128):
    return sph.random_coefficients(
        2.0 * np.arange(lmax + 1) + 1, seed=1, batch=(fields,), dtype=dtype
    )


def regular_pair(nlat, fields, dtype):
    grid = sph.Grid.regular(nlat)
    sht = sph.SHT(grid.lmax, grid, dtype=dtype, threads=1)
    coeffs = white_coefficients(grid.lmax, fields, np.result_type(dtype, np.complex64))
    options = {"spin": 0, "lmax": grid.lmax, "geometry": "CC", "nthreads": 1}
    values, back = np.empty((2, fields, *grid.shape), dtype), np.stack([coeffs, coeffs])

    def ours():
        return sht.inverse(coeffs, out=values[0]), sht.forward(values[0], out=back[0])

    def theirs():
        for given, field, result in zip(coeffs, values[1], back[1], strict=True):
            ducc0.sht.synthesis_2d(alm=given[None], map=field[None], **options)
            ducc0.sht.analysis_2d(map=field[None], alm=result[None], **options)
        return values[1], back[1]

    what = f"{fields} {np.dtype(dtype)} fields" if fields > 1 else "one field"
    size = " × ".join(map(str, grid.shape))
    return Case(f"pair, {size} with poles, lmax {grid.lmax}, {what}", ours, [theirs])


def octahedral_synthesis(n):
    grid = sph.Grid.octahedral(n)
    sht = sph.SHT(grid.lmax, grid, threads=1)
    coeffs, values = white_coefficients(grid.lmax, 1), np.empty((2, 1, *grid.shape))
    points = grid.points_per_ring.astype(np.uint64)
    options = {
        "theta": ducc0.misc.GL_thetas(2 * n),
        "nphi": points,
        "phi0": np.zeros(2 * n),
        "ringstart": np.cumsum(points) - points,
        "spin": 0,
        "lmax": grid.lmax,
        "nthreads": 1,
    }

    def theirs(interpolate):
        return [
            ducc0.sht.synthesis(alm=coeffs, map=values[1], theta_interpol=interpolate, **options)
        ]

    return Case(
        f"synthesis, O{n}, lmax {grid.lmax}",
        lambda: [sht.inverse(coeffs, out=values[0])],
        [lambda: theirs(False), lambda: theirs(True)],
    )


def wind_pair(lmax):
    sht = sph.SHT(lmax, threads=1)
    sphere = sph.Sphere(sht, radius=1.0)
    vort, div = white_coefficients(lmax, 2) * (sht.l > 0)
    nlat, nlon = sht.grid.shape
    options = {"spin": 1, "lmax": lmax, "geometry": "GL", "nthreads": 1}
    # ducc0 holds a vector as (southward, eastward), and its potentials times √(l (l + 1)).
    scale = -np.sqrt(np.maximum(sht.l * (sht.l + 1), 1))
    potentials = np.stack([div, vort]) / scale

    def ours():
        u, v = sphere.winds(vort, div)
        return u, v, *sphere.vort_div(u, v)

    def theirs():
        wind = ducc0.sht.synthesis_2d(alm=potentials, ntheta=nlat, nphi=nlon, **options)
        back = ducc0.sht.analysis_2d(map=wind, **options)
        # A generator, so that changing the convention is not timed.
        parts = [(1, wind[1]), (-1, wind[0]), (scale, back[1]), (scale, back[0])]
        return (factor * part for factor, part in parts)

    return Case(f"wind pair, Gauss, lmax {lmax}", ours, [theirs])


def measure(case, seconds):
    """Return a row of the table, after checking that both sides agree."""
    difference = 0.0
    for theirs in case.theirs:
        for found, expected in zip(case.ours(), theirs(), strict=True):
            error = np.linalg.norm(found - expected) / np.linalg.norm(expected)
            if not error < (1e-5 if found.real.dtype == np.float32 else 1e-11):
                raise RuntimeError(f"{case.title}: the results differ by {error:.1e}")
            difference = max(difference, error)
    peers = {f"ducc0 {i}": call for i, call in enumerate(case.theirs)}
    times = race({"sphtrans": case.ours} | peers, seconds)
    ours, theirs = times.pop("sphtrans"), min(times.values())
    return (
        case.title,
        f"{1e3 * ours:.1f}",
        f"{1e3 * theirs:.1f}",
        f"{theirs / ours:.2f}",
        f"{difference:.0e}",
    )


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.grids", description=__doc__)
    parser.add_argument("--seconds", type=float, default=3.0, help="time to spend on each row")
    seconds = parser.parse_args(argv).seconds
    cases = [
        lambda: regular_pair(721, 1, np.float64),
        lambda: octahedral_synthesis(640),
        lambda: wind_pair(511),
        lambda: regular_pair(721, 32, np.float32),
    ]
    print_table(
        ["case", "sphtrans, ms", "ducc0, ms", "speed-up", "difference"],
        (measure(make(), seconds) for make in cases),
    )


if __name__ == "__main__":
    main()
