"""The accuracy of windowed spectra, and the times of linear theory, for the docs."""

import runpy
import time
from pathlib import Path

import numpy as np

import sphtrans as sph
from sphtrans import models
from sphtrans.xarray import label


def windows() -> None:
    """Print the greatest error, from degree 10 up, of the mean of 2000 estimates."""
    grid, l = sph.Grid.gauss(64), np.arange(1.0, 64)
    for slope in (0, -1, -2, -3):
        power = np.append(0, l**slope)
        coeffs = sph.random_coefficients(power, batch=2000, seed=0)
        fields = label(sph.inverse(coeffs, grid), grid, ["member"])
        sharp = (fields.lat > 20) & (fields.lat < 80)
        tapered = sharp * np.sin(np.pi * (fields.lat - 20) / 60) ** 2
        for name, window in (("tapered", tapered), ("sharp", sharp)):
            mean = fields.sph.spectrum(window=window).mean("member").values
            print(f"l^{slope}, {name}: {abs(mean[10:] / power[10:] - 1).max():.0%}")


def linear() -> None:
    """Print the CPU time of a response and of ten modes, each from the start, at T42."""
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples/wave_train.py"))
    model = example["barotropic"](42)
    state = example["january"](model)
    for name, argument in (("response", example["wave_source"](model, state)), ("modes", 10)):
        start = time.process_time()
        getattr(models.linearize(model, state), name)(argument)
        print(f"{name}: {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    linear()
    windows()
