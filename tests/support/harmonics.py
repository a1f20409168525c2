"""Small files of coefficients, and their sums by scipy's Legendre functions."""

import math

import numpy as np
from scipy.special import lpmv

import sphtrans as sph

LAT, LON = np.array([30.0, -65.0, 88.0]), np.array([40.0, 200.0, -3.0])
GM, RADIUS = 3.986004415e14, 6378136.3


def random_rows(lmax=8, lmin=0, seed=0):
    """Return (l, m, C, S), with values that 7 digits hold."""
    rng = np.random.default_rng(seed)
    return [
        (l, m, float(f"{rng.normal():.6e}"), float(f"{rng.normal():.6e}") if m else 0.0)
        for l in range(lmin, lmax + 1)
        for m in range(l + 1)
    ]


def expected(rows, norm="4pi", csphase=False):
    total = 0
    for l, m, c, s in rows:
        schmidt = math.sqrt((2 if m else 1) / math.perm(l + m, 2 * m))
        full = schmidt * math.sqrt(2 * l + 1)
        size = {
            "unnorm": 1,
            "schmidt": schmidt,
            "4pi": full,
            "ortho": full / math.sqrt(4 * math.pi),
        }
        legendre = lpmv(m, l, np.sin(np.radians(LAT))) * (1 if csphase else (-1) ** m)
        angle = m * np.radians(LON)
        total = total + size[norm] * legendre * (c * np.cos(angle) + s * np.sin(angle))
    return total


def summed(dataset):
    return sph.evaluate(next(iter(dataset.values())).values, LAT, LON)


def opened(folder, content, **options):
    path = folder / "model"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return sph.open(path, **options)


def table(rows, style="{:3} {:3} {:14.6e} {:14.6e}"):
    return "".join(style.format(*row) + "\n" for row in rows)


def icgem_header(lmax, **keywords):
    keywords = {
        "product_type": "gravity_field",
        "modelname": "trial",
        "earth_gravity_constant": GM,
        "radius": RADIUS,
        "max_degree": lmax,
        "errors": "no",
    } | keywords
    lines = "".join(f"{key} {value}\n" for key, value in keywords.items() if value is not None)
    return f"A trial\nbegin_of_head ====\n{lines}end_of_head ====\n"


def icgem(rows, **keywords):
    lmax = max(row[0] for row in rows)
    return icgem_header(lmax, **keywords) + table(rows, "gfc {:3} {:3} {:14.6e} {:14.6e}")


def pds(rows, state=1):
    lmax = max(row[0] for row in rows)
    header = f"3.396E+03, 4.2828E+04, 1.0E-04, {lmax}, {lmax}, {state}, 0.0E+00, 0.0E+00\n"
    return header + table(rows, "{:5},{:5},{:14.6E},{:14.6E}, 1.0E-11, 2.0E-11")


def shc(rows, years=(2000, 2005, 2015), factors=(1, 2, 4), order=2, step=1):
    """Return a file whose coefficients are `rows` times each of `factors`."""
    lines = [
        "# A trial",
        f"{rows[0][0]} {rows[-1][0]} {len(years)} {order} {step} {years[0]:.1f} {years[-1]:.1f}",
        " ".join(f"{year:.3f}" for year in years),
    ]
    for l, m, g, h in rows:
        for signed, value in [(m, g), (-m, h)][: 1 + (m > 0)]:
            lines.append(f"{l} {signed} " + " ".join(f"{value * f:.16f}" for f in factors))
    return "\n".join(lines) + "\n"


def cof(rows, layout="noaa"):
    """Return a model of 2020 that grows by its own size each year."""
    body = [f"{l:3}{m:3}" + f"{g:20.13f}{h:20.13f}" * 2 for l, m, g, h in rows]
    if layout == "noaa":
        lines = ["    2020.0     WMM-2020     12/10/2019", *body, "9" * 48, "9" * 48]
    else:
        header = f"WMM-2020 2020.00 {rows[-1][0]} {rows[-1][0]} 0 2019.75 2025.00 -1.0 600.0"
        lines = [f"{line}    WMM-2020 {i:3}" for i, line in enumerate([header, *body])]
    return "\n".join(lines) + "\n"
