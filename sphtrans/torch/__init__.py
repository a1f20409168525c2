"""Transforms and spectra of tensors, on their device, with exact derivatives of every order.

They work in reverse and forward mode, and under `torch.func` and `torch.compile`. The transforms
take a plan, and cast their input to its precision. The modules stand in for torch-harmonics'.
A field that holds NaN or infinity gives NaN, and leaves the rest of its batch alone.

Examples
--------
>>> import torch
>>> from sphtrans import SHT
>>> sht = SHT(15)
>>> field = torch.ones(sht.grid.shape, requires_grad=True)
>>> forward(sht, field)[0].real.backward()
>>> print(f"{field.grad.sum() ** 2 / torch.pi:.3f}")
4.000
"""

from .._support import require

require("torch", "torch")

from ._functions import forward, gradient, inverse, vort_div, winds  # noqa: E402
from ._modules import InverseRealSHT, InverseRealVectorSHT, RealSHT, RealVectorSHT  # noqa: E402
from ._spectral import (  # noqa: E402
    band_filter,
    convolve,
    gaussian_filter,
    kinetic_energy_spectrum,
    power_spectrum,
    sardeshmukh_hoskins_filter,
    truncate,
)

__all__ = [
    "InverseRealSHT",
    "InverseRealVectorSHT",
    "RealSHT",
    "RealVectorSHT",
    "band_filter",
    "convolve",
    "forward",
    "gaussian_filter",
    "gradient",
    "inverse",
    "kinetic_energy_spectrum",
    "power_spectrum",
    "sardeshmukh_hoskins_filter",
    "truncate",
    "vort_div",
    "winds",
]
