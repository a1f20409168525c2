"""Spectra, truncation and filters of tensors."""

# Parts of PyTorch have no annotations.
# mypy: allow-untyped-calls

import functools
from collections.abc import Callable
from typing import Any, ParamSpec

import torch
from torch import Tensor

from .._autodiff import Spectral, sphere_numbers
from .._support import Array, IntArray
from ..sphere import Sphere
from ._operator import require_tensors
from ._shards import on_shards

Arguments = ParamSpec("Arguments")


class _OfTensors(Spectral[Tensor]):
    def _complex(self, array: Tensor, name: str, mmax: int | None) -> Tensor:
        require_tensors(array)
        double = array.dtype in (torch.float64, torch.complex128)
        return array.to(torch.complex128 if double else torch.complex64)

    def _times(self, x: Tensor, factors: Array) -> Tensor:
        constant = torch.tensor(factors, dtype=x.dtype.to_real()).to(x.device)
        return on_shards(lambda own: [own[0] * constant], [x], factors.ndim)[0]

    def _take(self, x: Tensor, places: IntArray) -> Tensor:
        constant = torch.tensor(places).to(x.device)
        return on_shards(lambda own: [own[0][..., constant]], [x], 1)[0]

    def _is_traced(self, option: Any) -> bool:
        return isinstance(option, Tensor)


def _in_graph(method: Callable[Arguments, Tensor]) -> Callable[Arguments, Tensor]:
    """Let `torch.compile` run a method, and keep what it does to tensors. It cannot read NumPy."""

    def plain(value: Any) -> Any:
        return {torch.SymInt: int, torch.SymFloat: float}.get(type(value), lambda x: x)(value)

    @functools.wraps(method)
    def function(*arguments: Any, **options: Any) -> Tensor:
        call: Callable[..., Tensor] = method
        return call(*map(plain, arguments), **{name: plain(x) for name, x in options.items()})

    function.__module__, function.__qualname__ = __name__, method.__name__
    torch.compiler.allow_in_graph(function)
    return function


_spectral = _OfTensors()
power_spectrum = _in_graph(_spectral.power_spectrum)
truncate = _in_graph(_spectral.truncate)
band_filter = _in_graph(_spectral.band_filter)
gaussian_filter = _in_graph(_spectral.gaussian_filter)
sardeshmukh_hoskins_filter = _in_graph(_spectral.sardeshmukh_hoskins_filter)
# A graph cannot hold the kernel, which is a function.
convolve = torch.compiler.disable(_spectral.convolve)
_kinetic_energy = _in_graph(_spectral.kinetic_energy)


def kinetic_energy_spectrum(sphere: Sphere, vort: Tensor, div: Tensor) -> Tensor:
    """Return each degree's share of the mean of (u² + v²)/2, shape (..., lmax + 1).

    `vort` and `div` are coefficients (..., count), as in `Sphere.kinetic_energy_spectrum`.
    """
    return _kinetic_energy(vort, div, *sphere_numbers(sphere))
