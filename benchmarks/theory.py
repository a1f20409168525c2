"""The accuracy of windowed spectra, and the times of linear theory, for the docs."""

import numpy as np

import sphtrans as sph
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


if __name__ == "__main__":
    windows()
