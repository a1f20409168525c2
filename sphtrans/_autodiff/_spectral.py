"""Spectra, truncation and filters, in a framework's own operations.

Each is a gather and a product with constants, so the framework finds its derivatives. The constants
come from the NumPy function of the same name, which also checks the arguments.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from .. import coefficients
from .._support import Array, IntArray
from ..sphere import Sphere
from ._maps import require_broadcast

T = TypeVar("T")


class Spectral(ABC, Generic[T]):
    """A framework offers these methods as its functions. NaN and infinity pass through them."""

    @abstractmethod
    def _complex(self, array: T, name: str, mmax: int | None) -> Any:
        """Return complex128 for double precision, and complex64 for any less."""

    @abstractmethod
    def _times(self, x: Any, factors: Array) -> Any:
        """Multiply by real constants, in the precision of `x`."""

    @abstractmethod
    def _take(self, x: Any, places: IntArray) -> Any:
        """Replace the last axis with those of `places`."""

    @abstractmethod
    def _is_traced(self, option: Any) -> bool:
        """Return whether this may carry a derivative."""

    def power_spectrum(
        self,
        coeffs: T,
        other: T | None = None,
        *,
        mmax: int | None = None,
        by: Literal["l", "m"] = "l",
    ) -> T:
        """Return each degree's share of the mean of f², or of f g, as `sphtrans.power_spectrum`.

        Parameters
        ----------
        coeffs, other : shape (..., count)
            The coefficients of f, and of g. Batch axes broadcast.
        mmax : int, optional
            The highest order in the arrays, if that is less than their lmax.
        by : {"l", "m"}
            "m" gives each order's share, of shape (..., mmax + 1).

        Returns
        -------
        real, shape (..., lmax + 1)
        """
        if by not in ("l", "m"):
            raise ValueError(f"by must be 'l' (degree) or 'm' (order), not {by!r}")
        a, ones = self._checked(coeffs, "coeffs", mmax)
        b = a if other is None else self._checked(other, "other", mmax)[0]
        if a.shape[-1] != b.shape[-1]:
            raise ValueError(
                f"coeffs has {a.shape[-1]} coefficients and other has {b.shape[-1]}; "
                "truncate them to one lmax"
            )
        require_broadcast(["coeffs", "other"], [a.shape, b.shape])
        lmax, mmax = coefficients.limits_of(ones, mmax)
        _, orders = coefficients.degrees_and_orders(lmax, mmax)
        products = a.real * b.real + self._times(a.imag, orders > 0) * b.imag
        # A sum over a rectangle, unlike a scatter, has the same bits on every run of a GPU.
        l, m = np.ogrid[: lmax + 1, : mmax + 1]
        l, m = (l, m) if by == "l" else (l.T, m.T)
        own = (l, np.minimum(l, m)) if by == "l" else (np.maximum(l, m), m)
        shares = self._take(products, coefficients.index(*own, lmax))
        power: T = self._times(shares, (m <= l) * np.where(m > 0, 2, 1) / (4 * np.pi)).sum(-1)
        return power

    def truncate(
        self, coeffs: T, lmax: int, *, from_mmax: int | None = None, to_mmax: int | None = None
    ) -> T:
        """Return coefficients (..., count) cut or padded to `lmax`, as `sphtrans.truncate` does."""
        source, ones = self._checked(coeffs, "coeffs", from_mmax)
        numbers = coefficients.truncate(ones.cumsum(), lmax, from_mmax=from_mmax, to_mmax=to_mmax)
        places = numbers.real.astype(np.int64) - 1
        result: T = self._times(self._take(source, np.maximum(places, 0)), places >= 0)
        return result

    def band_filter(
        self, coeffs: T, *, lmin: int = 0, lmax: int | None = None, mmax: int | None = None
    ) -> T:
        """Keep the degrees `lmin` to `lmax` of (..., count), as `sphtrans.band_filter` does."""
        return self._filtered(coefficients.band_filter, coeffs, lmin=lmin, lmax=lmax, mmax=mmax)

    def gaussian_filter(self, coeffs: T, fwhm: float, *, mmax: int | None = None) -> T:
        """Smooth (..., count) over `fwhm` degrees of arc, as `sphtrans.gaussian_filter` does."""
        return self._filtered(coefficients.gaussian_filter, coeffs, fwhm=fwhm, mmax=mmax)

    def sardeshmukh_hoskins_filter(
        self,
        coeffs: T,
        degree: float | None = None,
        *,
        response: float = 0.1,
        exponent: float = 2,
        mmax: int | None = None,
    ) -> T:
        """Taper (..., count), as `sphtrans.sardeshmukh_hoskins_filter` does."""
        options = {"degree": degree, "response": response, "exponent": exponent, "mmax": mmax}
        return self._filtered(coefficients.sardeshmukh_hoskins_filter, coeffs, **options)

    def convolve(
        self,
        coeffs: T,
        kernel: Callable[[float], float],
        *,
        normalize: bool = True,
        mmax: int | None = None,
    ) -> T:
        """Average (..., count) under a function of distance, as `sphtrans.convolve` does."""

        def constant(distance: float) -> float:
            self._require_plain(**{"the kernel's value": (value := kernel(distance))})
            return value

        options = {"kernel": constant if callable(kernel) else kernel, "normalize": normalize}
        return self._filtered(coefficients.convolve, coeffs, **options, mmax=mmax)

    def kinetic_energy(self, vort: T, div: T, lmax: int, mmax: int, radius: float) -> T:
        """Return `Sphere.kinetic_energy_spectrum` for a sphere with these numbers."""
        l, _ = coefficients.degrees_and_orders(lmax, mmax)
        factors = radius * (l > 0) / np.sqrt(2.0 * np.maximum(l * (l + 1), 1))
        pair = {"vort": self._complex(vort, "vort", mmax), "div": self._complex(div, "div", mmax)}
        for name, x in pair.items():
            if tuple(x.shape[-1:]) != l.shape:
                raise ValueError(f"{name} has shape {tuple(x.shape)}, but must end in {l.shape}")
        require_broadcast(list(pair), [x.shape for x in pair.values()])
        parts: Any = [
            self.power_spectrum(self._times(x, factors), mmax=mmax) for x in pair.values()
        ]
        energy: T = parts[0] + parts[1]
        return energy

    def _checked(self, array: T, name: str, mmax: int | None) -> tuple[Any, Array]:
        """Return the array as complex numbers, and NumPy's ones for one field of it."""
        coeffs = self._complex(array, name, mmax)
        if not coeffs.ndim:
            raise ValueError(f"{name} must have an axis of coefficients, but is a single number")
        return coeffs, np.ones(int(coeffs.shape[-1]))

    def _filtered(self, function: Callable[..., Array], coeffs: T, **options: Any) -> T:
        self._require_plain(**options)
        source, ones = self._checked(coeffs, "coeffs", options["mmax"])
        result: T = self._times(source, function(ones, **options).real)
        return result

    def _require_plain(self, **options: Any) -> None:
        for name, value in options.items():
            if self._is_traced(value):
                raise TypeError(
                    f"{name} must be a plain number, since a filter has no derivative by it; "
                    "to learn a filter, multiply the coefficients by your own factors[sht.l]"
                )


def sphere_numbers(sphere: Sphere) -> tuple[int, int, float]:
    """Return lmax, mmax and the radius."""
    if not isinstance(sphere, Sphere):
        raise TypeError(f"sphere must be a sphtrans.Sphere, not {type(sphere).__name__}")
    return sphere.sht.lmax, sphere.sht.mmax, sphere.radius
